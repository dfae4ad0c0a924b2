"""Tables for spreadsheets, in which a label never turns into a formula."""

import csv
import io
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from ..base.checks import check_choice, quoted, require
from ..base.files import write_atomically
from ..errors import StagewidgetsError
from .frames import is_frame, to_pandas

FORMATS = ("csv", "tsv", "xlsx")
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_CHARACTERS = 1_048_576, 16_384, 32_767
_EXCEL_WHOLE = 10**15  # Excel rounds longer numbers, which would merge identifiers
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def write_table(table: pd.DataFrame | pd.Series, path: str | os.PathLike[str]) -> Path:
    """Write a table so that a spreadsheet shows its labels as text.

    Parameters
    ----------
    table : DataFrame or Series
        Its index is written too, unless it only numbers the rows.
    path : path
        Ending in .csv, .tsv or .xlsx. In the first two, text that would run as a formula, such
        as ``=1+1``, gains a leading apostrophe. An .xlsx file holds all text exactly as typed;
        a table too large for Excel is refused rather than cut.

    Returns
    -------
    Path
    """
    return write_atomically(path, table_bytes(table, Path(path).suffix.lower().lstrip(".")))


def table_bytes(table: pd.DataFrame | pd.Series, format: str) -> bytes:
    """Return what `write_table` would write."""
    check_choice("The file's ending", format, FORMATS)
    frame = to_pandas(table) if is_frame(table) else pd.DataFrame(table)
    if format == "xlsx":
        _check_excel_size(len(frame) + 1, "rows", _EXCEL_ROWS)
        return _workbook(_rows(frame))
    rows = _rows(frame)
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


def _check_excel_size(size: int, what: str, limit: int) -> None:
    # XlsxWriter would drop or cut the excess, and only say so in a return value.
    if size > limit:
        raise StagewidgetsError(
            f"The table has {size:,} {what}; Excel's limit is {limit:,}. Write a .csv file instead."
        )


def _workbook(rows: list[list[Any]]) -> bytes:
    _check_excel_size(len(rows[0]), "columns", _EXCEL_COLUMNS)
    for name, *cells in zip(*rows, strict=True):
        longest = max(len(str(cell)) for cell in (name, *cells))
        where = f"characters in a cell of column {quoted(str(name)[:40])}"
        _check_excel_size(longest, where, _EXCEL_CHARACTERS)
    xlsxwriter = require("xlsxwriter", "excel", "Writing Excel")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if isinstance(cell, str) or (isinstance(cell, int) and abs(cell) >= _EXCEL_WHOLE):
                    sheet.write_string(i, j, str(cell))
                else:
                    sheet.write(i, j, cell)
    return buffer.getvalue()
