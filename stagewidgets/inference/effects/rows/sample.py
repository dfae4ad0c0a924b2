"""The table's records as effects see them: arms, profiles, gaps and design."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ....adjustment.design import Design
from ....adjustment.records import Records
from ....adjustment.robust.evidence import propensity_floors
from ....base.grouping import first_of_each, group_codes
from ....data.rows import Rows
from ....data.table import by_name
from ....model.specification import Specification
from ...coded_posterior import CodedPosterior

# One imputation. By a confounder's depth: for each of its gaps, the record whose value fills it.
Donors: TypeAlias = Mapping[int, np.ndarray]


def sample_of(coded: CodedPosterior) -> "Sample":
    """Return a fit's sample."""
    return coded.remember("sample", lambda: Sample(coded.spec))


@dataclass(frozen=True, eq=False)
class Sample:
    """Arrays with a value for each record. What takes `donors` has its gaps filled by them."""

    spec: Specification

    @property
    def rows(self) -> Rows:
        """The records."""
        return self.spec.table.records

    @property
    def treatment(self) -> int:
        """The treatment's depth."""
        return self.spec.question.roles()[0]

    @property
    def confounders(self) -> range:
        """The confounders' depths. Nothing later is adjusted for, so effects are total ones."""
        return range(self.treatment)

    @cached_property
    def design(self) -> Design:
        """Counts, weights, clusters and strata."""
        return Design(self.rows.counts, self.rows.weight, self.rows.cluster, self.rows.stratum)

    @cached_property
    def arm(self) -> np.ndarray:
        """The treatment's level."""
        return self.levels(self.treatment)

    @cached_property
    def outcome(self) -> np.ndarray:
        """The outcome's level in the tree."""
        return self.levels(self.spec.question.roles()[1])

    @property
    def arms(self) -> int:
        """The number of arms."""
        return self.spec.tree.width(self.treatment)

    @cached_property
    def profile(self) -> np.ndarray:
        """The context of the treatment."""
        return self.spec.counts.context_of_cell[self.treatment][self.rows.cell]

    @cached_property
    def known(self) -> np.ndarray:
        """Whether the outcome was observed."""
        unseen = self.spec.question.unseen
        return self.outcome != (-1 if unseen is None else unseen)

    @cached_property
    def comparable(self) -> np.ndarray:
        """Whether more than one arm was possible."""
        return (self.spec.tree.possible(self.treatment).sum(axis=1) > 1)[self.profile]

    @cached_property
    def floors(self) -> np.ndarray:
        """The least (arm,) propensity to divide by."""
        return propensity_floors(
            np.bincount(self.arm, self.design.mass * self.comparable, self.arms)
        )

    @cached_property
    def gaps(self) -> dict[int, np.ndarray]:
        """For each confounder that is imputed, the records that lack it."""
        table = self.spec.table
        if table.collection.missing != "model":
            return {}
        return {
            depth: np.flatnonzero(self.levels(depth) == level)
            for depth, level in sorted(table.gaps.items())
            if depth in self.confounders and level > 0  # one that is all gaps stays a constant
        }

    def levels(self, depth: int, donors: Donors | None = None) -> np.ndarray:
        """Return a variable's levels, or bands, as the tree has them."""
        return self._filled(self.spec.table.cells[self.rows.cell, depth], depth, donors)

    def values(self, depth: int, donors: Donors | None = None) -> np.ndarray:
        """Return a continuous confounder's values; see `has_values`. NaN is missing."""
        return self._filled(self.rows.values[depth], depth, donors)

    def grades(self, depth: int, donors: Donors | None = None) -> np.ndarray:
        """Return the finest codes that a saved file has too: grades, labels or levels."""
        if depth in self.spec.table.grades:
            return self._filled(self.spec.table.grades[depth].codes, depth, donors)
        if depth in self.rows.labels:
            return self._filled(self.rows.labels[depth], depth, donors)
        return self.levels(depth, donors)

    @property
    def has_values(self) -> bool:
        """Whether continuous confounders have their values, as they do not once saved."""
        return len(self.rows.values) == len(self.spec.table.continuous)

    def _filled(self, column: np.ndarray, depth: int, donors: Donors | None) -> np.ndarray:
        if donors is None or depth not in donors:
            return column
        column = column.copy()
        column[self.gaps[depth]] = column[donors[depth]]
        return column

    def learner_order(self, without: Sequence[int] = ()) -> list[int]:
        """Return the confounders' depths in the order in which learners take them."""
        return by_name(self.spec.tree.names, [d for d in self.confounders if d not in without])

    def records(self, donors: Donors | None = None, without: Sequence[int] = ()) -> Records:
        """Return the table as learners take it, perhaps `without` some confounders."""
        depths, rows = self.learner_order(without), self.rows
        whole = [depth for depth in depths if depth in rows.values or depth in rows.labels]
        codes = np.empty((len(rows.cell), len(depths)), dtype=np.int16)
        values = np.empty((len(rows.cell), len(whole)), order="F")
        for j, depth in enumerate(depths):
            codes[:, j] = self.levels(depth, donors)
        for j, depth in enumerate(whole):
            values[:, j] = self.exact(depth, donors)
        return Records(
            codes=codes,
            widths=tuple(map(self.spec.tree.width, depths)),
            continuous=tuple(map(depths.index, whole)),
            values=values,
            arm=self.arm,
            counts=rows.counts,
            arms=self.arms,
            weight=rows.weight,
            cluster=rows.cluster if self.folds_keep_clusters else None,
            nominal=tuple(depths.index(depth) for depth in whole if depth in rows.labels),
        )

    def exact(self, depth: int, donors: Donors | None = None) -> np.ndarray:
        """Return a confounder's values, labels or levels: whichever tells records apart best."""
        if depth in self.rows.values:
            return self.values(depth, donors)
        if depth in self.rows.labels:
            labels = self._filled(self.rows.labels[depth], depth, donors)
            return np.where(labels < 0, np.nan, labels)
        return self.levels(depth, donors)

    @cached_property
    def folds_keep_clusters(self) -> bool:
        """Whether learners must not see a row's own cluster.

        They must see it where a confounder names the clusters and arms vary within them: held out
        whole, a hospital's level would be new to every learner, and so not be adjusted for.
        """
        if (cluster := self.rows.cluster) is None:
            return False
        first = first_of_each(cluster)
        mixed = group_codes([cluster, self.arm], len(cluster)).max() + 1 - len(first)
        if 2 * mixed < len(first):
            return True
        for depth in self.confounders:
            column = np.nan_to_num(self.exact(depth), nan=np.inf)
            within = np.mean(column == column[first][cluster]) > 0.9
            if within and len(np.unique(column[first])) > max(len(first) / 2, 2):
                return False
        return True
