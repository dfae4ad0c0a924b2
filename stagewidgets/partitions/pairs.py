"""Co-clustering, and the estimate that thresholds it."""

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..base.checks import check_prob
from ..base.constraints import Constraints, agree
from ..base.jit import kernel
from ..errors import StagewidgetsError
from .labels import as_draws, blocks, canonical

_PAIRS_AT_ONCE = 4096


def coclustering(draws: ArrayLike) -> np.ndarray:
    """Estimate the probability that each pair of items shares a cluster.

    Parameters
    ----------
    draws : array_like
        (draw, item) labels.

    Returns
    -------
    ndarray
        A symmetric (item, item) array with ones on the diagonal.
    """
    array = as_draws(draws)
    items = array.shape[1]
    if items > limits.MAX_COCLUSTERING_CONTEXTS:
        raise StagewidgetsError(
            f"A co-clustering matrix of {items:,} items would take {8 * items**2 / 2**30:,.1f} "
            f"GiB; the limit is {limits.MAX_COCLUSTERING_CONTEXTS:,} items. Choose some of them, "
            "as with given=."
        )
    together = np.zeros((items, items))
    for _, block in blocks(array):
        _count_pairs(block, together, np.empty(items, np.int32), np.empty(items, np.int32))
    for item in range(items):
        together[:item, item] = together[item, :item]
    together /= len(array)
    return together


@kernel
def _count_pairs(
    draws: np.ndarray, together: np.ndarray, latest: np.ndarray, previous: np.ndarray
) -> None:
    """Fill the lower triangle, visiting only pairs that share a cluster."""
    for draw in range(len(draws)):
        for label in range(len(latest)):
            latest[label] = -1
        for item in range(draws.shape[1]):
            previous[item] = latest[draws[draw, item]]
            latest[draws[draw, item]] = item
            other = item
            while other >= 0:
                together[item, other] += 1
                other = previous[other]


def join_close(
    together: np.ndarray, threshold: float, constraints: Constraints | None = None
) -> np.ndarray:
    """Join items whose dissimilarity is under `threshold`, and chains of such items.

    A chain can link two items that `constraints` keep apart; it is then cut at its weakest link.
    """
    from scipy.sparse.csgraph import connected_components

    # The margin keeps a dissimilarity of exactly the threshold apart, whatever the rounding.
    close = together > 1 - check_prob(threshold, "threshold") + 1e-12
    labels = connected_components(close, directed=False)[1]
    if constraints is not None and not constraints.allows(labels):
        first, second = np.nonzero(np.triu(close, 1))
        order = np.argsort(-together[first, second], kind="stable")
        labels = _join_in_turn(np.column_stack([first, second])[order], constraints)
    return canonical(labels).astype(np.int64)


def _join_in_turn(pairs: np.ndarray, constraints: Constraints) -> np.ndarray:
    """From a cluster a block, join the clusters of each pair of items where that is allowed."""
    labels, stances = constraints.blocks.copy(), constraints.stances()
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        some = pairs[start : start + _PAIRS_AT_ONCE]
        # Most pairs repeat two clusters that an earlier pair has settled.
        firsts = np.unique(labels[some] @ [len(labels), 1], return_index=True)[1]
        for pair in some[np.sort(firsts)]:
            short, long = sorted(labels[pair], key=lambda cluster: len(stances[cluster]))
            if short != long and agree(stances[short], stances[long]):
                stances[long].update(stances[short])
                labels[labels == short] = long
    return labels


def threshold_estimate(draws: ArrayLike, threshold: float = 0.5) -> np.ndarray:
    """Estimate a partition by joining items that are seldom apart.

    Parameters
    ----------
    draws : array_like
        (draw, item) labels.
    threshold : float
        Items are joined when the share of draws that separate them is under this, and so
        are chains of such items.

    Returns
    -------
    ndarray of int
    """
    return join_close(coclustering(draws), threshold)
