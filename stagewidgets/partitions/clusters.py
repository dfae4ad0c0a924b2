"""Draws as a weighted list of distinct clusters, which is all that an expected loss needs."""

from typing import NamedTuple

import numpy as np

from ..base.jit import kernel
from .labels import blocks


class Clusters(NamedTuple):
    """The distinct drawn clusters of two items or more, listed by item."""

    weights: np.ndarray  # (cluster,) share of the draws that hold it
    offsets: np.ndarray  # (cluster + 1,) running sum of sizes
    starts: np.ndarray  # (item + 1,) where each item's list begins in `holding`
    holding: np.ndarray  # the clusters that hold each item


def distinct_clusters(draws: np.ndarray) -> Clusters:
    """Count each cluster once, however many draws hold it."""
    items = draws.shape[1]
    # A cluster is known by the sum of its items' random 64-bit keys.
    keys = np.random.default_rng(0).integers(2**64, size=(items,), dtype=np.uint64)
    sums = np.zeros((len(draws), int(draws.max()) + 1), dtype=np.uint64)
    sizes = np.zeros(sums.shape, dtype=np.int32)
    for rows, block in blocks(draws):
        _sum_keys(block, keys, sums[rows], sizes[rows])
    shared = np.flatnonzero(sizes.ravel() > 1)
    _, first, counts = np.unique(sums.ravel()[shared], return_index=True, return_counts=True)
    order = np.argsort(first)
    kept = shared[first[order]]
    number = np.full(sums.size, -1, dtype=np.int32)
    number[kept] = np.arange(len(kept))
    by_item = np.take_along_axis(number.reshape(sums.shape), draws, axis=1).T
    present = by_item >= 0
    return Clusters(
        weights=counts[order] / len(draws),
        offsets=np.r_[0, np.cumsum(sizes.ravel()[kept])].astype(np.uint32),
        starts=np.r_[0, np.cumsum(present.sum(axis=1))],
        holding=by_item[present].astype(np.uint32),
    )


@kernel
def _sum_keys(draws: np.ndarray, keys: np.ndarray, sums: np.ndarray, sizes: np.ndarray) -> None:
    for draw in range(len(draws)):
        for item in range(draws.shape[1]):
            sums[draw, draws[draw, item]] += keys[item]
            sizes[draw, draws[draw, item]] += 1
