"""Excel and OpenDocument sheets, as text that is read by the same rules as a CSV file."""

import io
import zipfile
from datetime import time
from typing import Any

from ....base.checks import listing, plural, quoted
from ....base.notes import Note
from ...values import plain_level
from ..options import ReadOptions
from ..parts import choose
from ..text.delimited import Grid
from .extent import Extent
from .ods import Ods
from .workbook import Layout, Span, Workbook
from .xls import Xls
from .xlsx import Xlsb, Xlsx


def read_excel(content: bytes, options: ReadOptions, notices: list[Note]) -> Grid:
    """Return the rows of the chosen sheet, or of the first visible one that has any."""
    book = _workbook(content)
    names = _likeliest_first(book, notices) if options.sheet is None else book.index.sheet_names
    name = choose(names, options.sheet, "sheet", notices)
    Extent(book.cells(name)).check(name)
    sheet = book.load(name)
    cells = sheet.to_python(skip_empty_area=False)
    numbers = {str(plain_level(cell)) for row in cells for cell in row if isinstance(cell, float)}
    rows = [[_cell_text(cell) for cell in row] for row in cells]
    layout = book.layout(name)
    _restore(rows, layout or Layout(), sheet.merged_cell_ranges or [])
    notices += _layout_notices(rows, layout)
    return Grid(iter(list(enumerate(rows, 1))[options.skip_rows or 0 :]), numbers=numbers)


def _workbook(content: bytes) -> Workbook:
    if not content.startswith(b"PK"):
        return Xls(content)
    parts = {name.lower() for name in zipfile.ZipFile(io.BytesIO(content)).namelist()}
    return (Ods if "content.xml" in parts else Xlsb if "xl/workbook.bin" in parts else Xlsx)(
        content
    )


def _likeliest_first(book: Workbook, notices: list[Note]) -> list[str]:
    """List the sheets that have rows, with hidden ones and then mere covers last."""
    from python_calamine import SheetVisibleEnum

    sheets = book.index.sheets_metadata
    hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]
    starts = {sheet.name: Extent(book.cells(sheet.name), glance=True) for sheet in sheets}
    names = [name for name, start in starts.items() if start.rows]
    names.sort(key=lambda name: (starts[name].is_cover, name in hidden))
    if names and names[0] in hidden:
        text = f"The sheet {quoted(names[0])} is hidden, but no other has a table."
        notices.append(Note("hidden_sheet", text))
    return names


def _cell_text(cell: Any) -> str:
    if isinstance(cell, time):
        return cell.isoformat("seconds" if cell.second else "minutes")
    return str(plain_level(cell))


def _restore(rows: list[list[str]], layout: Layout, merged: list[Span]) -> None:
    """Put back what calamine leaves blank: errors, and all but the corner of a merged range."""
    spans = [span for span in (*merged, *layout.merged) if span[0][0] < len(rows)]
    height = max([len(rows), *(row + 1 for row, _ in layout.errors)])
    width = max([0, *map(len, rows[:1]), *(column + 1 for _, column in layout.errors)])
    rows += [[] for _ in range(height - len(rows))]
    for row in rows:
        row += [""] * (width - len(row))
    for (i, j), error in layout.errors.items():
        rows[i][j] = error
    # Rows are filled downwards first, so that each then shows whether it is part of the table.
    for (top, left), (bottom, right) in sorted(spans, key=lambda span: span[0][1] < span[1][1]):
        for row in rows[top : bottom + 1] if left < width else ():
            # A title or a note, merged across the table, stays one cell.
            if left == right or any(row[:left]) or any(row[right + 1 :]):
                row[left : right + 1] = [rows[top][left]] * len(row[left : right + 1])


def _layout_notices(rows: list[list[str]], layout: Layout | None) -> list[Note]:
    if layout is None:
        text = (
            "In this kind of workbook, errors and all but the corner of a merged range are read as "
            "blanks, and hidden rows are kept."
        )
        note = Note("old_workbook", text, "Save it as .xlsx to have them found.")
        return [note] * any("" in row for row in rows)
    notices = []
    lines = [i + 1 for i, row in enumerate(rows) if i in layout.hidden and any(row)]
    if lines:
        text = (
            f"Kept {plural(len(lines), 'row')} hidden or filtered out in the sheet: "
            f"{listing(lines, 5)}."
        )
        notices.append(Note("hidden_rows", text, "Delete them there if they do not belong."))
    if layout.uncomputed:
        text = (
            f"Read {plural(len(layout.uncomputed), 'formula')} without a saved result as blank, "
            f"such as in {layout.uncomputed[0]}."
        )
        notices.append(Note("formulas", text, "Open the file in a spreadsheet and save it again."))
    return notices
