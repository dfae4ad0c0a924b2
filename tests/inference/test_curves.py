"""Risks over time, from `fit` to the table and the figure."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import stagewidgets as sw
from stagewidgets.plots.canvas import to_bytes
from tests.adjustment.test_survival import aalen_johansen
from tests.benchmarks import outcomes
from tests.support import fit, trial

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
QUICK = {"prior": sw.RulePrior(max_depth=1), "chains": 1, "draws": 1000}


def timed(rows=600, design="competing", change=lambda frame: frame, **options):
    frame, question = outcomes.table(design, np.random.default_rng(0), rows)
    frame = change(frame)
    return frame, fit(frame, **QUICK | question | options)


@pytest.fixture(scope="module")
def study():
    return timed()


def assert_meets_the_effect(post, **asked):
    effect, horizon = post.ate(**asked), post.design["horizon"]
    at_horizon = post.curves(horizon, **asked)
    for row, draws in zip(
        at_horizon.itertuples(), (effect.risk_treated, effect.risk_control), strict=True
    ):
        expected = [draws.mean(), *np.quantile(draws, [0.025, 0.975])]
        assert [row.mean, row.lower, row.upper] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("design", ["censored_60", "competing"])
def test_without_confounders_curves_are_the_product_limits(design):
    frame, post = timed(3000, design, confounders=[])
    table = post.curves([0, 200, 600, 1000, 1200])
    for (arm, time), row in table.iterrows():
        own = frame[frame["t"] == arm]
        ending = own["y"].map({"censored": 0, "relapse": 1, "death": 2}).to_numpy()
        expected = aalen_johansen(own["days"].to_numpy(), ending, np.ones(len(own)), time, (1,))
        assert row["crude"] == pytest.approx(expected, abs=1e-9)
        # The prior is half a row, and the draws have their own error.
        assert row["mean"] == pytest.approx(expected, abs=0.003)
        assert row["at_risk"] == (own["days"] >= time).sum()


@pytest.mark.parametrize(
    "asked",
    [
        {},
        {"treated": 0, "population": "treated", "event": "death"},
        {"where": {"smoker": 1}, "population": "overlap", "event": ["relapse", "death"]},
    ],
)
def test_curves_meet_the_effect_at_the_horizon(study, asked):
    assert_meets_the_effect(study[1], **asked)


def test_curves_rise_from_nothing_within_their_bands(study):
    for _, arm in study[1].curves().groupby(level="t"):
        figures = arm[["lower", "mean", "upper", "crude"]].to_numpy()
        assert not figures[0].any()
        assert (np.diff(figures, axis=0) >= -1e-12).all()
        assert (np.diff(figures[:, :3], axis=1) >= 0).all()


def test_curves_follow_the_true_risks_at_other_times():
    _, post = timed(20_000, "censored_60")
    frailty = outcomes.people(np.random.default_rng(1), 200_000)[1]
    for (arm, time), row in post.curves([250, 500, 1200], prob=0.999).iterrows():
        days = outcomes.waited("censored_60", np.random.default_rng(2), frailty, arm)[0]
        assert row["lower"] < np.mean(days <= time) < row["upper"]


def as_collected(frame):
    rng, rows = np.random.default_rng(1), len(frame)
    frame = frame.assign(w=rng.uniform(1, 4, rows), ward=rng.integers(30, size=rows))
    frame["t"] = frame["t"].map({0: "none", 1: "low"}).mask(rng.random(rows) < 0.3, "high")
    for name in ("score", "days", "y"):
        frame[name] = frame[name].mask(rng.random(rows) < 0.04)
    return frame


def test_times_go_with_weights_clusters_gaps_arms_and_files(tmp_path):
    options = {"weights": "w", "clusters": "ward", "missing": "model"}
    frame, post = timed(400, change=as_collected, **options, horizon=300)
    arms = {"treated": "high", "control": "none"}
    assert_meets_the_effect(post, **arms)
    post.save(tmp_path / "fit.stg")
    table = post.curves(300, **arms)
    pd.testing.assert_frame_equal(sw.load(tmp_path / "fit.stg").curves(300, **arms), table)
    own = frame[frame["t"] == "high"].dropna(subset=["days", "y"])
    ending = own["y"].map({"censored": 0, "relapse": 1, "death": 2}).to_numpy()
    expected = aalen_johansen(own["days"].to_numpy(), ending, own["w"].to_numpy(), 300, (1,))
    assert table.loc[("high", 300), "crude"] == pytest.approx(expected)


def test_the_figure_holds_the_tables_numbers(study):
    ax, table = study[1].plot.curves(ax=Figure()), study[1].curves()
    for label, column in (("adjusted", "mean"), ("crude", "crude")):
        drawn = [line.get_ydata() for line in ax.lines if line.get_label() == label]
        np.testing.assert_array_equal(np.concatenate(drawn), table[column])
    assert [line.get_xdata()[0] for line in ax.lines if line.get_label() == "horizon"] == [1000]
    printed = [text.get_text() for text in ax.texts if text.get_text().isdigit()]
    assert printed == [
        str(table.loc[(t, day), "at_risk"]) for t in (1, 0) for day in ax.get_xticks()
    ]


def test_the_figure_leads_with_a_horizon_beyond_follow_up_and_keeps_words_as_typed():
    def rename(frame):
        return frame.rename(columns={"days": "$^$"}).assign(t=frame["t"].map({0: "_x", 1: "$\\a$"}))

    _, post = timed(200, change=rename, time="$^$", horizon=10**6, treated="_x")
    ax = post.plot.curves(ax=Figure())
    assert post.ate().notes[0].kind == "beyond_follow_up"
    assert any("beyond what follow-up supports" in text.get_text() for text in ax.texts)
    assert to_bytes(ax.figure, dpi=30).startswith(b"\x89PNG")


@pytest.mark.parametrize("times", [-1, [], "soon", [np.nan], 10**7])
def test_bad_times_are_refused(study, times):
    with pytest.raises(sw.StagewidgetsError, match="times"):
        study[1].curves(times)


def test_curves_need_a_time():
    with pytest.raises(sw.StagewidgetsError, match="time="):
        fit(trial()).plot.curves()
