"""Which stages a block may join, and which stages may merge.

A separation with one group is tallied by stage, as the number of members on a side and the sum
of their sides, so checking it costs the same however many contexts it names. One with many
groups, such as the arms of each profile, is checked through each block's few rivals.
"""

import numpy as np

from ..base.jit import helper
from .state import KernelArrays, State
from .weights import NEVER


@helper
def tallies_clash(arrays: KernelArrays, one: np.ndarray, i: int, other: np.ndarray, j: int) -> bool:
    """Say whether rows `i` and `j` of two tables of counts are on different sides."""
    clash = False
    for column in range(arrays.levels + 1, one.shape[1] - 1, 2):
        clash |= one[i, column] * other[j, column + 1] != other[j, column] * one[i, column + 1]
    return clash


@helper
def has_rival_in(arrays: KernelArrays, state: State, block: int, slot: int) -> bool:
    """Say whether a slot holds one of a block's rivals."""
    rivals = arrays.rivals
    for span in range(rivals.starts[block], rivals.starts[block + 1]):
        for position in range(rivals.spans[span, 0], rivals.spans[span, 1]):
            if state.labels[rivals.blocks[position]] == slot:
                return True
    return False


@helper
def bar(arrays: KernelArrays, state: State, block: int, stages: int) -> None:
    """Give a score of no weight to each stage that a block must not join."""
    rivals = arrays.rivals
    for slot in range(stages):
        if tallies_clash(arrays, arrays.counts, block, state.counts, slot):
            state.scores[slot] = NEVER
    for span in range(rivals.starts[block], rivals.starts[block + 1]):
        for position in range(rivals.spans[span, 0], rivals.spans[span, 1]):
            state.scores[state.labels[rivals.blocks[position]]] = NEVER
