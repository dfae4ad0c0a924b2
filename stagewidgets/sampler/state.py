"""What the moves share: the problem in compiled form, and a partition with its sums by stage.

Stages fill slots 0, 1, … without gaps. Later slots are empty, and moves use them as scratch.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from ..base.jit import as_int, helper
from .problem import PartitionProblem

_TABLE_SIZE = 2**20
_SCRATCH_SLOTS = 3
# Rejection pays from about this many stages, and gives up at about the cost of weighing them.
_REJECTION_STAGES = 24
_TRIES_PER_STAGE = 1.0
LEVEL, TOTAL, COVARIATE = 0, 1, 2


class KernelArrays(NamedTuple):
    """A `PartitionProblem`, laid out for kernels."""

    counts: np.ndarray  # (context, level + 2): counts, their total, rows with covariates
    features: np.ndarray  # (context, predecessor): a number for each predecessor's level
    moments: np.ndarray  # (context, 2 * covariate), for the pooled form
    weights: np.ndarray  # (covariate,)
    affinity: np.ndarray  # (context, context), for the pairwise form
    bounds: np.ndarray  # (context,) the greatest log likelihood that any stage can give it
    log_size: np.ndarray  # log of a stage's size; log κ for an empty one
    log_gamma: np.ndarray  # (kind, n): lnΓ(offset + n), or + n/2 for COVARIATE
    offsets: tuple[float, float, float]
    nig: tuple[float, float, float, float]
    kappa: float
    penalty: float
    rejection_stages: int
    tries_per_stage: float


class State(NamedTuple):
    """One chain's partition, its sums by stage, and working space."""

    labels: np.ndarray  # (context,) slot
    sizes: np.ndarray  # (slot,)
    counts: np.ndarray  # (slot, level + 2)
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
    widths = problem.codes.max(axis=0).astype(np.int64) + 1
    pooled = len(problem.weights) if problem.pooled else 0
    totals = problem.counts.sum(axis=1)
    counts = np.column_stack([problem.counts, totals, problem.rows if pooled else np.zeros(n)])
    steps = np.arange(min(counts.sum(axis=0).max() + 1, _TABLE_SIZE))
    offsets = (problem.a / levels, float(problem.a), float(problem.nig[2]))
    log_gamma = np.zeros((3, len(steps)))
    for kind in range(3 if pooled else 2):
        log_gamma[kind] = gammaln(offsets[kind] + (steps / 2 if kind == COVARIATE else steps))
    m0, kappa0, alpha0, beta0 = map(float, problem.nig)
    return KernelArrays(
        counts=np.ascontiguousarray(counts, dtype=np.int64),
        features=np.ascontiguousarray(problem.codes + np.cumsum(widths) - widths, dtype=np.uint32),
        moments=np.array(problem.moments[:, :pooled].reshape(n, 2 * pooled), float, order="C"),
        weights=np.array(problem.weights[:pooled], dtype=float),
        affinity=problem.affinity,
        bounds=xlogy(problem.counts, problem.counts).sum(axis=1) - xlogy(totals, totals),
        log_size=np.log(np.r_[problem.kappa, np.arange(1, n + 1)]),
        log_gamma=log_gamma,
        offsets=offsets,
        nig=(m0, kappa0, alpha0, beta0),
        kappa=float(problem.kappa),
        penalty=float(problem.mismatch_penalty),
        # Covariates have no useful bound.
        rejection_stages=n if len(problem.weights) else _REJECTION_STAGES,
        tries_per_stage=_TRIES_PER_STAGE,
    )


def new_state(arrays: KernelArrays, labels: np.ndarray) -> State:
    """Set up a chain at `labels`, which must number its stages without gaps."""
    slots = len(labels) + _SCRATCH_SLOTS
    state = State(
        labels=np.array(labels, dtype=np.uint32),
        sizes=np.zeros(slots, dtype=np.int32),
        counts=np.zeros((slots, arrays.counts.shape[1]), dtype=np.int64),
        tallies=np.zeros((slots, int(arrays.features.max(initial=0)) + 1), dtype=np.int32),
        moments=np.zeros((slots, arrays.moments.shape[1])),
        similarity=np.zeros(slots),
        similarity_stale=np.ones(slots, dtype=bool),
        scores=np.zeros(slots),
        members=np.zeros(slots, dtype=np.uint32),
        sides=np.zeros(slots, dtype=np.int64),
    )
    np.add.at(state.sizes, labels, 1)
    np.add.at(state.counts, labels, arrays.counts)
    np.add.at(state.tallies, (labels[:, None], arrays.features), 1)
    return state


@helper
def resum_moments(arrays: KernelArrays, state: State, stages: int) -> None:
    """Sum covariates afresh, so that no rounding depends on a chain's past."""
    for column in range(arrays.moments.shape[1]):
        for slot in range(stages):
            state.moments[slot, column] = 0.0
            state.similarity_stale[slot] = True
        for context in range(len(state.labels)):
            state.moments[state.labels[context], column] += arrays.moments[context, column]


@helper
def shift(arrays: KernelArrays, state: State, context: int, slot: int, sign: int) -> None:
    """Add a context to a slot's sums (`sign` 1), or take it out (-1)."""
    at, of = np.uint64(slot), np.uint64(context)  # unsigned, to spare the check for negatives
    state.sizes[at] += sign
    state.similarity_stale[at] = True
    for column in range(arrays.counts.shape[1]):
        state.counts[at, column] += sign * arrays.counts[of, column]
    for j in range(arrays.features.shape[1]):
        state.tallies[at, arrays.features[of, j]] += sign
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
    for context in range(len(state.labels)):
        if state.labels[context] == last:
            state.labels[context] = slot
    return last
