"""The collapsed Gibbs sweep: algorithm 3 of Neal (2000).

Each term of the weights is one pass along all the stages. The first empty slot stands for a
new stage, so it needs no case of its own.
"""

import numpy as np

from .._jit import as_int, helper
from .scores import log_gamma, log_similarity
from .state import LEVEL, TOTAL, Model, State, close_gap, shift
from .weights import choose, exponentiate


@helper
def _count_matches(model: Model, state: State, context: int, slots: int) -> None:
    """Count, for each stage, the predecessors' levels that its members share with `context`."""
    matches = state.matches
    if context == 0:
        for slot in range(slots):
            matches[slot] = 0
    for j in range(model.features.shape[1]):
        now = state.tallies[model.features[context, j]]
        if context == 0:
            for slot in range(slots):
                matches[slot] += now[slot]
        # Neighbouring contexts differ in two predecessors on average, however many there are.
        elif model.features[context, j] != model.features[context - 1, j]:
            before = state.tallies[model.features[context - 1, j]]
            for slot in range(slots):
                matches[slot] += now[slot] - before[slot]


@helper
def _add_likelihood(model: Model, state: State, context: int, slots: int) -> None:
    scores = state.scores
    levels = model.counts.shape[1] - 2
    for row in range(levels + 1):
        added = model.counts[context, row]
        if added == 0:
            continue
        kind, sign = (as_int(LEVEL), 1.0) if row < levels else (as_int(TOTAL), -1.0)
        counts = state.counts[row]
        for slot in range(slots):
            before = counts[slot]
            gain = log_gamma(model, kind, before + added) - log_gamma(model, kind, before)
            scores[slot] += sign * gain


@helper
def sweep(model: Model, state: State, stages: int, rng: np.random.Generator) -> tuple[int, int]:
    """Reassign each context in turn; return the number of stages, and of contexts that moved."""
    predecessors = model.features.shape[1]
    pooled = len(model.weights) > 0
    scores, matches, similarity = state.scores, state.matches, state.similarity
    no, yes = as_int(0), as_int(1)
    if pooled:
        for slot in range(stages + 1):
            similarity[slot] = log_similarity(model, state, slot, no, no)
    moved = 0
    for context in range(len(state.labels)):
        _count_matches(model, state, context, stages + 1)
        home = as_int(state.labels[context])
        shift(model, state, context, home, as_int(-1))
        matches[home] -= predecessors
        if state.sizes[home] == 0:
            stages = close_gap(state, home, stages)
            matches[home], similarity[home] = matches[stages], similarity[stages]
            matches[stages], similarity[stages] = 0, 0.0
            home = stages
        elif pooled:
            similarity[home] = log_similarity(model, state, home, no, no)

        slots = stages + 1
        for slot in range(slots):
            size = state.sizes[slot]
            mismatches = np.int32(predecessors * size - matches[slot])
            scores[slot] = model.log_size[np.uint32(size)] - model.penalty * mismatches
        _add_likelihood(model, state, context, slots)
        if pooled and model.counts[context, -1]:
            for slot in range(slots):
                scores[slot] += log_similarity(model, state, slot, context, yes) - similarity[slot]
        for other in range(len(model.affinity)):
            scores[state.labels[other]] += model.affinity[context, other]  # 0 for itself
        total = exponentiate(scores, slots)[1]
        chosen = choose(scores, slots, rng.random() * total)

        state.labels[context] = chosen
        shift(model, state, context, chosen, yes)
        matches[chosen] += predecessors
        if pooled:
            similarity[chosen] = log_similarity(model, state, chosen, no, no)
        if chosen == stages:
            stages += 1
            matches[stages], similarity[stages] = 0, 0.0
        moved += chosen != home
    return stages, moved
