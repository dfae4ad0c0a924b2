import io
import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

import stagewidgets as sw
from stagewidgets.inference import prediction
from stagewidgets.rules.held_out import held_out_logs
from stagewidgets.rules.posterior import RulePosterior
from stagewidgets.rules.problem import RuleProblem

from ..support import fit, trial

PRIORS = {"paper": sw.Prior(), "rules": sw.RulePrior(min_rows=0)}
either_prior = pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)


def linked(rows=600, seed=0):
    """Three predictors, of which b follows a closely, and an outcome on b."""
    rng = np.random.default_rng(seed)
    a = rng.integers(2, size=rows)
    b = np.where(rng.random(rows) < 0.9, a, 1 - a)
    t = rng.integers(2, size=rows)
    return pd.DataFrame({"a": a, "b": b, "t": t, "y": rng.binomial(1, 0.1 + 0.7 * b)})


def averaged_by_hand(post, variable):
    counts, total = post.counts(variable).to_numpy(), 0
    draws = np.concatenate(post.partitions(variable))
    for labels in draws:
        shapes = (labels[:, None] == labels) @ counts + 1 / counts.shape[1]
        total += shapes / shapes.sum(axis=1, keepdims=True)
    return total / len(draws)


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [({"method": "mcmc"}, 1e-12), ({}, 0.005), ({"prior": sw.RulePrior()}, 0.005)],
)
def test_predictions_are_the_mean_over_the_draws(options, tolerance):
    post = fit(linked(150), draws=3000, **options)
    found = post.predict(post.contexts("y"))
    assert found.columns.tolist() == [0, 1]
    np.testing.assert_allclose(found, averaged_by_hand(post, "y"), atol=tolerance)


@either_prior
def test_missing_predictors_are_summed_out_given_the_others(prior):
    data = linked(3000)
    post = fit(data, prior=prior)
    paths = pd.DataFrame(product([0, 1], repeat=3), columns=["a", "b", "t"])
    joint = np.prod([post.predict(paths, v).to_numpy()[paths.index, paths[v]] for v in paths], 0)
    risks = post.predict(paths)[1]
    for known in ({"a": 1}, {"b": 0, "t": 1}, {"t": 0}, {"a": 0, "t": 1}, {}):
        weights = joint * (paths[list(known)] == pd.Series(known)).all(axis=1)
        expected = np.average(risks, weights=weights)
        with_gaps = dict.fromkeys(paths, np.nan) | known
        assert post.predict(known)[1].item() == pytest.approx(expected, abs=1e-12)
        assert post.predict(with_gaps)[1].item() == pytest.approx(expected, abs=1e-12)
    assert post.predict({"a": 1})[1].item() == pytest.approx(
        data["y"][data["a"] == 1].mean(), abs=0.01
    )


def test_sampled_completions_are_close_and_do_not_depend_on_other_rows(monkeypatch):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.random((2000, 12)) < 0.2 + 0.6 * (rng.random((2000, 1)) < 0.5))
    data = data.add_prefix("x").assign(y=lambda d: rng.binomial(1, 0.1 + 0.3 * d.x0 + 0.4 * d.x9))
    post = sw.fit(data, prior=sw.RulePrior(), learn=["y"], draws=10, rng=0)
    rows = [{"x11": True}, {"x11": False}, {"x3": True}]
    exact = post.predict(rows)
    monkeypatch.setattr(prediction, "_MOST_COMPLETIONS", 4)
    sampled = post.predict(rows)
    assert 0 < (sampled - exact).abs().max(axis=None) < 0.04
    np.testing.assert_allclose(post.predict(rows[1]).iloc[0], sampled.iloc[1])


@either_prior
def test_an_unseen_profile_is_predicted_as_if_the_tree_held_it(prior):
    data = linked(200).query("not (a == 0 and b == 1)")
    options = {"treatment": None, "outcome": None, "order": ["a", "b", "y"], "prior": prior}
    whole, observed = (fit(data, contexts=c, draws=4000, **options) for c in ("all", "observed"))
    assert len(observed.contexts("y")) == 3
    unseen = {"a": 0, "b": 1}
    np.testing.assert_allclose(observed.predict(unseen), whole.predict(unseen), atol=0.005)


