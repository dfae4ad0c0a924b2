"""From rows to an effect, against stratification and known truths."""

import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import CategoricalNB, GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.svm import LinearSVC

from stagewidgets import StagewidgetsError, studies
from stagewidgets.adjustment.learners import training
from stagewidgets.adjustment.learners.mixing import mixing_weights, unshrunk
from stagewidgets.studies.scenarios import Scenario

from .tables import cross_fit, effect_of, records_of, risks_of


def simulated(confounders, on_treatment, on_outcome, rng):
    """A frame, with log odds `on_outcome` untreated and 0.5 more treated; and its true ATE."""
    arm = rng.random(len(confounders)) < expit(on_treatment)
    outcome = rng.random(len(confounders)) < expit(on_outcome + 0.5 * arm)
    truth = np.mean(expit(on_outcome + 0.5) - expit(on_outcome))
    return confounders.assign(treatment=arm, outcome=outcome), truth


def assert_adjusts(frame, truth, learner=None):
    draws = effect_of(cross_fit(records_of(frame), 0, learner))
    crude = frame.groupby("treatment")["outcome"].mean().diff().iloc[1]
    assert abs(draws.mean() - truth) < 3 * draws.std() < abs(crude - truth)


def with_truth(world, seed):
    """A data set's held-out predictions; its units' true propensities, and risks under 0 and 1."""
    records = records_of(world.sample(seed), continuous=[])
    held = cross_fit(records, seed)
    truths = {"e": world.propensity, "m0": world.untreated_risk, "m1": world.treated_risk}
    rows = pd.DataFrame(records.codes, columns=world.confounders.columns)
    known = rows.merge(world.confounders.assign(**truths).drop_duplicates(), how="left")
    return held, *known[list(truths)].to_numpy().T


@pytest.fixture(scope="module")
def linear():
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=1500), rng.integers(3, size=1500)
    return simulated(pd.DataFrame({"x": x, "z": z}), 0.8 * x + z - 1, x + z - 1.5, rng)


@pytest.mark.parametrize("kind", ["curve", "parity", "thresholds", "missing", "stray value"])
def test_confounding_that_main_effects_would_miss_is_removed(kind):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.integers(2, size=(4000, 4)), columns=list("abcd"))
    x, w = rng.normal(size=(2, 4000))
    if kind == "parity":
        cause = frame[list("abc")].sum(axis=1).to_numpy() % 2
    elif kind == "curve":
        frame["x"], cause = x, np.tanh(x**2)
    elif kind == "thresholds":
        frame["x"], frame["w"], cause = x, w, (x > 0.3) == (w > -0.3)
    elif kind == "missing":
        frame["x"], cause = np.where(w > 0, np.nan, x), (w > 0) + 0.3 * x * (w <= 0)
    else:
        frame["x"], cause = np.r_[1e300, x[1:]], 0.5 * x + 0.5
    assert_adjusts(*simulated(frame, 2 * cause - 1, 2 * cause - 1.5, rng))


@pytest.mark.parametrize("name", ["interactions", "three_way"])
def test_the_regression_adds_an_interaction_to_many_main_effects(name):
    world, errors = studies.scenario(name), []
    for seed in range(5):
        held, _, truth, _ = with_truth(world, seed)
        errors.append(np.sqrt(np.mean((held.risk[:, 0, 1] - truth) ** 2)) / truth.std())
    assert np.mean(errors) < 1 / 3


def test_a_product_of_two_measurements_is_learned():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4000, 3))
    log_odds = x[:, 0] * x[:, 1] + x[:, 2]
    records = records_of(simulated(pd.DataFrame(x), log_odds / 2, log_odds, rng)[0])
    held = cross_fit(records, 0)
    first, second, third = records.values.T
    truth = expit(first * second + third)
    assert np.sqrt(np.mean((held.risk[:, 0, 1] - truth) ** 2)) < truth.std() / 6


def many_sites():
    site = np.random.default_rng(0).normal(size=150)
    risks = expit(0.8 * site + np.array([[-0.3], [-1], [-0.5]]))
    return Scenario(pd.DataFrame({"site": range(150)}), *risks, rows=3000)


@pytest.mark.parametrize("make", [partial(studies.scenario, "many_weak"), many_sites])
def test_many_small_causes_leave_no_errors_that_agree(make):
    """The bias of a doubly robust estimate is the mean product of its two models' errors."""
    world, biases = make(), []
    for seed in range(8):
        held, e, m0, m1 = with_truth(world, seed)
        errors = (np.c_[1 - e, e] / held.propensity - 1) * (np.c_[m0, m1] - held.risk[..., 1])
        biases.append(np.diff(errors.mean(axis=0)))
    assert abs(np.mean(biases)) < effect_of(held).std() / 4


