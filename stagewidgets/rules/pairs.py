"""The probability that two rows share a leaf."""

import numpy as np

from ..base.jit import kernel
from .lattice import Lattice, first_child


def share_leaf(
    lattice: Lattice, leaf: np.ndarray, codes: np.ndarray, others: np.ndarray
) -> np.ndarray:
    """Sum the (box,) probabilities of being a leaf over the boxes that hold both of two rows."""
    codes, rows = np.unique(codes, axis=0, return_inverse=True)
    others, columns = np.unique(others, axis=0, return_inverse=True)
    codes, others = np.ascontiguousarray(codes), np.ascontiguousarray(others)
    shared = np.zeros((len(codes), len(others)))
    if lattice.members.shape[1] == len(lattice.widths):
        _from_smallest_box(lattice, leaf.copy(), codes, others, shared)
    else:
        _table_by_table(lattice, leaf, codes, others, shared)
    return np.minimum(shared, 1, out=shared)[np.ix_(rows.ravel(), columns.ravel())]


@kernel
def _from_smallest_box(
    lattice: Lattice, leaf: np.ndarray, codes: np.ndarray, others: np.ndarray, shared: np.ndarray
) -> None:
    """At full depth, one box fixes all that two rows agree on: sum over those around it."""
    for candidate in range(len(lattice.widths)):
        for table in range(lattice.layers[-2]):
            if lattice.finer[table, candidate] >= 0:
                for box in range(lattice.starts[table], lattice.starts[table + 1]):
                    child = first_child(lattice, table, box, candidate)
                    for level in range(lattice.widths[candidate]):
                        leaf[child + level * lattice.strides[table, candidate]] += leaf[box]
    # For one row, by the set of candidates agreed on as bits: the table, and the place in it.
    tables = np.zeros(lattice.layers[-1], np.int64)
    places, sums = np.zeros(len(tables), np.int64), np.full(len(tables), leaf[0])
    for row in range(len(codes)):
        for candidate in range(len(lattice.widths)):
            bit = 1 << candidate
            for agreed in range(bit):
                table = lattice.finer[tables[agreed], candidate]
                step = lattice.strides[tables[agreed], candidate] * codes[row, candidate]
                tables[bit + agreed], places[bit + agreed] = table, places[agreed] + step
                sums[bit + agreed] = leaf[lattice.starts[table] + places[bit + agreed]]
        for other in range(len(others)):
            agreed = 0
            for candidate in range(len(lattice.widths)):
                agreed |= np.int64(codes[row, candidate] == others[other, candidate]) << candidate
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
