"""Merging a column's levels, and marking some as missing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import check_number, quoted
from ..errors import StagewidgetsError
from .levels import encode, find_level
from .na_values import NaValues, missing_markers
from .values import plain_level


def recode(
    column: pd.Series, changes: Mapping[Any, Any], *, na_values: NaValues = None
) -> pd.Series:
    """Merge, rename or drop a column's levels, keeping their order.

    Parameters
    ----------
    column : Series
        It is not modified.
    changes : mapping
        For some levels, a new label, or None for missing, as in
        ``{"poor": "not good", "fair": "not good", "refused": None}``.
    na_values : list or mapping, optional
        What else means missing, as in `fit`.

    Returns
    -------
    Series
        A Categorical. Numbers of which some are only marked missing stay numbers.
    """
    if not isinstance(changes, Mapping):
        raise StagewidgetsError(
            f"changes must be a mapping, as in {{'fair': 'poor', 9: None}}; got {changes!r}."
        )
    column, markers = pd.Series(column), missing_markers(na_values)
    if column.dtype.kind in "iuf" and all(label is None for label in changes.values()):
        return column.mask(np.isin(_numbers(column), _codes_in(column, changes)))
    coded = encode(column, column.name, markers)
    labels: list[Any] = list(coded.levels)
    for level, label in changes.items():
        position = find_level(level, coded.levels, column.name, "recode")
        labels[position] = None if label is None else plain_level(label)
    kept = [label for label in dict.fromkeys(labels) if label is not None]
    lookup = np.array([*(-1 if label is None else kept.index(label) for label in labels), -1])
    recoded = pd.Categorical.from_codes(lookup[coded.codes], pd.Index(kept, dtype=object))
    return pd.Series(recoded, index=column.index, name=column.name)


def _numbers(column: pd.Series) -> np.ndarray:
    return column.to_numpy(dtype=float, na_value=np.nan)


def _codes_in(column: pd.Series, changes: Mapping[Any, Any]) -> list[float]:
    """Return the numbers to mark, as the column's own type would hold them."""
    typed = [check_number(f"A value of {quoted(column.name)}", code) for code in changes]
    single = str(column.dtype).lower().startswith("float32")
    codes = np.array(typed, dtype=np.float32 if single else float).astype(float)
    if len(absent := np.flatnonzero(~np.isin(codes, _numbers(column)))):
        raise StagewidgetsError(
            f"Column {quoted(column.name)} has no value {typed[absent[0]]:g} to mark as missing."
        )
    return codes.tolist()
