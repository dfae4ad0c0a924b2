import io
from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets.inference.effects.rows import held_out
from stagewidgets.inference.independence import Independences
from stagewidgets.inference.priors.rule_driver import rule_problem
from stagewidgets.rules.simulation import draw_from_prior
from stagewidgets.widgets.kit.views import Picture
from stagewidgets.workflow.posterior import stages as stage_methods

from ..benchmarks.rules import NHEFS, nhefs_losses, raw_nhefs
from ..rules import designs
from ..rules.listing import Listing
from ..rules.test_against_listing import CASES, fit_of_draws
from ..support import awkward_table, fit, trial


def planted(predecessors, rows, seed=0):
    """The risk follows x0; where x0 = 1, also x1; and where both are 1, also x2."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.integers(2, size=(rows, predecessors))).add_prefix("x")
    risk = 0.1 + data.x0 * (0.3 + data.x1 * (0.25 + 0.3 * data.x2))
    return data.assign(y=rng.binomial(1, risk))


def fit_rules(data, **options):
    roles = {"treatment": None, "outcome": None, "learn": [data.columns[-1]]}
    return fit(data, **{"prior": sw.RulePrior(), **roles, **options})


@pytest.fixture(scope="module")
def small():
    return fit_rules(planted(3, 150), draws=1000)


@pytest.fixture(scope="module")
def wide():
    """Every profile is alone, and screening drops predecessors."""
    return fit_rules(planted(30, 2000))


def test_rules_name_their_rows_and_risks(wide):
    data, table = planted(30, 2000), wide.rules()
    assert table["rule"].tolist() == [
        "x0 = 0",
        "x0 = 1 and x1 = 0",
        "x0 = 1 and x1 = 1 and x2 = 0",
        "x0 = 1 and x1 = 1 and x2 = 1",
    ]
    for _, row in table.iterrows():
        events = data.query(row["rule"].replace("=", "=="))["y"]
        assert row["rows"] == len(events)
        assert row["P(1)"] == pytest.approx((events.sum() + 0.5) / (len(events) + 1))
        assert row["P(1) 95% lower"] < events.mean() < row["P(1) 95% upper"]
    assert wide.rules(max_stages=2)["rule"].tolist() == ["x0 = 0", "x0 = 1"]
    assert wide.stage_table()["contexts"].tolist() == table["rule"].tolist()
    assert wide.point_estimate().dependences().query("child == 'y'")["parent"].tolist() == [
        "x0",
        "x1",
        "x2",
    ]


def test_bands_read_as_inequalities():
    rng = np.random.default_rng(0)
    age = rng.uniform(20, 80, 1000)
    data = pd.DataFrame({"age": age, "y": rng.binomial(1, age / 100)})
    rules = fit_rules(data, continuous={"age": [40, 60]}).rules()["rule"]
    assert rules.tolist() == ["age < 40", "40 ≤ age < 60", "age ≥ 60"]


def test_a_rule_without_contexts_is_still_listed():
    data = pd.DataFrame(
        {"a": [0, 0, 0, 1, 1], "b": [0, 1, 2, 0, 1], "y": [0, 0, 0, 0, 1], "n": 200}
    )
    table = fit_rules(
        data, counts="n", learn=["y"], contexts="observed", prior=sw.RulePrior(split=0.01)
    ).rules()
    boxes = [data.query(rule.replace("=", "==")) for rule in table["rule"]]
    assert table["rows"].tolist() == [box["n"].sum() for box in boxes]
    grid = pd.DataFrame(product([0, 1], [0, 1, 2]), columns=["a", "b"])
    assert sum(len(grid.query(rule.replace("=", "=="))) for rule in table["rule"]) == 6


def test_relevance_means_the_same_under_both_priors(small):
    expected = Listing(rule_problem(small._spec, 3)).relevance()
    np.testing.assert_allclose(small.relevance()["share"].sort_index(), expected)
    paper = fit_rules(planted(3, 150), prior=sw.Prior())
    labels = np.concatenate(paper.partitions()).reshape(-1, 2, 2, 2)
    rows = paper.counts().sum(axis=1).to_numpy().reshape(2, 2, 2)
    for j, (_, row) in enumerate(paper.relevance().sort_index().iterrows()):
        changes = labels != np.flip(labels, j + 1)
        assert row["share"] == pytest.approx((changes * rows).mean(axis=0).sum() / 150)
        assert row["probability"] == pytest.approx(changes.any(axis=(1, 2, 3)).mean())
    assert paper.rules()["rows"].sum() == 150


def test_statements_on_rules_agree_with_those_on_labels(small):
    by_rules = small._judge("y")
    by_labels = Independences(small._spec, 3, np.concatenate(small.partitions()))
    for pattern in product([-2, -1, 0, 1], repeat=3):
        np.testing.assert_array_equal(by_rules.holds(pattern), by_labels.holds(pattern))
    assert set(by_rules.most_general(0.5, 100)) == set(by_labels.most_general(0.5, 100))


def test_independence_is_judged_on_rules_where_no_contexts_are_neighbours(wide):
    assert wide.independence_probability("y", "x1") == 0
    assert wide.independence_probability("y", ["x1", "x2"], {"x0": 0}) > 0.9
    table = wide.independences().set_index("statement")
    assert table.loc["y ⊥ the other 27 | x0, x1, x2", "probability"] > 0.5
    assert table.loc["y ⊥ the other 29 | x0 = 0", "kind"] == "context-specific"
    assert table.loc["y ⊥ x2 | the other 29", ["probability", "ball"]].tolist() == [0, "none"]


def test_what_screening_dropped_is_not_passed_off_as_judged(wide):
    table = wide.relevance()
    assert table.index[:3].tolist() == ["x0", "x1", "x2"]
    np.testing.assert_allclose(table["share"][:3], [1, 0.5, 0.25], atol=0.04)
    dropped = table.index[table["screened_out"]]
    assert table.loc[dropped, "probability"].isna().all()
    assert wide.independences()["screened_out"].max() == len(dropped)
    assert f"{30 - len(dropped)} most promising of its 30" in " ".join(map(str, wide.notes))
    with pytest.warns(sw.StagewidgetsWarning, match="taken on trust"):
        wide.independence_probability("y", dropped[0])


@pytest.mark.parametrize("name", ["small", "wide"])
def test_a_balls_bounds_are_rules_gained_and_lost(name, request):
    post = request.getfixturevalue(name)
    ball, before = post.credible_ball(), set(post.rules()["rule"])
    np.testing.assert_array_equal(ball.estimate, post.point_estimate().stages("y"))
    summary = ball.summary()
    assert summary["gained"].any()
    for (kind, index), row in summary.iterrows():
        tree, changes = ball.tree(kind, index), ball.changes(kind, index)
        after = set(tree.stage_table("y")["contexts"])
        lost, gained = (changes[changes["change"] == change] for change in ("lost", "gained"))
        assert (len(lost), len(gained)) == (row["lost"], row["gained"])
        assert len(before) - len(lost) + len(gained) == len(after) == row["stages"]
        assert lost["rows"].sum() == gained["rows"].sum()
        assert sw.partitions.vi(tree.stages("y"), ball.estimate) == pytest.approx(row["distance"])
        assert sw.partitions.hamming(tree.stages("y"), ball.estimate) == pytest.approx(
            np.mean(ball.matched(kind, index) != ball.estimate)
        )
        kept = tree.stage_table("y").query("contexts in @before")["contexts"]
        assert kept.to_dict().items() <= post.rules()["rule"].to_dict().items()
        drawn = {stage for _, stage in Picture(svg=tree.to_svg("compact")).leaves()}
        assert drawn <= set(tree.stage_table("y").index)
    assert "lost and gained" in ball._repr_html_()
    assert ball._repr_html_().count("<tr") <= 40


def test_a_tree_too_large_for_a_ball_says_so(small, monkeypatch):
    monkeypatch.setattr(stage_methods, "_MOST_BALL_LABELS", 100)
    with pytest.raises(sw.StagewidgetsError, match="fewer draws"):
        small.credible_ball()
    assert small.independences()["ball"].isna().all()


def test_a_loaded_posterior_gives_the_same_summaries(wide):
    file = io.BytesIO()
    wide.save(file)
    file.seek(0)
    loaded = sw.load(file)
    for method in ("rules", "relevance", "independences"):
        pd.testing.assert_frame_equal(getattr(loaded, method)(), getattr(wide, method)())


def test_awkward_labels_stay_text_in_a_ball():
    data = awkward_table().iloc[:60, :3]
    page = fit_rules(data, prior=sw.RulePrior(split=0.8, min_rows=2)).credible_ball()._repr_html_()
    assert "<script>" not in page
    assert "&lt;b&gt;$x$" in page


@pytest.mark.parametrize("name", ["prior only", "max_depth", "constant predecessor", "first split"])
def test_trees_grown_from_the_prior_have_the_listed_probabilities(name):
    problem = replace(CASES[name][0], prior_only=True)
    grown = SimpleNamespace(draw=lambda n, rng: (draw_from_prior(problem, n, rng), None))
    assert fit_of_draws(grown, Listing(problem)) > 0.001


def test_the_prior_summary_follows_the_list_of_trees():
    analysis = sw.prepare(planted(3, 60), prior=sw.RulePrior(min_rows=14), prior_only=True)
    summary, listing = analysis.prior_summary(), Listing(rule_problem(analysis._spec, 3))
    sizes = [len(leaves) for leaves in listing.leaves]
    np.testing.assert_allclose(
        summary.stages, np.bincount(sizes, listing.probabilities)[1:], atol=0.03
    )
    codes = analysis._spec.tree.codes(3)
    together, apart = listing.coclustering(codes), (codes[:, None] != codes).sum(axis=2)
    np.testing.assert_allclose(
        summary.sharing, [together[apart == d].mean() for d in (1, 2, 3)], atol=0.03
    )
    assert "of 8 contexts" in repr(summary)


def test_each_row_of_a_grid_of_rule_priors_is_a_fit():
    options = {"treatment": "t", "outcome": "y", "draws": 100, "rng": 3}
    table = sw.sensitivity(trial(), split=[None, 0.2], max_depth=[1, None], **options)
    assert table.columns[:4].tolist() == ["split", "a", "min_rows", "max_depth"]
    post = sw.fit(trial(), prior=sw.RulePrior(split=0.2, max_depth=1), **options)
    assert table.loc[2, "mean"] == post.ate().mean
    assert table.loc[2, "stages[y]"] == post.traces()["stages[y]"].mean()
    panel = table.heatmaps()[0]
    assert [label.get_text() for label in panel.get_xticklabels()] == ["1", "any"]
    assert [label.get_text() for label in panel.get_yticklabels()] == ["0.2", "learned"]
    with pytest.raises(sw.StagewidgetsError, match="kappa= is a setting of Prior"):
        sw.sensitivity(trial(), kappa=[1, 2], prior=sw.RulePrior(), **options)


def test_a_grid_cross_fits_once_and_says_that_the_prior_plays_no_part(monkeypatch):
    data = trial().assign(age=np.random.default_rng(0).normal(size=400))
    options = {
        "treatment": "t",
        "outcome": "y",
        "confounders": ["z", "age"],
        "draws": 100,
        "rng": 3,
    }
    calls, cross_fit = [], held_out.adjust
    monkeypatch.setattr(held_out, "adjust", lambda *a, **k: calls.append(1) or cross_fit(*a, **k))
    table = sw.sensitivity(data, split=[0.1, 0.9], **options)
    assert len(calls) == 1
    assert table.attrs["cross_fitted"]
    assert table["mean"].tolist() == [sw.fit(data, **options).ate().mean] * 2
    assert table["stages[y]"].is_unique


def test_five_planted_rules_are_recovered_among_512_contexts():
    recovered = 0
    for seed in range(20):
        data, risks = designs.simulate(designs.five_rules, 9, 5000, seed)
        stages = fit_rules(data, draws=1).point_estimate().stages("y")
        recovered += (
            sw.partitions.adjusted_rand_index(stages, (10 * risks).round().astype(int)) > 0.9
        )
    assert recovered >= 18


@pytest.mark.parametrize("confounders", [2, 9])
def test_rules_predict_nhefs_about_as_well_as_regression_on_the_same_bands(confounders):
    rules, banded, _ = nhefs_losses(raw_nhefs(), NHEFS[:confounders])
    assert rules < banded + 0.01


@pytest.mark.parametrize("prior", [sw.Prior(), sw.RulePrior()], ids=["paper", "rules"])
def test_impossible_contexts_neither_lack_data_nor_make_empty_statements(prior):
    data = planted(3, 3000).query("not (x0 == 0 and x2 == 1)")
    table = fit_rules(data, prior=prior, impossible=[{"x0": 0, "x2": 1}]).independences()
    assert not table["lacks_data"].any()
    assert [text for text in table["statement"] if "x0 = 0" in text] == ["y ⊥ x1 | x0 = 0, x2"]
