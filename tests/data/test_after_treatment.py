"""Signs that a column was measured after the treatment."""

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets.data.cautions.after_treatment import suspects

from ..support import from_counts, wide_trial

ROLES = {"treatment": "t", "outcome": "y"}


def reasons(frame, roles=ROLES, labels=None, counts=None):
    candidates = [name for name in frame if name not in (*roles.values(), counts)]
    found = suspects(frame, candidates, roles, labels or {}, counts)
    return {name: " ".join(sign.reason for sign in signs) for name, signs in found.items()}


def test_nhefs_columns_from_1982_lead_and_the_textbooks_confounders_are_spared():
    data = sw.datasets.nhefs(raw=True)
    found = reasons(data, {"treatment": "qsmk", "outcome": "death"})
    assert {"wt82", "wt82_71", "smkintensity82_71", "price82", "yrdth"} <= set(found)
    assert not set(data.attrs["question"]["confounders"]) & set(found)
    found = reasons(data, {"treatment": "qsmk", "outcome": "wt82_71"})
    assert next(iter(found)) == "wt82"
    assert "With 'wt71' it gives the outcome exactly" in found["wt82"]


def test_values_and_gaps_that_give_the_outcome_away_are_found_under_any_name():
    data = wide_trial(2000)
    noise = np.random.default_rng(0).random(2000)
    data["p"] = data["y"] ^ (noise < 0.05)
    data["q"] = data["x"].where((data["y"] == 0) | (noise > 0.7))
    found = reasons(data)
    assert list(found) == ["p", "q"]
    assert f"{data['p'].corr(data['y']) ** 2:.0%} of the outcome" in found["p"]
    assert "Whether it is missing goes with the outcome" in found["q"]


def test_frequencies_count():
    table = from_counts([[[90, 5], [90, 5]], [[5, 90], [5, 90]]], "pty")
    assert list(reasons(table, counts="n")) == ["p"]


@pytest.mark.parametrize(
    ("names", "later"),
    [
        (["bmi_t1", "bmi_t2", "sbp_2001", "sbp_2003"], ["bmi_t2", "sbp_2003"]),
        (["postOp_pain", "postcode", "poster", "fu_days", "fuel"], ["postOp_pain", "fu_days"]),
        ([f"x{i}" for i in range(1, 14)], []),
    ],
)
def test_names_of_later_occasions_but_not_of_numbered_items(names, later):
    noise = np.random.default_rng(0).normal(size=(60, len(names)))
    frame = pd.DataFrame(noise, columns=names).join(wide_trial(60)[["t", "y"]])
    assert list(reasons(frame)) == later


def test_a_files_label_counts_and_odd_columns_do_no_harm():
    data = wide_trial(50).assign(
        empty=np.nan, lists=[[1]] * 50, text=[f"p{i}" for i in range(50)], endless=np.inf,
        day=pd.date_range("2020", periods=50), whole=pd.array([1, None] * 25),
    )  # fmt: skip
    expected = {"x": "Its label says 'follow'."}
    for outcome in ("y", "a", "endless", "empty"):
        roles = {"treatment": "t", "outcome": outcome}
        assert reasons(data, roles, {"x": "Weight at follow-up"}) == expected
