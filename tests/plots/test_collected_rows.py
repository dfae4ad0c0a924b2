"""Trees of measured, timed, incomplete and weighted rows."""

from html import unescape

import numpy as np
import pytest
from scipy import stats

import stagewidgets as sw
from stagewidgets import widgets
from stagewidgets.results import printed

from ..support import fit, trial

QUESTION = {"confounders": ["z"]}


def said(tree, kind, **options):
    return " ".join(unescape(tree.to_svg(kind, **options)).split())


@pytest.fixture(scope="module")
def rows():
    rng, data = np.random.default_rng(0), trial(1200)
    return data.assign(
        kg=1e9 + 4 * data["t"] + 6 * data["z"] + rng.normal(size=1200) * 3,
        days=rng.uniform(0, 100, 1200),
        lost=data["y"].mask((data["t"] == 1) & (rng.random(1200) < 0.4)),
        w=rng.uniform(1, 3, 1200),
        ward=rng.integers(30, size=1200),
    )


@pytest.mark.parametrize("prior", [sw.Prior(), sw.RulePrior()])
def test_a_measured_outcomes_stages_show_its_mean(rows, prior):
    data = rows.assign(kg=rows["kg"].mask(rows.index < 50), n=1 + rows.index % 2)
    post = fit(data, **QUESTION, outcome="kg", counts="n", missing="model", prior=prior)
    tree, table = post.point_estimate(), post.rules()
    whole = data.loc[data.index.repeat(data["n"])].dropna(subset="kg")
    for stage, values in whole["kg"].groupby(tree.stages("kg")[2 * whole["z"] + whole["t"]]):
        bounds = stats.t.interval(0.95, len(values) - 1, values.mean(), values.sem())
        found = table.loc[stage, ["mean", "sd", "mean 95% lower", "mean 95% upper"]]
        np.testing.assert_allclose(
            found.astype(float), [values.mean(), values.std(), *bounds], rtol=0, atol=1e-4
        )
        figure = "{:,.1f} ({:,.1f} to {:,.1f})".format(values.mean(), *bounds)
        assert figure in said(tree, "compact", colour="risk")
        assert figure in printed.stage_table(post, "kg", table).__html__()
    assert "mean kg" in said(tree, "tree", leaves=False)
    assert tree.refit(data, counts="n").stage_table("kg").equals(tree.stage_table("kg"))


def test_a_missing_outcome_is_not_counted_as_no_event(rows):
    post = fit(rows, **QUESTION, outcome="lost", missing="model", prior=sw.Prior(apart="arms"))
    tree, risks = post.point_estimate(), rows.groupby(["z", "t"])["lost"].mean()
    shown = tree.stage_table("lost")["P(1 | known)"][tree.stages("lost")]
    np.testing.assert_allclose(shown, risks, atol=0.005)
    np.testing.assert_allclose(tree.cate(), risks[:, 1] - risks[:, 0], atol=0.005)
    assert tree.ate("z", "lost") == pytest.approx(0.3 + 0.3 * 0.4, abs=0.08)
    assert "P(missing)" in said(tree, "compact")


def test_several_levels_are_one_event(rows):
    post = fit(rows.assign(y=rows["y"] * (1 + rows.index % 2)), **QUESTION, event=[1, 2])
    table = post.rules()
    np.testing.assert_allclose(table["P(1 or 2)"], 1 - table["P(0)"])
    np.testing.assert_allclose(table["P(1 or 2) 95% lower"], 1 - table["P(0) 95% upper"])


@pytest.mark.parametrize(
    ("options", "reason"),
    [({"outcome": "kg"}, "only bands"), ({"time": "days", "horizon": 50}, "were lost")],
)
def test_a_tree_refuses_the_effects_that_it_cannot_know(rows, options, reason):
    post = fit(rows, **QUESTION, **options)
    tree = post.point_estimate()
    for ask in (tree.ate, tree.cate, lambda: tree.ate("z", post.outcome), tree.refit(rows).ate):
        with pytest.raises(sw.StagewidgetsError, match=reason):
            ask()
    assert tree.bic(rows) == tree.bic()
    assert reason in fit(rows, **QUESTION, **options, prior_only=True)._repr_html_()
    for kind in (widgets.TreeExplorer, widgets.BallExplorer):
        page = kind(post)
        if kind is widgets.TreeExplorer:
            page.select(post.outcome, 0)
        page.wait()
        assert page.error == ""
        page.close()


def test_whatever_describes_a_tree_says_that_it_ignores_the_design(rows):
    post = fit(rows, **QUESTION, weights="w", clusters="ward")
    tree, ball = post.point_estimate(), post.credible_ball()
    texts = [said(tree, kind) for kind in ("tree", "compact", "ceg", "dag")]
    texts += [printed.stage_table(post, "y", post.rules()).__html__(), ball._repr_html_()]
    plots = (post.plot.coclustering, post.plot.relevance, ball.plot)
    texts += [" ".join(plot().get_title("left").split()) for plot in plots]
    assert all("unweighted sample" in text for text in texts)
    with pytest.warns(sw.StagewidgetsWarning, match="ignores the weights and clusters"):
        tree.ate()
