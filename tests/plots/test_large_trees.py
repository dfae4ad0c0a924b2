"""Pictures of trees with too many contexts to name."""

from itertools import combinations

import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets.plots.graphs.compact import stage_of_leaf

from ..benchmarks.common import binary_table
from ..support import fit
from .svg import line_of, texts, tooltip, vertices


@pytest.fixture(scope="module")
def data():
    return binary_table(7, 2000)


@pytest.fixture(scope="module")
def paper(data):
    return fit(data, draws=40, tune=20)


@pytest.fixture(scope="module")
def wide():
    """Rules on x0 and t, among 28 idle variables."""
    return fit(binary_table(30, 3000), prior=sw.RulePrior(max_depth=3), draws=50)


def row_labels(ax):
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_yticklabels()]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(box.x0 >= 0 for box in boxes)
    return [label.get_text() for label in ax.get_yticklabels()]


def test_a_grouped_heatmap_averages_the_coclustering_over_pairs_of_rows(paper, data):
    ax = paper.plot.coclustering(by=["t", "x0"], given={"x1": 1})
    chosen = data.query("x1 == 1")
    contexts = chosen.iloc[:, :7].to_numpy() @ 2 ** np.arange(7)[::-1]
    groups = [contexts[rows] for rows in chosen.groupby(["t", "x0"]).indices.values()]
    together = paper.coclustering().to_numpy()
    expected = [[together[np.ix_(one, other)].mean() for other in groups] for one in groups]
    np.testing.assert_allclose(ax.collections[0].get_array(), expected)
    assert row_labels(ax)[1].startswith(f"t = 0, x0 = 1 (n = {len(groups[1])})")


def test_a_large_heatmap_has_few_rows_and_each_has_a_name(paper):
    ax = paper.plot.coclustering()
    assert len(row_labels(ax)) == len(ax.collections[0].get_array()) <= 24
    with pytest.raises(sw.StagewidgetsError, match="Give only one"):
        paper.plot.coclustering(by="t", order="tree")


def test_the_overlap_of_many_profiles_is_grouped_and_loses_no_row(paper, data):
    def counts(ax):
        return np.array([text.get_text().split()[:3:2] for text in ax.texts], dtype=int)

    ax = paper.plot.overlap()
    assert len(row_labels(ax)) <= 24
    assert counts(ax).sum(axis=0).tolist() == [data["t"].sum(), (1 - data["t"]).sum()]
    expected = data.groupby(["x2", "t"]).size().unstack()[[1, 0]]
    np.testing.assert_array_equal(counts(paper.plot.overlap(by="x2")), expected)


def test_the_default_picture_of_rules_has_a_leaf_for_each(wide):
    svg, rules = wide.point_estimate().to_svg(), wide.rules()
    leaves = vertices(svg)
    assert [stage_of_leaf(name) for name in leaves] == [(30, stage) for stage in rules.index]
    for leaf, (_, rule) in zip(leaves.values(), rules.iterrows(), strict=True):
        assert set(tooltip(leaf).split("\n")[0].split(", ")) == set(rule["rule"].split(" and "))
        rows, risk = line_of(svg, leaf)
        assert (rows, risk.split()[0]) == (f"{rule['rows']:,}", f"{rule['P(1)']:.1%}")


def test_a_wide_dag_keeps_what_has_an_arrow_and_counts_the_rest(wide):
    shown = texts(wide.point_estimate().to_svg("dag"))
    assert {text for text in shown if text in wide.order} == {"x0", "t", "y"}
    assert "no learned arrow: 28 variables" in " ".join(shown)


def test_relevance_shows_the_largest_shares_and_counts_the_rest(wide):
    ax, shares = wide.plot.relevance(), wide.relevance()["share"]
    labels = row_labels(ax)
    assert set(labels[:2]) == {"x0", "t (treatment)"}
    np.testing.assert_allclose([bar.get_width() for bar in ax.patches], shares[: len(labels)])
    assert f"{30 - len(labels)} others" in ax.get_title("left")


def test_the_heatmap_and_the_ball_of_rules_go_by_stage(wide):
    rules = wide.rules()
    expected = [f"s{i}: {rule} (n = {rows:,})" for i, rule, rows in rules.iloc[:, :2].itertuples()]
    assert row_labels(wide.plot.coclustering()) == expected
    estimate = wide.credible_ball().plot().collections[0]
    widths = [np.ptp(path.vertices[:, 0]) for path in estimate.get_paths()]
    np.testing.assert_allclose(widths, rules["rows"] / wide.rows)


def test_scattered_stages_are_pooled_without_a_search(monkeypatch):
    post = fit(binary_table(7, 300), prior=sw.Prior(kappa=1e4), learn=["y"], draws=5, tune=5)
    monkeypatch.delattr(sw.partitions, "point_estimate")
    shown = texts(post.plot.compact().to_svg())
    assert sum(int(text[1:]) for text in shown if text.startswith("×")) == 128
