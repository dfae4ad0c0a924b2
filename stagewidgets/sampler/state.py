"""What the moves share: the problem in compiled form, and a partition with its sums by stage.

Stages fill slots 0, 1, … without gaps. Later slots are empty, and moves use them as scratch.
Moves act on blocks: the contexts that are forced together, or else one context.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from ..base.constraints import Constraints, Rivals
from ..base.jit import as_int, helper
from .problem import PartitionProblem

_TABLE_SIZE = 2**20
_SCRATCH_SLOTS = 3
# Rejection pays from about this many stages, and gives up at about the cost of weighing them.
_REJECTION_STAGES = 24
_TRIES_PER_STAGE = 1.0
# Rows of the table of lnΓ. From LEVEL on, there is one for each number of possible levels.
TOTAL, COVARIATE, LEVEL = 0, 1, 2


class KernelArrays(NamedTuple):
    """A `PartitionProblem`, laid out for kernels."""

    block_of: np.ndarray  # (context,)
    leaders: np.ndarray  # (block,) its first context
    sizes: np.ndarray  # (block,) contexts
    # (block, column): counts by level, their total, two tallies a separation, rows with covariates
    counts: np.ndarray
    features: np.ndarray  # (block, predecessor): a number for each level of its first context
    # For blocks of several contexts only: the features of all but the first.
    extra_row: np.ndarray  # (block,) its row of `extra_tallies`
    extra_tallies: np.ndarray  # (row, feature)
    rivals: Rivals
    level_kind: np.ndarray  # (block,) its levels' row of `log_gamma`
    moments: np.ndarray  # (block, 2 * covariate), for the pooled form
    weights: np.ndarray  # (covariate,)
    affinity: np.ndarray  # (block, block), for the pairwise form
    inner_affinity: float  # of the pairs within blocks
    bounds: np.ndarray  # (block,) the greatest log likelihood that any stage can give it
    log_size: np.ndarray  # log of a stage's size; log κ for an empty one
    log_gamma: np.ndarray  # (kind, n): lnΓ(offset + n), or + n/2 for COVARIATE
    offsets: np.ndarray  # (kind,)
    levels: int
    constrained: tuple[bool, ...]  # see `is_constrained`
    nig: tuple[float, float, float, float]
    kappa: float
    penalty: float
    rejection_stages: int
    tries_per_stage: float


class State(NamedTuple):
    """One chain's partition, its sums by stage, and working space."""

    labels: np.ndarray  # (block,) slot
    sizes: np.ndarray  # (slot,) contexts
    counts: np.ndarray  # (slot, column)
    tallies: np.ndarray  # (slot, feature): members with each level of each predecessor
    moments: np.ndarray  # (slot, 2 * covariate)
    similarity: np.ndarray  # (slot,) the pooled log g, unless stale
    similarity_stale: np.ndarray
    scores: np.ndarray
    members: np.ndarray
    sides: np.ndarray


