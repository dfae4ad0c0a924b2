"""Tables for spreadsheets, in which a label never turns into a formula."""

import csv
import io
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from ..base.checks import check_choice, require
from ..base.files import write_atomically

FORMATS = ("csv", "tsv", "xlsx")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def write_table(table: pd.DataFrame | pd.Series, path: str | os.PathLike[str]) -> Path:
    """Write a table so that a spreadsheet shows its labels as text.

    Parameters
    ----------
    table : DataFrame or Series
        Its index is written too, unless it only numbers the rows.
    path : path
        Ending in .csv, .tsv or .xlsx. In the first two, text that would run as a formula, such
        as ``=1+1``, gains a leading apostrophe. An .xlsx file holds all text exactly as typed.

    Returns
    -------
    Path
    """
    return write_atomically(path, table_bytes(table, Path(path).suffix.lower().lstrip(".")))


def table_bytes(table: pd.DataFrame | pd.Series, format: str) -> bytes:
    """Return what `write_table` would write."""
    rows = _rows(pd.DataFrame(table))
    if check_choice("The file's ending", format, FORMATS) == "xlsx":
        return _workbook(rows)
    text = io.StringIO()
    csv.writer(text, delimiter="," if format == "csv" else "\t").writerows(
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode("utf-8-sig")  # Excel needs the mark to see UTF-8


def _cell(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return ", ".join(map(str, value))
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    value = value.item() if hasattr(value, "item") else value
    return value if isinstance(value, int | float) else str(value)


def _rows(frame: pd.DataFrame) -> list[list[Any]]:
    index = frame.index
    levels = range(0 if isinstance(index, pd.RangeIndex) and index.name is None else index.nlevels)
    columns: list[Any] = [index] if len(levels) == 1 else []
    if len(levels) > 1:
        # By position, as a level's name may itself be a number.
        columns = list(zip(*index, strict=True))
    columns += [column for _, column in frame.items()]
    header = [*(index.names[level] for level in levels), *frame.columns]
    return [list(map(_cell, row)) for row in (header, *zip(*columns, strict=True))]


def _workbook(rows: list[list[Any]]) -> bytes:
    xlsxwriter = require("xlsxwriter", "excel", "Writing Excel")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                (sheet.write_string if isinstance(cell, str) else sheet.write)(i, j, cell)
    return buffer.getvalue()
