"""The collapsed Gibbs sweep: algorithm 3 of Neal (2000).

The first empty slot stands for a new stage, so that needs no case of its own.
"""

import math

import numpy as np

from ..base.jit import as_int, helper
from .scores import fit_score, log_similarity
from .state import KernelArrays, State, close_gap, shift
from .weights import choose, exponentiate


@helper
def _by_rejection(
    arrays: KernelArrays, state: State, context: int, stages: int, rng: np.random.Generator
) -> int:
    """Draw a context's stage at a cost that does not grow with the tree; -1 on giving up.

    The stage of a random other context, or with weight κ a new one, is a draw from the
    Dirichlet process. Accepting it by the distance penalty and the likelihood, each over its
    bound, makes it an exact draw from the full conditional.
    """
    others = len(state.labels) - 1
    for _ in range(int(arrays.tries_per_stage * stages)):
        point = rng.random() * (others + arrays.kappa)
        slot = stages
        if point < others:
            other = int(point)
            slot = as_int(state.labels[other + (other >= context)])
        if rng.random() < math.exp(
            fit_score(arrays, state, context, slot) - arrays.bounds[context]
        ):
            return slot
    return -1


@helper
def _by_weights(
    arrays: KernelArrays, state: State, context: int, stages: int, rng: np.random.Generator
) -> int:
    """Draw a context's stage by weighing every one."""
    scores = state.scores
    for slot in range(stages + 1):
        scores[slot] = arrays.log_size[state.sizes[slot]] + fit_score(arrays, state, context, slot)
    if len(arrays.weights) and arrays.counts[context, -1]:
        for slot in range(stages + 1):
            if state.similarity_stale[slot]:
                state.similarity[slot] = log_similarity(arrays, state, slot, context, as_int(0))
                state.similarity_stale[slot] = False
            joined = log_similarity(arrays, state, slot, context, as_int(1))
            scores[slot] += joined - state.similarity[slot]
    for other in range(len(arrays.affinity)):
        scores[state.labels[other]] += arrays.affinity[context, other]  # 0 for itself
    total = exponentiate(scores, stages + 1)[1]
    return choose(scores, stages + 1, rng.random() * total)


@helper
def sweep(
    arrays: KernelArrays, state: State, stages: int, rng: np.random.Generator
) -> tuple[int, int]:
    """Reassign each context in turn; return the number of stages, and of contexts that moved."""
    moved = 0
    for context in range(len(state.labels)):
        home = as_int(state.labels[context])
        shift(arrays, state, context, home, as_int(-1))
        if state.sizes[home] == 0:
            home = stages = close_gap(state, home, stages)
        chosen = -1
        if stages >= arrays.rejection_stages:
            chosen = _by_rejection(arrays, state, context, stages, rng)
        if chosen < 0:
            chosen = _by_weights(arrays, state, context, stages, rng)
        state.labels[context] = chosen
        shift(arrays, state, context, chosen, as_int(1))
        stages += chosen == stages
        moved += chosen != home
    return stages, moved
