"""Pictures of trees with too many contexts to name."""

from itertools import combinations

import numpy as np
import pytest

import stagewidgets as sw

from ..benchmarks.common import binary_table
from ..support import fit


@pytest.fixture(scope="module")
def data():
    return binary_table(7, 2000)


@pytest.fixture(scope="module")
def paper(data):
    return fit(data, draws=40, tune=20)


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
