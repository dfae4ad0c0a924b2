"""The Tree, Credible ball, Effects and Sensitivity pages, without a browser."""

import threading

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets import widgets
from stagewidgets.workflow.posterior.ball_levels import BallLevels

from ..benchmarks.common import binary_table
from ..support import awkward_fit, fit, trial

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning", "ignore:Glyph")


def test_the_selection_links_the_tree_the_heatmap_and_the_effects(make):
    studio = make(sw.Studio)
    studio.run(wait=True)
    studio.show("Tree")
    tree, post = studio.tree, studio.posterior
    tree.select("success", {"stone_size": "large", "treatment": "percutaneous"})
    studio.wait()
    assert tree.selection == {"variable": "success", "contexts": [2]}
    stages = post.point_estimate().stages("success")
    assert {int(name[3:]) for name in tree._tree.marks} == set(np.flatnonzero(stages == stages[2]))
    np.testing.assert_allclose(tree._heatmap.spec["values"], post.coclustering(), atol=5e-4)
    assert [row["chosen"] for row in tree._effects.spec["rows"]] == [False, True]
    np.testing.assert_array_equal(
        studio.effects.effect.draws, post.cate(by="stone_size").draws[..., 1]
    )


def test_the_ball_explorer_steps_through_every_bound(make, stones):
    explorer, ball = make(widgets.BallExplorer, stones), stones.credible_ball()
    # The upper bound is the estimate itself, so the page opens on something else.
    assert sw.partitions.vi(explorer.partition, ball.estimate) > 0
    explorer._kind.value = "upper"
    explorer.wait()
    assert explorer._member.svg == ""
    for expected in (*ball.upper, *ball.lower, *ball.horizontal, *ball.members, ball.upper[0]):
        assert sw.partitions.vi(explorer.partition, expected) == 0
        explorer.step()
    explorer.wait()
    assert explorer.error == ""
    assert len(explorer._member.marks) == (explorer.partition != ball.estimate).sum()


def test_the_effect_explorer_filters_groups_and_pins(make):
    data = binary_table(3, 3000)
    first, second = (fit(data, prior=sw.Prior(kappa)) for kappa in (1, 20))
    explorer = make(widgets.EffectExplorer, first)
    explorer.pin()
    explorer.posterior = second
    explorer._grouping.uses["x0"].label = "only 1"
    explorer._scale.value, explorer._estimator.value, explorer._threshold.value = (
        "risk_ratio",
        "plugin",
        1.3,
    )
    explorer.wait()
    expected = second.ate("plugin", scale="risk_ratio", where={"x0": 1})
    assert expected.headline() in explorer._sentence.value
    assert f"exceeds 1.3 is {expected.prob_above(1.3):.1%}" in explorer._sentence.value
    assert [row["label"] for row in explorer._groups.spec["rows"]] == ["x1 = 0", "x1 = 1"]
    dots = {
        mark["kind"]: mark["x"]
        for mark in explorer._distribution.spec["marks"]
        if mark["type"] == "dot"
    }
    assert dots == {
        "interval": expected.estimate,
        "pinned": first.ate("plugin", scale="risk_ratio", where={"x0": 1}).estimate,
    }


def test_the_sensitivity_page_gives_the_public_table(make):
    studio = make(sw.Studio, draws=30, rng=4)
    studio.sensitivity.run()
    studio.wait()
    expected = sw.sensitivity(
        studio.sampler.analysis, kappa=[0.1, 1.0, 5.0], xi=[0.0, 0.25, 1.0], draws=30, rng=4
    )
    assert studio.sensitivity.table.equals(expected)
    studio.prior_editor.prior = sw.Prior(a=3)
    assert "stale" in studio.sensitivity._stale.value


def test_cancelling_a_grid_between_fits_ends_its_thread(make, monkeypatch):
    sampled, release = threading.Event(), threading.Event()
    posterior = sw.Run.posterior

    def held_after_sampling(self):
        sampled.set()
        release.wait(120)
        return posterior(self)

    monkeypatch.setattr(sw.Run, "posterior", held_after_sampling)
    monkeypatch.setattr(widgets.pages.prior_grid, "available_threads", lambda: 1)
    explorer = make(widgets.SensitivityExplorer, sw.prepare(trial()), draws=10)
    explorer.run()
    assert sampled.wait(120)
    explorer.cancel()
    release.set()
    explorer.wait(30)
    assert (explorer.table, explorer.error) == (None, "")


