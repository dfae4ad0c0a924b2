"""Numeric columns: measurements and frequencies."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .. import limits
from ..base.checks import quoted
from ..base.notes import Note
from ..errors import StagewidgetsError
from .dates import holds_dates, read_dates
from .labels import aliases_of
from .na_values import Markers, far_code_notices, without_listed

_SECONDS_A_DAY = 86_400


def measured(
    column: pd.Series, name: Hashable, role: str, markers: Markers, notices: list[Note]
) -> np.ndarray:
    """Return a measurement as floats, reporting codes that are, or may be, missing values."""
    values = _parsed(without_listed(column, name, markers, notices), name, role, markers)
    notices += far_code_notices(name, values, aliases_of(column, name))
    return values


def is_quantity(column: pd.Series) -> bool:
    """Say whether a column's type is one that `to_floats` takes without reading any text."""
    return pd.api.types.is_numeric_dtype(column.dtype) or column.dtype.kind in "mM"


def to_floats(column: pd.Series, name: Hashable, role: str, markers: Markers) -> np.ndarray:
    """Return a column as finite floats, NaN where missing: dates in years, durations in days."""
    return _parsed(without_listed(column, name, markers, []), name, role, markers)


def _parsed(column: pd.Series, name: Hashable, role: str, markers: Markers) -> np.ndarray:
    if column.dtype.kind == "m":
        column = column.dt.total_seconds() / _SECONDS_A_DAY
    elif column.dtype.kind == "M":
        column = _years(pd.to_datetime(column))
    elif not pd.api.types.is_numeric_dtype(column.dtype):
        text = column.astype("string").str.strip()
        text = text.mask(text.isin(["", *map(str, markers.texts(name))]))
        if holds_dates(text):
            column = _years(read_dates(text, name))
        else:
            column = pd.to_numeric(text, errors="coerce")
        if (wrong := text.notna() & column.isna()).any():
            raise StagewidgetsError(
                f"Column {quoted(name)} must hold numbers to serve as {role}, but it has "
                f"{quoted(text[wrong].iloc[0])}. Correct that value, or list it in na_values.",
                columns=[name],
                arguments=["na_values"],
            )
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if np.isinf(values).any():
        raise StagewidgetsError(
            f"Column {quoted(name)} has an infinite value, so it cannot serve as {role}. "
            "Correct it, or make it missing.",
            columns=[name],
        )
    return values


def _years(dates: pd.Series) -> pd.Series:
    """Return years with fractions, which give bands that can be read, such as 2020.5 to <2021."""
    if dates.dt.tz is not None:
        dates = dates.dt.tz_convert("UTC")
    seconds = 3600.0 * dates.dt.hour + 60.0 * dates.dt.minute + dates.dt.second
    days = dates.dt.day_of_year - 1 + seconds / _SECONDS_A_DAY
    return dates.dt.year + days / (365 + dates.dt.is_leap_year.astype(float))


def to_frequencies(column: pd.Series, name: Hashable, markers: Markers) -> np.ndarray:
    """Return a column of whole, non-negative frequencies."""
    # A code for missing answers, such as 99, is an ordinary frequency.
    values = _parsed(column, name, "counts", Markers())
    if np.isnan(values).any() and markers.listed(name):
        raise StagewidgetsError(
            f"Column {quoted(name)} has a missing value, but counts cannot be missing. If "
            "na_values made it so, list the codes by column, as in na_values={'answer': [99]}.",
            columns=[name],
            arguments=["na_values"],
        )
    if (wrong := ~(values >= 0) | (values != np.floor(values))).any():
        value = values[wrong][0]
        raise StagewidgetsError(
            f"Column {quoted(name)} has {'a missing value' if np.isnan(value) else f'{value:g}'}, "
            "but counts must be whole numbers, zero or more, and neither negative nor "
            "fractional. Correct it; survey weights are not frequencies, and go in weights=.",
            columns=[name],
        )
    if values.sum() > limits.MAX_TOTAL_COUNT:
        raise StagewidgetsError(
            f"The counts in column {quoted(name)} add up to {values.sum():.3g}; the limit is "
            f"{limits.MAX_TOTAL_COUNT:.0e}. Check that the column holds frequencies.",
            columns=[name],
        )
    return values
