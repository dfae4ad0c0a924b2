"""Gradient-boosted trees that start from a regression, and stop when they have no more to add.

Each tree is grown on a random half of the rows, and judged on the other (Friedman 2002).
"""

from dataclasses import dataclass

import numpy as np

from ..responses import Response
from .growing import add_trees, grow

_DEPTH = 4
_RATE = 0.15
_PENALTY_ROWS = 20
_LARGEST_STEP = 2.0
_MOST_TREES, _MOST_VISITS = 400, 2 * 10**8  # a visit is one row, feature and tree
# The judging half has shaped earlier trees, so it is too harsh. Growth goes on past its best.
_PATIENCE, _PATIENCE_PER_TREE = 5, 2


@dataclass(frozen=True, eq=False)
class Trees:
    """Fitted trees, as (tree, node) arrays."""

    features: np.ndarray
    cuts: np.ndarray
    values: np.ndarray

    def added_to(self, scores: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """Return the scores of (row, feature) `bins`, moved by every tree."""
        scores = scores.astype(float)
        add_trees(bins, self.features, self.cuts, self.values, scores)
        return scores


def boost(
    response: Response, bins: np.ndarray, scores: np.ndarray, rng: np.random.Generator
) -> Trees:
    """Fit trees on (row, feature) `bins` to what the training rows' `scores` leave."""
    leaves, most = 2**_DEPTH, int(np.clip(_MOST_VISITS // bins.size, 1, _MOST_TREES))
    features, cuts = np.zeros((2, most, leaves), np.int64)
    values, nodes = np.zeros((most, leaves)), np.zeros(len(bins), np.int64)
    starts = np.append(0, np.cumsum(bins.max(axis=0).astype(int) + 1)).astype(np.uint32)
    sums, halved = np.empty((leaves, starts[-1], 2)), np.empty((len(bins), 2))
    penalty = _PENALTY_ROWS * response.likelihood.usual_variance
    gained, best, best_size = 0.0, 0.0, 0
    for tree in range(most):
        gradient, curvature = response.slopes(scores)
        half = response.random_half(rng)
        halved[:, 0], halved[:, 1] = half * gradient, half * curvature
        grow(bins, starts, halved, penalty, sums, features[tree], cuts[tree], nodes)
        nodes -= leaves
        pull, weight, own_pull, own_weight = (
            np.bincount(nodes, each, leaves) for each in (gradient, curvature, *halved.T)
        )
        trial = _RATE * own_pull / (own_weight + penalty)
        gained += trial @ (pull - own_pull - trial * (weight - own_weight) / 2)
        values[tree] = _RATE * np.clip(pull / (weight + penalty), -_LARGEST_STEP, _LARGEST_STEP)
        scores = scores + values[tree, nodes]
        if gained > best:
            best, best_size = gained, tree + 1
        if tree + 1 >= _PATIENCE + (1 + _PATIENCE_PER_TREE) * best_size:
            break
    return Trees(features[: tree + 1], cuts[: tree + 1], values[: tree + 1])
