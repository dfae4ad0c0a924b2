"""Figures are tested by their data and their text."""

import warnings
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import stagewidgets as sw

from ..benchmarks.common import binary_table
from ..support import AWKWARD, awkward_fit, fit

FIGURES = {
    "ate": lambda post: post.ate().plot,
    "ratio": lambda post: post.ate(scale="odds_ratio").plot,
    "forest": lambda post: post.cate().plot,
    "distributions": lambda post: post.cate().plot_distributions,
    "heatmap": lambda post: post.plot.coclustering,
    "trace": lambda post: post.plot.trace,
    "overlap": lambda post: post.plot.overlap,
    "balance": lambda post: post.plot.balance,
    "propensities": lambda post: post.plot.propensities,
    "covariates": lambda post: post.plot.covariates,
    "ball": lambda post: post.credible_ball().plot,
    "distances": lambda post: post.credible_ball().plot_distances,
}


@pytest.fixture(scope="module")
def awkward():
    return awkward_fit()


def rendered_texts(figure):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the machine may have no Chinese font
        figure.draw_without_rendering()
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_takes_axes_returns_them_and_leaves_the_style_alone(awkward, name):
    before = dict(matplotlib.rcParams)
    figure = Figure()
    drawn = np.ravel(FIGURES[name](awkward)(ax=figure.subplots()))
    assert set(drawn) == set(figure.axes)
    assert all(ax.has_data() for ax in drawn)
    assert dict(matplotlib.rcParams) == before
    assert not any("$" in t.get_text() and t.get_parse_math() for t in rendered_texts(figure))


@pytest.mark.parametrize(
    "name", ["forest", "distributions", "heatmap", "overlap", "balance", "ball"]
)
def test_labels_appear_as_typed(awkward, name):
    figure = FIGURES[name](awkward)().figure
    shown = " ".join(text.get_text() for text in rendered_texts(figure))
    assert [label for label in AWKWARD if label not in shown] == []


@pytest.mark.parametrize("predecessors", [3, 5, 8])
@pytest.mark.parametrize("order", ["tree", "stage"])
def test_heatmap_labels_neither_overlap_nor_leave_the_figure(predecessors, order):
    post = fit(binary_table(predecessors, 3000), learn=["y"], draws=50)
    ax = post.plot.coclustering(order=order)
    ax.figure.draw_without_rendering()
    for labels in (ax.get_yticklabels(), ax.get_xticklabels()):
        boxes = [label.get_window_extent() for label in labels]
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
        assert all(box.x0 >= 0 and box.y0 >= 0 for box in boxes)
    stages = post.point_estimate().stages("y")
    rows = np.argsort(stages, kind="stable") if order == "stage" else np.arange(len(stages))
    expected = post.coclustering().to_numpy()[np.ix_(rows, rows)]
    np.testing.assert_array_equal(ax.collections[0].get_array(), expected)


def test_traces_have_a_line_for_each_chain(stones):
    (ax,) = stones.plot.trace("ate")
    np.testing.assert_array_equal([line.get_ydata() for line in ax.lines], stones.ate().draws)


def test_a_ball_of_one_partition_can_be_drawn():
    post = fit(binary_table(1 + 1, 200), prior=sw.Prior(kappa=1e-90, xi=0))
    assert post.credible_ball().plot_distances().lines[0].get_xdata()[0] == 0