@either_prior
@pytest.mark.parametrize("impossible", [[{"a": 0, "b": 1}], "unobserved"], ids=["listed", "unseen"])
def test_impossible_paths_get_no_probability(prior, impossible):
    post = fit(linked().query("not (a == 0 and b == 1)"), prior=prior, impossible=impossible)
    assert post.predict({"a": 0}, "b").to_numpy().tolist() == [[1, 0]]
    np.testing.assert_allclose(post.predict({"b": 1}), post.predict({"a": 1, "b": 1}))
    with pytest.raises(sw.StagewidgetsError, match=r"a = 0, b = 1, t = 0, which .* impossible"):
        post.predict({"a": 0, "b": 1, "t": 0})


def test_raw_values_labels_and_the_index_are_understood():
    rng = np.random.default_rng(0)
    data = trial(1000).assign(age=rng.uniform(20, 80, 1000).round(1))
    data["y"] = np.where(rng.random(1000) < 0.1 + 0.7 * (data["age"] >= 50), "yes", "no")
    post = fit(data, confounders=["age", "z"], continuous={"age": [35, 50]}, prior=sw.RulePrior())
    rows = pd.DataFrame({"age": [-5, 49.9, 50, "≥50"], "z": 0, "t": 1}, index=list("pqqr"))
    risks = post.predict(rows)["yes"]
    assert risks.index.tolist() == list("pqqr")
    np.testing.assert_allclose(risks, [0.1, 0.1, 0.8, 0.8], atol=0.06)
    assert post.predict(rows.iloc[2]).index.tolist() == ["q"]
    assert post.predict(rows.iloc[:0]).shape == (0, 2)
    assert post.predict(rows, "age").columns.tolist() == ["<35", "35 to <50", "≥50"]


def test_unknown_levels_and_misspelt_columns_are_named():
    post = fit(linked())
    with pytest.raises(sw.StagewidgetsError, match=r"(?=.*'b')(?=.*7)"):
        post.predict({"a": 0, "b": 7})
    ignored = post.predict([{"a": 0, "b": 7}, {"a": 0, "b": 1}], handle_unknown="ignore")
    np.testing.assert_allclose(ignored, post.predict([{"a": 0}, {"a": 0, "b": 1}]))
    with pytest.warns(sw.StagewidgetsWarning, match="no column 'b', but has 'B'"):
        post.predict({"a": 0, "B": 1, "t": 0})
    with pytest.raises(sw.StagewidgetsError, match="Name its columns"):
        post.predict({"A": 0})


@pytest.mark.parametrize(
    ("options", "tolerance"),
    [({}, 1e-10), ({"method": "mcmc", "draws": 4000}, 0.005), ({"prior": PRIORS["rules"]}, 1e-10)],
)
def test_held_out_scores_equal_those_of_refitting_without_each_row(options, tolerance):
    data = trial(60)
    logs = []
    for cell, rows in data.groupby(list(data)).groups.items():
        without = fit(data.drop(rows[0]), prior=options.get("prior"))
        logs += [np.log(without.predict(data.loc[rows[0]])[cell[-1]].item())] * len(rows)
    table = sw.compare({"fit": fit(data, **options)})
    assert table.loc["fit", "log_score"] == pytest.approx(np.mean(logs), abs=tolerance)
    assert table.loc["fit", "se"] == pytest.approx(np.std(logs, ddof=1) / 60**0.5, abs=tolerance)
    same = data.groupby("y")["y"].transform("size")
    constant = np.log((same - 0.5) / 60)
    assert table.loc["constant", "log_score"] == pytest.approx(constant.mean())
    apart = np.array(logs) - constant[data.sort_values(list(data)).index]
    assert table["difference"].iloc[1] == pytest.approx(-abs(apart.mean()), abs=tolerance)
    assert table["difference_se"].tolist() == pytest.approx([0, apart.sem()], abs=tolerance)