@pytest.fixture(scope="module")
def wide():
    """Twenty binary confounders and three arms; y follows x0, and x1 where x0 is 1."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(900, 20))).add_prefix("x")
    data["t"] = rng.choice(list("abc"), 900)
    data["y"] = (rng.random(900) < 0.05 + data["x0"] * (0.4 + 0.5 * data["x1"])).astype(int)
    return data


@pytest.fixture(scope="module")
def ruled(wide):
    prior = sw.RulePrior(max_depth=3)
    return fit(wide, confounders=list(wide.columns[:20]), treated="b", control="a", prior=prior)


def click(explorer, view, **message):
    view._handle_custom_msg(message, [])
    explorer.wait()
    assert explorer.error == ""


def test_a_large_tree_links_its_leaves_heatmap_relevance_and_selection(make, ruled, wide):
    explorer = make(widgets.TreeExplorer, ruled)
    explorer.wait()
    rules, leaves = ruled.rules()["rule"], dict(explorer._tree.leaves())
    assert set(rules) == {"x0 = 0", "x0 = 1 and x1 = 0", "x0 = 1 and x1 = 1"}
    leaf = next(leaf for leaf, stage in leaves.items() if rules[stage] == "x0 = 1 and x1 = 0")
    click(explorer, explorer._tree, vertex=leaf)
    assert (explorer.stage, explorer.profile) == (leaves[leaf], {"x0": 1, "x1": 0})
    assert explorer.selected[["x0", "x1"]].to_numpy().tolist() == [[1, 0]]
    assert explorer._tree.marks == {leaf: "chosen"}
    assert f"<b>{wide.query('x0 == 1 and x1 == 0')['y'].sum()}</b>" in explorer._details.value
    heatmap, relevance = explorer._heatmap.spec, explorer._relevance.spec["rows"]
    assert heatmap["labels"][heatmap["rows"][0]].startswith("x0 = 1 and x1 = 0")
    assert [row["label"] for row in relevance if row["chosen"]] == ["x0", "x1"]

    click(explorer, explorer._relevance, row=1)
    named = {rules[leaves[leaf]] for leaf in explorer._tree.marks}
    assert named == {"x0 = 1 and x1 = 0", "x0 = 1 and x1 = 1"}
    click(explorer, explorer._heatmap, cell=[0, 2])
    assert explorer._heatmap.spec["rows"] == [0, 2]
    explorer.select("t", 5)
    explorer.wait()
    assert (explorer._heatmap.spec["title"][-4:], explorer.error) == ("of t", "")


@pytest.mark.parametrize("prob", [0.05, 0.5, 0.95, 1])
def test_a_ball_at_another_level_is_the_public_one(ruled, stones, prob):
    for post in (ruled, stones):
        levels = BallLevels(post, post.outcome, "vi")
        ball, expected = levels.ball(prob), post.credible_ball(prob=prob)
        assert ball.radius == expected.radius
        np.testing.assert_array_equal(ball.members, expected.members)
        assert ball.summary().equals(expected.summary())
        assert levels.independences(ball).equals(post.independences(prob=prob))


def test_a_ball_of_rules_rings_those_lost_and_gained(make, ruled):
    explorer = make(widgets.BallExplorer, ruled)
    explorer._kind.value = "lower"
    explorer.wait()
    changes = ruled.credible_ball().changes("lower")
    lost, gained = (changes.query(f"change == '{way}'")["rule"] for way in ("lost", "gained"))
    stages = dict(explorer._estimate.leaves())
    assert {ruled.rules()["rule"][stages[leaf]] for leaf in explorer._estimate.marks} == set(lost)
    assert len(explorer._member.marks) == len(gained) > 0
    listed = changes[[f">{rule}<" in explorer._changes.value for rule in changes["rule"]]]
    assert listed["rows"].min() > 0
    assert listed.groupby("change")["rows"].max().equals(changes.groupby("change")["rows"].max())


def test_effects_of_a_wide_table_follow_ate_for_any_arms_and_population(make, ruled):
    explorer = make(widgets.EffectExplorer, ruled)
    assert explorer.effect.estimator == "doubly_robust"
    explorer._contrast.dropdowns["treated"].value = "c"
    explorer._population.value, explorer._threshold.value = "overlap", 2
    explorer._grouping.page.label = "x18 to x19"
    explorer.wait()
    expected = ruled.ate(treated="c", population="overlap")
    assert f"2 percentage points is {expected.prob_above(0.02):.1%}" in explorer._sentence.value
    groups = ruled.subgroups(["x18", "x19"], treated="c", population="overlap")
    dots = [mark["x"] for mark in explorer._groups.spec["marks"] if mark["type"] == "dot"]
    assert dots == pytest.approx((100 * groups.summary()["mean"]).tolist())
    click(explorer, explorer._groups, row=3)
    np.testing.assert_array_equal(explorer.effect.draws, groups[{"x19": 1}].draws)

    explorer._grouping.page.index = 0
    explorer.choose({"x0": 1, "x1": 0})
    explorer.wait()
    marked = [row["label"] for row in explorer._groups.spec["rows"] if row["chosen"]]
    assert (marked, explorer._profile.label) == (["x0 = 1", "x1 = 0"], "the average")


def test_a_note_about_the_estimator_comes_first_with_its_remedy(make, ruled):
    explorer = make(widgets.EffectExplorer, ruled)
    explorer._estimator.value = "posterior"
    explorer.wait()
    label = "Use the doubly robust estimate"
    notice = [label in item["remedies"] for item in explorer._first.items].index(True)
    click(explorer, explorer._first, notice=notice, label=label)
    assert explorer.effect.estimator == "doubly_robust"


def test_the_sensitivity_page_varies_the_rule_prior(make):
    question = {"treatment": "t", "outcome": "y", "prior": sw.RulePrior()}
    analysis = sw.prepare(trial(), **question)
    explorer = make(widgets.SensitivityExplorer, analysis, draws=30, rng=4)
    explorer.run()
    explorer.wait()
    grid = {"split": [0.2, 0.5, 0.8], "min_rows": [10, 40]}
    assert explorer.table.equals(sw.sensitivity(analysis, **grid, draws=30, rng=4))
    assert f"{100 * explorer.table['mean'][0]:+.1f}" in explorer._result.value
    explorer._axes["min_rows"].value = "2.5"
    with pytest.raises(sw.StagewidgetsError, match="fewest rows to split must be whole"):
        explorer.run()


def posteriors():
    table = binary_table(3, 1500)
    barred = table.query("not (x0 == 1 and x1 == 1) and not (x0 == 0 and x1 == 0 and t == 1)")
    paths = [{"x0": 1, "x1": 1}, {"x0": 0, "x1": 0, "t": 1}]
    arms = trial().assign(t=lambda d: d.index % 3)
    return {
        "impossible paths": lambda: fit(barred, impossible=paths),
        "the paper's prior on many contexts": lambda: fit(binary_table(6, 600), draws=30, tune=30),
        "rules on few contexts": lambda: fit(table, prior=sw.RulePrior()),
        "no confounder": lambda: fit(trial()[["t", "y"]]),
        "awkward labels": awkward_fit,
        "arms still to choose": lambda: fit(arms),
    }


@pytest.mark.parametrize("case", posteriors())
def test_every_choice_on_every_page_draws(make, case):
    post = posteriors()[case]()
    tree, ball, effects = (
        make(kind, post)
        for kind in (widgets.TreeExplorer, widgets.BallExplorer, widgets.EffectExplorer)
    )
    if post.contrast is None:
        effects.wait()
        assert "Choose above: treated, control" in effects.error
        effects._contrast.dropdowns["treated"].value = 2
        effects._contrast.dropdowns["control"].value = 0
    controls = {
        tree: [tree._colour, tree._kind, tree._chooser.variable],
        ball: [ball._kind, ball._chooser.variable],
        effects: [effects._population, effects._estimator, effects._scale, effects._profile],
    }
    tree.select(post.outcome, len(post.contexts()) - 1)
    for page, dropdowns in controls.items():
        for dropdown in dropdowns:
            page.wait()
            for index in reversed(range(min(len(dropdown.options), 4))):
                dropdown.index = index
                page.wait()
                assert page.error == "", dropdown.label
    click(tree, tree._heatmap, cell=[0, 0])
    assert tree.stage == post.point_estimate().stages(post.treatment)[tree.selection["contexts"][0]]
