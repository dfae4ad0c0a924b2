"""A workbook as calamine reads it, and what each kind of file must add to that."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from ....errors import StagewidgetsError

Cell: TypeAlias = tuple[int, int]  # row and column, from 0
Span: TypeAlias = tuple[Cell, Cell]  # first and last


@dataclass
class Layout:
    """What calamine does not tell about a sheet."""

    errors: dict[Cell, str] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    merged: list[Span] = field(default_factory=list)
    uncomputed: list[str] = field(default_factory=list)  # addresses, such as B2


class Workbook:
    """A file of sheets, none of which should be loaded before its extent is known.

    calamine takes memory for every cell up to the furthest, so one stray cell can cost gigabytes.
    It also loads all the sheets of an xls or OpenDocument file on opening it.
    """

    def __init__(self, content: bytes) -> None:
        self.content = content

    def cells(self, name: str) -> Iterator[Cell]:
        """Yield a filled cell, at least, of each row and column. This last resort loads them."""
        sheet = self.load(name)
        # Its rows start at the top, but its columns at the first in use.
        for i, row in enumerate(sheet.iter_rows() if sheet.height else ()):
            if row.count("") < len(row):
                yield from ((i, j) for j, cell in enumerate(row, sheet.start[1]) if cell != "")

    def layout(self, name: str) -> Layout | None:
        """Return a sheet's layout, or None where the file hides it."""
        return None

    def only(self, name: str | None) -> bytes:
        """Return the file with every other sheet emptied, if opening it would load them."""
        return self.content

    @cached_property
    def _emptied(self) -> bytes:
        return self.only(None)

    @cached_property
    def index(self) -> Any:
        """The book, opened to list its sheets."""
        return _opened(self._emptied)

    def load(self, name: str) -> Any:
        """Load one sheet."""
        alone = self.only(name)
        return (self.index if alone == self._emptied else _opened(alone)).get_sheet_by_name(name)


def _opened(content: bytes) -> Any:
    import python_calamine as calamine

    try:
        return calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    except calamine.PasswordError as error:
        raise StagewidgetsError("it is locked with a password. Save a copy without one.") from error


def local(tag: str) -> str:
    """Return an XML name without its namespace."""
    return tag.rpartition("}")[2]
