"""Dates as people type them."""

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets.data.na_values import Markers
from stagewidgets.data.numbers import to_floats

DATES = pd.Series(pd.date_range("2020-01-01", "2023-12-31", periods=400).normalize())
FORMS = [
    *("{0:%Y/%m/%d}", "{0.year}-{0.month}-{0.day}", "{0:%Y-%b-%d}", "{0:%d.%m.%Y}", "{0:%d-%m-%y}"),
    *("{0.month}/{0.day}/{0:%y}", "{0.day}/{0.month}/{0:%y}", "{0.day} {0:%B %Y}", "{0:%d%b%Y}"),
    *("{0:%d-%b-%y}", "{0:%B %d, %Y}", "{0:%A, %b. %d %Y}", "{0.day}th of {0:%B %Y}"),
    *("{0:%m/%d/%Y} 12:00 AM", "{0:%d%b%Y}:00:00:00"),
]


def years(values):
    return to_floats(pd.Series(values), "x", "a confounder", Markers())


def prepared(column):
    data = pd.DataFrame({"x": list(column), "t": np.arange(400) % 2, "y": np.arange(400) // 2 % 2})
    return sw.prepare(data, confounders=["x"], treatment="t", outcome="y")


@pytest.mark.parametrize("form", FORMS)
def test_a_typed_date_is_the_same_confounder_as_the_date(form):
    typed = DATES.map(form.format)
    np.testing.assert_array_equal(years(typed), years(DATES))
    assert prepared(typed).continuous == {"x": [2021, 2022, 2023]}


def test_forms_may_be_mixed_and_have_times_and_gaps():
    typed = ["2020-07-02", "2 July 2021 12:00", "2/7/2021 12:00 pm", "31/12/2019", "NA", None]
    np.testing.assert_allclose(
        years(typed), [2020.5, 2021.5, 2021.5, 2020 - 1 / 365, *[np.nan] * 2]
    )


def test_two_digit_years_lie_in_the_past():
    assert years(["1 Jan 55", "1 Jan 68", "1 Jan 69", "1 Jan 05"]).tolist() == [
        1955,
        1968,
        1969,
        2005,
    ]


def early_ones_swapped(day):
    return f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}"


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (DATES.dt.strftime("01/%m/%Y"), "does not settle whether '01/02/2020' has the day or"),
        ([*DATES[1:].dt.strftime("%d/%m/%Y"), "12/25/2020"], "month first in '12/25/2020'"),
        (DATES.dt.strftime("%y/%m/%d"), "has the year first or last"),
        (DATES.map(early_ones_swapped), "may have swapped day and month"),
        ([f"1 May {year % 100:02}" for year in range(400)], "do not settle their century"),
        (DATES.dt.strftime("%d Mai %Y"), "such as '01 Mai 2020', that cannot be read"),
        ([*DATES[1:].dt.strftime("%d.%m.%Y"), "31.02.2020"], "it has '31.02.2020'"),
        ([*DATES[1:].dt.strftime("%d.%m.%Y"), "unknown"], "it has 'unknown'"),
    ],
)
def test_what_the_column_does_not_settle_is_not_guessed(column, message):
    with pytest.raises(sw.StagewidgetsError, match=message) as caught:
        prepared(column)
    assert caught.value.columns == ("x",)


def test_new_rows_may_type_their_dates_in_another_way():
    data = pd.DataFrame({"x": DATES, "y": DATES.dt.year == 2021})
    post = sw.fit(data, ["x", "y"], continuous=["x"], rng=1, draws=20)
    typed, dated = ["30.01.2020", "01.02.2021"], pd.to_datetime(["2020-01-30", "2021-02-01"])
    pd.testing.assert_frame_equal(
        *(post.predict(pd.DataFrame({"x": column})) for column in (typed, dated))
    )
    with pytest.raises(sw.StagewidgetsError, match="does not settle"):
        post.predict(pd.DataFrame({"x": typed[1:]}))
