"""The probability that two rows share a leaf."""

import numpy as np

from ..base.jit import as_int, kernel
from .lattice import Lattice

_MOST_SUBSET_SUMS = 2**27


def share_leaf(
    lattice: Lattice, leaf: np.ndarray, codes: np.ndarray, others: np.ndarray
) -> np.ndarray:
    """Sum the (box,) probabilities of being a leaf over the boxes that hold both of two rows."""
    codes, rows = np.unique(codes, axis=0, return_inverse=True)
    others, columns = np.unique(others, axis=0, return_inverse=True)
    codes, others = np.ascontiguousarray(codes), np.ascontiguousarray(others)
    shared = np.zeros((len(codes), len(others)))
    candidates = len(lattice.widths)
    by_subset, by_table = candidates * 2**candidates, int(lattice.layers[-1]) * len(others) // 2
    fastest = _over_subsets if by_subset <= min(by_table, _MOST_SUBSET_SUMS) else _table_by_table
    fastest(lattice, leaf, codes, others, shared)
    return np.minimum(shared, 1, out=shared)[np.ix_(rows.ravel(), columns.ravel())]


@kernel
def _over_subsets(
    lattice: Lattice, leaf: np.ndarray, codes: np.ndarray, others: np.ndarray, shared: np.ndarray
) -> None:
    """For each row, sum its boxes within every set of candidates; look up where others agree."""
    candidates = len(lattice.widths)
    bits, places = np.zeros(lattice.layers[-1], np.int64), np.zeros(lattice.layers[-1], np.int64)
    sums = np.empty(1 << candidates)
    for row in range(len(codes)):
        for subset in range(len(sums)):
            sums[subset] = 0.0
        sums[0] = leaf[0]
        for table in range(lattice.layers[-2]):
            candidate = candidates - 1
            while candidate >= 0 and lattice.finer[table, candidate] >= 0:
                finer = lattice.finer[table, candidate]
                bits[finer] = bits[table] | 1 << candidate
                places[finer] = (
                    places[table] + lattice.strides[table, candidate] * codes[row, candidate]
                )
                sums[bits[finer]] = leaf[lattice.starts[finer] + places[finer]]
                candidate -= 1
        for candidate in range(candidates):
            bit = 1 << candidate
            for start in range(0, len(sums), 2 * bit):
                without, within = sums[start : start + bit], sums[start + bit :]
                for subset in range(len(without)):
                    within[subset] += without[subset]
        for other in range(len(others)):
            agreed = 0
            for candidate in range(candidates):
                agreed |= as_int(codes[row, candidate] == others[other, candidate]) << candidate
            shared[row, other] = sums[agreed]


@kernel
def _table_by_table(
    lattice: Lattice, leaf: np.ndarray, codes: np.ndarray, others: np.ndarray, shared: np.ndarray
) -> None:
    """For each row, walk the tables depth first, keeping the others that still agree with it."""
    depth, candidates = lattice.members.shape[1], len(lattice.widths)
    agreeing = np.empty((depth + 1, len(others)), np.uint32)
    path = np.zeros((depth + 1, 4), np.int64)  # table, place, others agreeing, next candidate
    for other in range(len(others)):
        agreeing[0, other] = other
    for row in range(len(codes)):
        for other in range(len(others)):
            shared[row, other] = leaf[0]
        layer, path[0, 2], path[0, 3] = 0, len(others), 0
        while layer >= 0:
            table, candidate = path[layer, 0], path[layer, 3]
            if layer == depth or candidate == candidates:
                layer -= 1
                continue
            path[layer, 3] += 1
            level, finer = codes[row, candidate], lattice.finer[table, candidate]
            place = path[layer, 1] + lattice.strides[table, candidate] * level
            chance, size = leaf[lattice.starts[finer] + place], 0
            if chance == 0 and layer + 1 == depth:
                continue
            source, target = agreeing[layer], agreeing[layer + 1]
            for index in range(path[layer, 2]):
                target[np.uint64(size)] = source[index]
                size += others[source[index], np.uint64(candidate)] == level
            for index in range(size):
                shared[row, target[index]] += chance
            layer += 1
            path[layer, 0], path[layer, 1] = finer, place
            path[layer, 2], path[layer, 3] = size, candidate + 1
