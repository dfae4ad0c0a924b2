"""Under constraints, every sampler draws from the posterior restricted to allowed partitions."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from stagewidgets.base.constraints import Constraints
from stagewidgets.sampler import state
from stagewidgets.sampler.driver import Sampler
from stagewidgets.sampler.exact import ExactPosterior
from stagewidgets.sampler.settings import STARTS, Settings

from .. import oracle
from . import problems
from .test_against_enumeration import LEVEL, SAMPLERS

ALONE = [0, 1, 2, 3, 4, 5]
ARMS = ([0, 0, 0, 1, 1, 1], [0, 1, 2, 0, 1, 2])  # sides, groups
# Each is a case of `problems`, blocks, and separations.
CASES = {
    "arms": ("dirichlet_process", ALONE, [ARMS]),
    "blocks": ("three_levels", [0, 1, 2, 1, 3, 0], []),
    "sides": ("prior", [0, 1, 1, 2, 3, 4], [([0, -1, 1, -1, 2, 2], 0)]),
    "pooled": ("pooled", [0, 1, 2, 3, 0, 4], [ARMS, ([-1, 0, 1, -1, -1, -1], 0)]),
    "pairwise": ("pairwise", [0, 1, 0, 2, 3, 3], [([0, -1, -1, 1, -1, -1], 0)]),
    "two_levels_of_three": ("three_levels", ALONE, []),
    "one_level_of_three": ("pooled", [0, 1, 2, 3, 4, 1], [ARMS]),
}
POSSIBLE = {
    "two_levels_of_three": [[1, 1, 0], [1, 1, 1], [1, 1, 0], [1, 1, 1], [0, 1, 1], [1, 1, 1]],
    "one_level_of_three": [[1, 0, 0], [1, 1, 1], [1, 0, 0], [1, 1, 1], [1, 1, 1], [1, 1, 1]],
}


def counts_of(case):
    counts = problems.arrays(CASES[case][0])["counts"]
    return counts * POSSIBLE.get(case, 1)


def target(case, **changes):
    base, blocks, separations = CASES[case]
    merges = replace(Constraints.none(6), blocks=np.array(blocks))
    for sides, groups in separations:
        merges = merges.separating(np.array(sides), np.array(groups))
    possible = np.array(POSSIBLE[case], dtype=bool) if case in POSSIBLE else None
    problem = problems.target(base, counts=counts_of(case), **changes)
    return replace(problem, merges=merges, possible=possible)


def is_allowed(case, partition):
    _, blocks, separations = CASES[case]
    levels = POSSIBLE.get(case, [()] * 6)
    for i, j in combinations(range(6), 2):
        opposed = levels[i] != levels[j] or any(
            min(sides[i], sides[j]) >= 0
            and sides[i] != sides[j]
            and (groups == 0 or groups[i] == groups[j])
            for sides, groups in separations
        )
        if opposed if partition[i] == partition[j] else blocks[i] == blocks[j]:
            return False
    return True


@cache
def log_posteriors(case):
    model = problems.arrays(CASES[case][0], counts=counts_of(case))
    every = oracle.log_posteriors(**model, possible=POSSIBLE.get(case))
    return {partition: value for partition, value in every.items() if is_allowed(case, partition)}


def p_value(case, sampler, **changes):
    draws = problems.sample(target(case, **changes), draws=2500, **SAMPLERS[sampler])
    return oracle.fit_p_value(draws.labels.reshape(-1, 6), oracle.normalise(log_posteriors(case)))


@pytest.mark.parametrize("sampler", ["exact", "gibbs", "split_merge", "sequential"])
@pytest.mark.parametrize("case", CASES)
def test_draws_follow_the_restricted_posterior_and_not_a_wrong_one(case, sampler):
    assert p_value(case, sampler) > LEVEL
    assert p_value(case, sampler, kappa=1.3 * target(case).kappa) < LEVEL


@pytest.mark.parametrize("tries_per_stage", [1.0, 1000.0])
@pytest.mark.parametrize("case", ["arms", "blocks", "sides", "two_levels_of_three"])
def test_gibbs_by_rejection(case, tries_per_stage, monkeypatch):
    monkeypatch.setattr(state, "_REJECTION_STAGES", 0)
    monkeypatch.setattr(state, "_TRIES_PER_STAGE", tries_per_stage)
    assert p_value(case, "gibbs") > LEVEL
    assert p_value(case, "gibbs", kappa=1.3 * target(case).kappa) < LEVEL


@pytest.mark.parametrize("sampler", ["exact", "default"])
@pytest.mark.parametrize("table_size", [4, 2**20])
@pytest.mark.parametrize("case", CASES)
def test_recorded_log_posterior_is_the_definition(case, table_size, sampler, monkeypatch):
    monkeypatch.setattr(state, "_TABLE_SIZE", table_size)
    draws = problems.sample(target(case), draws=50, **SAMPLERS[sampler])
    expected = [log_posteriors(case)[tuple(labels)] for labels in draws.labels.reshape(-1, 6)]
    np.testing.assert_allclose(draws.log_posterior.ravel(), expected, atol=1e-9)


@pytest.mark.parametrize("case", CASES)
def test_exact_coclustering(case):
    truth = oracle.normalise(log_posteriors(case))
    expected = sum(p * np.equal.outer(labels, labels) for labels, p in truth.items())
    np.testing.assert_allclose(ExactPosterior(target(case)).coclustering(), expected, atol=1e-10)


@pytest.mark.parametrize("move", ["gibbs", "split_merge", "sequential"])
@pytest.mark.parametrize("case", CASES)
def test_each_move_reaches_every_allowed_partition_from_each_start(case, move):
    flat = replace(target(case, xi=0.0, kappa=1.5, weights=[]), counts=0 * counts_of(case))
    draws = problems.sample(flat, method="mcmc", moves=[move], chains=3, tune=0, draws=20_000)
    for chain in draws.labels:
        assert set(map(tuple, np.unique(chain, axis=0).tolist())) == set(log_posteriors(case))


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("case", CASES)
def test_chains_start_from_allowed_partitions(case, start):
    sampler = Sampler({0: target(case)}, Settings(0, "mcmc"), starts={0: start})
    assert all(is_allowed(case, c.checkpoint().labels) for c in sampler._chains.values())


@pytest.mark.parametrize("case", ["pooled", "pairwise", "one_level_of_three"])
def test_a_resumed_run_is_the_longer_run(case):
    short = Sampler({0: target(case)}, Settings(1, "mcmc", draws=20, tune=5))
    list(short.steps())
    longer = Sampler({0: target(case)}, replace(short.settings, draws=50), resume=short.snapshot())
    list(longer.steps())
    whole = problems.sample(target(case), method="mcmc", draws=50, tune=5)
    np.testing.assert_array_equal(longer.recorded(0).labels, whole.labels)
