"""The compact tree says what the stages say, in as few branches as it can find."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import stagewidgets as sw
from stagewidgets.plots.graphs.compact import stage_of_leaf

from ..support import AWKWARD, fit, trial
from .svg import circle, line_of, texts, tooltip, vertices


def planted(widths, stage):
    """A tree whose last variable, y, has the stage that a function gives each context."""
    levels = {f"x{j}": range(width) for j, width in enumerate(widths)} | {"y": [0, 1]}
    return sw.StagedTree(levels, {"y": [stage(*x) for x in product(*map(range, widths))]})


def meets(frame, leaf):
    """Flag the rows that meet the rule in a leaf's tooltip."""
    inside = np.ones(len(frame), dtype=bool)
    for term in tooltip(leaf).split("\n")[0].split(", "):
        if term != "everyone":
            name, levels = term.split(" = ")
            inside &= frame[name].astype(str).isin(levels.split(" or ")).to_numpy()
    return inside


@given(st.lists(st.integers(0, 3), min_size=18, max_size=18))
def test_each_context_reaches_one_leaf_and_it_is_its_stage(stages):
    tree = planted([3, 2, 3], lambda a, b, c: stages[6 * a + 3 * b + c])
    leaves, contexts = vertices(tree.to_svg("compact")), tree.contexts("y")
    reached = np.array([meets(contexts, leaf) for leaf in leaves.values()])
    assert (reached.sum(axis=0) == 1).all()
    of_leaf = np.array([stage_of_leaf(name) for name in leaves])
    assert of_leaf[reached.argmax(axis=0)].tolist() == [[3, s] for s in tree.stages("y")]


@pytest.mark.parametrize(
    ("stage", "leaves", "named"),
    [
        (lambda *x: 0, 1, set()),
        (lambda *x: x[7] and 1 + x[2], 3, {"x7", "x2"}),
        (lambda *x: x[4] ^ x[8], 4, {"x4", "x8"}),
        (lambda *x: (x[0] > 0) * (1 + x[5]), 3, {"x0", "x5"}),
    ],
)
def test_a_large_tree_branches_by_default_only_where_the_stage_changes(stage, leaves, named):
    svg = planted([3] + [2] * 9, stage).to_svg()
    assert len(vertices(svg)) == leaves
    assert {text for text in texts(svg) if text.startswith("x")} == named


def test_a_leaf_has_its_rows_and_its_stages_risk_and_interval():
    data = trial(900)
    tree = sw.StagedTree(dict.fromkeys("zty", (0, 1)), {"y": [0, 1, 1, 2]}).refit(data)
    svg, stage = tree.to_svg("compact"), data["z"] + data["t"]
    for name, leaf in vertices(svg).items():
        pooled, here = data[stage == stage_of_leaf(name)[1]], meets(data, leaf).sum()
        beta = stats.beta(pooled["y"].sum() + 0.5, (1 - pooled["y"]).sum() + 0.5)
        rows = str(here) if here == len(pooled) else f"{here} of {len(pooled)}"
        lower, upper = 100 * beta.ppf([0.025, 0.975])
        assert line_of(svg, leaf) == [rows, f"{beta.mean():.1%} ({lower:.1f} to {upper:.1f})"]
    assert len(vertices(svg)) == 4


def test_too_many_stages_are_pooled_by_their_rows_and_not_by_their_priors():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(600, 9)), columns=[f"x{j}" for j in range(9)])
    data["y"] = (rng.random(600) < 0.02 + 0.5 * data["x6"]).astype(int)
    tree = sw.StagedTree(dict.fromkeys(data, (0, 1)), {"y": range(512)}).refit(data)
    shown = texts(tree.to_svg("compact", max_leaves=2))
    assert shown.count("×256") == 2
    for _, half in data.groupby("x6"):
        risk = f"{(half['y'].sum() + 0.5) / (len(half) + 1):.1%} ("
        assert any(text.startswith(risk) for text in shown)


def test_the_released_options_still_draw_a_large_tree_in_full():
    tree = planted([2] * 9, lambda *x: x[0] + x[8])
    names = {f"x{j}": 0 for j in range(3)}
    for options in (
        {"collapse": True},
        {"max_leaves": 16},
        {"given": names},
        {"edge_labels": "probability"},
        {"highlight": {"x1": [0]}},
    ):
        assert tree.to_svg(**options) == tree.to_svg("tree", **options)


def test_given_and_highlight_apply_to_the_compact_tree():
    tree = planted([2] * 9, lambda *x: 2 * x[0] + x[8])
    svg = tree.to_svg(given={"x0": 1}, highlight={"y": {"x8": 1}})
    widths = {stage_of_leaf(n)[1]: circle(v)["stroke-width"] for n, v in vertices(svg).items()}
    assert widths == {2: "0.8", 3: "2.5"}
    assert "Showing only x0 = 1." in texts(svg)
    with pytest.raises(sw.StagewidgetsError, match="cannot be given 'y'"):
        tree.draw("compact", given={"y": 1})


def test_a_variable_that_was_not_learned_has_no_compact_tree(stones):
    with pytest.raises(sw.StagewidgetsError, match="Add it to learn="):
        stones.point_estimate().draw("compact", variable=stones.order[0])


def test_every_level_has_a_column_until_one_is_chosen():
    tree = sw.StagedTree({"y": list("abc")}, {"y": [0]}, {"y": [0.2, 0.3, 0.5]})
    for level, expected in ((None, ["20.0%", "30.0%", "50.0%"]), ("b", ["30.0%"])):
        svg = tree.to_svg("compact", level=level)
        assert line_of(svg, *vertices(svg).values()) == expected


@pytest.mark.parametrize("name", AWKWARD)
def test_labels_appear_as_typed(name):
    tree = sw.StagedTree({name: AWKWARD, "y": ["", name]}, {"y": range(len(AWKWARD))})
    shown = texts(tree.to_svg("compact"))
    assert {*AWKWARD, f"P(y = {name})"} <= set(shown)
    assert shown.count(name) == 2


@pytest.mark.parametrize("first", [False, True])
def test_a_split_on_many_levels_shows_the_largest_and_pools_the_rest(first):
    rng = np.random.default_rng(0)
    site, old = rng.integers(80, size=20_000), rng.integers(2, size=20_000)
    risk = np.where(old | first, rng.random(80)[site], 0.02)
    data = pd.DataFrame({"old": old, "site": site, "y": rng.random(20_000) < risk})
    post = fit(
        data, treatment=None, outcome=None, learn="y", prior=sw.RulePrior(max_depth=2 - first)
    )
    shown = texts(post.plot.compact().to_svg())
    assert "×69" in shown
    assert any(text.endswith("or one of 68 others") for text in shown)
    assert f"= {data.loc[(old | first) == 1, 'site'].mode()[0]}" in shown
    assert "s79" in texts(post.plot.compact(max_leaves=100).to_svg())
