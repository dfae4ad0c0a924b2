"""One variable's marginal likelihood under every choice among some of its predecessors.

The boxes are counted and scored once, for all the choices. Only the sum over trees is repeated.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from ..base.jit import as_int, helper, kernel
from .boxes import Boxes, score_boxes
from .lattice import COUNTS_PER_BOX, Lattice, first_child, layer_sizes
from .problem import RuleProblem

_SKIPS_PER_BOX = 64  # passing over this many tables takes as long as summing a box


class _Sums(NamedTuple):
    lattice: Lattice
    log_m: np.ndarray  # (box,)
    rows: np.ndarray  # (box,) its row of `log_z`, or -1 if it never splits
    log_z: np.ndarray  # (row, ρ) under the choice in hand
    table_bits: np.ndarray  # (table,) the optional predecessors that it fixes
    bits: np.ndarray  # (candidate,) its bit in a choice; 0 if it is in all of them
    log_stop: np.ndarray  # (ρ,)
    log_split: np.ndarray  # (ρ,)
    terms: np.ndarray  # (candidate + 1, ρ) scratch


def evidence_by_choice(problem: RuleProblem, optional: int) -> np.ndarray:
    """Return the log evidence for each bit mask over the last `optional` predecessors.

    The first row is under the problem's prior. In the second, the boxes share its mass `a` in
    proportion to their size (BDeu), so that orders that describe the same model score alike.
    """
    free, depth, splits = problem.free, problem.greatest_depth, problem.splits
    boxes = score_boxes(problem, free, depth)
    lattice = boxes.lattice
    places = np.array(free, dtype=np.int64) - (len(problem.widths) - optional)
    bits = np.where(places < 0, 0, 1 << np.maximum(places, 0))
    may_split = boxes.large.copy()
    may_split[lattice.starts[lattice.layers[-2]] :] = False
    if not may_split[0]:
        return np.full((2, 2**optional), boxes.log_m[0])
    sums = _Sums(
        lattice=lattice,
        log_m=boxes.log_m,
        rows=np.where(may_split, np.cumsum(may_split) - 1, -1),
        log_z=np.empty((np.count_nonzero(may_split), len(splits))),
        table_bits=np.append(bits, 0)[lattice.members[: lattice.layers[-2]]].sum(axis=1),
        bits=bits,
        log_stop=np.log1p(-splits),
        log_split=np.log(splits),
        terms=np.empty((len(free) + 1, len(splits))),
    )
    at_root, offered = np.empty((2, 2**optional, len(splits))), np.empty(len(free), np.int64)
    _sum_each_choice(sums, offered, at_root[0])
    _sum_each_choice(sums._replace(log_m=_with_shared_mass(boxes, problem.a)), offered, at_root[1])
    return logsumexp(at_root, axis=2) - math.log(len(splits))


def _with_shared_mass(boxes: Boxes, a: float) -> np.ndarray:
    """Return each box's log marginal likelihood when the boxes of a table divide `a` among them."""
    sizes, rows = np.diff(boxes.lattice.starts), boxes.counts.sum(axis=1)
    mass, log_m = np.repeat(a / sizes, sizes), np.zeros(len(rows))

    def add_rising_factorial(counts: np.ndarray, shape: np.ndarray, sign: int) -> None:
        some = np.flatnonzero(counts)
        log_m[some] += sign * (gammaln(shape[some] + counts[some]) - gammaln(shape[some]))

    add_rising_factorial(rows, mass, -1)
    for counts in boxes.counts.T:
        add_rising_factorial(counts, mass / boxes.counts.shape[1], 1)
    return log_m


def cost_by_choice(problem: RuleProblem, optional: int) -> tuple[float, float]:
    """Return the boxes that `evidence_by_choice` holds, and its work in boxes summed."""
    widths, depth = np.asarray(problem.widths, dtype=float), problem.greatest_depth
    held = layer_sizes(widths[list(problem.free)])[: depth + 1].sum()
    # A box that fixes an optional predecessor is summed in half as many choices.
    shares = np.where(np.arange(len(widths)) < len(widths) - optional, widths, widths / 2)
    summed = 2**optional * layer_sizes(shares[list(problem.free)])[: max(depth, 1)].sum()
    tables = layer_sizes(np.ones(len(problem.free)))[: depth + 1]
    counting = tables[-1] * np.count_nonzero(problem.counts) / COUNTS_PER_BOX
    return held, summed + counting + 2**optional * tables.sum() / _SKIPS_PER_BOX


@helper
def _sum_box(sums: _Sums, table: int, box: int, offered: np.ndarray, count: int) -> None:
    """Set a box's log Z, given that it may split on the first `count` candidates offered."""
    lattice, terms, row = sums.lattice, sums.terms, sums.rows[box]
    splits = terms.shape[1]
    if count == 0:
        for rho in range(splits):
            sums.log_z[row, rho] = sums.log_m[box]
        return
    log_count = math.log(count)
    for option in range(count):
        candidate = offered[option]
        child = first_child(lattice, table, box, candidate)
        for rho in range(splits):
            terms[option, rho] = sums.log_split[rho] - log_count
        for _ in range(lattice.widths[candidate]):
            below = sums.rows[child]
            for rho in range(splits):
                terms[option, rho] += sums.log_m[child] if below < 0 else sums.log_z[below, rho]
            child += lattice.strides[table, candidate]
    for rho in range(splits):
        largest = terms[count, rho] = sums.log_stop[rho] + sums.log_m[box]
        for option in range(count):
            largest = max(largest, terms[option, rho])
        total = 0.0
        for option in range(count + 1):
            total += math.exp(terms[option, rho] - largest)
        sums.log_z[row, rho] = largest + math.log(total)


@kernel
def _sum_each_choice(sums: _Sums, offered: np.ndarray, at_root: np.ndarray) -> None:
    lattice = sums.lattice
    for choice in range(len(at_root)):
        for table in range(len(sums.table_bits) - 1, -1, -1):
            if sums.table_bits[table] & ~choice:
                continue
            count = as_int(0)
            for candidate in range(len(sums.bits)):
                if lattice.finer[table, candidate] >= 0 and not sums.bits[candidate] & ~choice:
                    offered[count] = candidate
                    count += 1
            for box in range(lattice.starts[table], lattice.starts[table + 1]):
                if sums.rows[box] >= 0:
                    _sum_box(sums, table, box, offered, count)
        for rho in range(at_root.shape[1]):
            at_root[choice, rho] = sums.log_z[0, rho]
