"""Tilting a sample until it resembles a target: raking (Deming and Stephan 1940) on whole values.

A measurement is matched in the range that the target covers, in bands cut at the target's own
quantiles, and in its mean within them. That is entropy balancing (Hainmueller 2012) on those terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_MOST_PASSES = 200
_CLOSE, CLOSE_ENOUGH = 1e-6, 0.005
_MOST_BANDS, _ROWS_A_BAND, _LEAST_IN_BAND = 12, 25, 10
# However narrow the target, about this many of the sample's rows are left to speak for it.
_LEAST_ROWS = 100
_STEEPEST = 3.0


@dataclass(frozen=True, eq=False)
class Margin:
    """One respect in which the sample is to resemble the target."""

    level: np.ndarray  # (record,)
    shares: np.ndarray  # (level,) the target's
    deviation: np.ndarray | None = None  # (record,) what is to average 0, in its own sds


def of_levels(level: np.ndarray, target: np.ndarray, shares: np.ndarray) -> Margin:
    """Match the shares of levels, given each person's in the `target`."""
    wanted = np.bincount(target, shares, int(level.max()) + 1)
    return Margin(level, wanted / wanted.sum())


def of_values(
    values: np.ndarray, counts: np.ndarray, target: np.ndarray, shares: np.ndarray, columns: int
) -> Margin:
    """Match a measurement, which is one of so many `columns`. NaN is a level of its own."""
    known, stated = ~np.isnan(values), ~np.isnan(target)
    if not stated.any():
        return of_levels(known * 1, stated * 1, shares)
    distinct, position = np.unique(values[known], return_inverse=True)
    up_to = np.cumsum(np.bincount(position, counts[known]))
    ranks = np.searchsorted(distinct, target[stated]).clip(max=len(distinct) - 1)
    low, high = _window(up_to, ranks.min(), ranks.max(), columns)
    before, order = up_to[low - 1] if low else 0, np.argsort(ranks, kind="stable")
    bands = min(len(ranks), up_to[high] - before) // (_ROWS_A_BAND * columns)
    wanted = np.linspace(0, 1, int(np.clip(bands, 1, _MOST_BANDS)) + 1)[1:-1]
    reached = np.cumsum(shares[stated][order]) / shares[stated].sum()
    edges = [low]
    for edge in ranks[order][np.searchsorted(reached, wanted)]:
        below = up_to[edge - 1] if edge else 0
        if edge > ranks.min() and min(below - before, up_to[high] - below) >= _LEAST_IN_BAND:
            edges.append(edge)
            before = below
    # Level 0 is outside the window, and the last is for gaps.
    level, target_level = np.full(len(values), len(edges) + 1), np.full(len(target), len(edges) + 1)
    level[known] = np.searchsorted(edges, position, side="right") * (position <= high)
    target_level[stated] = np.searchsorted(edges, ranks, side="right")
    margin = of_levels(level, target_level, shares)
    inside = np.where(stated, np.clip(target, distinct[low], distinct[high]), 0)
    sums, totals = (np.bincount(target_level, shares * x, len(edges) + 2) for x in (inside, 1))
    means = sums / np.where(totals > 0, totals, 1)
    deviation = np.nan_to_num(values - means[level]) * (level > 0)
    sd = np.sqrt(np.average(deviation[level > 0] ** 2, weights=counts[level > 0]))
    return Margin(level, margin.shares, deviation / sd if sd > 1e-9 * np.ptp(distinct) else None)


def _window(up_to: np.ndarray, low: int, high: int, columns: int) -> tuple[int, int]:
    """Widen a range of distinct values until it holds enough rows."""
    needed = up_to[-1] * min(_LEAST_ROWS / up_to[-1], 1) ** (1 / columns)
    start = up_to[low - 1] if low else 0
    if (lacking := needed - (up_to[high] - start)) <= 0:
        return low, high
    start = np.clip(start - lacking / 2, 0, up_to[-1] - needed)
    ends = np.searchsorted(up_to, [start + 0.5, start + needed - 0.5]).clip(max=len(up_to) - 1)
    return min(low, int(ends[0])), max(high, int(ends[1]))


def rake(mass: np.ndarray, margins: Sequence[Margin]) -> tuple[np.ndarray, np.ndarray]:
    """Return (record,) shares near `mass` that meet the margins, and each one's worst error."""
    shares, slopes = mass / mass.sum(), np.zeros(len(margins))
    errors, moves = np.zeros((2, len(margins)))
    for _ in range(_MOST_PASSES):
        for j, margin in enumerate(margins):
            if margin.deviation is not None and shares.any():
                mean, square = (np.einsum("r,r->", shares, margin.deviation**k) for k in (1, 2))
                # A target at the very edge of the sample can be approached, but never met.
                step = np.clip(-mean / max(square, 1e-12), -1, 1)
                moves[j] = np.clip(slopes[j] + step, -_STEEPEST, _STEEPEST) - slopes[j]
                slopes[j] += moves[j]
                shares = shares * np.exp(np.clip(moves[j] * margin.deviation, -30, 30))
                shares /= shares.sum()
            found = np.bincount(margin.level, shares, len(margin.shares))
            errors[j] = np.abs(found - margin.shares).max()
            shares = shares * (margin.shares / np.where(found > 0, found, np.inf))[margin.level]
        if errors.max() < _CLOSE and np.abs(moves).max() < 1e-3:
            break
    return shares, errors
