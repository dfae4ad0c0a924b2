"""How effects are summarised and written."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stagewidgets.inference.effects.scales import e_value, percentages

from ..support import fit, from_counts


@pytest.mark.parametrize(
    ("ratios", "expected"),
    [
        ((10.73, 8.02, 14.36), (20.94777, 15.52336)),
        ((1 / 10.73, 1 / 14.36, 1 / 8.02), (20.94777, 15.52336)),
        ((2, 0.9, 4), (2 + 2**0.5, 1)),
        ((1, 1, 1), (1, 1)),
    ],
)
def test_e_values_match_vanderweele_and_ding(ratios, expected):
    assert e_value(*ratios) == pytest.approx(expected, abs=1e-5)


def test_an_effect_s_e_value_is_of_its_risk_ratio_on_any_scale():
    post = fit(from_counts([[90_000, 10_000], [70_000, 30_000]], "ty"), counts="n", draws=2000)
    lower = 3 * np.exp(-1.96 * (0.9 / 10_000 + 0.7 / 30_000) ** 0.5)
    expected = [ratio + (ratio * (ratio - 1)) ** 0.5 for ratio in (3, lower)]
    assert post.ate().e_value() == pytest.approx(expected, rel=2e-3)
    assert post.ate(scale="odds_ratio").e_value() == post.ate().e_value()


@given(st.lists(st.integers(0, 4000), min_size=3, max_size=3).filter(any))
def test_printed_chances_add_up_and_stay_true(counts):
    chances = np.array(counts) / sum(counts)
    words = percentages(chances)
    whole = [{"under 1%": 0, "over 99%": 100}.get(text) or _number(text) for text in words]
    assert sum(whole) == 100
    assert np.abs(whole - 100 * chances).max() < 1


def _number(text):
    return 0 if text == "under 1%" else int(text[:-1])


@pytest.mark.parametrize("estimator", ["posterior", "doubly_robust"])
def test_a_ratio_with_no_control_events_leads_with_its_median(estimator):
    post = fit(from_counts([[100, 0], [94, 6]], "ty"), counts="n", draws=2000)
    ratio = post.ate(estimator, scale="risk_ratio")
    lower, upper = ratio.interval()
    assert lower < ratio.estimate == ratio.median < 100 < upper
    printed = float(re.search(r"by ([\d.]+) \(", ratio.sentence())[1])
    assert printed == pytest.approx(ratio.median, rel=0.01)
    assert repr(ratio).startswith(f"<Effect: {printed:g} ")
    assert ratio.table()["estimate"].iloc[0] == ratio.summary()["median"].iloc[0] == ratio.median
    assert ratio.table()["estimate"].max() < 100
    assert "None of the 100 rows with t = 0 has y = 1" in ratio.sentence()
