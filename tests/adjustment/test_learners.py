"""Each kind of target, and the parts that learn it, against scikit-learn and known truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor
from sklearn.tree import DecisionTreeRegressor

from stagewidgets import StagewidgetsError
from stagewidgets.adjustment.cross_fit import affordable_deals, predict_held_out
from stagewidgets.adjustment.learners import ridge
from stagewidgets.adjustment.learners.boosting.growing import grow
from stagewidgets.adjustment.learners.responses import BINOMIAL, NORMAL, POISSON, Response
from stagewidgets.adjustment.learners.training import Training
from stagewidgets.adjustment.learners.user import check_learner
from stagewidgets.adjustment.records import Target

from .tables import cross_fit, records_of


def measured(rows=2000, seed=0):
    """Records of two normal confounders and a random arm; their values; and a generator."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(rows, 2)))
    records = records_of(frame.assign(treatment=rng.integers(2, size=rows), outcome=0))
    return records, *records.values.T, rng


def predicted(records, target, **options):
    return predict_held_out(records, {"outcome": target}, 0, **options)["outcome"]


def error(found, truth):
    return np.sqrt(np.mean((found - truth) ** 2)) / truth.std()


@pytest.mark.parametrize("family", [BINOMIAL, POISSON])
def test_ridge_with_sparse_sites_agrees_with_scikit_learn_on_indicators(family, monkeypatch):
    monkeypatch.setattr(ridge, "_FIRST_VARIANCES", np.array([1e9, 0.2, 1, 1, 1]))
    monkeypatch.setattr(ridge, "_FIRST_SITE_VARIANCE", 0.2)
    rng = np.random.default_rng(0)
    x, site, weight = rng.normal(size=(600, 3)), rng.integers(30, size=600), rng.random(600) + 1
    y = 1.0 * (rng.random(600) < expit(x[:, 0] + site % 2 - 1))
    rows = Training(np.arange(600), 0 * site, y, np.ones(600), weight, None, np.ones((1, 2)))
    kinds = np.array([ridge.FREE, *[ridge.SLOPE] * 3])
    model = ridge.Ridge(
        Response(family, rows, y), np.c_[np.ones(600), x], kinds, np.arange(4), [(site, 30)]
    )
    for _ in range(3):  # a fit stops once a step is small beside the standard errors
        fitted = model.fit(np.zeros(4))
    other = {
        BINOMIAL: LogisticRegression(C=0.2, tol=1e-9),
        POISSON: PoissonRegressor(alpha=5 / weight.sum(), tol=1e-9),
    }[family].fit(np.c_[x, np.eye(30)[site]], y, weight)
    ours = np.r_[fitted.dense[1:], fitted.of_sites[0]]
    assert ours == pytest.approx(other.coef_.ravel(), abs=2e-3)


def test_learned_penalties_spare_strong_causes_and_drop_idle_ones():
    rng = np.random.default_rng(0)
    x = np.c_[np.ones(300), rng.normal(size=(300, 100))]
    truth = np.r_[0, 0.5, -0.5, np.zeros(98)]
    y, ones = x @ truth + rng.normal(0, 0.5, 300), np.ones(300)
    rows = Training(np.arange(300), 0 * ones, y, ones, ones, None, np.ones((1, 1)))
    kinds = np.array([ridge.FREE, *[ridge.SLOPE] * 100])
    model = ridge.Ridge(Response(NORMAL, rows, y), x, kinds, np.arange(101))
    misses = model.fit().dense - truth, np.linalg.lstsq(x, y)[0] - truth
    assert np.linalg.norm(misses[0]) < np.linalg.norm(misses[1]) / 3
    assert model.dispersion == pytest.approx(0.25, rel=0.2)


def test_a_tree_makes_the_cuts_that_scikit_learn_makes():
    rng = np.random.default_rng(0)
    bins = rng.integers(12, size=(800, 4)).astype(np.uint8)
    y = np.sin(bins[:, 0]) * (bins[:, 1] > 4) + bins[:, 2] / 6 + rng.normal(size=800) / 4
    (features, cuts), nodes = np.zeros((2, 8), np.int64), np.zeros(800, np.int64)
    starts, sums = np.arange(0, 49, 12, dtype=np.uint32), np.empty((8, 48, 2))
    grow(bins, starts, np.c_[y, np.ones(800)], 1e-9, sums, features, cuts, nodes)
    ours = pd.Series(y).groupby(nodes).transform("mean").to_numpy()
    assert ours == pytest.approx(DecisionTreeRegressor(max_depth=3).fit(bins, y).predict(bins))


