"""The exact posterior of a partition, by a sum over subsets of contexts.

A set of contexts is a bit mask. With Z(∅) = 1, Z(A) = Σ w(S) Z(A∖S) over the subsets S of A
that hold A's lowest member. Everything is kept in logs, as weights span thousands of log units.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ..base.jit import helper, kernel
from .problem import PartitionProblem
from .weights import NEVER, exponentiate


class _Scratch(NamedTuple):
    cumulative: np.ndarray  # weights of the stages that a mask can give next
    leftovers: np.ndarray  # the mask that each of those leaves
    first_waiting: np.ndarray  # (mask,) a draw with those contexts left, or -1
    next_waiting: np.ndarray  # (draw,) another with the same left, or -1
    stages: np.ndarray  # (draw,) stages so far


class ExactPosterior:
    """Stage probabilities, co-clustering and independent draws for a few contexts."""

    def __init__(self, problem: PartitionProblem) -> None:
        self.size = problem.size
        self._log_weight = _log_weights(problem)
        self._log_total = np.zeros_like(self._log_weight)
        _sum_over_partitions(self._log_weight, self._log_total, np.empty_like(self._log_weight))

    @cached_property
    def stage_probability(self) -> np.ndarray:
        """For each mask, the probability that it is a stage."""
        # Reversing the order of masks takes their complements.
        return np.exp(self._log_weight + self._log_total[::-1] - self._log_total[-1])

    @property
    def mean_stages(self) -> float:
        """The expected number of stages."""
        return float(self.stage_probability[1:].sum())

    @cached_property
    def in_one_stage(self) -> np.ndarray:
        """For each mask, the probability that its contexts all share a stage."""
        total = self.stage_probability.copy()
        for context in range(self.size):
            halves = total.reshape(-1, 2, 2**context)
            halves[:, 0] += halves[:, 1]
        return total

    def coclustering(self) -> np.ndarray:
        """Return the probability that each pair of contexts shares a stage."""
        bits = 1 << np.arange(self.size)
        together = np.minimum(self.in_one_stage[bits[:, None] | bits], 1.0)
        np.fill_diagonal(together, 1.0)
        return together

    def draw(self, uniforms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn each row of (draw, context) uniforms into labels and their log posterior."""
        labels = np.zeros(uniforms.shape, dtype=np.int16)
        log_posterior = np.zeros(len(uniforms))
        masks = len(self._log_weight)
        scratch = _Scratch(
            cumulative=np.empty(masks),
            leftovers=np.empty(masks, dtype=np.int64),
            first_waiting=np.full(masks, -1),
            next_waiting=np.full(len(uniforms), -1),
            stages=np.zeros(len(uniforms), dtype=np.int64),
        )
        _draw(self._log_weight, self._log_total, uniforms, labels, log_posterior, scratch)
        return labels, log_posterior


def _subset_sums(values: np.ndarray) -> np.ndarray:
    """Sum the rows of `values` over every mask."""
    sums = np.zeros((2 ** len(values), *values.shape[1:]))
    for i, row in enumerate(values):
        np.add(sums[: 2**i], row, out=sums[2**i : 2 ** (i + 1)])
    return sums


def _log_weights(problem: PartitionProblem) -> np.ndarray:
    """Return log w(S) for every mask."""
    n = problem.size
    sizes = np.bitwise_count(np.arange(2**n))
    log_weight = math.log(problem.kappa) + gammaln(np.maximum(np.arange(n + 1), 1))[sizes]

    pairs = -problem.mismatch_penalty * (problem.codes[:, None] != problem.codes).sum(axis=2)
    if problem.affinity.size:
        pairs = pairs + problem.affinity
    within = np.zeros(2**n)
    for i in range(n):
        within[2**i : 2 ** (i + 1)] = within[: 2**i] + _subset_sums(pairs[i, :i])
    log_weight += within

    if problem.counts.any():
        widths = problem.widths
        share = problem.a / widths[0]
        if (widths != widths[0]).any():  # an allowed stage's contexts are all equally wide
            share = problem.a / np.r_[1, _subset_sums(widths)[1:] / sizes[1:]]
        for column in problem.counts.T:
            log_weight += gammaln(share + _subset_sums(column)) - gammaln(share)
        totals = _subset_sums(problem.counts.sum(axis=1))
        log_weight += gammaln(problem.a) - gammaln(problem.a + totals)
    if problem.pooled:
        log_weight += problem.log_similarity(
            _subset_sums(problem.rows), _subset_sums(problem.moments)
        )
    log_weight[0] = NEVER  # the empty set is no stage
    log_weight[~problem.constraints.allowed_sets()] = NEVER
    return log_weight


@helper
def _first_stage_weights(
    log_weight: np.ndarray, log_total: np.ndarray, mask: int, terms: np.ndarray
) -> tuple[int, float]:
    """Weigh each stage of the lowest member of `mask`; return their number and log Z(mask)."""
    whole = np.uint64(mask)  # unsigned, to spare the check for negative indices
    rest = np.uint64(mask & (mask - 1))
    count = 1
    remaining = mask & (mask - 1)
    while remaining:
        count *= 2
        remaining &= remaining - 1
    left = rest
    for i in range(count):
        terms[i] = log_weight[whole ^ left] + log_total[left]
        left = (left - np.uint64(1)) & rest
    largest, total = exponentiate(terms, count)
    return count, largest + math.log(total)


@kernel
def _sum_over_partitions(log_weight: np.ndarray, log_total: np.ndarray, terms: np.ndarray) -> None:
    for mask in range(1, len(log_weight)):
        log_total[mask] = _first_stage_weights(log_weight, log_total, mask, terms)[1]


@kernel
def _draw(
    log_weight: np.ndarray,
    log_total: np.ndarray,
    uniforms: np.ndarray,
    labels: np.ndarray,
    log_posterior: np.ndarray,
    scratch: _Scratch,
) -> None:
    """Draw stage after stage. Draws with the same contexts left share one table of weights."""
    cumulative, leftovers, first_waiting, next_waiting, stages = scratch
    everything = len(log_weight) - 1
    for draw in range(len(uniforms)):
        next_waiting[draw] = first_waiting[everything]
        first_waiting[everything] = draw
    for mask in range(everything, 0, -1):
        draw = first_waiting[mask]
        if draw < 0:
            continue
        count = _first_stage_weights(log_weight, log_total, mask, cumulative)[0]
        rest = mask & (mask - 1)
        leftovers[0] = rest
        for i in range(1, count):
            cumulative[i] += cumulative[i - 1]
            leftovers[i] = (leftovers[i - 1] - 1) & rest
        while draw >= 0:
            point = uniforms[draw, stages[draw]] * cumulative[count - 1]
            low, high = 0, count - 1
            while low < high:
                middle = (low + high) // 2
                if cumulative[middle] > point:
                    high = middle
                else:
                    low = middle + 1
            left = leftovers[low]
            for context in range(labels.shape[1]):
                if (mask ^ left) >> context & 1:
                    labels[draw, context] = stages[draw]
            log_posterior[draw] += log_weight[mask ^ left]
            stages[draw] += 1
            following = next_waiting[draw]
            next_waiting[draw] = first_waiting[left]
            first_waiting[left] = draw
            draw = following
