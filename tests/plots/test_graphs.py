import os
import re
import subprocess
import sys

import graphviz
import numpy as np
import pytest
from PIL import Image

import stagewidgets as sw
from stagewidgets.plots.palette import perceived, stage_colour

from ..support import AWKWARD, awkward_fit, fit, from_counts
from .svg import SVG, circle, line_of, texts, tooltip, vertices


@pytest.fixture(scope="module")
def awkward():
    return awkward_fit().point_estimate()


@pytest.mark.parametrize("kind", ["tree", "ceg"])
def test_labels_appear_as_typed(awkward, kind):
    assert {*AWKWARD, *awkward.order} <= set(texts(awkward.to_svg(kind)))


def test_names_and_tooltips_appear_as_typed(awkward):
    assert set(awkward.order) <= set(texts(awkward.to_svg("dag")))
    tips = [tooltip(vertex) for vertex in vertices(awkward.to_svg()).values()]
    for label in AWKWARD:
        assert any(
            re.match(re.escape(f"{awkward.order[0]} = {label}") + r"\s", tip) for tip in tips
        )


@pytest.mark.parametrize("label", AWKWARD)
def test_headings_and_legends_appear_as_typed(label):
    drawn = texts(sw.StagedTree({label: ["a", label]}, {label: [0]}).to_svg())
    assert drawn.count(label) == 2
    assert f"P({label} = {label}) by stage" in drawn


def test_vertices_have_their_stages_mark_and_the_tables_colour(stones):
    tree = stones.point_estimate()
    drawn, colours = vertices(tree.to_svg()), tree.stage_table("success")["colour"]
    for context, stage in enumerate(tree.stages("success")):
        vertex = drawn[f"v2_{context}"]
        assert circle(vertex)["fill"] == colours[stage]
        assert next(vertex.iter(f"{SVG}text")).text == f"s{stage}"


def test_a_label_too_long_for_graphviz_is_shortened():
    drawn = texts(sw.StagedTree({"x": ["a", '是"&' * 9000], "y": [0, 1]}).to_svg())
    assert any(text.startswith('是"&') and text.endswith("…") for text in drawn)


def test_edge_labels(stones):
    tree = stones.point_estimate()
    assert {"small (357)", "open surgery (87)", "yes (81)"} <= set(
        texts(tree.to_svg(edge_labels="count"))
    )
    assert "small (0.51)" in texts(tree.to_svg(edge_labels="probability"))


def test_unobserved_and_highlighted_contexts_are_marked():
    counts = np.full((2, 2, 2), 9)
    counts[1, 0] = 0
    tree = fit(from_counts(counts, "zty"), counts="n").point_estimate()
    drawn = vertices(svg := tree.to_svg(highlight={"y": {"t": 1}, "t": [0]}))
    assert [name for name, v in drawn.items() if "stroke-dasharray" in circle(v)] == ["v2_2"]
    ringed = {name for name, v in drawn.items() if circle(v).get("stroke-width") == "3.5"}
    assert ringed == {"v1_0", "v2_1", "v2_3"}
    assert "Dashed: no rows in the data." in texts(svg)


@pytest.mark.parametrize("kind", ["tree", "ceg"])
def test_a_large_tree_is_cut_down_with_a_note(kind):
    tree = sw.StagedTree({f"x{i}": [0, 1] for i in range(16)})
    for options, note in (({}, "showing only"), ({"collapse": True}, "collapsed from x7")):
        svg = tree.to_svg(kind, **options)
        assert len(vertices(svg)) == 127
        assert note in " ".join(texts(svg))
    assert set(vertices(tree.to_svg(given={f"x{i}": 1 for i in range(15)}))) == {"v15_32767"}


