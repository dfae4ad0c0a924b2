"""The rows that a prediction is asked for."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import check_choice, listing
from ..base.notes import Note, warn
from ..errors import StagewidgetsError
from .columns import plain_name
from .new_rows import code_rows
from .reading import as_frame
from .table import CellTable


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