def kernel_arrays(problem: PartitionProblem) -> KernelArrays:
    """Lay a problem out for the kernels."""
    n, levels = problem.counts.shape
    constraints = problem.constraints
    by_block, leaders = constraints.by_block, constraints.leaders
    pooled = len(problem.weights) if problem.pooled else 0
    tallied = constraints.groups.max(axis=1) <= 0
    by_level = by_block(problem.counts)
    totals, rows = by_level.sum(axis=1), by_block(problem.rows if pooled else np.zeros(n))
    counts = np.column_stack([by_level, totals, *_side_tallies(constraints, tallied), rows])
    widths, width_of = np.unique(problem.widths[leaders], return_inverse=True)
    offsets = np.r_[problem.a, problem.nig[2], problem.a / widths].astype(float)
    steps = np.arange(min(max(totals.sum(), rows.sum()) + 1, _TABLE_SIZE // len(widths)))
    log_gamma = np.zeros((len(offsets), len(steps)))
    for kind, offset in enumerate(offsets):
        if pooled or kind != COVARIATE:
            log_gamma[kind] = gammaln(offset + (steps / 2 if kind == COVARIATE else steps))
    spans = problem.codes.max(axis=0).astype(np.int64) + 1
    features = problem.codes + np.cumsum(spans) - spans
    sizes = np.bincount(constraints.blocks)
    extra_row = np.cumsum(sizes > 1) - 1
    extra_tallies = np.zeros((extra_row[-1] + 1, max(spans.sum(), 1)), dtype=np.int32)
    followers = np.setdiff1d(np.arange(n), leaders)
    np.add.at(
        extra_tallies, (extra_row[constraints.blocks[followers], None], features[followers]), 1
    )
    moments = by_block(problem.moments[:, :pooled].reshape(n, 2 * pooled))
    affinity, inner_affinity = _block_affinity(problem)
    m0, kappa0, alpha0, beta0 = map(float, problem.nig)
    return KernelArrays(
        block_of=constraints.blocks.astype(np.uint32),
        leaders=leaders,
        sizes=sizes,
        counts=np.ascontiguousarray(counts, dtype=np.int64),
        features=np.ascontiguousarray(features[leaders], dtype=np.uint32),
        extra_row=extra_row,
        extra_tallies=extra_tallies,
        rivals=constraints.rivals(~tallied),
        level_kind=LEVEL + width_of,
        moments=np.array(moments, float, order="C"),
        weights=np.array(problem.weights[:pooled], dtype=float),
        affinity=affinity,
        inner_affinity=inner_affinity,
        bounds=xlogy(by_level, by_level).sum(axis=1) - xlogy(totals, totals),
        log_size=np.log(np.r_[problem.kappa, np.arange(1, n + 1)]),
        log_gamma=log_gamma,
        offsets=offsets,
        levels=levels,
        constrained=() if constraints.free else (True,),
        nig=(m0, kappa0, alpha0, beta0),
        kappa=float(problem.kappa),
        penalty=float(problem.mismatch_penalty),
        # Covariates have no useful bound.
        rejection_stages=n if len(problem.weights) else _REJECTION_STAGES,
        tries_per_stage=_TRIES_PER_STAGE,
    )


def _side_tallies(constraints: Constraints, tallied: np.ndarray) -> Iterator[np.ndarray]:
    """Yield for each separation how many of a block's contexts take a side, and their sum."""
    for groups, sides in zip(constraints.groups[tallied], constraints.sides[tallied], strict=True):
        taking = (groups >= 0).astype(np.int64)
        yield constraints.by_block(taking)
        yield constraints.by_block(taking * sides)


def _block_affinity(problem: PartitionProblem) -> tuple[np.ndarray, float]:
    """Return the affinity between blocks, and the total within them."""
    constraints = problem.constraints
    if not problem.affinity.size or len(constraints.leaders) == problem.size:
        return problem.affinity, 0.0
    between = constraints.by_block(constraints.by_block(problem.affinity).T)
    within = float(np.trace(between)) / 2
    np.fill_diagonal(between, 0.0)
    return between, within


def new_state(arrays: KernelArrays, labels: np.ndarray) -> State:
    """Set up a chain at the blocks' `labels`, which must number its stages without gaps."""
    slots = len(labels) + _SCRATCH_SLOTS
    state = State(
        labels=np.array(labels, dtype=np.uint32),
        sizes=np.zeros(slots, dtype=np.int32),
        counts=np.zeros((slots, arrays.counts.shape[1]), dtype=np.int64),
        tallies=np.zeros((slots, arrays.extra_tallies.shape[1]), dtype=np.int32),
        moments=np.zeros((slots, arrays.moments.shape[1])),
        similarity=np.zeros(slots),
        similarity_stale=np.ones(slots, dtype=bool),
        scores=np.zeros(slots),
        members=np.zeros(slots, dtype=np.uint32),
        sides=np.zeros(slots, dtype=np.int64),
    )
    np.add.at(state.sizes, labels, arrays.sizes)
    np.add.at(state.counts, labels, arrays.counts)
    np.add.at(state.tallies, (labels[:, None], arrays.features), 1)
    np.add.at(state.tallies, labels[arrays.sizes > 1], arrays.extra_tallies)
    return state


@helper
def is_constrained(arrays: KernelArrays) -> bool:
    """Say whether any merge is forced or forbidden.

    A tuple's length is part of its type, so without constraints their checks are compiled away.
    """
    return len(arrays.constrained) > 0


@helper
def size_of(arrays: KernelArrays, block: int) -> int:
    """Count a block's contexts."""
    return arrays.sizes[block] if is_constrained(arrays) else 1


@helper
def resum_moments(arrays: KernelArrays, state: State, stages: int) -> None:
    """Sum covariates afresh, so that no rounding depends on a chain's past."""
    for column in range(arrays.moments.shape[1]):
        for slot in range(stages):
            state.moments[slot, column] = 0.0
            state.similarity_stale[slot] = True
        for block in range(len(state.labels)):
            state.moments[state.labels[block], column] += arrays.moments[block, column]


@helper
def shift(arrays: KernelArrays, state: State, block: int, slot: int, sign: int) -> None:
    """Add a block to a slot's sums (`sign` 1), or take it out (-1)."""
    at, of = np.uint64(slot), np.uint64(block)  # unsigned, to spare the check for negatives
    state.sizes[at] += sign * size_of(arrays, block)
    state.similarity_stale[at] = True
    for column in range(arrays.counts.shape[1]):
        state.counts[at, column] += sign * arrays.counts[of, column]
    for j in range(arrays.features.shape[1]):
        state.tallies[at, arrays.features[of, j]] += sign
    if size_of(arrays, block) > 1:
        for j in range(state.tallies.shape[1]):
            state.tallies[at, j] += sign * arrays.extra_tallies[arrays.extra_row[of], j]
    for column in range(arrays.moments.shape[1]):
        state.moments[at, column] += sign * arrays.moments[of, column]


@helper
def blend(state: State, into: int, keep: int, source: int, add: int) -> None:
    """Set slot `into` to `keep` times itself plus `add` times slot `source`."""
    to, of = np.uint64(into), np.uint64(source)
    state.sizes[to] = keep * state.sizes[to] + add * state.sizes[of]
    state.similarity_stale[to] = True
    for j in range(state.counts.shape[1]):
        state.counts[to, j] = keep * state.counts[to, j] + add * state.counts[of, j]
    for j in range(state.tallies.shape[1]):
        state.tallies[to, j] = keep * state.tallies[to, j] + add * state.tallies[of, j]
    for j in range(state.moments.shape[1]):
        state.moments[to, j] = keep * state.moments[to, j] + add * state.moments[of, j]


@helper
def clear(state: State, slot: int) -> None:
    """Empty a slot."""
    blend(state, slot, as_int(0), slot, as_int(0))


@helper
def close_gap(state: State, slot: int, stages: int) -> int:
    """Remove the stage in `slot` by moving the last one there; return the new count."""
    last = stages - 1
    blend(state, slot, as_int(0), last, as_int(1))
    clear(state, last)
    for block in range(len(state.labels)):
        if state.labels[block] == last:
            state.labels[block] = slot
    return last
