"""What can be seen to be wrong with a comparison: imbalance, its causes, and outlying rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr

from .design import Design

# The usual bound on a standardised difference.
IMBALANCE = 0.1
# The chance that balanced arms are called unbalanced, in all confounders together.
_FALSE_ALARMS = 0.01
_MOST_CAUSES, _LEAST_PART = 3, 0.2
_MOST_OUTLIERS, _FAR = 5, 6.0


@dataclass(frozen=True, eq=False)
class Graded:
    """A confounder by its levels, or by fine bands of its values."""

    grade: np.ndarray  # (record,) from 0
    ordered: bool


def imbalances(columns: Sequence[Graded], weights: np.ndarray, design: Design) -> np.ndarray:
    """Return each column's largest standardised difference that chance cannot explain, or 0.

    `weights` are (side, record) for one row, with its sampling weight, and 0 off that side.
    """
    found, totals = np.zeros(len(columns)), weights @ design.counts
    if not totals.all():
        return found
    weights = weights / totals[:, None]
    after, before = weights * design.counts, (weights > 0) * design.mass
    before = before / before.sum(axis=1, keepdims=True)
    tests = sum(1 if each.ordered else int(np.ptp(each.grade)) for each in columns)
    for j, column in enumerate(columns):
        plain, weighted = (
            np.stack([np.bincount(column.grade, side) for side in mass]) for mass in (before, after)
        )
        for feature, size in _differences(column.ordered, plain, weighted):
            if _chance_of(feature[column.grade], weights, design) * tests < _FALSE_ALARMS:
                found[j] = size
                break
    return found


def _differences(
    ordered: bool, plain: np.ndarray, weighted: np.ndarray
) -> list[tuple[np.ndarray, float]]:
    """List the features of (side, grade) shares that differ much, the most first."""
    shares = plain.mean(axis=0)
    if ordered:
        score = ndtri(np.clip(np.cumsum(shares) - shares / 2, 1e-3, 1 - 1e-3))
        features, variances = score[None], (plain @ score**2 - (plain @ score) ** 2)[:, None]
    else:
        # A rarer level cannot differ by much.
        common = np.flatnonzero(np.maximum(shares, weighted.max(axis=0)) > 0.002)
        features = (common[:, None] == np.arange(len(shares))).astype(float)
        variances = (plain * (1 - plain))[:, common]
    sizes = np.abs(features @ (weighted[0] - weighted[1]))
    sizes /= np.sqrt(np.maximum(variances.mean(axis=0), 1e-12))
    return [(features[i], sizes[i]) for i in np.argsort(-sizes)[:3] if sizes[i] > IMBALANCE]


def _chance_of(feature: np.ndarray, weights: np.ndarray, design: Design) -> float:
    """Return the p-value of the weighted difference, as if the weights were known."""
    counts = design.counts
    means = (weights * counts) @ feature
    terms = weights[0] * (feature - means[0]) - weights[1] * (feature - means[1])
    # A level that one arm lacks would have no variance there, so the pooled one is a floor.
    pooled = np.average((feature - means.mean()) ** 2, weights=weights.sum(axis=0) * counts)
    squares = weights**2 @ counts
    variance = max(terms**2 @ counts, pooled * squares.sum())
    if design.cluster is not None:
        squares = np.array([(np.bincount(design.cluster, w * counts) ** 2).sum() for w in weights])
        by_cluster = np.bincount(design.cluster, terms * counts)
        variance = max(variance, by_cluster @ by_cluster / max(1 - squares.max(), 1e-9))
    freedom = max(1 / squares.max() - 1, 1)
    return float(2 * stdtr(freedom, -abs(means[0] - means[1]) / np.sqrt(variance + 1e-300)))


def causes(columns: Sequence[Graded], flags: np.ndarray, design: Design) -> list[int]:
    """Return the few columns that best tell the flagged records from the rest, the best first."""
    mass, rows = design.mass, design.counts.sum()
    left = flags - np.average(flags, weights=mass)
    chosen: dict[int, float] = {}
    for _ in range(min(_MOST_CAUSES, len(columns))):
        gains, means = [], []
        for column in columns:
            totals = np.bincount(column.grade, mass)
            means.append(np.bincount(column.grade, mass * left) / np.where(totals, totals, 1))
            by_chance = (np.count_nonzero(totals) - 1) * (mass @ left**2) / rows
            gains.append(totals @ means[-1] ** 2 - by_chance)
        best = int(np.argmax(gains))
        if best in chosen or gains[best] <= max(_LEAST_PART * max([0, *chosen.values()]), 1e-9):
            break
        chosen[best] = gains[best]
        left = left - means[best][columns[best].grade]
    return list(chosen)


def outliers(
    residual: np.ndarray, weights: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """Find a few far records, each of which moves a difference by more than the others' sd.

    Returns them, how far they move it together, and that sd. `weights` are as in `imbalances`.
    """
    totals = weights @ counts
    if totals.all():
        share = weights[0] / totals[0] - weights[1] / totals[1]
        pull, used = share * residual, counts * (share != 0)
        order = np.argsort(-np.abs(pull), kind="stable")[:_MOST_OUTLIERS]
        # The most first, as two outliers would each hide the other.
        for count in range(len(order), 0, -1):
            far, others = order[:count], used.copy()
            others[far] = 0
            if used[far].sum() > _MOST_OUTLIERS or others.sum() < 2 * _MOST_OUTLIERS:
                continue
            sd, usual = np.sqrt(others @ pull**2), np.sqrt(others @ residual**2 / others.sum())
            if np.abs(pull[far]).min() > sd and np.abs(residual[far]).min() > _FAR * usual:
                return far, float(pull[far] @ counts[far]), float(sd)
    return np.zeros(0, dtype=int), 0.0, 0.0
