"""Split-merge moves, which pick two blocks and split their stage or merge their stages.

The random split is that of Cremaschi, Leonelli and Varando: each other member goes either way
with probability ½. The sequential split (Dahl and Newcomb 2022) places members one by one, in
random order, by their weights given those placed so far. Constraints forbid no split between
blocks, so only merges are checked.
"""

import math

import numpy as np

from ..base.jit import as_int, helper
from .barriers import has_rival_in, tallies_clash
from .scores import join_score, stage_score
from .state import KernelArrays, State, blend, clear, close_gap, is_constrained, shift


@helper
def _gather(state: State, first: int, second: int, rng: np.random.Generator) -> int:
    """List both anchors, then their stages' other members in random order; return how many."""
    labels, members = state.labels, state.members
    members[0], members[1] = first, second
    count = 2
    one, other = labels[first], labels[second]
    for block in range(len(labels)):
        if (labels[block] == one) | (labels[block] == other):  # noqa: SIM102
            if block != first and block != second:
                place = 2 + int(rng.random() * (count - 1))
                members[count] = members[place]
                members[place] = block
                count += 1
    for i in range(count):
        state.sides[i] = labels[members[i]] != one
    return count


@helper
def _affinity_across(arrays: KernelArrays, state: State, count: int) -> float:
    total = 0.0
    if len(arrays.affinity):
        for i in range(count):
            for j in range(i):
                if state.sides[i] != state.sides[j]:
                    total += arrays.affinity[state.members[i], state.members[j]]
    return total


@helper
def _allocate(
    arrays: KernelArrays,
    state: State,
    count: int,
    scratch: int,
    sequential: bool,
    splitting: bool,
    floor: float,
    rng: np.random.Generator,
) -> float:
    """Propose a split into two scratch slots, or retrace the present one; return its log chance.

    Retracing gives up once the chance falls under `floor`. The proposal ignores the pairwise
    covariate term, which the acceptance ratio makes good.
    """
    log_chance = 0.0
    for i in range(count):
        block = as_int(state.members[i])
        side = i
        if i >= 2:
            log_odds = 0.0
            if sequential:
                for option in range(2):
                    score = join_score(arrays, state, block, scratch + option)
                    log_odds += (2 * option - 1) * score
            ratio = math.exp(-abs(log_odds))
            likelier = as_int(log_odds > 0)
            side = state.sides[i]
            if splitting:
                side = likelier if rng.random() * (1 + ratio) < 1 else 1 - likelier
            log_chance -= math.log(1 + ratio) + (0.0 if side == likelier else abs(log_odds))
            if not splitting and log_chance < floor:
                break
        state.sides[i] = side
        shift(arrays, state, block, scratch + side, as_int(1))
    return log_chance


@helper
def split_merge(
    arrays: KernelArrays, state: State, stages: int, sequential: bool, rng: np.random.Generator
) -> tuple[int, bool]:
    """Make one proposal; return the number of stages, and whether it was accepted."""
    n = len(state.labels)
    if n < 2:
        return stages, False
    first = int(rng.random() * n)
    second = (first + 1 + int(rng.random() * (n - 1))) % n
    one, other = as_int(state.labels[first]), as_int(state.labels[second])
    splitting = one == other
    log_uniform = math.log(1 - rng.random())
    no, yes = as_int(0), as_int(1)
    scratch = stages

    # A merge is accepted if the chance of the split that undoes it is at least `floor`.
    floor = log_uniform
    if not splitting:
        if is_constrained(arrays) and tallies_clash(arrays, state.counts, one, state.counts, other):
            return stages, False
        for side in range(2):
            slot = other if side else one
            blend(state, scratch, yes, slot, yes)
            floor += stage_score(arrays, state, slot, first)
        floor -= stage_score(arrays, state, scratch, first)
        clear(state, scratch)
        if floor > 0 and not len(arrays.affinity):
            return stages, False
    count = _gather(state, first, second, rng)
    if not splitting:
        for i in range(count if is_constrained(arrays) else 0):
            if state.sides[i] and has_rival_in(arrays, state, as_int(state.members[i]), one):
                return stages, False
        floor -= _affinity_across(arrays, state, count)
    log_chance = _allocate(arrays, state, count, scratch, sequential, splitting, floor, rng)

    if splitting:
        gain = -stage_score(arrays, state, one, first) - _affinity_across(arrays, state, count)
        for side in range(2):
            gain += stage_score(arrays, state, scratch + side, first)
        if log_uniform < gain - log_chance:
            blend(state, one, no, scratch + 1, yes)
            clear(state, scratch + 1)
            for i in range(count):
                state.labels[state.members[i]] = one if state.sides[i] else scratch
            return stages + 1, True
    for side in range(2):
        clear(state, scratch + side)
    if splitting or log_chance < floor:
        return stages, False
    blend(state, one, yes, other, yes)
    for i in range(count):
        state.labels[state.members[i]] = one
    return close_gap(state, other, stages), True
