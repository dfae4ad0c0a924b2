"""Distances between partitions.

VI and Binder's loss are both Σf(|A|) + Σf(|B|) − 2 Σf(|A ∩ B|) over the clusters A of one
partition and B of the other. They differ only in f.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import check_choice
from ..base.jit import kernel
from .labels import as_draws, as_partition, blocks, match_labels

LOSSES = ("vi", "binder")


def increments(loss: str, items: int) -> np.ndarray:
    """Return f(k + 1) − f(k) for k = 0 … items."""
    k = np.arange(items + 2, dtype=float)
    if check_choice("loss", loss, LOSSES) == "vi":
        return np.diff(k * np.log2(np.maximum(k, 1))) / items
    return np.diff(k * (k - 1)) / items**2


def distances(draws: ArrayLike, estimate: ArrayLike, loss: str = "vi") -> np.ndarray:
    """Measure each draw's distance from an estimate.

    Parameters
    ----------
    draws : array_like
        (draw, item) labels.
    estimate : array_like
        One partition.
    loss : {"vi", "binder"}
        Variation of information in bits, or disagreeing ordered pairs over n².

    Returns
    -------
    ndarray
        A distance for each draw.
    """
    array = as_draws(draws)
    items = array.shape[1]
    labels = as_partition(estimate, "estimate", items)
    order = np.argsort(labels, kind="stable")
    bounds = np.r_[0, np.cumsum(np.bincount(labels))]
    step = increments(loss, items)
    result = np.empty(len(array))
    for rows, block in blocks(array):
        _distances(block, order, bounds, step, np.zeros((2, items), dtype=np.int32), result[rows])
    # The least distance between unequal partitions is 2/n²; below that is rounding.
    result[result < 1 / items**2] = 0.0
    return result


@kernel
def _distances(
    draws: np.ndarray,
    order: np.ndarray,
    bounds: np.ndarray,
    step: np.ndarray,
    tallies: np.ndarray,
    result: np.ndarray,
) -> None:
    for draw in range(len(draws)):
        total = 0.0
        for cluster in range(len(bounds) - 1):
            start, stop = bounds[cluster], bounds[cluster + 1]
            for i in range(start, stop):
                label = draws[draw, order[i]]
                total += step[i - start] + step[tallies[0, label]] - 2 * step[tallies[1, label]]
                tallies[0, label] += 1
                tallies[1, label] += 1
            for i in range(start, stop):
                tallies[1, draws[draw, order[i]]] = 0
        for label in range(tallies.shape[1]):
            tallies[0, label] = 0
        result[draw] = total


def expected_loss(draws: ArrayLike, estimate: ArrayLike, loss: str = "vi") -> float:
    """Average the loss of an estimate over the draws: the true expectation, not a bound.

    Parameters
    ----------
    draws : array_like
        (draw, item) labels.
    estimate : array_like
        One partition.
    loss : {"vi", "binder"}
        See `distances`.

    Returns
    -------
    float
    """
    return float(distances(draws, estimate, loss).mean())


def _pair(first: ArrayLike, second: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    one = as_partition(first, "first")
    return one, as_partition(second, "second", len(one))


def vi(first: ArrayLike, second: ArrayLike) -> float:
    """Return the variation of information between two partitions, in bits."""
    one, other = _pair(first, second)
    return expected_loss(one[None], other, "vi")


def binder(first: ArrayLike, second: ArrayLike) -> float:
    """Return Binder's loss between two partitions: disagreeing ordered pairs over n²."""
    one, other = _pair(first, second)
    return expected_loss(one[None], other, "binder")


def _pair_counts(first: ArrayLike, second: ArrayLike) -> tuple[int, int, int, int]:
    """Count pairs: together in the first, in the second, in both; and all pairs."""
    one, other = _pair(first, second)

    def together(labels: np.ndarray) -> int:
        sizes = np.unique(labels, return_counts=True)[1]
        return int((sizes * (sizes - 1)).sum()) // 2

    n = len(one)
    return together(one), together(other), together(one * n + other), n * (n - 1) // 2


def rand_index(first: ArrayLike, second: ArrayLike) -> float:
    """Return the share of pairs of items on which two partitions agree."""
    one, other, both, pairs = _pair_counts(first, second)
    return 1 - (one + other - 2 * both) / max(pairs, 1)


def adjusted_rand_index(first: ArrayLike, second: ArrayLike) -> float:
    """Return the Rand index corrected for chance: 1 for equal partitions, about 0 if unrelated."""
    one, other, both, pairs = _pair_counts(first, second)
    if one == other == both:
        return 1.0
    by_chance = one * other / pairs
    return (both - by_chance) / ((one + other) / 2 - by_chance)


def hamming(first: ArrayLike, second: ArrayLike) -> float:
    """Return the share of items to reassign, under the best matching of the labels."""
    one, other = _pair(first, second)
    return float(np.mean(match_labels(other, one) != one))
