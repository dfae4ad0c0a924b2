"""Confounders are taken as they come: continuous ones banded, identifiers refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stagewidgets as sw
from stagewidgets.data.bands import band_codes, choose_cuts
from stagewidgets.data.na_values import Markers
from stagewidgets.data.new_rows import code_rows
from stagewidgets.data.numbers import to_floats
from stagewidgets.data.options import TableOptions
from stagewidgets.data.table import tabulate

from ..support import trial

ROWS = 400
RNG = np.random.default_rng(0)
WEIGHT = RNG.normal(70, 15, ROWS).round(2)


def prepared(column, name="x", **options):
    data = trial(ROWS).assign(**{name: column})
    return sw.prepare(data, treatment="t", outcome="y", confounders=["z", name], **options)


def test_a_measurement_is_banded_at_round_numbers_and_reported():
    analysis = prepared(WEIGHT)
    assert analysis.continuous == {"x": [60, 70, 80]}
    assert analysis.levels["x"] == ["<60", "60 to <70", "70 to <80", "≥80"]
    assert analysis.overview().loc["x", "role"] == "continuous confounder"
    assert analysis.order == ["z", "x", "t", "y"]


@pytest.mark.parametrize(
    ("column", "continuous"),
    [
        (RNG.integers(25, 75, ROWS), True),
        (RNG.lognormal(10, 1, ROWS).round(), True),  # incomes, all different
        (WEIGHT.astype(str), True),
        (pd.array(RNG.integers(25, 75, ROWS), dtype="Int64"), True),
        (RNG.integers(10, size=ROWS), False),
        (pd.Categorical(RNG.integers(15, size=ROWS)), False),
        (np.char.zfill(RNG.integers(15, size=ROWS).astype(str), 3), False),
    ],
)
def test_which_columns_are_continuous(column, continuous):
    assert ("x" in prepared(column).continuous) == continuous


def test_single_precision_noise_stays_out_of_the_cuts():
    tenths = (np.arange(ROWS) % 12 + 30) / 10 - 1e-4
    assert prepared(tenths).continuous == {"x": [3.1, 3.4, 3.7]}


def test_codes_of_groups_are_levels_when_named_so():
    assert len(prepared(RNG.integers(15, size=ROWS), "clinic_id").levels["clinic_id"]) == 15


@pytest.mark.parametrize(
    ("override", "cuts"),
    [({"x": [30, 50]}, [30, 50]), ({"x": 2}, [30]), ({"x": False}, None), ([], None)],
)
def test_the_choice_can_be_overridden(override, cuts):
    column = np.tile(np.arange(20, 40), ROWS // 20) + np.where(np.arange(ROWS) == 19, 20, 0)
    assert prepared(column, continuous=override).continuous.get("x") == cuts


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("x", RNG.permutation(ROWS)),
        ("x", RNG.choice(4000, ROWS, replace=False)),
        ("x", RNG.integers(10**8, 10**9, ROWS)),
        ("x", [f"P{i}" for i in range(ROWS)]),
        ("patient_id", np.arange(ROWS) // 2),
    ],
)
def test_identifiers_are_refused_by_name(name, column):
    with pytest.raises(sw.StagewidgetsError, match=f"'{name}' looks like an identifier"):
        prepared(column, name)


def test_a_measurement_that_looks_like_an_identifier_can_be_declared():
    assert len(prepared(np.arange(ROWS), continuous={"x": True}).continuous["x"]) == 3


def test_a_stray_word_among_numbers_is_named():
    with pytest.raises(sw.StagewidgetsError, match=r"'x' must hold numbers.*'refused'"):
        prepared([*WEIGHT[1:], "refused"])


DATES = pd.Series(pd.date_range("2020-01-01", "2023-12-31", periods=ROWS).normalize())


@pytest.mark.parametrize(
    ("column", "cuts"),
    [
        (DATES, [2021, 2022, 2023]),
        (DATES.dt.tz_localize("UTC"), [2021, 2022, 2023]),
        (DATES.dt.date, [2021, 2022, 2023]),
        (DATES.astype(str), [2021, 2022, 2023]),
        (pd.to_timedelta(np.arange(ROWS) * 24, "h"), [100, 200, 300]),
    ],
)
def test_dates_are_years_and_durations_are_days(column, cuts):
    data = trial(ROWS).assign(x=column)
    table = tabulate(data, list("xty"), TableOptions(continuous="auto"))
    assert table.bands[0].tolist() == cuts
    assert code_rows(table, data.iloc[[0, 150, 250, -1]], [0]).ravel().tolist() == [0, 1, 2, 3]


def test_a_date_is_its_year_and_the_share_of_it_gone():
    dates = pd.Series(["2020-07-02", "2021-07-02 12:00", "2021-01-01T01:00+01:00", "NA"])
    np.testing.assert_array_equal(
        to_floats(dates, "x", "", Markers()), [2020.5, 2021.5, 2021, np.nan]
    )


def test_a_stray_word_among_dates_is_named():
    with pytest.raises(sw.StagewidgetsError, match=r"'x' must hold numbers.*'unknown'"):
        prepared([*DATES[1:].astype(str), "unknown"])


def test_a_measurement_that_stays_text_is_said_to_adjust_poorly():
    said = "such as '0%', in 400 rows. With so few rows to a level, it is adjusted for only in part"
    assert said in prepared([f"{i % 100}%" for i in range(ROWS)]).warnings[0]
    assert not prepared([f"site {i % 25}" for i in range(ROWS)]).warnings


def test_missing_measurements_are_dropped_or_become_a_level():
    column = np.where(np.arange(ROWS) < 30, np.nan, WEIGHT)
    assert prepared(column).dropped == 30
    kept = prepared(column, missing="category")
    assert (kept.rows, kept.levels["x"][-1]) == (ROWS, "(missing)")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confounders": ["z"], "outcome": None}, "needs a treatment= and an outcome="),
        ({"confounders": ["z"], "order": ["z", "t", "y"]}, "not both"),
        ({"confounders": ["z", "t"]}, "'t' is the treatment"),
        ({"confounders": ["zz"]}, r"confounders names 'zz'.*Did you mean 'z'"),
        ({"confounders": ["z"], "continuous": ["t"]}, "not among the confounders"),
        ({"confounders": ["z"], "continuous": {"z": [2, 1]}}, "must increase"),
        ({"confounders": ["z"], "treatment": "x"}, r"treatment 'x' is a measurement.*sw\.band"),
        ({"confounders": ["z"], "outcome": "x", "event": 70}, r"'x' is a measurement.*event="),
    ],
)
def test_a_bad_question_gets_a_clear_error(options, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        sw.prepare(trial(ROWS).assign(x=WEIGHT), **{"treatment": "t", "outcome": "y"} | options)


def test_a_constant_treatment_blames_the_dropped_rows():
    data = trial().assign(t=lambda d: np.where(d["t"], "Checked", ""))
    with pytest.raises(sw.StagewidgetsError, match=r"constant.*Dropped \d+ of 400.*tick box"):
        sw.prepare(data, treatment="t", outcome="y")


@given(
    values=st.lists(st.floats(-1e9, 1e9, allow_subnormal=False), min_size=1, max_size=40),
    bands=st.integers(2, 6),
    seed=st.integers(0, 99),
)
def test_no_band_is_empty_and_counted_rows_cut_like_repeated_ones(values, bands, seed):
    values = np.array(values)
    weights = np.random.default_rng(seed).integers(1, 5, len(values))
    cuts = choose_cuts(values, weights, bands)
    assert set(band_codes(values, cuts)) == set(range(len(cuts) + 1))
    assert cuts.tolist() == choose_cuts(np.repeat(values, weights), None, bands).tolist()


def test_records_are_the_distinct_rows_whatever_their_order():
    data = trial(ROWS).assign(x=WEIGHT.round(-1))
    options = TableOptions(continuous=["x"])
    first, second = (tabulate(d, list("zxty"), options).records for d in (data, data[::-1]))
    assert sorted(first.counts) == sorted(data.value_counts())
    np.testing.assert_array_equal(first.values[1], second.values[1])
    for name in ("cell", "counts"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))


def test_new_rows_take_the_tables_levels_and_bands():
    table = tabulate(trial(ROWS).assign(x=WEIGHT), list("zxty"), TableOptions(continuous="auto"))
    rows = pd.DataFrame({"x": [60, "≥80", None, 1], "z": ["1", 0, "NA", None]})
    expected = [[1, 1, -1], [0, 3, -1], [-1, -1, -1], [-1, 0, -1]]
    assert code_rows(table, rows, [0, 1, 2]).tolist() == expected
    with pytest.raises(sw.StagewidgetsError, match="5 is not a level of 'z'"):
        code_rows(table, rows.assign(z=5), [0])
