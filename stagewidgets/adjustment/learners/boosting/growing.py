"""Growing one regression tree on binned features, and adding it to rows' scores.

A tree is complete, and stored by level: the children of node i are 2i and 2i + 1, from a root of 1.
A row goes right if its bin is above the node's cut.
"""

import numpy as np

from ....base.jit import as_int, helper, kernel

NO_CUT = 255


@kernel
def grow(
    bins: np.ndarray,
    starts: np.ndarray,
    slopes: np.ndarray,
    penalty: float,
    sums: np.ndarray,
    features: np.ndarray,
    cuts: np.ndarray,
    nodes: np.ndarray,
) -> None:
    """Choose each node's feature and cut, and leave each row's leaf in `nodes`.

    `bins` is (row, feature), and `slopes` (row, 2) holds a gradient and a curvature. `sums` is
    room for their (node, bin, 2) totals, in which a feature's bins begin at its place in `starts`.
    """
    rows, inner = len(bins), len(cuts)
    wanted = np.ones(2 * inner, np.bool_)
    for row in range(rows):
        nodes[row] = 1
    first = 1
    while first < inner:
        # Only the smaller of two children is counted. The other is its parent less that one.
        for node in range(first, 2 * first):
            for place in range(sums.shape[1]):
                sums[node, place, 0] = sums[node, place, 1] = 0
        for row in range(rows):
            node, gradient, curvature = nodes[row], slopes[row, 0], slopes[row, 1]
            if wanted[node] and curvature > 0:
                for feature in range(bins.shape[1]):
                    at = starts[feature] + bins[row, feature]
                    sums[node, at, 0] += gradient
                    sums[node, at, 1] += curvature
        for node in range(first, 2 * first):
            if not wanted[node]:
                for place in range(sums.shape[1]):
                    for k in range(2):
                        sums[node, place, k] = sums[node // 2, place, k] - sums[node ^ 1, place, k]
            features[node], cuts[node], left_is_smaller = _best_cut(sums[node], starts, penalty)
            wanted[2 * node], wanted[2 * node + 1] = left_is_smaller, not left_is_smaller
        for row in range(rows):
            node = nodes[row]
            nodes[row] = 2 * node + (bins[row, features[node]] > cuts[node])
        first *= 2


@helper
def _best_cut(sums: np.ndarray, starts: np.ndarray, penalty: float) -> tuple[int, int, bool]:
    gradient = curvature = 0.0
    for place in range(starts[0], starts[1]):
        gradient += sums[place, 0]
        curvature += sums[place, 1]
    # Rounding must not make a cut that gains nothing look worth making.
    most = gradient**2 / (curvature + penalty) * (1 + 1e-9) + 1e-12
    best, cut, left_is_smaller = 0, NO_CUT, False
    for feature in range(len(starts) - 1):
        left = below = 0.0
        for place in range(starts[feature], starts[feature + 1] - 1):
            left += sums[place, 0]
            below += sums[place, 1]
            low, high = below + penalty, curvature - below + penalty
            gain = left**2 * high + (gradient - left) ** 2 * low
            if gain > most * low * high:
                most, best, cut = gain / (low * high), feature, as_int(place - starts[feature])
                left_is_smaller = low < high
    return best, cut, left_is_smaller


@kernel
def add_trees(
    bins: np.ndarray, features: np.ndarray, cuts: np.ndarray, values: np.ndarray, scores: np.ndarray
) -> None:
    """Add to each row's score the `values` of the leaves that it reaches, all as (tree, node)."""
    inner = cuts.shape[1]
    for row in range(len(bins)):
        for tree in range(len(cuts)):
            node = 1
            while node < inner:
                node = 2 * node + (bins[row, features[tree, node]] > cuts[tree, node])
            scores[row] += values[tree, node - inner]