@pytest.mark.parametrize("kind", ["steps and products", "costs", "counts", "huge unit"])
def test_means_are_predicted_under_each_arm(kind):
    records, x, w, rng = measured()
    if kind in ("costs", "counts"):
        mean = np.exp(0.7 * x[:, None] + 0.4 * w[:, None] + [0, 0.3])
    else:
        mean = (2 * (x > 0.3) + x * w)[:, None] + np.outer(w, [0, 1])
    own = mean[np.arange(len(x)), records.arm]
    if kind == "costs":
        label = own * (rng.random(len(x)) < 0.5) * rng.gamma(4, 0.5, len(x))
    else:
        label = rng.poisson(own) if kind == "counts" else own + rng.normal(size=len(x)) / 2
    unit = 1e15 if kind == "huge unit" else 1
    found = predicted(records, Target(unit * label, 0, records.arm, 2))
    assert error(found.values[..., 0] / unit, mean) < 0.2


def test_one_absurd_outcome_does_not_spoil_the_other_rows_predictions():
    records, x, _, rng = measured()
    label = np.r_[1e12, (x + rng.normal(size=len(x)))[1:]]
    assert error(predicted(records, Target(label, 0, records.arm, 2)).values[:, 0, 0], x) < 0.15


def test_a_wild_arm_does_not_spoil_the_predictions_of_a_calm_one():
    records, x, w, rng = measured(800)
    label = np.where(records.arm, x, np.exp(2 + x + w)) + rng.normal(size=800)
    assert error(predicted(records, Target(label, 0, records.arm, 2)).values[:, 1, 0], x) < 0.25


@pytest.mark.parametrize("unit", [1e-50, 1e50])
def test_a_unit_beyond_single_precision_is_refused(unit):
    records, x, _, _ = measured(100)
    with pytest.raises(StagewidgetsError, match="in another unit"):
        predicted(records, Target(unit * x, 0, records.arm, 2))


def test_rates_are_per_unit_of_exposure():
    records, x, _, rng = measured(4000)
    rate = 1e-3 * np.exp(0.6 * x[:, None] + [0, -0.5])
    event, lost = rng.exponential(1 / rate[np.arange(4000), records.arm]), 500 * np.exp(-x)
    target = Target(event < lost, 0, records.arm, 2, exposure=np.minimum(event, lost))
    assert error(np.log(predicted(records, target).values[..., 0]), np.log(rate)) < 0.2


def test_unknown_labels_teach_nothing_and_are_predicted():
    records, x, w, rng = measured()
    label, known = x + rng.normal(size=len(x)), rng.random(len(x)) < expit(w)
    first, second = (
        predicted(records, Target(np.where(known, label, filler), 0, records.arm, 2, known)).values
        for filler in (np.nan, 1e9)
    )
    np.testing.assert_array_equal(first, second)
    assert error(first[~known, 0, 0], x[~known]) < 0.2


@pytest.mark.parametrize("learner", [None, LogisticRegression()])
def test_case_control_weights_give_the_populations_propensities(learner):
    rng = np.random.default_rng(0)
    x = rng.normal(size=30_000)
    arm = rng.random(len(x)) < expit(x - 1)
    case = rng.random(len(x)) < expit(x + 2 * arm - 4)
    frame = pd.DataFrame({"x": x, "treatment": arm, "outcome": case})
    records = records_of(frame[case | (rng.random(len(x)) < 0.1)])
    weight = np.where(records.outcome, 1.0, 10.0)
    truth = expit(records.values[:, 0] - 1)
    weighted, plain = (
        cross_fit(replace(records, weight=each), 0, learner).propensity[:, 1]
        for each in (weight / weight.mean(), None)
    )
    assert np.abs(weighted - truth).mean() < 0.025 < 0.1 < np.abs(plain - truth).mean()


def test_deals_are_averaged():
    records, x, _, rng = measured(300)
    target = Target(x + rng.normal(size=300), 0, records.arm, 2)
    first, second, both = (
        predicted(records, target, learner=LinearRegression(), deals=deals).values
        for deals in ([0], [1], [0, 1])
    )
    assert not np.allclose(first, second)
    assert both == pytest.approx((first + second) / 2, abs=1e-5)
    assert affordable_deals(records) > affordable_deals(measured(30_000)[0]) == 1


@pytest.mark.parametrize(
    ("learner", "served"), [(LinearRegression(), "outcome"), (LogisticRegression(), "treatment")]
)
def test_a_users_learner_serves_the_targets_of_its_kind(learner, served):
    records, x, _, _ = measured(200)
    mixture = cross_fit(replace(records, outcome=x), 0, learner).mixture
    assert mixture.pop(served) == {type(learner).__name__: 1}
    assert "regression" in mixture.popitem()[1]
    assert check_learner(learner) is not learner


def test_rules_are_run_only_where_they_help():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(2000, 9)))
    odd = frame[[0, 1, 2, 3]].sum(axis=1) % 2
    frame["treatment"] = rng.random(2000) < expit(frame[0] - frame[1])
    mixture = cross_fit(
        records_of(frame.assign(outcome=rng.random(2000) < 0.2 + 0.6 * odd)), 0
    ).mixture
    assert "rules" not in mixture["treatment"]
    assert mixture["outcome"]["rules"] > 0.5
