import numpy as np
import pytest
from scipy import stats

from stagewidgets.adjustment.robust.bootstrap import Bootstrap


@pytest.mark.parametrize("units", [20, 150, 1000])
def test_pooled_sums_are_distributed_as_with_a_weight_for_every_row(units):
    rng, draws = np.random.default_rng(units), 8000
    weight = np.minimum(1 / rng.random(units), 100)  # as skewed as inverse propensities can be
    terms = np.stack([weight, weight * rng.beta(0.3, 3, units), np.ones(units)])
    counts = rng.integers(1, 4, units)
    ours = Bootstrap(0, np.arange(units), draws).sums(terms, counts)
    by_row = np.repeat(terms, counts, axis=1) @ rng.standard_exponential((counts.sum(), draws))
    for statistic in (lambda s: s[0], lambda s: s[1] / s[0], lambda s: s[0] / s[2]):
        assert stats.ks_2samp(statistic(ours), statistic(by_row)).pvalue > 0.001


def test_huge_counts_have_the_exact_mean_and_covariance():
    rng = np.random.default_rng(0)
    terms, counts = rng.random((3, 5000)), rng.integers(1, 4 * 10**7, 5000)
    sums = Bootstrap(0, np.arange(5000), 40_000).sums(terms, counts)
    covariance = (terms * counts) @ terms.T
    assert np.cov(sums) == pytest.approx(covariance, rel=0.03)
    assert (abs(sums.mean(axis=1) - terms @ counts) < 4 * np.sqrt(np.diag(covariance) / 4e4)).all()
