"""The model written out from its definition, by brute force. It shares no code with the package."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
from scipy import stats


def all_partitions(n):
    partitions = [(0,)]
    for _ in range(n - 1):
        partitions = [(*p, label) for p in partitions for label in range(max(p) + 2)]
    return partitions


def log_marginal(counts, a):
    """The chance of the rows one after another, by Pólya's urn."""
    total, seen = 0.0, 0
    for count in counts:
        for before in range(int(count)):
            total += math.log((a / len(counts) + before) / (a + seen))
            seen += 1
    return total


def log_nig(values, m0, kappa0, alpha0, beta0):
    """Under a normal-inverse-gamma prior the values are jointly Student's t."""
    n = len(values)
    if n == 0:
        return 0.0
    shape = beta0 / alpha0 * (np.eye(n) + 1 / kappa0)
    return float(stats.multivariate_t(np.full(n, m0), shape, df=2 * alpha0).logpdf(values))


def log_weight(stage, counts, codes, values, weights, kappa, xi, a, pairwise, nig, possible=None):
    result = math.log(kappa) + math.lgamma(len(stage))
    pooled = sum(counts[k] for k in stage)
    result += log_marginal(
        pooled if possible is None else pooled[np.flatnonzero(possible[stage[0]])], a
    )
    pairs = list(combinations(stage, 2))
    result -= xi * sum(np.mean(codes[k] != codes[j]) for k, j in pairs)
    for z, weight in enumerate(weights):

        def log_p(*members, z=z):
            return log_nig(np.concatenate([values[k][:, z] for k in members]), *nig)

        if pairwise:
            result += weight * sum(log_p(k, j) - log_p(k) - log_p(j) for k, j in pairs)
        else:
            result += weight * log_p(*stage)
    return result


def log_posteriors(counts, **model):
    """Each partition's unnormalised log posterior."""
    known, result = {}, {}
    for partition in all_partitions(len(counts)):
        stages = [
            tuple(k for k, label in enumerate(partition) if label == stage)
            for stage in set(partition)
        ]
        for stage in stages:
            if stage not in known:
                known[stage] = log_weight(stage, counts, **model)
        result[partition] = sum(known[stage] for stage in stages)
    return result


def normalise(log_values):
    top = max(log_values.values())
    total = sum(math.exp(value - top) for value in log_values.values())
    return {key: math.exp(value - top) / total for key, value in log_values.items()}


def fit_p_value(draws, probabilities):
    """Pearson's test of independent draws against a distribution, pooling rare partitions."""
    seen = Counter(map(tuple, np.asarray(draws).tolist()))
    assert set(seen) <= set(probabilities)
    observed = np.array([seen[key] for key in probabilities])
    expected = np.array(list(probabilities.values())) * len(draws)
    order = np.argsort(expected)
    observed, expected = observed[order], expected[order]
    rare = max(np.sum(expected < 10), np.sum(np.cumsum(expected) < 10) + 1)
    return stats.chisquare(
        [observed[:rare].sum(), *observed[rare:]], [expected[:rare].sum(), *expected[rare:]]
    ).pvalue


def entropy(labels):
    return -sum(c / len(labels) * math.log2(c / len(labels)) for c in Counter(labels).values())


def vi(first, second):
    both = list(zip(first, second, strict=True))
    return 2 * entropy(both) - entropy(list(first)) - entropy(list(second))


def binder(first, second):
    first, second = np.asarray(first), np.asarray(second)
    return np.mean((first[:, None] == first) != (second[:, None] == second))
