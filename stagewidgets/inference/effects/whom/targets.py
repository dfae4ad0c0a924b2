"""A target population: reading it, and weighting the sample or the tree's profiles to match it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ....adjustment import raking
from ....base.checks import listing, quoted
from ....base.grouping import group_codes
from ....base.notes import Note, share_words
from ....data.columns import as_names
from ....data.frames import is_frame, to_pandas
from ....data.new_rows import code_rows, whole_values
from ....data.values import plain_level
from ....errors import StagewidgetsError
from ....model.event_tree import EventTree
from ....model.specification import Specification
from ..rows.sample import Donors, Sample

# A like population has a few people beyond any sample's range: this share, and this many rows'.
_STRAY_SHARE, _STRAY_ROWS = 0.01, 6
MARGINS = Note(
    "margins",
    "The sample lacks some of the target population's profiles, so it was weighted to match the "
    "target in each confounder, but not in their combinations.",
)


@dataclass(frozen=True, eq=False)
class TargetPopulation:
    """People, or profiles, and the share of the population that each stands for."""

    sample: Sample
    codes: np.ndarray  # (person, confounder)
    shares: np.ndarray
    # By depth, where they were given: values, or positions among labels that the tree pools.
    whole: Mapping[int, np.ndarray] = field(default_factory=dict)
    _matched: dict[tuple[bytes, ...], tuple[np.ndarray, bool]] = field(default_factory=dict)

    def by_profile(self) -> np.ndarray:
        """Return a weight for each of the tree's profiles."""
        tree, depth = self.sample.spec.tree, self.codes.shape[1]
        profiles = tree.locate(self.codes, depth)
        if (profiles < 0).any():
            words = tree.describe(dict(enumerate(self.codes[profiles.argmin()])))
            raise StagewidgetsError(
                f"The population has people with {words}, but the tree holds only observed and "
                "possible contexts, and that is not one. Leave them out."
            )
        by_profile = np.bincount(profiles, self.shares, minlength=tree.size(depth))
        return by_profile / by_profile.sum()

    @property
    def suits_the_tree(self) -> bool:
        """Whether it consists of profiles with rows, so that both estimators are about it."""
        return not self.whole and self._joint({}) is not None

    def matched(self, donors: Donors) -> tuple[np.ndarray, bool]:
        """Return each record's tilt toward the target, and whether whole profiles are matched."""
        key = tuple(donors[depth].tobytes() for depth in sorted(donors))
        if key not in self._matched:
            self._matched[key] = self._match(donors)
        return self._matched[key]

    def _match(self, donors: Donors) -> tuple[np.ndarray, bool]:
        sample, mass = self.sample, self.sample.design.mass
        margins = [self._margin(depth, donors) for depth in sample.confounders]
        joint = self._joint(donors)
        for extra in ([joint], []) if joint is not None else ([],):
            shares, errors = raking.rake(mass, [*margins, *extra])
            if errors.max() <= raking.CLOSE_ENOUGH:
                return shares / shares.sum() * mass.sum() / mass, bool(extra) or len(margins) == 1
        raise StagewidgetsError(
            "No weighting of the sample resembles the target population, least of all in "
            f"{quoted(sample.spec.tree.names[errors.argmax()])}. Narrow the target to people like "
            "the sample's."
        )

    def _stated(self, depth: int) -> np.ndarray:
        """Flag those whose level is to be matched. The sample has no gaps where it is imputed."""
        gap = self.sample.spec.table.gaps[depth] if depth in self.sample.gaps else -1
        return self.codes[:, depth] != gap

    def _margin(self, depth: int, donors: Donors) -> raking.Margin:
        sample, table, stated = self.sample, self.sample.spec.table, self._stated(depth)
        if not stated.any():
            name = quoted(table.names[depth])
            raise StagewidgetsError(f"The population lacks values of {name}. Give them.")
        shares = self.shares[stated]
        if depth not in self.whole:
            return raking.of_levels(sample.levels(depth, donors), self.codes[stated, depth], shares)
        target = self.whole[depth][stated]
        if depth in table.pooled:
            return raking.of_levels(sample.grades(depth, donors) + 1, target + 1, shares)
        if sample.has_values:
            values = sample.values(depth, donors)
        else:
            values = np.where((grades := sample.grades(depth, donors)) < 0, np.nan, grades)
            graded = np.searchsorted(table.grades[depth].cuts, target, side="right")
            target = np.where(np.isnan(target), np.nan, graded)
        return raking.of_values(values, sample.rows.counts, target, shares, len(table.continuous))

    def _joint(self, donors: Donors) -> raking.Margin | None:
        """Match combinations of levels and bands, if the sample has each that the target has."""
        sample, people = self.sample, len(self.codes)
        if not all(self._stated(depth).all() for depth in sample.gaps):
            return None
        columns = (np.r_[self.codes[:, d], sample.levels(d, donors)] for d in sample.confounders)
        profile = group_codes(columns, people + len(sample.arm))
        if not np.isin(profile[:people], profile[people:]).all():
            return None
        return raking.of_levels(profile[people:], profile[:people], self.shares)

    def notes(self) -> list[Note]:
        """Say where the target's continuous confounders cannot be matched."""
        table = self.sample.spec.table
        given = [depth for depth in table.continuous if depth in self.whole]
        if given and not self.sample.has_values:
            names = tuple(table.names[depth] for depth in given)
            text = (
                f"A saved file holds only bands of {listing(names)}, so the target population is "
                "matched on those, and its range is not checked against the sample's."
            )
            advice = "Fit again from the table to match whole values."
            return [Note("banded_target", text, advice, leads=True, columns=names)]
        notes = []
        for depth in given:
            values, name = self.sample.values(depth), table.names[depth]
            low, high, target = np.nanmin(values), np.nanmax(values), self.whole[depth]
            share = float(self.shares[(target < low) | (target > high)].sum() / self.shares.sum())
            if share > min(_STRAY_SHARE + _STRAY_ROWS / table.rows, 0.5):
                ends = " to ".join(str(plain_level(float(f"{x:.6g}"))) for x in (low, high))
                text = (
                    f"{share_words(share)} of the target population is beyond the sample's range "
                    f"of {name}, {ends}. The data say nothing of them: they are given the effect "
                    "of the nearest rows."
                )
                advice = "Narrow the target to that range."
                notes.append(Note("beyond_range", text, advice, {}, share, True, (name,)))
        return notes


