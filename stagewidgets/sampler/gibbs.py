"""The collapsed Gibbs sweep: algorithm 3 of Neal (2000).

The first empty slot stands for a new stage, so that needs no case of its own.
"""

import math

import numpy as np

from ..base.jit import as_int, helper
from .barriers import bar, has_rival_in, tallies_clash
from .scores import fit_score, followers_score, log_similarity
from .state import KernelArrays, State, close_gap, is_constrained, shift, size_of
from .weights import choose, exponentiate


@helper
def _by_rejection(
    arrays: KernelArrays, state: State, block: int, stages: int, rng: np.random.Generator
) -> int:
    """Draw a lone context's stage at a cost that does not grow with the tree; -1 on giving up.

    The stage of a random other context, or with weight κ a new one, is a draw from the
    Dirichlet process. Accepting it by the distance penalty and the likelihood, each over its
    bound, and never where it is barred, makes it an exact draw from the full conditional.
    """
    others = len(arrays.block_of) - 1
    for _ in range(int(arrays.tries_per_stage * stages)):
        point = rng.random() * (others + arrays.kappa)
        slot = stages
        if point < others:
            other = int(point)
            if is_constrained(arrays):
                other = as_int(arrays.block_of[other + (other >= arrays.leaders[block])])
            else:
                other += other >= block
            slot = as_int(state.labels[other])
            if is_constrained(arrays) and (
                tallies_clash(arrays, arrays.counts, block, state.counts, slot)
                or has_rival_in(arrays, state, block, slot)
            ):
                continue
        if rng.random() < math.exp(fit_score(arrays, state, block, slot) - arrays.bounds[block]):
            return slot
    return -1


@helper
def _by_weights(
    arrays: KernelArrays, state: State, block: int, stages: int, rng: np.random.Generator
) -> int:
    """Draw a block's stage by weighing every one."""
    scores = state.scores
    for slot in range(stages + 1):
        scores[slot] = arrays.log_size[state.sizes[slot]] + fit_score(arrays, state, block, slot)
    if size_of(arrays, block) > 1:
        for slot in range(stages + 1):
            scores[slot] += followers_score(arrays, state, block, slot)
    if len(arrays.weights) and arrays.counts[block, -1]:
        for slot in range(stages + 1):
            if state.similarity_stale[slot]:
                state.similarity[slot] = log_similarity(arrays, state, slot, block, as_int(0))
                state.similarity_stale[slot] = False
            joined = log_similarity(arrays, state, slot, block, as_int(1))
            scores[slot] += joined - state.similarity[slot]
    for other in range(len(arrays.affinity)):
        scores[state.labels[other]] += arrays.affinity[block, other]  # 0 for itself
    if is_constrained(arrays):
        bar(arrays, state, block, stages)
    total = exponentiate(scores, stages + 1)[1]
    return choose(scores, stages + 1, rng.random() * total)


@helper
def sweep(
    arrays: KernelArrays, state: State, stages: int, rng: np.random.Generator
) -> tuple[int, int]:
    """Reassign each block in turn; return the number of stages, and of blocks that moved."""
    moved = 0
    for block in range(len(state.labels)):
        home = as_int(state.labels[block])
        shift(arrays, state, block, home, as_int(-1))
        if state.sizes[home] == 0:
            home = stages = close_gap(state, home, stages)
        chosen = -1
        if stages >= arrays.rejection_stages and size_of(arrays, block) == 1:
            chosen = _by_rejection(arrays, state, block, stages, rng)
        if chosen < 0:
            chosen = _by_weights(arrays, state, block, stages, rng)
        state.labels[block] = chosen
        shift(arrays, state, block, chosen, as_int(1))
        stages += chosen == stages
        moved += chosen != home
    return stages, moved