def test_stretching_undoes_a_pull_toward_the_average_and_nothing_else():
    rng = np.random.default_rng(0)
    arm, counts = rng.integers(2, size=500), rng.integers(1, 9, 500)
    log_odds = rng.normal(size=(500, 2, 3))
    for each in (0, 1):
        log_odds[:, each] -= np.average(log_odds[arm == each, each], 0, counts[arm == each])
    regression, pulled, sharper = (softmax(slope * log_odds, axis=2) for slope in (1, 0.6, 1.3))
    assert unshrunk(pulled, regression, arm, counts) == pytest.approx(regression, abs=0.01)
    assert unshrunk(sharper, regression, arm, counts) is sharper


def test_threes_are_sought_among_the_confounders_that_matter():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(3000, 60)))
    three = frame[[41, 50, 59]].sum(axis=1)
    cause = 0.7 * three + 1.5 * (three % 2) - 2
    assert_adjusts(*simulated(frame, cause, cause, rng))


@pytest.mark.parametrize("rows", [10**5, 10**11])
def test_many_arms_and_levels_with_large_counts_give_stratification(rows):
    rng = np.random.default_rng(0)
    counts = rng.multinomial(rows, rng.dirichlet(np.full(72, 5))).reshape(2, 3, 3, 4)
    cells = pd.DataFrame(product(*map(range, counts.shape)), columns=["a", "b", "t", "y"])
    held = cross_fit(records_of(cells.assign(n=counts.ravel()), "t", "y", "n"), 0)
    observed = counts[..., 3] / counts.sum(axis=3)
    for population, sizes in (
        ("all", counts.sum(axis=(2, 3))),
        ("treated", counts[:, :, 2].sum(2)),
    ):
        expected = np.einsum("ab,abt->t", sizes / sizes.sum(), observed)[[2, 0]]
        risks = risks_of(held, population, arms=(2, 0), event=3)
        assert (abs(risks.mean(axis=0) - expected) < risks.std(axis=0) / 4).all()
        assert (risks.std(axis=0) < 2 / np.sqrt(rows)).all()


def test_many_arms_and_levels_on_a_thin_table():
    rng = np.random.default_rng(0)
    x = rng.normal(size=4000)
    arm = np.argmax(np.outer(x, [-0.6, 0, 0.6]) + rng.gumbel(size=(4000, 3)), axis=1)
    logits = np.outer(x, [-1, 0, 1])[:, None] + np.diag([0, 0.5, 1])
    outcome = np.argmax(logits[np.arange(4000), arm] + rng.gumbel(size=(4000, 3)), axis=1)
    held = cross_fit(records_of(pd.DataFrame({"x": x, "treatment": arm, "outcome": outcome})), 0)
    risks, truth = risks_of(held, arms=(2, 0), event=2), softmax(logits, axis=2).mean(axis=0)
    assert (abs(risks.mean(axis=0) - truth[[2, 0], 2]) < 3 * risks.std(axis=0)).all()
    assert (risks.std(axis=0) < 0.02).all()


def test_learners_that_see_a_subsample_still_predict_the_whole(monkeypatch):
    monkeypatch.setattr(training, "MOST_TRAINING_ROWS", 1500)
    rng = np.random.default_rng(0)
    x = rng.normal(size=20_000)
    frame, truth = simulated(pd.DataFrame({"x": x}), x - 2, x - 3, rng)
    records = records_of(frame)
    held = cross_fit(records, 0)
    x = records.values[:, 0]
    assert np.abs(held.propensity[:, 1] - expit(x - 2)).mean() < 0.015
    assert np.abs(held.risk[:, 0, 1] - expit(x - 3)).mean() < 0.015
    assert abs(effect_of(held).mean() - truth) < 3 * effect_of(held).std()


@pytest.mark.parametrize("learner", [None, KNeighborsClassifier(1)])
def test_no_row_helps_to_predict_itself(learner):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(2000, 11))).rename(columns={9: "t", 10: "y"})
    records = records_of(frame, "t", "y")
    held, each, arm = cross_fit(records, 0, learner), np.arange(len(records.arm)), records.arm
    for own in (held.propensity[each, arm], held.risk[each, arm, records.outcome]):
        assert np.average(own, weights=records.counts) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("learner", [None, LogisticRegression(), LinearSVC()])
@pytest.mark.parametrize(
    "columns",
    [
        {"treatment": [0, 1], "outcome": [0, 1]},
        {"x": [0.5, 1.5, 2.5], "treatment": [0, 1, 1], "outcome": [0, 0, 0]},
        {"x": [np.nan] * 12, "treatment": [0, 1] * 6, "outcome": [0] * 10 + [1, 2]},
        {"x": [1.0, np.nan] * 6, "z": 0, "treatment": [0] * 11 + [2], "outcome": [0, 0, 1] * 4},
        {"x": [*[0.0] * 11, 1e-320], "treatment": [0, 1] * 6, "outcome": [1] * 12},
    ],
)
def test_tiny_tables_give_probabilities_and_wide_intervals(columns, learner):
    records = records_of(pd.DataFrame(columns), continuous=["x"] if "x" in columns else [])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        held = cross_fit(records, 0, learner)
        draws = effect_of(held, arms=(records.arms - 1, 0))
    assert held.propensity.sum(axis=1) == pytest.approx(1)
    assert held.risk.sum(axis=2) == pytest.approx(1)
    assert np.ptp(np.quantile(draws, [0.025, 0.975])) > 0.5


