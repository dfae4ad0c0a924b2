"""Further rows, as for a prediction, coded with the levels and bands of a counted table."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import check_choice, listing
from ..base.notes import Note, warn
from ..errors import StagewidgetsError
from .bands import band_codes
from .columns import find_name, plain_name
from .levels import POOLED_LEVEL, factorize, find_level
from .na_values import NA_VALUES, Markers
from .numbers import is_quantity, to_floats
from .reading import as_frame
from .table import CellTable
from .values import Level, as_number, plain_level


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
        name = table.names[depth]
        if str(name).strip() not in texts:
            continue
        column = frame.iloc[:, find_name(name, names, role)]
        code = _bands if depth in table.bands else _levels
        codes[:, j] = code(table, depth, column, role)
        codes[codes[:, j] < 0, j] = table.gaps.get(depth, -1)
    return codes


def whole_values(
    table: CellTable, frame: pd.DataFrame, depths: Sequence[int], role: str = "rows"
) -> dict[int, np.ndarray]:
    """Return, by depth, what the tree's levels blur, for the columns of `frame` that state it.

    That is a continuous column's numbers, or a pooled column's positions in `table.pooled`.
    """
    names, whole = [plain_name(name) for name in frame.columns], {}
    for depth in (depth for depth in depths if depth in table.bands or depth in table.pooled):
        name = table.names[depth]
        column = frame.iloc[:, find_name(name, names, role)]
        if depth in table.pooled:
            which, values = factorize(column, name)
            position = {str(as_number(label)): i for i, label in enumerate(table.pooled[depth])}
            found = [position.get(str(as_number(plain_level(value)))) for value in values]
            if None not in found:
                whole[depth] = np.array([*found, -1])[which]
        elif is_quantity(column) or not column.isin(table.levels[depth]).any():
            whole[depth] = to_floats(column, name, f"a continuous variable in {role}", Markers())
    return whole


def _bands(table: CellTable, depth: int, column: pd.Series, role: str) -> np.ndarray:
    labelled = np.full(len(column), -1)
    if not is_quantity(column):
        labelled = pd.Index(table.levels[depth]).get_indexer(column.astype(object))
        column = column.astype(object).mask(labelled >= 0)
    values = to_floats(column, table.names[depth], f"a continuous variable in {role}", Markers())
    return np.maximum(labelled, band_codes(values, table.bands[depth]))


def _levels(table: CellTable, depth: int, column: pd.Series, role: str) -> np.ndarray:
    name, levels = table.names[depth], table.levels[depth]
    which, values = factorize(column, name)

    def position(level: Level) -> int:
        if depth not in table.pooled:
            return find_level(level, levels, name, role)
        return next(levels.index(x) for x in (level, as_number(level), POOLED_LEVEL) if x in levels)

    found = [
        -1
        if value != value or (level not in levels and (level == "" or level in NA_VALUES))
        else position(level)
        for value, level in zip(values, map(plain_level, values), strict=True)
    ]
    return np.array([*found, -1])[which]


def rows_to_predict(rows: Any) -> pd.DataFrame:
    """Accept one row as a mapping or a Series, a list of such rows, or any table."""
    if isinstance(rows, pd.Series):
        return pd.DataFrame([rows.to_dict()], index=[0 if rows.name is None else rows.name])
    if isinstance(rows, Mapping) and not any(map(pd.api.types.is_list_like, rows.values())):
        rows = [rows]
    if isinstance(rows, list) and all(isinstance(row, Mapping) for row in rows):
        return pd.DataFrame(list(map(dict, rows)), index=range(len(rows)))
    return rows if isinstance(rows, pd.DataFrame) else as_frame(rows)[0]


def code_predecessors(
    table: CellTable, frame: pd.DataFrame, depth: int, handle_unknown: str
) -> np.ndarray:
    """Return (row, predecessor) levels, with -1 for what is to be summed out."""
    ignore = check_choice("handle_unknown", handle_unknown, ("error", "ignore")) == "ignore"
    known = {str(name).strip() for name in table.names}
    given = {str(plain_name(name)).strip(): name for name in frame.columns}
    absent = [name for name in table.names[:depth] if str(name).strip() not in given]
    # A stranger beside an absentee may be its misspelling, which summing out would hide.
    if absent and (strangers := [name for text, name in given.items() if text not in known]):
        message = f"rows has no column {listing(absent)}, but has {listing(strangers, 6)}."
        if len(absent) == depth:
            raise StagewidgetsError(f"{message} Name its columns as in the fit.")
        warn([Note("summed_out", f"{message} What is absent was summed out.", columns=(*absent,))])
    lenient = [
        j for j in range(depth) if ignore and j not in table.bands and table.names[j] not in absent
    ]
    strict = [j for j in range(depth) if j not in lenient]
    codes = np.empty((len(frame), depth), np.int16)
    codes[:, strict] = code_rows(table, frame, strict)
    for j in lenient:
        codes[:, j] = _known_levels(table, j, frame[[given[str(table.names[j]).strip()]]])
    return codes


def _known_levels(table: CellTable, depth: int, column: pd.DataFrame) -> np.ndarray:
    """Code one column value by value, with -1 for each value that is refused."""
    which = column.iloc[:, 0].astype(str).factorize(use_na_sentinel=False)[0]
    examples = np.unique(which, return_index=True)[1]
    levels = np.full(len(examples), -1)
    for value, row in enumerate(examples):
        with suppress(StagewidgetsError):
            levels[value] = code_rows(table, column.iloc[[row]], [depth]).item()
    return levels[which]