def test_screening_does_not_leak_into_held_out_scores():
    """A prediction that ignores a row's own level gives its two levels a total of 1."""
    rng = np.random.default_rng(0)
    codes, counts = rng.integers(2, size=(40, 30)), np.eye(2, dtype=int)[rng.integers(2, size=40)]
    naive, honest = np.zeros(6), np.zeros(6)
    for row, level in product(range(6), range(2)):
        changed = counts.copy()
        changed[row] = np.eye(2)[level]
        posterior = RulePosterior(RuleProblem(codes, np.full(30, 2), changed), budget=100)
        naive[row] += posterior.leave_one_out(codes)[row, level]
        honest[row] += np.exp(held_out_logs(posterior, 100)[row, level])
    np.testing.assert_allclose(honest, 1, atol=1e-12)
    assert naive.max() > 1 + 1e-4


def test_fits_with_other_predecessors_and_loaded_ones_are_compared():
    data, file = linked(), io.BytesIO()
    rules = fit(data, prior=sw.RulePrior())
    rules.save(file)
    file.seek(0)
    fits = {"a": fit(data[["a", "t", "y"]]), "loaded": sw.load(file), "rules": rules}
    table = sw.compare(fits)
    assert table.index.tolist() == ["loaded", "rules", "a", "constant"]
    assert table.loc["rules", "difference"] == 0
    assert table.loc["a", "difference"] < -3 * table.loc["a", "difference_se"] < 0
    assert sw.compare(fits, "t")["difference"].min() > -0.01


def test_compare_refuses_what_cannot_be_compared():
    data = linked()
    post = fit(data)
    for other, message in [
        (fit(data[1:]), "600 and 599"),
        (fit(linked(seed=1)), "counts differ"),
        (fit(data.assign(y=data["y"] + 1)), "different levels"),
        (fit(data, prior_only=True), "prior_only"),
        (fit(data, treatment="b", outcome="t"), "variable="),
        (data, "results of fit"),
    ]:
        with pytest.raises(sw.StagewidgetsError, match=message):
            sw.compare({"one": post, "other": other})
    with pytest.raises(sw.StagewidgetsError, match="baseline"):
        sw.compare({"constant": post})


@parametrize_with_checks([sw.StagedTreeClassifier(draws=5)])
def test_the_classifier_passes_the_estimator_checks(estimator, check):
    check(estimator)


@either_prior
def test_the_classifier_takes_a_frame_as_it_comes(prior):
    data = linked()
    features = pd.DataFrame(
        {
            "a": pd.Categorical(data["a"].map({0: "low", 1: "high"})),
            "b": data["b"].map({0: "NA", 1: "EU"}).mask(data.index % 50 == 0),
            "size": pd.array(np.arange(600) % 37, "Int64"),
        }
    )
    target = data["y"].map({0: "well", 1: "ill"})
    model = sw.StagedTreeClassifier(prior, continuous={"size": 2}, random_state=0)
    assert cross_val_score(model, features, target, cv=3).mean() > 0.8
    with warnings.catch_warnings(action="error"):
        model.fit(features, target)
    assert model.classes_.tolist() == ["ill", "well"]
    assert model.posterior_.relevance("y")["share"]["b"] > 0.99
    strange = features.head(1).assign(b="Mars")
    with pytest.raises(ValueError, match="Mars"):
        model.predict(strange)
    assert model.set_params(handle_unknown="ignore").predict_proba(strange).sum() == pytest.approx(
        1
    )


@pytest.mark.parametrize("classes", [["10", "9", "NA"], ["", " a", "a"], ["1", "1.0", "01"]])
def test_the_classifier_keeps_awkward_classes_apart(classes):
    features = np.arange(90)[:, None] % 3
    target = np.array(classes)[features[:, 0]]
    assert sw.StagedTreeClassifier().fit(features, target).predict(features).tolist() == list(
        target
    )
