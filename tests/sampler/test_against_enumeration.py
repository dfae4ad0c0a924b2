"""Every sampler passes one test against enumeration, which a wrong target fails."""

import numpy as np
import pytest

from stagewidgets.partitions.optimum import least_loss_partition
from stagewidgets.sampler import state
from stagewidgets.sampler.exact import ExactPosterior

from .. import oracle
from . import problems

# Thinned until draws are as good as independent, which Pearson's test assumes.
SAMPLERS = {
    "exact": {"method": "exact"},
    "gibbs": {"method": "mcmc", "moves": ["gibbs"], "thin": 8},
    "split_merge": {"method": "mcmc", "moves": ["split_merge"], "thin": 100},
    "sequential": {"method": "mcmc", "moves": ["sequential"], "thin": 100},
    "the_papers_pair": {"method": "mcmc", "moves": ["gibbs", "split_merge"], "thin": 8},
    "default": {"method": "mcmc", "thin": 8},
}
LEVEL = 1e-4


def p_value(case, sampler, **changes):
    draws = problems.sample(problems.target(case, **changes), draws=4000, **SAMPLERS[sampler])
    truth = oracle.normalise(problems.log_posteriors(case))
    return oracle.fit_p_value(draws.labels.reshape(-1, 6), truth)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("case", problems.CASES)
def test_draws_follow_the_enumerated_posterior(case, sampler):
    assert p_value(case, sampler) > LEVEL


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("wrong", [{"kappa": 0.75}, {"xi": 0.5}, {"weights": [0.7, 0.3]}])
def test_a_slightly_wrong_target_fails(sampler, wrong):
    assert p_value("pooled", sampler, **wrong) < LEVEL


@pytest.mark.parametrize("sampler", ["gibbs", "sequential"])
def test_counts_beyond_the_table_of_log_gamma(sampler, monkeypatch):
    monkeypatch.setattr(state, "_TABLE_SIZE", 4)
    assert p_value("pooled", sampler) > LEVEL


@pytest.mark.parametrize("tries_per_stage", [1.0, 1000.0])
@pytest.mark.parametrize("case", ["dirichlet_process", "three_levels", "prior"])
def test_gibbs_by_rejection_with_and_without_giving_up(case, tries_per_stage, monkeypatch):
    monkeypatch.setattr(state, "_REJECTION_STAGES", 0)
    monkeypatch.setattr(state, "_TRIES_PER_STAGE", tries_per_stage)
    assert p_value(case, "gibbs") > LEVEL
    assert p_value(case, "gibbs", kappa=1.25 * problems.CASES[case]["kappa"]) < LEVEL


@pytest.mark.parametrize("sampler", ["exact", "default", "split_merge"])
@pytest.mark.parametrize("case", problems.CASES)
def test_recorded_log_posterior_is_the_definition(case, sampler):
    draws = problems.sample(problems.target(case), draws=50, **SAMPLERS[sampler])
    truth = problems.log_posteriors(case)
    expected = [truth[tuple(labels)] for labels in draws.labels.reshape(-1, 6)]
    np.testing.assert_allclose(draws.log_posterior.ravel(), expected, atol=1e-9)


@pytest.mark.parametrize("case", problems.CASES)
def test_exact_coclustering_has_no_monte_carlo_error(case):
    truth = oracle.normalise(problems.log_posteriors(case))
    expected = sum(p * np.equal.outer(labels, labels) for labels, p in truth.items())
    exact = ExactPosterior(problems.target(case))
    np.testing.assert_allclose(exact.coclustering(), expected, atol=1e-10)
    assert exact.mean_stages == pytest.approx(sum(p * len(set(k)) for k, p in truth.items()))


@pytest.mark.parametrize("loss", ["vi", "binder"])
@pytest.mark.parametrize("case", ["dirichlet_process", "three_levels", "pooled"])
def test_the_exact_point_estimate_is_the_enumerated_optimum(case, loss):
    truth = oracle.normalise(problems.log_posteriors(case))
    distance = getattr(oracle, loss)
    best = min(truth, key=lambda labels: sum(p * distance(labels, k) for k, p in truth.items()))
    together = ExactPosterior(problems.target(case)).in_one_stage
    assert tuple(least_loss_partition(together, loss)) == best


@pytest.mark.parametrize("method", ["exact", "mcmc"])
def test_weights_spanning_millions_of_log_units(method):
    counts = np.array([[9, 1], [9, 1], [5, 5], [1, 9], [5, 5], [1, 9]]) * 10**7
    draws = problems.sample(problems.target("prior", counts=counts), method=method, draws=200)
    assert (draws.labels == [0, 0, 1, 2, 1, 2]).all(axis=2).mean() > 0.99