def test_without_confounders_the_effect_is_the_crude_one():
    frame = pd.DataFrame({"t": [0, 0, 1, 1], "y": [0, 1, 0, 1], "n": [700, 300, 100, 100]})
    draws = effect_of(cross_fit(records_of(frame, "t", "y", "n"), 0))
    assert draws.mean() == pytest.approx(0.2, abs=0.003)
    assert draws.std() == pytest.approx(np.sqrt(0.21 / 1000 + 0.25 / 200), rel=0.05)


def test_the_seed_alone_decides_and_progress_is_reported(linear):
    records, ticks = records_of(linear[0]), []
    one = cross_fit(records, 0, tick=lambda *progress: ticks.append(progress), threads=1)
    same, other = cross_fit(records, 0, threads=3), cross_fit(records, 1)
    np.testing.assert_array_equal(one.propensity, same.propensity)
    np.testing.assert_array_equal(one.risk, same.risk)
    assert not np.array_equal(one.risk, other.risk)
    assert ticks == [(done, 10) for done in range(1, 11)]


def test_mixing_weights_maximise_the_likelihood():
    rng = np.random.default_rng(0)
    likelihood, counts = rng.random((3, 200)) * [[1], [1], [0.3]], rng.integers(1, 9, 200)
    grid = np.array([(a, b, 100 - a - b) for a in range(101) for b in range(101 - a)]) / 100
    best = grid[np.argmax(np.log(grid @ likelihood) @ counts)]
    assert mixing_weights(likelihood, counts) == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize(
    "learner",
    [
        make_pipeline(StandardScaler(), RandomForestClassifier(10, min_samples_leaf=40)),
        KNeighborsClassifier(40),
        LinearSVC(),
    ],
)
def test_a_users_learner_adjusts_repeatably_and_is_left_as_it_was(learner, linear):
    before = repr(learner), set(vars(learner))
    assert_adjusts(*linear, learner)
    first, second = (cross_fit(records_of(linear[0]), 3, learner) for _ in range(2))
    np.testing.assert_array_equal(first.risk, second.risk)
    assert (repr(learner), set(vars(learner))) == before


def test_a_users_learner_replaces_the_others(linear):
    frame = linear[0]
    held = cross_fit(records_of(frame), 0, DummyClassifier())
    crude = frame.groupby("treatment")["outcome"].mean().diff().iloc[1]
    assert held.mixture["outcome"] == {"DummyClassifier": 1}
    assert effect_of(held).mean() == pytest.approx(crude, abs=0.003)


@pytest.mark.parametrize(
    "learner", [LogisticRegression(), make_pipeline(PolynomialFeatures(), LogisticRegression())]
)
def test_a_users_learner_respects_huge_counts_with_or_without_weights(learner):
    cells = pd.DataFrame(product([0, 1], repeat=3), columns=["z", "t", "y"])
    e, risk = expit(2 * cells.z - 2), expit(cells.z + cells.t - 2)
    share = np.where(cells.t, e, 1 - e) * np.where(cells.y, risk, 1 - risk) / 2
    records = records_of(cells.assign(n=(1e11 * share).astype(np.int64)), "t", "y", "n")
    held = cross_fit(records, 0, learner)
    z = records.codes[:, 0]
    assert held.propensity[:, 1] == pytest.approx(expit(2 * z - 2.0), abs=0.015)
    assert held.risk[:, 1, 1] == pytest.approx(expit(z - 1.0), abs=0.015)


class NotANumber(ClassifierMixin, BaseEstimator):
    def fit(self, x, y):
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, x):
        return np.full((len(x), 2), np.nan)


@pytest.mark.parametrize(
    ("learner", "message"),
    [
        ("forest", "must be a scikit-learn classifier.*got 'forest'"),
        (StandardScaler(), "must be a scikit-learn classifier"),
        (LogisticRegression, r"an instance, LogisticRegression\(\)"),
        (VotingClassifier([("bayes", GaussianNB())]), "neither predict_proba nor"),
        (CategoricalNB(), "CategoricalNB failed: Negative values"),
        (NotANumber(), "missing or negative probabilities"),
    ],
)
def test_an_unusable_learner_is_named(learner, message, linear):
    with pytest.raises(StagewidgetsError, match=message):
        cross_fit(records_of(linear[0]), 0, learner)
