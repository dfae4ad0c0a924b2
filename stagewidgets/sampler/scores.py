"""Log weights of stages, from their sums."""

import math

import numpy as np

from .._jit import as_int, helper
from .state import COVARIATE, LEVEL, TOTAL, Model, State


@helper
def log_gamma(model: Model, kind: int, n: int) -> float:
    """Return lnΓ(offset + n), from the table where it reaches."""
    if n < model.log_gamma.shape[1]:
        return model.log_gamma[np.uint64(kind), np.uint64(n)]
    return math.lgamma(model.offsets[kind] + (n / 2 if kind == COVARIATE else n))


@helper
def log_similarity(model: Model, state: State, slot: int, context: int, joins: int) -> float:
    """Return the pooled log g of a slot, with `context` added if `joins` is 1."""
    m0, kappa0, alpha0, beta0 = model.nig
    last = model.counts.shape[1] - 1
    n = state.counts[last, slot] + joins * model.counts[context, last]
    if n == 0:
        return 0.0
    common = (
        alpha0 * math.log(beta0)
        + 0.5 * math.log(kappa0 / (kappa0 + n))
        - n / 2 * math.log(2 * math.pi)
        + log_gamma(model, as_int(COVARIATE), n)
        - model.log_gamma[COVARIATE, 0]
    )
    result = 0.0
    for z in range(len(model.weights)):
        total = state.moments[2 * z, slot] + joins * model.moments[context, 2 * z]
        squares = state.moments[2 * z + 1, slot] + joins * model.moments[context, 2 * z + 1]
        shifted = total - n * m0
        spread = squares - m0 * (total + shifted) - shifted * shifted / (kappa0 + n)
        scale = beta0 + (spread / 2 if spread > 0 else 0.0)
        result += model.weights[z] * (common - (alpha0 + n / 2) * math.log(scale))
    return result


@helper
def stage_score(model: Model, state: State, slot: int) -> float:
    """Return log w(S) of a slot, less any pairwise covariate term."""
    size = as_int(state.sizes[slot])
    agreements = 0
    for feature in range(len(state.tallies)):
        tally = as_int(state.tallies[feature, slot])
        agreements += tally * tally
    score = model.log_size[0] + math.lgamma(size)
    if model.features.shape[1]:
        score -= model.penalty * (model.features.shape[1] * size * size - agreements) / 2
    levels = model.counts.shape[1] - 2
    for row in range(levels + 1):
        kind = as_int(LEVEL if row < levels else TOTAL)
        term = log_gamma(model, kind, state.counts[row, slot]) - model.log_gamma[kind, 0]
        score += term if row < levels else -term
    if len(model.weights):
        score += log_similarity(model, state, slot, as_int(0), as_int(0))
    return score


@helper
def join_score(model: Model, state: State, context: int, slot: int) -> float:
    """Return log w(S ∪ context) / w(S) of a slot, less any pairwise covariate term."""
    size = state.sizes[slot]
    mismatches = 0
    for j in range(model.features.shape[1]):
        mismatches += size - state.tallies[model.features[context, j], slot]
    score = model.log_size[size] - model.penalty * mismatches
    levels = model.counts.shape[1] - 2
    for row in range(levels + 1):
        kind = as_int(LEVEL if row < levels else TOTAL)
        before = state.counts[row, slot]
        after = before + model.counts[context, row]
        term = log_gamma(model, kind, after) - log_gamma(model, kind, before)
        score += term if row < levels else -term
    if len(model.weights):
        for joins in range(2):
            score += (2 * joins - 1) * log_similarity(model, state, slot, context, joins)
    return score


@helper
def log_posterior(model: Model, state: State, stages: int) -> float:
    """Return the sum of log w(S) over the partition."""
    total = 0.0
    for slot in range(stages):
        total += stage_score(model, state, slot)
    for first in range(len(model.affinity)):
        for second in range(first):
            if state.labels[first] == state.labels[second]:
                total += model.affinity[first, second]
    return total
