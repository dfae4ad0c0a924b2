"""Every box on some candidates down to some depth, numbered without gaps.

The boxes that fix the same candidates form a table, in which the first of them varies fastest.
The tables that fix equally many form a layer, in colexicographic order. Only the deepest layer
ever meets the rows: each other table is a margin of one in the next layer.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from ..base.jit import helper, kernel

COUNTS_PER_BOX = 128  # counting this many cells into a table takes as long as summing a box
_CHUNK = 8192  # rows whose positions stay in cache while every table is visited


class Lattice(NamedTuple):
    """The numbering of boxes. Box 0, in table 0, fixes nothing."""

    widths: np.ndarray  # (candidate,)
    layers: np.ndarray  # (depth + 2,) each layer's first table
    starts: np.ndarray  # (table + 1,) each table's first box
    members: np.ndarray  # (table, depth) the candidates that it fixes, ascending; then -1
    finer: np.ndarray  # (table above the deepest, candidate) the table that fixes it too, or -1
    strides: np.ndarray  # the same shape: the step between its levels in that table


def layer_sizes(widths: np.ndarray) -> np.ndarray:
    """Count the boxes that fix 0, 1, 2, … of the candidates, in floats that may be infinite."""
    sizes = np.zeros(len(widths) + 1)
    sizes[0] = 1
    with np.errstate(over="ignore"):
        for width in widths:
            sizes[1:] += width * sizes[:-1]
    return sizes


def build_lattice(widths: np.ndarray, depth: int) -> Lattice:
    """Lay out the boxes that fix at most `depth` of the candidates."""
    widths = np.array(widths, np.int64)
    choose = np.array([[comb(n, r) for r in range(depth + 1)] for n in range(len(widths) + 1)])
    layers = np.concatenate([[0], np.cumsum(choose[-1])])
    members = np.full((layers[-1], depth), -1, np.int64)
    sizes = np.ones(layers[-1], np.int64)
    finer = np.full((layers[-2], len(widths)), -1, np.int64)
    strides = np.zeros_like(finer)
    for size in range(1, depth + 1):
        tables = np.arange(layers[size], layers[size + 1])
        last = np.repeat(np.arange(len(widths)), choose[:-1, size - 1])
        members[tables] = members[layers[size - 1] + np.arange(len(tables)) - choose[last, size]]
        members[tables, size - 1] = last
        fixed = members[tables, :size]
        spans = np.cumprod(widths[fixed], axis=1)
        sizes[tables] = spans[:, -1]
        # A table's rank is Σ C(member, place + 1); without one member, the later ones move down.
        kept, moved = choose[fixed, np.arange(1, size + 1)], choose[fixed, np.arange(size)]
        ranks = kept.cumsum(axis=1) - kept + moved.sum(axis=1)[:, None] - moved.cumsum(axis=1)
        finer[layers[size - 1] + ranks, fixed] = tables[:, None]
        strides[layers[size - 1] + ranks, fixed] = spans // widths[fixed]
    return Lattice(widths, layers, np.concatenate([[0], np.cumsum(sizes)]), members, finer, strides)


@helper
def first_child(lattice: Lattice, table: int, box: int, candidate: int) -> int:
    """Return the box that also fixes a candidate at level 0; the other levels follow by stride."""
    place, stride = box - lattice.starts[table], lattice.strides[table, candidate]
    low = np.int64(np.uint64(place) % np.uint64(stride))
    start = lattice.starts[lattice.finer[table, candidate]]
    return start + (place - low) * lattice.widths[candidate] + low


def count_boxes(lattice: Lattice, codes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return (box, level) counts from those of cells with (cell, candidate) codes."""
    levels = counts.shape[1]
    cells, outcomes = np.nonzero(counts)
    weights = counts[cells, outcomes].astype(np.int64)
    columns = np.ascontiguousarray(codes[cells].T)
    shape = (*lattice.widths.tolist(), levels)
    if lattice.layers[-1] - lattice.layers[-2] > 1 and np.prod(shape, dtype=object) < len(cells):
        # Many tables, and cells that repeat: merge them first.
        merged = np.bincount(np.ravel_multi_index((*columns, outcomes), shape), weights)
        *positions, outcomes = np.unravel_index(np.flatnonzero(merged), shape)
        columns, weights = np.array(positions, np.int16), merged[merged > 0].astype(np.int64)
    totals = np.zeros((lattice.starts[-1], levels), np.int64)
    _count(lattice, columns, np.array(outcomes), weights, totals)
    return totals


