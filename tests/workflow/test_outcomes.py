"""Measured outcomes and times to an event: published effects, and tables that mislead."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets.data.datasets import NHEFS_CONFOUNDERS
from tests.benchmarks import outcomes
from tests.support import data_folder, fit, unavailable

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
QUICK = {"prior": sw.RulePrior(max_depth=1), "chains": 1, "draws": 2000}


def reference(name):
    if not (path := data_folder() / f"{name}.csv.gz").is_file():
        unavailable(f"STAGEWIDGETS_DATA has no {path.name}")
    return pd.read_csv(path)


def effect_in(frame, treatment, outcome, **options):
    others = [name for name in frame if name not in (treatment, outcome)]
    return fit(
        frame, treatment=treatment, outcome=outcome, **{"confounders": others} | QUICK | options
    )


@pytest.mark.parametrize(("missing", "rows"), [("drop", 1566), ("model", 1629)])
def test_weight_gain_in_nhefs(missing, rows):
    from causaldata import nhefs

    frame = nhefs.load_pandas().data[["qsmk", "wt82_71", *NHEFS_CONFOUNDERS]]
    post = effect_in(frame, "qsmk", "wt82_71", missing=missing)
    assert post.rows == rows
    assert post.ate().mean == pytest.approx(3.4, abs=0.3)
    assert post.ate().sd == pytest.approx(0.47, rel=0.2)


def test_birthweight():
    ate = effect_in(reference("birthweight"), "mbsmoke", "bweight", treated="smoker").ate()
    assert ate.mean == pytest.approx(-230, abs=25)
    assert ate.sd == pytest.approx(25, rel=0.2)


def test_pensions():
    ate = effect_in(reference("pension"), "e401", "net_tfa").ate()
    assert ate.mean == pytest.approx(8100, abs=1000)
    assert ate.sd == pytest.approx(1131, rel=0.2)


def test_rotterdam():
    confounders = ["age", "meno", "size", "grade", "nodes", "pgr", "er", "chemo"]
    timed = {"confounders": confounders, "time": "dtime", "horizon": 1826}
    ate = effect_in(reference("rotterdam"), "hormon", "death", **timed).ate(population="treated")
    assert ate.mean == pytest.approx(-0.102, abs=0.03)
    assert ate.risk_treated.mean() == pytest.approx(0.359, abs=0.01)
    assert ate.summary().loc["crude difference", "mean"] == pytest.approx(0.115, abs=0.003)


def test_the_treated_followed_less_long():
    frame = pd.read_csv(Path(__file__).parents[1] / "fixtures/cases/short_follow_up.csv.gz")
    ate = effect_in(frame, "t", "y", confounders=["age"], time="days", horizon=1000).ate()
    assert abs(ate.mean + 0.081) < 2 * ate.sd < 0.04
    assert not any(note.leads for note in ate.notes)


@pytest.fixture(scope="module")
def frame():
    table = outcomes.table("censored_20", np.random.default_rng(0), 400)[0]
    return table.assign(y=(table["y"] == "relapse") * 1)


def timed(frame, **options):
    return fit(frame, **{"confounders": outcomes.CONFOUNDERS, "time": "days"} | QUICK | options)


def kinds(post, leading=False):
    return [note.kind for note in post.ate().notes if note.leads or not leading]


def test_the_default_horizon_is_followed_in_both_arms_and_is_said(frame):
    post = timed(frame)
    assert (frame["days"] >= post.design["horizon"]).groupby(frame["t"]).mean().min() >= 0.2
    assert kinds(post) == ["horizon"]
    assert kinds(timed(frame, horizon=10**5), leading=True) == ["beyond_follow_up"]


def test_a_kind_of_person_who_is_never_followed_to_the_horizon_leads():
    frame = outcomes.table("censored_20", np.random.default_rng(0), 1500)[0]
    cut = (frame["site"] == "a") & (frame["days"] > 200)
    frame.loc[cut, "days"] = np.random.default_rng(1).uniform(100, 200, cut.sum())
    frame.loc[cut, "y"] = "censored"
    note = timed(frame, horizon=1000).ate().notes[0]
    assert (note.kind, note.leads) == ("seldom_followed", True)
    assert note.share == pytest.approx(cut.mean(), abs=0.08)


def test_no_events_among_rows_soon_lost_rule_out_little():
    """With no events, Jeffreys' upper bound on a rate is 2.51 over the time that was observed."""
    days = np.r_[np.full(270, 10), np.full(30, 1000)]
    frame = pd.DataFrame({"t": np.repeat([1, 0], 300), "days": np.tile(days, 2), "y": 0})
    frame.loc[595:, ["days", "y"]] = 500, 1
    ate = timed(frame, confounders=[], horizon=1000, draws=8000).ate()
    bound = -np.expm1(-2.51 * 1000 / days.sum())
    assert np.quantile(ate.risk_treated, 0.975) == pytest.approx(bound, rel=0.15)


def test_other_events_compete_unless_they_are_named_as_censoring(frame):
    ending = np.select([frame["y"] == 1, frame["days"] < 500], ["ill", "moved"], "well")
    worded, options = frame.assign(y=ending), {"horizon": 1000, "event": "ill"}
    competing = timed(worded, censored="well", **options).ate()
    censoring = timed(worded, censored=["well", "moved"], **options).ate()
    assert "y = moved" in competing.method
    assert "moved" not in censoring.method
    assert censoring.risk_control.mean() > competing.risk_control.mean() + 0.02
    assert censoring.mean == pytest.approx(timed(frame, horizon=1000).ate().mean, abs=0.01)


def test_a_column_that_flags_censoring_is_read_once_that_is_said(frame):
    flagged = frame.assign(CNSR=1 - frame["y"])
    expected = timed(frame).ate().mean
    for said in ({"censored": 1}, {"event": 0}):
        found = timed(flagged, outcome="CNSR", **said).ate().mean
        assert found == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("missing", ["drop", "model"])
def test_missing_times_are_counted_and_lead_if_they_go_with_the_ending(frame, missing):
    even = timed(frame.assign(days=frame["days"].mask(frame.index < 12)), missing=missing)
    assert any("12" in note.text and "days" in note.columns for note in even.notes)
    assert "uneven_times" not in kinds(even)
    uneven = frame["days"].mask((frame["y"] == 0) & (frame["days"] > 800))
    assert "uneven_times" in kinds(timed(frame.assign(days=uneven), missing=missing), leading=True)


def dates(frame):
    return pd.Timestamp("2020") + pd.to_timedelta(frame["days"], "D")


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (
            {"days": lambda f: f["days"].mask(f.index == 5, -3)},
            {},
            "'days' is negative.*-3 in row 5",
        ),
        ({"days": dates}, {}, "'days' holds dates"),
        ({"days": lambda f: dates(f).astype(str)}, {}, "'days' holds dates"),
        ({"days": lambda f: f["days"].mask(f["y"] == 0)}, {"missing": "model"}, "last seen"),
        ({"y": 0}, {}, "no row had an event"),
        ({"y": lambda f: f["y"] + 1}, {}, "censored="),
        ({}, {"event": 0}, "censored="),
        ({"alive": lambda f: 1 - f["y"]}, {"outcome": "alive"}, "censored="),
        ({}, {"censored": []}, "censored="),
    ],
)
def test_times_and_endings_that_would_be_misread_are_refused(frame, columns, options, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        timed(frame.assign(**columns), **options)
