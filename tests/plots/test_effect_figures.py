"""Figures of effects and of balance, tested by their data and by where their text falls."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import stagewidgets as sw
from stagewidgets.plots.balance import balance_chart, balance_dots
from stagewidgets.plots.canvas import wrap
from stagewidgets.plots.effects import histogram
from stagewidgets.plots.labels import with_interval
from stagewidgets.plots.palette import ARM_COLOURS, perceived, stage_colour

from ..support import fit, from_counts, trial, wide_trial


def texts_of(figure):
    figure.draw_without_rendering()
    ticks = {label for ax in figure.axes for label in ax.get_xticklabels()}
    return [t for t in figure.findobj(Text) if t.get_visible() and t.get_text() and t not in ticks]


def assert_readable(figure):
    boxes = [text.get_window_extent() for text in texts_of(figure)]
    page = figure.bbox.padded(1)
    assert all(page.contains(box.x0, box.y0) and page.contains(box.x1, box.y1) for box in boxes)
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in combinations(boxes, 2))


def test_the_mass_at_zero_is_a_spike_and_not_in_the_bars(stones):
    bars = histogram(np.r_[np.zeros(700), np.linspace(-1, 1, 300)], "difference")
    assert (bars.spike, bars.shares.sum()) == pytest.approx((0.7, 0.3), abs=0.003)
    cate = stones.cate()
    chances = cate.summary()["prob_zero"]
    ax = cate.plot_distributions()
    spikes = [line.get_segments()[0] for line in ax.collections if line.get_label() == "spike"]
    np.testing.assert_allclose([bottom[1] - top[1] for bottom, top in spikes], 0.8 * chances)
    assert [text.get_text() for text in ax.texts] == [
        f"{chance:.0%} chance of no effect" for chance in chances
    ]


def test_an_effect_that_is_always_zero_can_be_drawn():
    post = fit(trial(), prior=sw.Prior(kappa=1e-90, xi=0))
    assert post.ate().plot().texts[0].get_text() == "over 99% chance of no effect"
    assert len(post.cate(scale="risk_ratio").plot_distributions().texts) == 2
    assert_readable(post.cate(scale="risk_ratio").plot().figure)


def test_the_forest_shows_rows_estimates_and_the_overall_effect(stones):
    summary, ax = stones.cate().summary(0.8), stones.cate().plot(prob=0.8)
    intervals, means = ax.collections
    ends = np.array(intervals.get_segments())[..., 0]
    np.testing.assert_allclose(ends, summary[["lower", "upper"]])
    np.testing.assert_allclose(means.get_offsets()[:, 0], summary["mean"])
    (overall,) = (line for line in ax.lines if line.get_label() == "overall")
    assert overall.get_xdata()[0] == stones.ate().mean
    shown = [text.get_text().replace("−", "-") for text in texts_of(ax.figure)]
    assert {"81 / 87", "234 / 270", "273 / 350", "289 / 350", "Overall"} <= set(shown)
    for figures in 100 * summary[["mean", "lower", "upper"]].to_numpy():
        assert "{:+.1f} ({:+.1f} to {:+.1f})".format(*figures) in shown
    assert "80%" in ax.get_title("left")
    assert not any("P(" in text for text in shown)


def test_a_ratio_s_forest_marks_medians_and_cuts_endless_intervals():
    counts = [[[400, 100], [300, 200]], [[450, 50], [400, 100]], [[100, 0], [94, 6]]]
    post = fit(from_counts(counts, "zty"), counts="n", learn=["t"])
    cate = post.cate(scale="risk_ratio")
    ax, summary = cate.plot(), cate.summary()
    np.testing.assert_allclose(ax.collections[1].get_offsets()[:, 0], summary["median"])
    assert ax.get_xlim()[1] < summary["upper"].max()
    assert ">" in [line.get_marker() for line in ax.lines]
    assert "Medians and" in " ".join(ax.get_title("left").split())


def test_a_geometric_mean_is_not_called_a_median(stones):
    ratio = stones.ate().risk_ratio
    (dot,) = (line for line in ratio.plot().lines if line.get_label() == "geometric mean")
    assert ratio.median == 1
    assert dot.get_xdata()[0] == pytest.approx(np.exp(np.log(ratio.draws).mean()))
    title = stones.cate(scale="risk_ratio").plot().get_title("left")
    assert "Geometric means and" in " ".join(title.split())


@pytest.mark.parametrize("drawn_on", ["new figure", "plain axes", "laid out axes"])
@pytest.mark.parametrize("method", ["cate", "subgroups"])
def test_long_labels_are_never_clipped(drawn_on, method):
    name = "Highest level of education completed by the respondent"
    levels = ["Some college, or a technical school, but no degree", "None"]
    data = trial().replace({"z": dict(enumerate(levels))}).rename(columns={"z": name})
    effects = getattr(fit(data), method)()
    layout = "constrained" if drawn_on == "laid out axes" else None
    ax = None if drawn_on == "new figure" else Figure(layout=layout).subplots()
    figure = effects.plot(ax=ax).figure
    assert_readable(figure)
    shown = " ".join(" ".join(text.get_text() for text in texts_of(figure)).split())
    assert name in shown
    assert levels[0] in shown


def test_the_balance_of_72_confounders_is_readable_on_a_page():
    sizes = np.random.default_rng(0).normal(size=(72, 2)) * [0.2, 0.03]
    index = pd.MultiIndex.from_tuples([(f"Admission category {i}", "") for i in range(72)])
    ax = balance_dots(pd.DataFrame(sizes, index, ["before", "after"]))
    assert_readable(ax.figure)
    assert ax.figure.get_figheight() <= 10.1
    order = np.argsort(-np.abs(sizes[:, 0]))
    assert [t.get_text() for t in ax.get_yticklabels()] == [index[i][0] for i in order]
    for marks, column in zip(ax.collections[1:], np.abs(sizes[order]).T, strict=True):
        np.testing.assert_allclose(marks.get_offsets()[:, 0], column)


def test_a_confounder_of_hundreds_of_levels_takes_one_row_and_hides_no_other():
    index = pd.MultiIndex.from_tuples([*(("site", i) for i in range(400)), ("age", ""), (7, "")])
    sizes = np.r_[np.full((400, 2), [0.3, 0.01]), [[0.2, -0.15], [0.25, 0]]]
    sizes[5, 1] = -0.04
    table = pd.DataFrame(sizes, index, ["before", "after"])
    chart = balance_chart(table, most=2)
    assert chart.labels == ["site (worst of 400 levels)", "age"]
    assert (chart.after.tolist(), chart.over, chart.worst) == ([0.04, 0.15], (3, 1), ("age", 0.15))
    assert chart.title.endswith("(the 2 largest of 3)")


def test_pictures_write_a_band_as_a_comparison_and_tables_keep_its_name():
    post = fit(wide_trial(), confounders=["x"], continuous={"x": [45, 55]})
    cate, plot = post.cate(by="x"), post.plot
    for ax in (cate.plot(), cate.plot_distributions(), plot.overlap(), plot.coclustering("t")):
        labels = [text.get_text().partition("  [")[0] for text in ax.get_yticklabels()]
        assert labels[:3] == ["x < 45", "45 ≤ x < 55", "x ≥ 55"]
    assert "x ≥ 55" in post.point_estimate().to_svg("tree")
    assert plot.coclustering(by="x").get_yticklabels()[2].get_text().startswith("x ≥ 55")
    assert balance_chart(post.effect_stages().balance(0)).labels[0].startswith("x ≥ ")
    assert cate.labels[2] == "x = ≥55"


def test_a_line_does_not_break_inside_a_comparison():
    assert wrap("sex = f and 40 ≤ age < 55", 20) == "sex = f and\n40 ≤ age < 55"


def test_a_bound_too_small_to_show_has_no_row_of_zeros():
    assert with_interval(0.009, 1e-7, 0.049) == "0.9% (0.0 to 4.9)"
    assert with_interval(0.0003, 0.00002, 0.001) == "0.03% (0.002 to 0.1)"


def test_no_stage_looks_like_an_arm_in_any_vision():
    arms, stages = perceived(list(ARM_COLOURS)), perceived(list(map(stage_colour, range(48))))
    assert np.linalg.norm(arms[:, :, None] - stages[:, None], axis=3).min() > 0.06
    assert np.linalg.norm(arms[:, 0] - arms[:, 1], axis=1).min() > 0.15


def test_propensities_are_mirrored_by_arm(stones):
    treated, control = (bars.get_data() for bars in stones.plot.propensities().patches)
    large = np.searchsorted(treated.edges, 263 / 343) - 1
    assert (treated.values[large], control.values[large]) == (263, -80)
    assert (treated.values.sum(), control.values.sum()) == (350, -350)
