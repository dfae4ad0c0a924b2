"""Coding further rows with the levels and bands of a table already counted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..base.checks import quoted
from ..errors import StagewidgetsError
from .bands import band_codes
from .columns import find_name, plain_name
from .levels import MISSING_LEVEL, find_level
from .missing import NA_VALUES, Markers
from .numbers import is_quantity, to_floats
from .table import CellTable
from .values import plain_level


def code_rows(
    table: CellTable, frame: pd.DataFrame, depths: Sequence[int], role: str = "rows"
) -> np.ndarray:
    """Return (row, variable) levels; -1 for a missing value, or where `frame` lacks the column.

    A continuous column may hold numbers or its bands' labels. Where missing was made a level,
    a missing value is that level.
    """
    names = [plain_name(name) for name in frame.columns]
    texts = {str(name).strip() for name in names}
    codes = np.full((len(frame), len(depths)), -1, dtype=np.int16)
    for j, depth in enumerate(depths):
        name, levels = table.names[depth], table.levels[depth]
        if str(name).strip() not in texts:
            continue
        column = frame.iloc[:, find_name(name, names, role)]
        code = _bands if depth in table.bands else _levels
        codes[:, j] = code(table, depth, column, role)
        if MISSING_LEVEL in levels:
            codes[codes[:, j] < 0, j] = levels.index(MISSING_LEVEL)
    return codes


def _bands(table: CellTable, depth: int, column: pd.Series, role: str) -> np.ndarray:
    labelled = np.full(len(column), -1)
    if not is_quantity(column):
        labelled = pd.Index(table.levels[depth]).get_indexer(column.astype(object))
        column = column.astype(object).mask(labelled >= 0)
    values = to_floats(column, table.names[depth], f"a continuous variable in {role}", Markers())
    return np.maximum(labelled, band_codes(values, table.bands[depth]))


def _levels(table: CellTable, depth: int, column: pd.Series, role: str) -> np.ndarray:
    name, levels = table.names[depth], table.levels[depth]
    try:
        which, values = column.factorize()
    except (TypeError, NotImplementedError) as error:
        raise StagewidgetsError(
            f"{role}: column {quoted(name)} holds lists or the like. Give each row one value."
        ) from error
    found = [
        -1
        if value != value or (level not in levels and (level == "" or level in NA_VALUES))
        else find_level(level, levels, name, role)
        for value, level in zip(values, map(plain_level, values), strict=True)
    ]
    return np.array([*found, -1])[which]
