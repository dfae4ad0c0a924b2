"""Doubly robust draws of the mean outcome under two arms: the one engine for every source.

Independent rows are resampled by the Bayesian bootstrap. Clusters and strata get a t distribution
with the jackknife's variance, which stays honest when they are few. Imputations are pooled by
Rubin's rules.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..design import effective_rows
from .bootstrap import Bootstrap, covariance_root
from .evidence import CONTROL, OTHER, TREATED, Evidence, Whom
from .jackknife import jackknife_noise
from .links import ArmSums, Link

_POOLING = 2**20  # a use of the random numbers that no imputation has


@dataclass(frozen=True, eq=False)
class Members:
    """The rows of each of some groups, which may overlap, or share the rows of a record."""

    record: np.ndarray  # group after group
    counts: np.ndarray
    starts: np.ndarray  # (group + 1,)

    @classmethod
    def of(cls, group: np.ndarray, groups: int, counts: np.ndarray) -> "Members":
        """Gather records by their (record,) group, leaving out those of group -1."""
        order = np.argsort(group, kind="stable")
        starts = np.searchsorted(group[order], np.arange(groups + 1))
        return cls(order[starts[0] :], counts[order[starts[0] :]], starts - starts[0])

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, group: int) -> tuple[np.ndarray, np.ndarray]:
        within = slice(self.starts[group], self.starts[group + 1])
        return self.record[within], self.counts[within]

    @cached_property
    def group(self) -> np.ndarray:
        """The group of each entry in `record`."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sum, by group, (record,) values that hold for each of a record's rows."""
        return np.bincount(self.group, values[self.record] * self.counts, len(self))


class Estimator:
    """One completed table's comparison, in one population: what each row adds to the sums."""

    def __init__(self, evidence: Evidence, link: Link, whom: Whom) -> None:
        self.evidence, self.link = evidence, link
        sampling = evidence.design.row_weight
        self.weight = evidence.weights(whom) * evidence.seen * sampling
        self.side = np.where(evidence.seen > 0, evidence.side, OTHER)
        self.is_known = not isinstance(whom, str)  # the population, which is then not resampled
        self._presence = evidence.presence(whom) * sampling
        self._expected = evidence.expected
        seen = evidence.design.counts * (self.side != OTHER)
        squares = np.einsum("r,r->", seen, (evidence.value - self._expected) ** 2)
        self.spread = float(np.sqrt(squares / max(seen.sum(), 1)))

    def terms(self, records: np.ndarray) -> np.ndarray:
        """Return (6, record) terms.

        They are the weight, times 1, the value and its prediction; then the presence in the
        population, times 1 and each side's prediction.
        """
        weight, presence = self.weight[records], self._presence[records]
        own = weight * self.evidence.value[records], weight * self._expected[records]
        return np.stack([weight, *own, presence, *presence * self.evidence.predicted[:, records]])


def _by_side(terms: np.ndarray, side: np.ndarray | int) -> np.ndarray:
    """Turn six terms into nine: the first three for each side in turn, then the population's."""
    return np.vstack([terms[:3] * (side == TREATED), terms[:3] * (side == CONTROL), terms[3:]])


class _Group:
    """The estimates and draws of one group, on the link's scale."""

    def __init__(self, estimator: Estimator, records: np.ndarray, counts: np.ndarray) -> None:
        self._estimator, self._records, self._counts = estimator, records, counts
        self._side, self._terms = estimator.side[records], estimator.terms(records)
        sides = [self._side == side for side in range(3)]
        self._weights = [self._terms[0] * own for own in sides[:OTHER]]
        worths = zip(self._weights, estimator.evidence.worth, strict=True)
        self._rows = [effective_rows(weight, counts) * worth for weight, worth in worths]
        sums = np.stack([np.einsum("tr,r->t", self._terms, counts * own) for own in sides], axis=1)
        self._totals = _by_side(sums, np.arange(3)).sum(axis=1, keepdims=True)
        self.estimates = self._linked(self._totals)  # (side, 1)

    def draws(self, bootstrap: Bootstrap) -> np.ndarray:
        """Return (side, draw) draws."""
        if self._estimator.evidence.design.is_independent or not len(self._records):
            return self._resampled(bootstrap)
        found = [self._by_design(bootstrap)]
        # No events show no variance, to the jackknife; the bootstrap's prior knows better.
        if any(map(self._estimator.link.is_scarce, self._arms(self._totals))):
            found.append(self._resampled(bootstrap))
        return max(found, key=lambda drawn: np.ptp(np.quantile(drawn[0] - drawn[1], [0.1, 0.9])))

    def _resampled(self, bootstrap: Bootstrap) -> np.ndarray:
        estimator = self._estimator
        kind = 2 * self._side + estimator.link.kinds(estimator.evidence.value[self._records])
        sums = [
            _by_side(bootstrap.sums(self._terms[:, kind == k], self._counts[kind == k]), k // 2)
            for k in range(6)
        ]
        return self._linked(np.sum(sums, axis=0), bootstrap)

    def _by_design(self, bootstrap: Bootstrap) -> np.ndarray:
        return self.estimates + jackknife_noise(
            self._estimator.evidence.design,
            self._records,
            self._counts,
            terms=_by_side(self._terms, self._side),
            weights=np.stack(self._weights),
            deviations=lambda sums: self._linked(sums) - self.estimates,
            bootstrap=bootstrap,
        )

    def _arms(self, sums: np.ndarray) -> list[ArmSums]:
        presence, *predicted = (self._totals if self._estimator.is_known else sums)[6:]
        arms = []
        for side, rows in enumerate(self._rows):
            weight, value, expected = sums[3 * side :][:3] * rows / (self._totals[3 * side, 0] or 1)
            mean = None
            if whole := self._totals[6, 0]:
                # A replicate can be left with nobody of the population.
                mean = np.where(
                    presence > 1e-9 * whole,
                    predicted[side] / np.maximum(presence, 1e-9 * whole),
                    self._totals[7 + side] / whole,
                )
            arms.append(ArmSums(rows, weight, value, expected, mean))
        return arms

    def _linked(self, sums: np.ndarray, prior: Bootstrap | None = None) -> np.ndarray:
        link, spread = self._estimator.link, self._estimator.spread
        return np.stack([link.correct(arm, spread, prior) for arm in self._arms(sums)])


def draw_means(
    estimators: Sequence[Estimator], members: Sequence[Members], shape: tuple[int, int], seed: int
) -> np.ndarray:
    """Return (chain, draw, group, side) means, from an estimator and members for each imputation.

    A group's draws depend on its records alone, not on the other groups.
    """
    draws, copies, groups = shape[0] * shape[1], len(estimators), len(members[0])
    linked = np.empty((draws, groups, 2))
    for group in range(groups):
        estimates, noise = np.empty((2, copies)), np.empty((2, draws))
        for copy, estimator in enumerate(estimators):
            records, counts = members[copy][group]
            own, share = _Group(estimator, records, counts), len(range(copy, draws, copies))
            estimates[:, [copy]] = own.estimates
            if share:
                bootstrap = Bootstrap(seed, records, share, *[copy] * (copies > 1))
                noise[:, copy::copies] = own.draws(bootstrap) - own.estimates
        centre = estimates.mean(axis=1, keepdims=True)
        if copies > 1:
            root = covariance_root(np.cov(estimates) * (1 + 1 / copies))
            noise += Bootstrap(seed, members[0][group][0], draws, _POOLING).student(
                copies - 1, root
            )
        linked[:, group] = (centre + noise).T
    return estimators[0].link.mean(linked).reshape(*shape, groups, 2)
