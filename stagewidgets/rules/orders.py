"""Sums and maxima over all orders, by dynamic programming over subsets.

Within a tier, ``scores[v, placed]`` is the log evidence of its variable v when the variables in
the bit mask `placed` come before it, with all those of earlier tiers. An order's log evidence
is the sum of its variables' scores.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import logsumexp


def sum_over_orders(scores: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the log of a tier's summed evidence, and the chance that a row precedes a column."""
    variables, masks = scores.shape
    before, after = np.zeros(masks), np.zeros(masks)  # of the orders of a mask, and of the rest
    for mask in range(1, masks):
        last = _members(mask, variables)
        earlier = mask ^ (1 << last)
        before[mask] = np.logaddexp.reduce(before[earlier] + scores[last, earlier])
        placed = masks - 1 - mask
        after[placed] = np.logaddexp.reduce(scores[last, placed] + after[placed | (1 << last)])
    precedes = np.zeros((variables, variables))
    for variable in range(variables):
        placed_sets = np.flatnonzero(np.arange(masks) >> variable & 1 == 0)
        through = before[placed_sets] + scores[variable, placed_sets]
        through += after[placed_sets | 1 << variable]
        chances = np.exp(through - logsumexp(through))
        precedes[:, variable] = chances @ (placed_sets[:, None] >> np.arange(variables) & 1)
    return float(before[-1]), np.minimum(precedes, 1.0)


def best_orders(tiers: Sequence[np.ndarray], most: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the best (order, place) variables, numbered through the tiers, and their scores."""
    totals, steps = np.zeros(1), []
    for scores in reversed(tiers):
        totals, step = _best_endings(scores, totals, most)
        steps.append(step)
    return np.array([list(_follow(steps[::-1], rank)) for rank in range(len(totals))]), totals


def _members(mask: int, variables: int) -> np.ndarray:
    return np.flatnonzero(mask >> np.arange(variables) & 1)


def _best_endings(
    scores: np.ndarray, later: np.ndarray, most: int
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """Rank the ways to go on from each mask: by the next variable, and the rank of what follows."""
    variables, masks = scores.shape
    totals, steps = {masks - 1: later}, {}
    for placed in range(masks - 2, -1, -1):
        left = _members(masks - 1 - placed, variables)
        ways = np.array([scores[v, placed] + totals[placed | 1 << v] for v in left.tolist()])
        # Rounded, so that equally good orders stay as the user listed them.
        best = np.argsort(-ways.round(8), axis=None, kind="stable")[:most]
        option, rank = np.unravel_index(best, ways.shape)
        totals[placed] = ways[option, rank]
        steps[placed] = np.column_stack([left[option], rank]).astype(np.int16)
    return totals[0], steps


def _follow(tiers: list[dict[int, np.ndarray]], rank: int) -> Iterator[int]:
    first = 0
    for steps in tiers:
        placed = 0
        while placed in steps:
            variable, rank = steps[placed][rank].tolist()
            placed |= 1 << variable
            yield first + variable
        first += placed.bit_count()
