"""What the moves share: the target in compiled form, and a partition with its sums by stage.

Stages fill slots 0, 1, … without gaps. Later slots are empty, and moves use them as scratch.
The slot is the last axis of every sum, so that loops over stages run along memory.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._jit import as_int, helper
from .target import Target

_TABLE_SIZE = 2**20
_SCRATCH_SLOTS = 3
LEVEL, TOTAL, COVARIATE = 0, 1, 2


class Model(NamedTuple):
    """A `Target`, laid out for kernels."""

    counts: np.ndarray  # (context, level + 2): counts, their total, rows with covariates
    features: np.ndarray  # (context, predecessor): a number for each predecessor's level
    moments: np.ndarray  # (context, 2 * covariate), for the pooled form
    weights: np.ndarray  # (covariate,)
    affinity: np.ndarray  # (context, context), for the pairwise form
    log_size: np.ndarray  # log of a stage's size; log κ for an empty one
    log_gamma: np.ndarray  # (kind, n): lnΓ(offset + n), or + n/2 for COVARIATE
    offsets: tuple[float, float, float]
    penalty: float
    nig: tuple[float, float, float, float]


class State(NamedTuple):
    """One chain's partition, its sums by stage, and working space."""

    labels: np.ndarray  # (context,) slot
    sizes: np.ndarray  # (slot,)
    counts: np.ndarray  # (level + 2, slot)
    tallies: np.ndarray  # (feature, slot): members with each level of each predecessor
    moments: np.ndarray  # (2 * covariate, slot)
    scores: np.ndarray
    similarity: np.ndarray
    matches: np.ndarray
    members: np.ndarray
    sides: np.ndarray


def compile_model(target: Target) -> Model:
    """Lay a target out for the kernels."""
    n, levels = target.counts.shape
    widths = target.codes.max(axis=0).astype(np.int64) + 1
    pooled = len(target.weights) if target.pooled else 0
    rows = target.rows if pooled else np.zeros(n)
    counts = np.column_stack([target.counts, target.counts.sum(axis=1), rows]).astype(np.int64)
    steps = np.arange(min(counts.sum(axis=0).max() + 1, _TABLE_SIZE))
    offsets = (target.a / levels, float(target.a), float(target.nig[2]))
    log_gamma = np.zeros((3, len(steps)))
    for kind in range(3 if pooled else 2):
        log_gamma[kind] = gammaln(offsets[kind] + (steps / 2 if kind == COVARIATE else steps))
    m0, kappa0, alpha0, beta0 = map(float, target.nig)
    return Model(
        counts=np.ascontiguousarray(counts),
        features=np.ascontiguousarray(target.codes + np.cumsum(widths) - widths, dtype=np.uint32),
        moments=np.array(target.moments[:, :pooled].reshape(n, 2 * pooled), float, order="C"),
        weights=np.array(target.weights[:pooled], dtype=float),
        affinity=target.affinity,
        log_size=np.log(np.r_[target.kappa, np.arange(1, n + 1)]),
        log_gamma=log_gamma,
        offsets=offsets,
        penalty=float(target.mismatch_penalty),
        nig=(m0, kappa0, alpha0, beta0),
    )


def new_state(model: Model, labels: np.ndarray) -> State:
    """Set up a chain at `labels`, which must number its stages without gaps."""
    n = len(labels)
    slots = n + _SCRATCH_SLOTS
    state = State(
        labels=np.array(labels, dtype=np.uint32),
        sizes=np.zeros(slots, dtype=np.int32),
        counts=np.zeros((model.counts.shape[1], slots), dtype=np.int64),
        tallies=np.zeros((int(model.features.max(initial=0)) + 1, slots), dtype=np.int32),
        moments=np.zeros((model.moments.shape[1], slots)),
        scores=np.zeros(slots),
        similarity=np.zeros(slots),
        matches=np.zeros(slots, dtype=np.int32),
        members=np.zeros(slots, dtype=np.uint32),
        sides=np.zeros(slots, dtype=np.int64),
    )
    np.add.at(state.sizes, labels, 1)
    np.add.at(state.counts.T, labels, model.counts)
    np.add.at(state.tallies, (model.features, labels[:, None]), 1)
    return state


@helper
def resum_moments(model: Model, state: State, stages: int) -> None:
    """Sum covariates afresh, so that no rounding depends on a chain's past."""
    for row in range(model.moments.shape[1]):
        for slot in range(stages):
            state.moments[row, slot] = 0.0
        for context in range(len(state.labels)):
            state.moments[row, state.labels[context]] += model.moments[context, row]


@helper
def shift(model: Model, state: State, context: int, slot: int, sign: int) -> None:
    """Add a context to a slot's sums (`sign` 1), or take it out (-1)."""
    at, of = np.uint64(slot), np.uint64(context)
    state.sizes[at] += sign
    for row in range(model.counts.shape[1]):
        state.counts[row, at] += sign * model.counts[of, row]
    for j in range(model.features.shape[1]):
        state.tallies[model.features[of, j], at] += sign
    for row in range(model.moments.shape[1]):
        state.moments[row, at] += sign * model.moments[of, row]


@helper
def blend(state: State, into: int, keep: int, source: int, add: int) -> None:
    """Set slot `into` to `keep` times itself plus `add` times slot `source`."""
    state.sizes[into] = keep * state.sizes[into] + add * state.sizes[source]
    for row in range(len(state.counts)):
        state.counts[row, into] = keep * state.counts[row, into] + add * state.counts[row, source]
    for row in range(len(state.tallies)):
        tallies = state.tallies[row]
        tallies[into] = keep * tallies[into] + add * tallies[source]
    for row in range(len(state.moments)):
        moments = state.moments[row]
        moments[into] = keep * moments[into] + add * moments[source]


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
