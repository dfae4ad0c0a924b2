"""What calamine does not tell about a sheet: errors, hidden rows and some merged ranges."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeAlias
from xml.etree import ElementTree

Span: TypeAlias = tuple[tuple[int, int], tuple[int, int]]  # first and last (row, column), from 0

_XLSX_MARKS = re.compile(
    rb"""\bt=["']e["']|hidden=["'](1|true)|(</(\w+:)?f>|<(\w+:)?f\b[^>]*/>)\s*(?!\s|<(\w+:)?v>[^<])"""
)
_MOST_ROWS, _MOST_COLUMNS = 2**20, 2**14


@dataclass
class Layout:
    """Rows and columns count from 0."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    merged: list[Span] = field(default_factory=list)
    uncomputed: list[str] = field(default_factory=list)  # addresses, such as B2


def read_layout(content: bytes, sheet: str) -> Layout | None:
    """Return a sheet's layout, or None for a kind of workbook, such as xlsb, that hides it."""
    if not content.startswith(b"PK"):
        return _xls(content, sheet)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return _ods(archive.read("content.xml"), sheet)
        part = xlsx_part(archive, sheet)
        return None if part is None else _xlsx(archive.read(part))


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def local_attributes(element: ElementTree.Element) -> dict[str, str]:
    """Return an element's attributes by their names without a namespace."""
    return {_local(name): value for name, value in element.items()}


def xlsx_part(archive: zipfile.ZipFile, sheet: str) -> str | None:
    """Return the name of the file that holds a sheet, in an xlsx workbook."""
    parts = {name.lower(): name for name in archive.namelist()}
    try:
        book, links = (
            ElementTree.fromstring(archive.read(parts[name]))
            for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        ids = {
            item.get("name"): local_attributes(item)["id"] for item in book.iterfind(".//{*}sheet")
        }
        target = {link.get("Id"): link.get("Target", "") for link in links}[ids[sheet]]
        return parts[posixpath.normpath(posixpath.join("/xl", target)).lower().lstrip("/")]
    except KeyError:
        return None


def _xlsx(xml: bytes) -> Layout:
    layout, i = Layout(), -1
    if not _XLSX_MARKS.search(xml):  # most sheets need no second parse
        return layout
    for _, row in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(row.tag) != "row":
            continue
        i, j = int(row.get("r", i + 2)) - 1, -1
        if row.get("hidden") in ("1", "true"):
            layout.hidden.add(i)
        for cell in row.iterfind("{*}c"):
            address, value = cell.get("r"), cell.findtext("{*}v")
            j = column_number(address) if address else j + 1
            if cell.get("t") == "e" and value:
                layout.errors[i, j] = value
            elif not value and cell.get("t", "n") == "n" and cell.find("{*}f") is not None:
                layout.uncomputed.append(address or f"row {i + 1}")
        row.clear()
    return layout


@lru_cache(maxsize=_MOST_COLUMNS)
def column_number(address: str) -> int:
    """Return the column of an address such as B2, from 0."""
    number = 0
    for letter in filter(str.isalpha, address.upper()):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _xls(content: bytes, name: str) -> Layout | None:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
        sheet = book.sheet_by_name(name)
    except Exception:  # xlrd is stricter than calamine, which has read the cells already
        return None
    errors = {
        (i, j): xlrd.error_text_from_code.get(sheet.cell_value(i, j), "#N/A")
        for i in range(sheet.nrows)
        for j, kind in enumerate(sheet.row_types(i))
        if kind == xlrd.XL_CELL_ERROR
    }
    return Layout(errors, {i for i, row in sheet.rowinfo_map.items() if row.hidden})


def ods_cells(
    table: ElementTree.Element,
) -> Iterator[tuple[range, range, ElementTree.Element, ElementTree.Element]]:
    """Yield the rows and columns that each cell is repeated over, with its row and itself."""

    def run(start: int, element: ElementTree.Element, along: str, most: int) -> range:
        repeats = int(local_attributes(element).get(f"number-{along}-repeated", 1))
        return range(start, min(start + repeats, most))

    rows = range(0)
    for row in table.iterfind(".//{*}table-row"):
        rows, columns = run(rows.stop, row, "rows", _MOST_ROWS), range(0)
        for cell in row:
            columns = run(columns.stop, cell, "columns", _MOST_COLUMNS)
            yield rows, columns, row, cell


def _ods(xml: bytes, name: str) -> Layout:
    layout, tables = Layout(), ElementTree.fromstring(xml).iterfind(".//{*}table")
    table = next(table for table in tables if local_attributes(table).get("name") == name)
    for rows, columns, row, cell in ods_cells(table):
        i, j, facts = rows.start, columns.start, local_attributes(cell)
        if j == 0 and local_attributes(row).get("visibility") in ("collapse", "filter"):
            layout.hidden.update(rows)
        down, across = (int(facts.get(f"number-{x}-spanned", 1)) for x in ("rows", "columns"))
        if down * across > 1:
            layout.merged.append(((i, j), (i + down - 1, j + across - 1)))
        # LibreOffice says so in a second value-type; some errors show as Err:502.
        if any(_local(key) == "value-type" and kind == "error" for key, kind in cell.items()):
            text = "".join(cell.itertext()).strip()
            text = text if text.startswith("#") else "#VALUE!"
            layout.errors.update({(r, c): text for r in rows for c in columns})
    return layout
