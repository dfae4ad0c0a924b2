"""How far a sheet reaches."""

from collections.abc import Iterable

from .... import limits
from ....base.checks import quoted
from ....errors import StagewidgetsError
from .workbook import Cell

_GLANCE_CELLS = 4096
_CHEAP_CELLS = 10**6
_EMPTIER = 4  # times the area of the rows and columns in use


class Extent:
    """The rows and the columns that hold something; at a `glance`, those of a sheet's start."""

    def __init__(self, cells: Iterable[Cell], glance: bool = False) -> None:
        self.rows: dict[int, int] = {}  # each with the column of one of its cells
        self.columns: dict[int, int] = {}
        for seen, (i, j) in enumerate(cells):
            self.rows[i], self.columns[j] = j, i
            if glance and seen >= _GLANCE_CELLS and len(self.rows) > 1:
                break
        self.bottom, self.right = max(self.rows, default=0), max(self.columns, default=0)
        self.area = (self.bottom + 1) * (self.right + 1)

    @property
    def stray(self) -> str | None:
        """The address of a cell that makes the sheet vast and nearly empty, if there is one."""
        if self.area <= max(_EMPTIER * len(self.rows) * len(self.columns), _CHEAP_CELLS):
            return None
        if self.bottom / len(self.rows) > self.right / len(self.columns):
            return _address(self.bottom, self.rows[self.bottom])
        return _address(self.columns[self.right], self.right)

    @property
    def is_cover(self) -> bool:
        """Whether it has only one line, or only a column of notes and a stray cell."""
        return len(self.rows) == 1 or (len(self.columns) <= 2 and self.stray is not None)

    def check(self, sheet: str) -> None:
        """Refuse a sheet with a stray cell, or one too large to load."""
        if address := self.stray:
            raise StagewidgetsError(
                f"the sheet {quoted(sheet)} has a cell at {address}, far from the others. Delete "
                "it, with its row and column, or pass sheet= if the table is on another.",
                arguments=["sheet"],
            )
        if self.area > limits.MAX_SHEET_CELLS:
            raise StagewidgetsError(
                f"the sheet {quoted(sheet)} reaches to {_address(self.bottom, self.right)}, which "
                f"makes {self.area:,} cells; the limit is {limits.MAX_SHEET_CELLS:,}. Delete the "
                "rows and columns beyond its table, or save it as CSV."
            )


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"