def sum_over_boxes(lattice: Lattice, codes: np.ndarray, deepest: np.ndarray) -> np.ndarray:
    """Sum, for each row, the values of the deepest boxes that hold it; see `push_down`."""
    totals = np.zeros((len(codes), deepest.shape[1]))
    _gather(lattice, np.ascontiguousarray(codes.T), deepest, totals)
    return totals


def push_down(lattice: Lattice, values: np.ndarray) -> np.ndarray:
    """Move (box, column) values into the deepest layer, keeping each row's sum over its boxes.

    `values` is overwritten; the result holds the deepest layer alone.
    """
    _push_down(lattice, values)
    return values[lattice.starts[lattice.layers[-2]] :].copy()


@helper
def _last_free(lattice: Lattice, table: int) -> int:
    candidate = len(lattice.widths) - 1
    while lattice.finer[table, candidate] < 0:
        candidate -= 1
    return candidate


@helper
def _place_rows(
    lattice: Lattice, table: int, columns: np.ndarray, low: int, high: int, places: np.ndarray
) -> None:
    """Put the rows' places within a deepest table in places[0], reusing the table before's."""
    members = lattice.members
    changed = members.shape[1] - 1
    if table > lattice.layers[-2]:
        while members[table, changed] == members[table - 1, changed]:
            changed -= 1
    for position in range(changed, -1, -1):
        member = members[table, position]
        width, column = np.uint32(lattice.widths[member]), columns[member, low:high]
        source, target = places[position + 1], places[position]
        for row in range(len(column)):
            target[row] = source[row] * width + np.uint32(column[row])


@kernel
def _count(
    lattice: Lattice,
    columns: np.ndarray,
    outcomes: np.ndarray,
    weights: np.ndarray,
    totals: np.ndarray,
) -> None:
    places = np.zeros((lattice.members.shape[1] + 1, _CHUNK), np.uint32)
    for low in range(0, len(weights), _CHUNK):
        high = min(low + _CHUNK, len(weights))
        levels, amounts = outcomes[low:high], weights[low:high]
        for table in range(lattice.layers[-2], lattice.layers[-1]):
            _place_rows(lattice, table, columns, low, high, places)
            target = totals[lattice.starts[table] :]
            for row in range(len(amounts)):
                target[places[0, row], np.uint64(levels[row])] += amounts[row]
    for table in range(lattice.layers[-2] - 1, -1, -1):
        candidate = _last_free(lattice, table)
        for box in range(lattice.starts[table], lattice.starts[table + 1]):
            child = first_child(lattice, table, box, candidate)
            for _ in range(lattice.widths[candidate]):
                for level in range(totals.shape[1]):
                    totals[np.uint64(box), level] += totals[np.uint64(child), level]
                child += lattice.strides[table, candidate]


@kernel
def _push_down(lattice: Lattice, values: np.ndarray) -> None:
    for table in range(lattice.layers[-2]):
        candidate = _last_free(lattice, table)
        for box in range(lattice.starts[table], lattice.starts[table + 1]):
            child = first_child(lattice, table, box, candidate)
            for _ in range(lattice.widths[candidate]):
                for column in range(values.shape[1]):
                    values[np.uint64(child), column] += values[np.uint64(box), column]
                child += lattice.strides[table, candidate]


@kernel
def _gather(lattice: Lattice, columns: np.ndarray, deepest: np.ndarray, totals: np.ndarray) -> None:
    places = np.zeros((lattice.members.shape[1] + 1, _CHUNK), np.uint32)
    first = lattice.starts[lattice.layers[-2]]
    for low in range(0, len(totals), _CHUNK):
        high = min(low + _CHUNK, len(totals))
        target = totals[low:high]
        for table in range(lattice.layers[-2], lattice.layers[-1]):
            _place_rows(lattice, table, columns, low, high, places)
            source = deepest[lattice.starts[table] - first :]
            for column in range(totals.shape[1]):
                for row in range(len(target)):
                    target[row, column] += source[places[0, row], column]
