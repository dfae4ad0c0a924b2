"""How far a sheet reaches, known before it is loaded.

calamine takes memory for every cell up to the furthest, so one stray cell can cost gigabytes.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from ....base.checks import quoted
from ....errors import StagewidgetsError
from .layout import column_number, local_attributes, ods_cells, xlsx_part

_XLSX_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^>]*\s)?r=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>\s*<(?!/)"""
)
_XLSX_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is)[\s>]")
_ODS_TABLE = re.compile(rb"(<table:table\s[^>]*?)(?:/>|>.*?</table:table>)", re.DOTALL)
_GLANCE_BYTES = 2**18
_CHEAP_CELLS = 10**6
_EMPTIER = 4  # times the area of the rows and columns in use


class Extent:
    """The rows and the columns that hold something, counted from 0."""

    def __init__(self, cells: Iterable[tuple[int, int]]) -> None:
        self.rows: dict[int, int] = {}  # each with the column of one of its cells
        self.columns: dict[int, int] = {}
        for i, j in cells:
            self.rows[i], self.columns[j] = j, i

    @property
    def stray(self) -> str | None:
        """The address of a cell that makes the sheet vast and nearly empty, if there is one."""
        bottom, right = max(self.rows, default=0), max(self.columns, default=0)
        used = len(self.rows) * len(self.columns)
        if (bottom + 1) * (right + 1) <= max(_EMPTIER * used, _CHEAP_CELLS):
            return None
        if bottom / len(self.rows) > right / len(self.columns):
            return _address(bottom, self.rows[bottom])
        return _address(self.columns[right], right)

    @property
    def is_cover(self) -> bool:
        """Whether it has only one line, or only a column of notes and a stray cell."""
        return len(self.rows) == 1 or (len(self.columns) <= 2 and self.stray is not None)

    def check(self, sheet: str) -> None:
        """Refuse a sheet with a stray cell."""
        if address := self.stray:
            raise StagewidgetsError(
                f"the sheet {quoted(sheet)} has a cell at {address}, far from the others. Delete "
                "it, with its row and column, or pass sheet= if the table is on another.",
                arguments=["sheet"],
            )


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def xlsx_extent(content: bytes, sheet: str, glance: bool = False) -> Extent | None:
    """Return a sheet's extent, or that of its start; None if the file does not show it so."""
    if not content.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if (part := xlsx_part(archive, sheet)) is None:
            return None
        with archive.open(part) as file:
            xml = file.read(_GLANCE_BYTES if glance else -1)
            unread = file.read(1)
    extent = Extent(
        (int(cell[2]) - 1, column_number(cell[1].decode())) for cell in _XLSX_CELL.finditer(xml)
    )
    if unread and len(extent.rows) < 2:
        return xlsx_extent(content, sheet)
    # Cells need not give their addresses.
    return None if not extent.rows and _XLSX_VALUE.search(xml) else extent


def loaded_extent(sheet: Any) -> Extent:
    """Return the extent of a sheet that calamine has loaded."""
    if not sheet.height:
        return Extent(())
    # Its rows start at the top, but its columns at the first in use.
    return Extent(
        (i, j)
        for i, row in enumerate(sheet.iter_rows())
        if row.count("") < len(row)
        for j, cell in enumerate(row, sheet.start[1])
        if cell != ""
    )


def without_vast_sheets(content: bytes) -> tuple[bytes, dict[str, Extent]]:
    """Empty OpenDocument sheets with stray cells, as all load at once. Return the extents too."""
    if not content.startswith(b"PK"):
        return content, {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" not in archive.namelist():
            return content, {}
        xml = archive.read("content.xml")
        extents = {
            local_attributes(table).get("name", ""): Extent(_ods_corners(table))
            for table in ElementTree.fromstring(xml).iterfind(".//{*}table")
        }
        if not any(extent.stray for extent in extents.values()):
            return content, extents
        each = iter(extents.values())
        xml = _ODS_TABLE.sub(
            lambda table: table[1] + b"></table:table>" if next(each).stray else table[0], xml
        )
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as lighter:
            for name in archive.namelist():
                lighter.writestr(name, xml if name == "content.xml" else archive.read(name))
    return copy.getvalue(), extents


def _ods_corners(table: ElementTree.Element) -> Iterator[tuple[int, int]]:
    """Yield a cell in each row and each column of every run of equal cells."""
    for rows, columns, _, cell in ods_cells(table):
        if rows and columns and "value-type" in local_attributes(cell):
            yield from ((i, columns[0]) for i in rows)
            yield from ((rows[0], j) for j in columns)
