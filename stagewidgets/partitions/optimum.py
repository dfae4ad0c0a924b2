"""The partition of least expected loss, exactly, for a few items whose distribution is known.

Sets of items are bit masks. Either loss is a sum over the estimate's clusters B of
f(|B|) − 2 Σ_S P(S is a cluster) f(|S ∩ B|), so the best partition follows from a recursion
over subsets.
"""

import numpy as np

from ..base.constraints import Constraints
from ..base.jit import kernel
from .losses import increments

_FORBIDDEN = 1e9  # finite for the kernel, and beyond any loss


def least_loss_partition(
    together: np.ndarray, loss: str, constraints: Constraints | None = None
) -> np.ndarray:
    """Return the optimum, given for each mask the probability that its items share a cluster."""
    items = len(together).bit_length() - 1
    sizes = np.bitwise_count(np.arange(len(together)))
    f = np.r_[0, np.cumsum(increments(loss, items))]
    # By Newton's series, f(|A|) is the sum over A's subsets T of the |T|-th difference of f at 0.
    overlap = np.array([np.diff(f, k)[0] for k in range(items + 1)])[sizes] * together
    for item in range(items):
        halves = overlap.reshape(-1, 2, 2**item)
        halves[:, 1] += halves[:, 0]
    first_cluster = np.zeros(len(together), dtype=np.int64)
    cost = f[sizes] - 2 * overlap
    if constraints is not None:
        cost[~constraints.allowed_sets()] = _FORBIDDEN
    _minimise(cost, np.zeros(len(together)), first_cluster)
    labels, left = np.zeros(items, dtype=np.int64), len(together) - 1
    while left:
        left ^= first_cluster[left]
        labels += (left >> np.arange(items)) & 1
    return labels


@kernel
def _minimise(cost: np.ndarray, least: np.ndarray, first_cluster: np.ndarray) -> None:
    for mask in range(1, len(cost)):
        whole, rest = np.uint64(mask), np.uint64(mask & (mask - 1))
        best, chosen, left = cost[whole], whole, rest
        while left:
            total = cost[whole ^ left] + least[left]
            if total < best:
                best, chosen = total, whole ^ left
            left = (left - np.uint64(1)) & rest
        least[mask], first_cluster[mask] = best, chosen
