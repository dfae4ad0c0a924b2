"""What the package is measured against, written the obvious way."""

import math

import numba
import numpy as np
from scipy.special import gammaln


def distance_matrix(codes):
    return sum(column[:, None] != column for column in codes.T) / codes.shape[1]


def numpy_sampler(target, iterations, rng):
    """The paper's algorithm in plain NumPy: a Gibbs sweep and a random split-merge move."""
    counts, distance = target.counts, distance_matrix(target.codes)
    n, levels = counts.shape
    share = target.a / levels

    def log_m(pooled):
        by_level = (gammaln(share + pooled) - gammaln(share)).sum(axis=-1)
        return gammaln(target.a) - gammaln(target.a + pooled.sum(axis=-1)) + by_level

    def log_w(stage):
        penalty = target.xi * distance[np.ix_(stage, stage)].sum() / 2
        return math.log(target.kappa) + gammaln(len(stage)) - penalty + log_m(counts[stage].sum(0))

    labels, draws = np.arange(n), []
    for _ in range(iterations):
        for i in range(n):
            labels[i] = -1
            stages = np.append(np.unique(labels[labels >= 0]), labels.max() + 1)
            members = labels == stages[:, None]
            pooled, sizes = members @ counts, members.sum(axis=1)
            score = np.log(np.where(sizes, sizes, target.kappa)) - target.xi * members @ distance[i]
            score += log_m(pooled + counts[i]) - log_m(pooled)
            labels[i] = stages[np.argmax(score + rng.gumbel(size=len(stages)))]
        i, j = rng.choice(n, 2, replace=False)
        both = np.flatnonzero((labels == labels[i]) | (labels == labels[j]))
        splitting = labels[i] == labels[j]
        with_j = rng.random(len(both)) < 0.5 if splitting else labels[both] == labels[j]
        with_j = (with_j | (both == j)) & (both != i)
        merge = log_w(both) - log_w(both[with_j]) - log_w(both[~with_j])
        merge -= (len(both) - 2) * math.log(2)
        if math.log(rng.random()) < (-merge if splitting else merge):
            labels[both[with_j]] = labels.max() + 1 if splitting else labels[i]
        draws.append(labels.copy())
    return np.array(draws)


class StraightforwardSweep:
    """A numba Gibbs sweep: lnΓ from tables, and a pass over a dense distance matrix."""

    def __init__(self, target, labels, rng):
        self.target, self.rng = target, rng
        self.labels = np.array(labels, dtype=np.int64)
        self.distance = distance_matrix(target.codes)
        steps = np.arange(target.counts.sum() + 1)
        self.by_level = gammaln(target.a / target.counts.shape[1] + steps)
        self.by_total = gammaln(target.a + steps)

    def run(self, iterations):
        target = self.target
        return _sweeps(
            self.labels, target.counts, self.distance, self.by_level, self.by_total,
            target.kappa, target.xi, iterations, self.rng,
        )  # fmt: skip


@numba.njit(cache=True)
def _sweeps(labels, counts, distance, by_level, by_total, kappa, xi, iterations, rng):
    n, levels = counts.shape
    totals = counts.sum(axis=1)
    pooled = np.zeros((n + 1, levels), dtype=np.int64)
    rows, sizes = np.zeros(n + 1, dtype=np.int64), np.zeros(n + 1, dtype=np.int64)
    log_size = np.log(np.maximum(np.arange(n + 1), 1))
    log_size[0] = math.log(kappa)
    for i in range(n):
        pooled[labels[i]] += counts[i]
        rows[labels[i]] += totals[i]
        sizes[labels[i]] += 1
    stages, score = labels.max() + 1, np.zeros(n + 1)
    draws = np.empty((iterations, n), dtype=np.int32)
    for iteration in range(iterations):
        for i in range(n):
            home = labels[i]
            sizes[home] -= 1
            rows[home] -= totals[i]
            for level in range(levels):
                pooled[home, level] -= counts[i, level]
            if sizes[home] == 0:
                stages -= 1
                sizes[home], rows[home] = sizes[stages], rows[stages]
                sizes[stages] = rows[stages] = 0
                for level in range(levels):
                    pooled[home, level] = pooled[stages, level]
                    pooled[stages, level] = 0
                for j in range(n):
                    if labels[j] == stages:
                        labels[j] = home
            for s in range(stages + 1):
                score[s] = 0
            for j in range(n):
                score[labels[j]] += distance[i, j]
            best = -np.inf
            for s in range(stages + 1):
                value = log_size[sizes[s]] - xi * score[s]
                value -= by_total[rows[s] + totals[i]] - by_total[rows[s]]
                for level in range(levels):
                    before = pooled[s, level]
                    value += by_level[before + counts[i, level]] - by_level[before]
                score[s] = value
                best = max(best, value)
            total = 0.0
            for s in range(stages + 1):
                total += math.exp(score[s] - best)
                score[s] = total
            point, chosen = rng.random() * total, 0
            while score[chosen] < point:
                chosen += 1
            stages += chosen == stages
            labels[i] = chosen
            sizes[chosen] += 1
            rows[chosen] += totals[i]
            for level in range(levels):
                pooled[chosen, level] += counts[i, level]
        for i in range(n):
            draws[iteration, i] = labels[i]
    return draws
