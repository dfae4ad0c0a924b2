"""Log weights of stages, from their sums."""

import math

import numpy as np

from ..base.jit import as_int, helper
from .state import COVARIATE, LEVEL, TOTAL, KernelArrays, State, is_constrained, size_of


@helper
def log_rising(arrays: KernelArrays, kind: int, before: int, added: int) -> float:
    """Return lnΓ(offset + before + added) − lnΓ(offset + before); from the table if it reaches."""
    table, row = arrays.log_gamma, np.uint64(kind)
    if before + added < table.shape[1]:
        return table[row, np.uint64(before + added)] - table[row, np.uint64(before)]
    offset, step = arrays.offsets[kind], 0.5 if kind == COVARIATE else 1.0
    return math.lgamma(offset + step * (before + added)) - math.lgamma(offset + step * before)


@helper
def level_count(arrays: KernelArrays) -> int:
    """Count the levels, which is also the column of the counts' total."""
    return arrays.levels if is_constrained(arrays) else arrays.counts.shape[1] - 2


@helper
def level_kind(arrays: KernelArrays, block: int) -> int:
    """Return the row of the table of lnΓ for a block's levels."""
    return arrays.level_kind[block] if is_constrained(arrays) else LEVEL


@helper
def log_similarity(arrays: KernelArrays, state: State, slot: int, block: int, joins: int) -> float:
    """Return the pooled log g of a slot, with `block` added if `joins` is 1."""
    m0, kappa0, alpha0, beta0 = arrays.nig
    last = arrays.counts.shape[1] - 1
    n = state.counts[slot, last] + joins * arrays.counts[block, last]
    if n == 0:
        return 0.0
    common = (
        alpha0 * math.log(beta0)
        + 0.5 * math.log(kappa0 / (kappa0 + n))
        - n / 2 * math.log(2 * math.pi)
        + log_rising(arrays, as_int(COVARIATE), as_int(0), n)
    )
    result = 0.0
    for z in range(len(arrays.weights)):
        total = state.moments[slot, 2 * z] + joins * arrays.moments[block, 2 * z]
        squares = state.moments[slot, 2 * z + 1] + joins * arrays.moments[block, 2 * z + 1]
        shifted = total - n * m0
        spread = squares - m0 * (total + shifted) - shifted * shifted / (kappa0 + n)
        scale = beta0 + (spread / 2 if spread > 0 else 0.0)
        result += arrays.weights[z] * (common - (alpha0 + n / 2) * math.log(scale))
    return result


@helper
def stage_score(arrays: KernelArrays, state: State, slot: int, member: int) -> float:
    """Return log w(S) of a slot with `member`'s levels, less any pairwise covariate term."""
    size = as_int(state.sizes[slot])
    agreements = 0
    for feature in range(state.tallies.shape[1]):
        tally = as_int(state.tallies[slot, feature])
        agreements += tally * tally
    score = arrays.log_size[0] + math.lgamma(size)
    if arrays.features.shape[1]:
        score -= arrays.penalty * (arrays.features.shape[1] * size * size - agreements) / 2
    levels = level_count(arrays)
    for row in range(levels + 1):
        kind = as_int(level_kind(arrays, member) if row < levels else TOTAL)
        term = log_rising(arrays, kind, as_int(0), state.counts[slot, row])
        score += term if row < levels else -term
    if len(arrays.weights):
        score += log_similarity(arrays, state, slot, as_int(0), as_int(0))
    return score


@helper
def fit_score(arrays: KernelArrays, state: State, block: int, slot: int) -> float:
    """Return the log likelihood of a block's rows in a slot, less its leader's distances there."""
    at, of = np.uint64(slot), np.uint64(block)
    mismatches = arrays.features.shape[1] * state.sizes[at]
    for j in range(arrays.features.shape[1]):
        mismatches -= state.tallies[at, arrays.features[of, j]]
    score = -arrays.penalty * mismatches
    levels, kind = level_count(arrays), level_kind(arrays, block)
    added = arrays.counts[of, levels]
    if added:
        score -= log_rising(arrays, as_int(TOTAL), state.counts[at, levels], added)
        for j in range(levels):
            score += log_rising(arrays, kind, state.counts[at, j], arrays.counts[of, j])
    return score


@helper
def followers_score(arrays: KernelArrays, state: State, block: int, slot: int) -> float:
    """Return what a block's contexts after the first add to a slot's size and distance terms.

    Distances within the block are left out, as they are the same in every slot.
    """
    size, followers = as_int(state.sizes[slot]), arrays.sizes[block] - 1
    mismatches = arrays.features.shape[1] * size * followers
    for j in range(state.tallies.shape[1]):
        extra = as_int(arrays.extra_tallies[arrays.extra_row[block], j])
        mismatches -= extra * state.tallies[slot, j]
    return math.lgamma(size + 1 + followers) - math.lgamma(size + 1) - arrays.penalty * mismatches


@helper
def join_score(arrays: KernelArrays, state: State, block: int, slot: int) -> float:
    """Return log w(S ∪ block) / w(S) of a slot, less any pairwise covariate term."""
    score = arrays.log_size[state.sizes[slot]] + fit_score(arrays, state, block, slot)
    if size_of(arrays, block) > 1:
        score += followers_score(arrays, state, block, slot)
    if len(arrays.weights):
        for joins in range(2):
            score += (2 * joins - 1) * log_similarity(arrays, state, slot, block, joins)
    return score


@helper
def log_posterior(arrays: KernelArrays, state: State, stages: int) -> float:
    """Return the sum of log w(S) over the partition."""
    for block in range(len(state.labels) if is_constrained(arrays) else 0):
        state.members[state.labels[block]] = block
    total = 0.0
    for slot in range(stages):
        total += stage_score(arrays, state, slot, as_int(state.members[slot]))
    for first in range(len(arrays.affinity)):
        for second in range(first):
            if state.labels[first] == state.labels[second]:
                total += arrays.affinity[first, second]
    return total + arrays.inner_affinity