def read_target(sample: Sample, target: Any) -> TargetPopulation:
    """Check a target, given as its rows, as weights by profile, or as weights in context order."""
    spec, whole = sample.spec, {}
    tree, depth = spec.tree, spec.question.roles()[0]
    if depth == 0:
        raise StagewidgetsError("No variable precedes the treatment, so populations cannot differ.")
    if is_frame(target):
        people = to_pandas(target)
        codes, weights = _people(spec, depth, people), np.ones(len(people))
        whole = whole_values(spec.table, people, range(depth), "population")
    elif isinstance(target, pd.Series | Mapping):
        codes, weights = _keys(tree, depth, target), _numbers([w for _, w in target.items()])
    else:
        codes, weights = tree.codes(depth), _numbers(target)
        if weights.shape != (tree.size(depth),):
            raise StagewidgetsError(
                f"population needs a weight for each of the {tree.size(depth):,} profiles, in "
                f"context order; got shape {weights.shape}."
            )
    return TargetPopulation(sample, codes[weights > 0], weights[weights > 0], whole)


def _people(spec: Specification, depth: int, people: pd.DataFrame) -> np.ndarray:
    names = spec.tree.names
    if people.empty:
        raise StagewidgetsError("The population has no rows. Check the filter that made it.")
    codes = code_rows(spec.table, people, range(depth), "population")
    absent = [str(name).strip() not in map(str.strip, map(str, people)) for name in names[:depth]]
    if (gaps := np.logical_or((codes < 0).any(axis=0), absent)).any():
        raise StagewidgetsError(
            f"The population lacks values of {listing(names[j] for j in np.flatnonzero(gaps))}. "
            "Give every confounder for each of its rows."
        )
    others = [name for name in people.select_dtypes("number") if name not in names]
    if (
        len(others) == 1
        and not spec.table.continuous
        and not pd.DataFrame(codes).duplicated().any()
    ):
        raise StagewidgetsError(
            f"Each row of a population counts as one person, but {quoted(others[0])} looks "
            f"like weights. Pass table.set_index({list(names[:depth])})[{others[0]!r}], "
            "or drop that column."
        )
    return codes


def _keys(tree: EventTree, depth: int, weights: pd.Series | Mapping[Any, Any]) -> np.ndarray:
    before = tree.names[:depth]
    names = list(weights.index.names) if isinstance(weights, pd.Series) else [None]
    codes = []
    for key, _ in weights.items():
        labels, named = as_names(key), before if None in names else names
        chosen = tree.condition(dict(zip(named, labels, strict=False)), "population")
        if len(labels) != depth or sorted(chosen) != list(range(depth)):
            raise StagewidgetsError(
                f"Each key of population gives one level for each of {listing(before)}; "
                f"got {key!r}."
            )
        codes.append([chosen[variable] for variable in range(depth)])
    return np.array(codes, dtype=np.int64).reshape(-1, depth)


def _numbers(values: Any) -> np.ndarray:
    try:
        weights = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise StagewidgetsError("The weights in population must be numbers.") from error
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise StagewidgetsError(
            "The weights in population must be finite, 0 or more, and not all 0; "
            f"got {listing(weights.ravel())}."
        )
    return weights