@pytest.mark.parametrize(
    ("ending", "start"),
    [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF"), ("dot", b"digraph")],
)
def test_files_need_no_system_graphviz(awkward, ending, start, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert awkward.render(tmp_path / f"tree.{ending}").read_bytes().startswith(start)
    assert isinstance(awkward.to_graphviz(), graphviz.Digraph)


def test_without_any_graphviz_the_error_says_what_to_install(awkward, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    with pytest.raises(sw.StagewidgetsError, match="pip install pygraphviz"):
        awkward.to_svg()


def test_a_balls_bounds_are_trees_coloured_like_the_estimate(stones):
    ball = stones.credible_ball("success")
    for kind in ("upper", "lower", "horizontal"):
        stages, bound = ball.tree(kind).stages("success"), getattr(ball, kind)[0]
        assert sw.partitions.vi(stages, bound) == 0
        assert np.mean(stages != ball.estimate) == sw.partitions.hamming(bound, ball.estimate)
        assert circle(vertices(ball.tree(kind).to_svg())["v2_3"])["fill"] == stage_colour(stages[3])


def test_colours_are_never_reused():
    assert len({stage_colour(stage) for stage in range(2**18)}) == 2**18


def test_the_first_colours_differ_for_colour_blind_readers():
    points = perceived([stage_colour(stage) for stage in range(16)])
    apart = np.linalg.norm(points[:, :, None] - points[:, None], axis=3) + np.eye(16)
    assert apart.min() > 0.06  # three times what the eye can just notice


@pytest.mark.parametrize("kind", ["tree", "ceg", "compact", "dag"])
def test_words_that_mean_something_to_graphviz_are_only_words(kind):
    names = ["charset=", 'charset="latin1"', "charset = ", "graph", "layout=neato", "a -> b;"]
    shown = texts(sw.StagedTree(dict.fromkeys(names, ("é", "charset="))).to_svg(kind))
    assert set(names[:-1]) <= set(shown) if kind != "compact" else "é" in shown


def test_half_a_character_does_not_stop_a_drawing():
    assert "a b" in texts(sw.StagedTree({"x": ["a\udce9b", "c"]}).to_svg())


def test_letters_are_drawn_on_a_machine_without_fonts(tmp_path):
    (settings := tmp_path / "fonts.conf").write_text("<fontconfig/>")
    code = """
import stagewidgets as sw
for name in ("iiii", "WWWW"):
    graph = sw.StagedTree({name: [0, 1]}).draw("dag")
    graph.render(f"{name}.png"), graph.render(f"{name}.pdf")
"""
    env = os.environ | {"FONTCONFIG_FILE": str(settings)}
    subprocess.run([sys.executable, "-c", code], env=env, cwd=tmp_path, check=True)
    # The boxes that stand in for missing letters are all equally wide.
    narrow, wide = (Image.open(tmp_path / f"{name}.png").width for name in ("iiii", "WWWW"))
    assert wide > narrow + 10


def test_colour_by_risk_darkens_with_the_risk_and_has_a_key():
    risks = [0.4, 0.1, 0.55, 0.3]
    tree = sw.StagedTree(
        dict.fromkeys("zty", (0, 1)),
        {"t": [0, 1], "y": range(4)},
        {"y": [[1 - p, p] for p in risks]},
    )
    svg = tree.to_svg(colour="risk", legend=False)
    fills = [circle(vertices(svg)[f"v2_{context}"])["fill"] for context in range(4)]
    assert np.argsort(-perceived(fills)[0, :, 0]).tolist() == np.argsort(risks).tolist()
    assert circle(vertices(svg)["v1_0"])["fill"] == "#ffffff"
    assert {"Colour: P(y = 1)", "10%", "60%"} <= set(texts(svg))
    compact = vertices(tree.to_svg("compact", colour="risk")).values()
    assert sorted(circle(leaf)["fill"] for leaf in compact) == sorted(fills)


def test_no_arrow_of_the_dag_is_thicker_than_another():
    tree = sw.StagedTree({"a": [0, 1], "b": [0, 1, 2], "y": [0, 1]}, {"y": [0, 1, 2, 3, 4, 0]})
    assert set(tree.dependences()["kind"]) == {"total", "local"}
    assert "stroke-width" not in tree.to_svg("dag")


def test_impossible_paths_leave_every_picture():
    data = from_counts([[[180, 20], [0, 0]], [[25, 25], [35, 15]]], "zty")
    tree = fit(data, counts="n", impossible=[{"z": 0, "t": 1}]).point_estimate()
    for kind in ("tree", "ceg"):
        svg = tree.to_svg(kind)
        assert svg.count("<title>v1_0&#45;&gt;") == 1
        assert "P(t = 1)" not in tooltip(vertices(svg)["v1_0"])
        assert {"impossible", "50.0%", "Impossible paths are left out."} <= set(texts(svg))
        assert "stroke-dasharray" not in svg
    svg = tree.to_svg("compact", variable="t")
    lines = [line_of(svg, leaf) for leaf in vertices(svg).values()]
    assert lines == [["200", "impossible"], ["100", "50.0% (40.3 to 59.7)"]]
