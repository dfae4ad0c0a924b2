"""Cutting numbers into bands with readable labels."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..base.checks import check_count, check_number, quoted
from ..base.notes import Note, warn
from ..errors import StagewidgetsError
from .levels import Coded
from .na_values import Markers
from .numbers import measured
from .values import plain_level

# A rounder cut is taken if it moves at most this share of a band's rows.
_ROUNDING_SHARE = 0.125
_BOUND = r"-?\d[\d.e+-]*"
_BAND = re.compile(rf"(?:([<≥]) ?|({_BOUND}) to <)({_BOUND})")


def band(column: pd.Series, cuts: int | Sequence[float] = 3) -> pd.Series:
    """Cut a numeric column into ordered, readably labelled bands.

    Parameters
    ----------
    column : Series
        Numbers. Missing values stay missing.
    cuts : int or sequence of float
        How many bands of about equal size, or the values at which a new band starts.

    Returns
    -------
    Series
        An ordered Categorical with labels such as ``<40``, ``40 to <55`` and ``≥55``.
    """
    column = pd.Series(column)
    notices: list[Note] = []
    values = measured(column, column.name, "a source of bands", Markers(), notices)
    warn(notices)
    if isinstance(edges := check_cuts(cuts, "cuts"), int):
        known = values[~np.isnan(values)]
        distinct, counts = np.unique(known, return_counts=True)
        if len(distinct) < 2:
            raise StagewidgetsError(
                f"Column {quoted(column.name)} has fewer than two distinct numbers to band."
            )
        digits = 2 - int(np.floor(np.log10(known.std())))
        edges = np.unique(_quantiles(distinct, counts.cumsum(), edges).round(max(digits, 0)))
    bands = pd.Categorical.from_codes(band_codes(values, edges), band_labels(edges), ordered=True)
    return pd.Series(bands, index=column.index, name=column.name)


def check_cuts(cuts: Any, role: str) -> int | np.ndarray:
    """Return a number of bands, or increasing cut points."""
    if not isinstance(cuts, Sequence | np.ndarray) or isinstance(cuts, str):
        return min(check_count(role, cuts, at_least=2), limits.MAX_LEVELS)
    edges = [check_number("Each cut", cut) for cut in cuts]
    if not edges or any(low >= high for low, high in pairwise(edges)):
        raise StagewidgetsError(f"{role} must increase, as in [40, 55]; got {list(cuts)!r}.")
    return np.array(edges)


def band_labels(cuts: np.ndarray) -> list[str]:
    """Name the bands that `cuts` make."""
    if not len(cuts):
        return ["any value"]
    names = [str(plain_level(cut)) for cut in cuts]
    return [f"<{names[0]}", *(f"{a} to <{b}" for a, b in pairwise(names)), f"≥{names[-1]}"]


def condition_words(name: object, level: object) -> str:
    """Say that a variable has a level: "sex = male"; of a band, "age ≥ 55" or "40 ≤ age < 55"."""
    if not (match := _BAND.fullmatch(str(level))):
        return f"{name} = {level}"
    sign, low, bound = match.groups()
    return f"{name} {sign} {bound}" if sign else f"{low} ≤ {name} < {bound}"


def band_codes(values: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Return each value's band; -1 where it is missing."""
    bands = np.searchsorted(cuts, values, side="right").astype(np.int16)
    bands[np.isnan(values)] = -1
    return bands


def in_bands(values: np.ndarray, cuts: np.ndarray) -> Coded:
    """Code numbers by their bands."""
    return Coded(band_codes(values, cuts), tuple(band_labels(cuts)), declared=True)


def choose_cuts(
    values: np.ndarray, weights: np.ndarray | None, wanted: int | np.ndarray
) -> np.ndarray:
    """Return round cuts for so many bands, or the cuts given; either way, leave no band empty."""
    known = ~np.isnan(values)
    distinct, which = np.unique(values[known], return_inverse=True)
    if len(distinct) < 2:
        return np.empty(0)
    if isinstance(wanted, int):
        up_to = np.bincount(which, None if weights is None else weights[known]).cumsum()
        slack = _ROUNDING_SHARE * up_to[-1] / wanted
        edges = _quantiles(distinct, up_to, wanted)
        wanted = np.unique([_rounded(edge, distinct, up_to, slack) for edge in edges])
    below, first = np.unique(np.searchsorted(distinct, wanted), return_index=True)
    return wanted[first[(below > 0) & (below < len(distinct))]]


def _quantiles(distinct: np.ndarray, up_to: np.ndarray, bands: int) -> np.ndarray:
    """Return the values at which equal bands start, given the rows up to each value."""
    rank = np.ceil((up_to[-1] - 1) * (np.arange(1, bands) / bands))
    # An edge at the minimum would leave the first band empty.
    return distinct[np.maximum(np.searchsorted(up_to, rank, side="right"), 1)]


def _rounded(edge: float, distinct: np.ndarray, up_to: np.ndarray, slack: float) -> float:
    """Return the roundest number that cuts within `slack` rows of `edge`."""
    rows = up_to[np.searchsorted(distinct, edge) - 1]
    size = int(np.floor(np.log10(abs(edge) or 1)))
    for digits in range(-size - 1, 16 - size):
        nearest = round(float(edge), digits)
        # Many rows may sit just under the nearest, as 7.4 stored in single precision does.
        lower = round(nearest - 10.0**-digits, digits)
        for cut in (nearest, round(2 * float(edge), digits) / 2, lower):
            below = np.searchsorted(distinct, cut)
            if 0 < below < len(distinct) and abs(up_to[below - 1] - rows) <= slack:
                return cut
    return edge
