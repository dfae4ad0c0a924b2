from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets import studies


def test_errors_shrink_with_the_sample():
    errors = studies.consistency([500, 20_000], 10, draws=300).groupby("n").mean()
    assert (
        errors.loc[20_000, ["ate_error", "cate_error"]]
        < errors.loc[500, ["ate_error", "cate_error"]] / 2
    ).all()


def test_a_part_of_a_study_repeats_the_wholes_rows_on_any_executor():
    whole = studies.consistency([200, 300], 3, draws=50)
    with ThreadPoolExecutor(1) as serial:
        part = studies.consistency([300], 2, draws=50, executor=serial)
    pd.testing.assert_frame_equal(
        part, whole.query("n == 300 and replicate < 2").reset_index(drop=True)
    )
    assert whole["ate_error"].nunique() == 6


def test_both_kappa_and_xi_add_stages():
    table = studies.prior_sensitivity([500], [0, 1], [0.01, 5], 2, draws=300)
    stages = table.pivot_table("stages", "xi", "kappa").to_numpy()
    assert (np.diff(stages, axis=0) > 0).all()
    assert (np.diff(stages, axis=1) > 0).all()


def test_a_covariate_helps_to_recover_the_stages_that_it_follows():
    recovered = (
        studies.covariate_benefit(replicates=30)
        .query("variable == 'X3'")
        .groupby("lambda")["recovered"]
        .mean()
    )
    assert recovered[0.5] > recovered[0] + 0.3


def test_each_covariate_helps_its_own_variable():
    table = studies.covariate_weights(lam=[0, 1], replicates=3, draws=200).query("lambda_4 == 0")
    rand = table.query("variable == 'X5'").groupby("lambda_5")["rand"].mean()
    assert rand[1] > rand[0]


def test_every_method_sees_the_same_data_and_differences_are_paired():
    results = studies.comparison([3000], [0.5], ["uniform"], 4, draws=200)
    assert results.groupby("replicate")["truth"].nunique().tolist() == [1] * 4
    assert set(results["method"]) == set(studies.METHODS)
    assert results["error"].max() < 0.1
    errors = results.pivot(index="replicate", columns="method", values="error")
    row = studies.paired_differences(results).set_index("method").loc["bhc"]
    differences = errors["bhc"] - errors["staged"]
    assert (row["difference"], row["se"]) == pytest.approx(
        (differences.mean(), differences.std() / 2)
    )
    assert row["median_error"] == errors["bhc"].median()


def test_calibration_summaries():
    results = studies.calibration([2000], ["staged"], 60, draws=300)
    summary = studies.calibration_summary(results).set_index("estimator")
    robust = results.query("estimator == 'doubly_robust'")
    assert summary.loc["doubly_robust", "rmse"] == pytest.approx(
        ((robust["mean"] + 0.1246) ** 2).mean() ** 0.5, abs=1e-4
    )
    assert summary.loc["doubly_robust", "coverage"] > 0.95 - 4 * (0.95 * 0.05 / 60) ** 0.5
    assert summary["width"].idxmin() == "plugin"


@pytest.mark.parametrize("prior", [sw.Prior(xi=0.02), sw.Prior(kappa=25, xi=0.15)])
def test_the_mcmc_is_calibrated_at_64_contexts(prior):
    ranks = studies.simulation_based_calibration(150, prior=prior, thin=5)
    assert studies.rank_uniformity(ranks).min() > 1e-4


def test_a_wrong_prior_fails_that_calibration():
    ranks = studies.simulation_based_calibration(
        150, prior=sw.Prior(xi=0), fitted_prior=sw.Prior(2, 0), thin=5
    )
    assert studies.rank_uniformity(ranks).min() < 1e-4


@pytest.mark.parametrize(
    ("study", "keyword"),
    [(studies.consistency, "seed"), (studies.simulation_based_calibration, "draws")],
)
def test_a_keyword_that_a_study_lacks_is_an_error(study, keyword):
    with pytest.raises(TypeError, match=f"unexpected keyword argument '{keyword}'"):
        study(**{keyword: 1})
