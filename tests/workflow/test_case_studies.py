"""The paper's two data sets, against an independent exact sum and the published figures."""

import numpy as np
import pytest

import stagewidgets as sw

from ..support import CESAREAN, fit, from_counts

HEART = {"order": ["PT", "DL", "HTA", "AC", "CTRCD"], "treatment": "AC", "outcome": "CTRCD"}
COVARIATES = ["age", "BMI", "heart_rate", "LVEF"]
PRIORS = {
    "no_covariates": sw.Prior(),
    "pooled": sw.Prior(covariates=COVARIATES),
    "pairwise": sw.Prior(covariates=COVARIATES, covariate_form="pairwise"),
}


def assert_effects_match(post, exact):
    """Exact draws are independent, so a mean is within 4.5 standard errors of the truth."""
    ate, cate = post.ate("plugin"), post.cate("plugin").summary()
    size = ate.draws.size
    assert abs(ate.mean - exact["ate_mean"]) < 4.5 * ate.sd / size**0.5
    # The floor covers effects so seldom nonzero that no draw shows their spread.
    assert (abs(cate["mean"] - exact["cate_mean"]) < 4.5 * cate["sd"] / size**0.5 + 3e-5).all()
    np.testing.assert_allclose(
        cate["prob_zero"], exact["cate_prob_zero"], atol=4.5 * 0.5 / size**0.5
    )


@pytest.mark.parametrize("variable", ["monitor", "cesarean"])
def test_cesarean_coclustering_is_exact(cesarean, reference, variable):
    expected = reference["cesarean"]["exact"][variable]["coclustering"]
    np.testing.assert_allclose(cesarean.coclustering(variable), expected, atol=1e-5, rtol=0)


def test_cesarean_effects(cesarean, reference):
    assert_effects_match(cesarean, reference["cesarean"]["exact"])
    ate = cesarean.ate("plugin")
    assert ate.mean == pytest.approx(0.0129, abs=0.0003)
    assert ate.sd == pytest.approx(0.0041, abs=0.0001)


def test_cesarean_cate_table_is_the_published_one(cesarean, reference):
    published, ours = reference["cesarean"]["published"], cesarean.cate("plugin").summary()
    # The paper kept 2,000 draws, and rounds to four places.
    error = 4 * np.array(published["cate_sd"]) / 2000**0.5 + 1e-4
    assert (abs(ours["mean"] - published["cate_mean"]) < error).all()
    np.testing.assert_allclose(ours["sd"], published["cate_sd"], rtol=0.08, atol=2e-4)
    np.testing.assert_allclose(ours["prob_zero"], published["cate_prob_zero"], atol=2 / 2000**0.5)


def test_cesarean_point_estimate(cesarean, reference):
    expected = reference["cesarean"]["point_estimate_vi_monitor"]
    assert cesarean.point_estimate().stages("monitor").tolist() == expected
    # The runner-up is close, so SALSO needs these 40,000 draws; the exact optimum needs none.
    assert sw.partitions.point_estimate(cesarean.partitions("monitor")).tolist() == expected
    few = sw.fit(sw.datasets.cesarean(), **CESAREAN, draws=1, rng=0)
    assert few.point_estimate().stages("monitor").tolist() == expected


def test_cesarean_statement_is_a_coclustering_entry(cesarean, reference):
    statements = cesarean.independences("monitor").set_index("statement")["probability"]
    exact = reference["cesarean"]["exact"]["monitor"]["coclustering"][2][6]
    assert statements["monitor ⊥ nullipar | breech = 1, arrest = 0"] == pytest.approx(
        exact, abs=0.01
    )


@pytest.mark.parametrize("moves", [None, ["gibbs", "split_merge"]])
def test_cesarean_by_mcmc(data_folder, reference, moves):
    post = sw.fit(
        sw.datasets.cesarean(), **CESAREAN, method="mcmc", moves=moves, draws=10_000, rng=0
    )
    for variable in post.learned:
        expected = reference["cesarean"]["exact"][variable]["coclustering"]
        np.testing.assert_allclose(post.coclustering(variable), expected, atol=0.02)
    assert post.warnings == []


@pytest.mark.parametrize("name", PRIORS)
def test_cardiotoxicity(data_folder, reference, name):
    exact = reference["cardiotoxicity"]["exact"][name]
    post = sw.fit(sw.datasets.cardiotoxicity(), **HEART, prior=PRIORS[name], draws=10_000, rng=0)
    assert post.rows == 474
    for variable in post.learned:
        expected = exact[variable]["coclustering"]
        np.testing.assert_allclose(post.coclustering(variable), expected, atol=1e-5, rtol=0)
    assert_effects_match(post, exact)


@pytest.mark.parametrize("case", range(4))
def test_the_prior_of_four_contexts(reference, case):
    table = reference["prior_four_contexts"]
    expected = table["cases"][case]
    prior = sw.Prior(kappa=expected["kappa"], xi=expected["xi"])
    data = from_counts(np.arange(1, 9).reshape(2, 2, 2) ** 3, "zty")
    post = fit(data, counts="n", prior=prior, prior_only=True, draws=20_000)
    distinct, first, seen = np.unique(
        post.partitions("y").reshape(-1, 4), axis=0, return_index=True, return_counts=True
    )
    assert distinct.tolist() == table["partitions"]
    weights = np.exp(post.traces()["log_posterior[y]"].ravel()[first])
    np.testing.assert_allclose(weights / weights.sum(), expected["probability"], atol=1e-6)
    np.testing.assert_allclose(seen / seen.sum(), expected["probability"], atol=0.01)
