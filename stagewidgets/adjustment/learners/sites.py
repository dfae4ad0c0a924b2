"""Confounders of many levels, such as hospitals, and numbers that turn out to be such labels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.grouping import first_of_each, group_codes
from ..records import Records, Target

_LABEL_BAR, _CONFOUNDING_BAR = 3.0, 1.5  # in standard errors
_MOST_FROM_A_LEVEL = 8.0  # so that one odd value, such as 0, does not make labels of the rest
_SMOOTH = 0.7
_LEAST_CHANCE = 1e-4
_SMALL_SITE_ROWS = 20
_ARM_REFITS = 3


@dataclass(frozen=True, eq=False)
class Sites:
    """One column of many levels."""

    level: np.ndarray  # (record,)
    predicted_as: np.ndarray  # (record,) the level whose effect is predicted
    confounds: bool = True  # as labels, and so calls for `levelled`

    @property
    def size(self) -> int:
        """The number of levels, with a spare last one that has no rows and so no effect."""
        return int(self.level.max()) + 2

    def left_to_levelling(self, counts: np.ndarray) -> "Sites":
        """Predict small sites without their effects, which `levelled` is going to supply.

        How far such an effect is shrunk varies by fold, and levelling would not undo all of that.
        """
        if not self.confounds:
            return self
        small = np.bincount(self.level, counts) < _SMALL_SITE_ROWS
        return Sites(self.level, np.where(small[self.level], self.size - 1, self.level))


def sites_among(
    repeats: Iterable[np.ndarray], residuals: Mapping[str, np.ndarray], records: Records
) -> list[Sites]:
    """Return those columns of numbers, given as levels, whose values act as labels.

    `residuals` are, for each target, (class, record) from curves alone.
    """
    names = np.repeat(list(residuals), [len(each) for each in residuals.values()])
    stacked, across, found = np.concatenate(list(residuals.values())), names[:, None] != names, []
    for level in repeats:
        scores = _foretold(level, stacked, records)
        own = scores.diagonal()
        # A weak cause of two targets shows best in their sum.
        joint = (own[:, None] + own + np.sqrt(2) * scores) / 2
        if max(scores.max(), joint[across].max(initial=0)) > _LABEL_BAR:
            found.append(Sites(level, level, scores[across].max(initial=0) > _CONFOUNDING_BAR))
    return found


def _foretold(level: np.ndarray, residuals: np.ndarray, records: Records) -> np.ndarray:
    """Score how well each kind of a row's residual is foretold by each kind at the same value.

    The row itself is held out. The (kind, kind) scores are standard normal if levels mean nothing.
    Where the neighbouring value does about as well, what is left is a curve, and the score is 0.
    """
    level, counts, residuals = _independent_units(level, residuals, records)

    def by_level(values: np.ndarray) -> np.ndarray:
        return np.bincount(level, counts * values)

    rows = np.maximum(by_level(np.ones(len(level))), 1)
    sds = np.sqrt(residuals**2 @ counts / counts.sum())
    residuals = residuals / np.where(sds > 0, sds, 1)[:, None]
    sums = [by_level(each) / np.sqrt(rows) for each in residuals]
    squares = [by_level(each**2) / rows for each in residuals]
    scores = np.zeros((len(residuals),) * 2)
    for a, b in zip(*np.triu_indices(len(residuals)), strict=True):
        own = residuals[a] * residuals[b]
        same, beside = (
            np.clip(terms, -_MOST_FROM_A_LEVEL, _MOST_FROM_A_LEVEL).sum()
            for terms in (sums[a] * sums[b] - by_level(own) / rows, sums[a][1:] * sums[b][:-1])
        )
        variance = (1 + (a == b)) * (squares[a] * squares[b] - by_level(own**2) / rows**2).sum()
        sign = 1 if a == b else np.sign(same)
        if sign * beside < _SMOOTH * sign * same:
            scores[a, b] = sign * same / np.sqrt(max(variance, 1))
    return scores


def _independent_units(
    level: np.ndarray, residuals: np.ndarray, records: Records
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return levels, counts and residuals, with the rows of a cluster at a level as one."""
    if records.cluster is None:
        return level, records.counts, residuals
    unit = group_codes([level, records.cluster], len(level))
    first = first_of_each(unit)
    sums = np.array([np.bincount(unit, records.counts * each) for each in residuals])
    return level[first], np.ones(len(first)), sums


def levelled(
    prediction: np.ndarray, target: Target, sites: Sequence[Sites], records: Records
) -> np.ndarray:
    """Move (record, arm, class) predictions by what they miss in the site's other rows.

    A site has few rows, so the best predictions shrink its effect. Shrunk in both the propensity
    and the outcome, it would go on confounding. This undoes that in the outcome, at some cost in
    noise. The other rows are those of other clusters.
    """
    peers = [_Peers(each.level, target, records) for each in sites if each.confounds]
    if not peers:
        return prediction
    # Shrunk sites also leave the gap between arms confounded. It is refitted within sites.
    mass = records.mass * target.teaches * np.all([each.rows > 0 for each in peers], axis=0)
    by_arm = (target.arm == np.arange(target.arms)[:, None]) * mass
    by_arm /= np.maximum(by_arm.sum(axis=1, keepdims=True), _LEAST_CHANCE)
    for refits_left in range(_ARM_REFITS, -1, -1):
        moved = prediction
        for each in peers:
            missed, expected = (
                each.means(of) for of in (target.residuals(moved), target.own(moved))
            )
            moved = _moved(moved, missed[:, None], expected[:, None], target)
        if refits_left:
            missed, expected = by_arm @ target.residuals(moved).T, by_arm @ target.own(prediction).T
            prediction = _moved(prediction, missed, expected, target)
    return moved


def _moved(
    prediction: np.ndarray, missed: np.ndarray, expected: np.ndarray, target: Target
) -> np.ndarray:
    """Move predictions so that those which averaged `expected` would rise by `missed`."""
    if not target.classes:
        return prediction + missed
    # Each chance goes the same part of the way to 0 or to 1, and so stays between them.
    part = missed / np.maximum(np.where(missed > 0, 1 - expected, expected), _LEAST_CHANCE)
    moved = prediction + part * np.where(missed > 0, 1 - prediction, prediction)
    moved = np.maximum(moved, _LEAST_CHANCE)
    return moved / np.einsum("rac->ra", moved)[..., None]


class _Peers:
    """For each record, the rows with known labels at its site, less itself or its cluster."""

    def __init__(self, level: np.ndarray, target: Target, records: Records) -> None:
        self._level, self._counts = level, records.counts
        self._weight = target.teaches * records.row_weight
        cluster = records.cluster
        self._unit = None if cluster is None else group_codes([level, cluster], len(level))
        self.rows = self._sums(self._weight).round(9)

    def means(self, values: np.ndarray) -> np.ndarray:
        """Return the peers' (record, class) means of (class, record) values; 0 without peers."""
        rows = np.where(self.rows > 0, self.rows, np.inf)
        return np.column_stack([self._sums(self._weight * each) / rows for each in values])

    def _sums(self, values: np.ndarray) -> np.ndarray:
        totals = self._counts * values
        own = values if self._unit is None else np.bincount(self._unit, totals)[self._unit]
        return np.bincount(self._level, totals)[self._level] - own
