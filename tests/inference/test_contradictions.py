"""Independences that the rules suggest and the data refute."""

import io
from html import unescape

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import stagewidgets as sw
from stagewidgets.inference.additive import Additive
from stagewidgets.inference.contradictions import contradictions
from stagewidgets.results import printed

from ..benchmarks.contradictions import DESIGNS, errors
from ..support import fit, trial

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")


def widespread(effect, rows=4000):
    """Three strong causes of y, which fill the rules; a weak one; and an idle column."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(rows, 6)), columns=[*"abc", "weak", "idle", "t"])
    logit = data @ [1.5, 1.5, 1.5, 0.4, 0, effect] - 2.5
    return data.assign(y=(rng.random(rows) < expit(logit)).astype(int))


@pytest.fixture(scope="module")
def missed():
    return fit(widespread(0.4), prior=sw.RulePrior(split=0.1, min_rows=600))


def test_the_regression_holds_rows_out_as_refitting_does():
    rng = np.random.default_rng(0)
    design = np.c_[np.ones(150), rng.integers(2, size=(150, 5))]
    events = (rng.random(150) < expit(design[:, 1] - 0.5)).astype(int)
    scaled = design * [10, 1, 1, 1, 1, 1]  # the intercept's prior is ten times as wide

    def refit(rows):
        model = LogisticRegression(fit_intercept=False, solver="newton-cholesky")
        return model.fit(scaled[rows], events[rows])

    whole, everyone = Additive(design, events, np.ones(150)), np.arange(150)
    np.testing.assert_allclose(whole.coefficients[1:], refit(everyone).coef_[0, 1:], atol=1e-3)
    without = whole.coefficients_without(everyone < 30)
    np.testing.assert_allclose(without[1:], refit(everyone >= 30).coef_[0, 1:], atol=0.02)
    held = [refit(everyone != i).predict_log_proba(scaled[[i]])[0, events[i]] for i in everyone]
    logits = design @ whole.coefficients
    assert whole._held_out_log(logits, whole._leverage) == pytest.approx(sum(held), abs=0.05)


def test_what_the_rules_miss_is_contradicted_and_drawn(missed):
    edges = missed.point_estimate().dependences().query("child == 'y'")
    assert edges.query("kind == 'additive'")["parent"].tolist() == ["weak", "t"]
    assert "idle" not in set(edges["parent"])
    assert missed.relevance().query("additive").index.tolist() == ["weak", "t"]
    assert "no rule names it" in missed.point_estimate().to_svg("dag")
    assert "y also depends on 't', 'weak'" in unescape(missed.plot.compact().to_svg())
    table = missed.independences().set_index("statement")
    assert table.loc["y ⊥ weak, idle, t | a, b, c", ["probability", "contradicted"]].all()
    assert "weak, idle" not in printed.independence_table(missed.independences()).__html__()
    with pytest.warns(sw.StagewidgetsWarning, match="contradict y ⊥ weak"):
        assert missed.independence_probability("y", "weak") == 1


def test_a_statement_about_some_rows_is_judged_on_those_rows():
    data = widespread(0.8, 8000)
    data.loc[data["a"] == 0, "y"] = np.random.default_rng(1).integers(2, size=(data.a == 0).sum())
    post = fit(data, prior=sw.RulePrior(max_depth=1), treatment=None, outcome=None, learn="y")
    verdicts = contradictions(post._coded, 6)
    assert [verdicts.refutes((level, *[-2] * 5)) for level in (0, 1)] == [False, True]


@pytest.mark.parametrize("effect", [0, 0.1, 0.2, 0.3])
def test_the_treatments_edge_follows_the_answer(effect):
    post = fit(widespread(effect, 2000), prior=sw.RulePrior(max_depth=1))
    lower, upper = post.ate("doubly_robust").interval()
    assert post.relevance().loc["t", "additive"] == (not lower <= 0 <= upper)


def test_verdicts_survive_saving(missed):
    missed.save(file := io.BytesIO())
    loaded = sw.load(io.BytesIO(file.getvalue()))
    assert loaded.point_estimate().dependences().equals(missed.point_estimate().dependences())
    assert loaded.independences().equals(missed.independences())


def test_the_papers_prior_and_a_prior_alone_are_not_judged():
    for options in ({}, {"prior": sw.RulePrior(), "prior_only": True}):
        assert "contradicted" not in fit(trial(), **options).independences()


def test_true_independences_are_seldom_contradicted():
    found = pd.DataFrame([errors(design, 1500, seed) for design in DESIGNS for seed in range(12)])
    # At the nominal 2%, six of 84 would have a chance of 0.7%.
    assert found["any false edge"].sum() < 6
    assert found["refuted"].sum() < 0.05 * found["true statements"].sum()
    assert found["with additive edges"].mean() > found["causes in the rules"].mean() + 0.1


def test_age_is_a_confounder_in_nhefs():
    data = sw.datasets.nhefs(raw=True)
    edges = fit(data, **data.attrs["question"]).point_estimate().dependences()
    assert {"qsmk", "death"} <= set(edges.query("parent == 'age'")["child"])


def test_a_column_that_is_fixed_by_cluster_is_judged_by_its_clusters():
    rng = np.random.default_rng(0)
    ward, found = np.repeat(np.arange(30), 60), []
    for _ in range(200):
        design = np.c_[np.ones(len(ward)), (np.arange(30) < 10)[ward]]
        events = rng.random(len(ward)) < expit(rng.normal(size=30))[ward]
        fits = (Additive(design, 1 * events, np.ones(len(ward)), of) for of in (None, ward))
        found.append([each.p_value(np.array([1])) < 0.05 for each in fits])
    ignoring, allowing = np.mean(found, axis=0)
    assert ignoring > 0.3
    assert 0.01 <= allowing <= 0.09
