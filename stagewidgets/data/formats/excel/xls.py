"""Excel's workbooks of 1995 to 2003, in which all sheets lie in one stream of records."""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from .workbook import Cell, Layout, Workbook

# Records, by their numbers in [MS-XLS]. Each cell's record begins with its row and its column.
_END, _SHEET, _RUN_OF_NUMBERS = 0x0A, 0x85, 0xBD
_FILLED = {0x06, _RUN_OF_NUMBERS, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E}
_OPENING = struct.Struct("<HH")


class Xls(Workbook):
    """A workbook that xlrd helps to open. Where it is stricter than calamine, that goes alone."""

    def cells(self, name: str) -> Iterator[Cell]:
        """Yield the filled cells."""
        if not self._stream:
            yield from super().cells(name)
            return
        start = int.from_bytes(self._entry(name)[4:8], "little")
        for kind, at, end in self._records(start):
            if kind in _FILLED:
                row, column = _OPENING.unpack_from(self._stream, at + 4)
                run = (end - at - 10) // 6 if kind == _RUN_OF_NUMBERS else 1
                yield from ((row, column + j) for j in range(run))

    def layout(self, name: str) -> Layout | None:
        """Find errors and hidden rows."""
        import xlrd

        try:
            book = xlrd.open_workbook(
                file_contents=self.content,
                formatting_info=True,
                on_demand=True,
                ragged_rows=True,
                logfile=io.StringIO(),
            )
            sheet = book.sheet_by_name(name)
        except Exception:
            return None
        errors = {
            (i, j): xlrd.error_text_from_code.get(sheet.cell_value(i, j), "#N/A")
            for i in range(sheet.nrows)
            for j, kind in enumerate(sheet.row_types(i))
            if kind == xlrd.XL_CELL_ERROR
        }
        return Layout(errors, {i for i, row in sheet.rowinfo_map.items() if row.hidden})

    def only(self, name: str | None) -> bytes:
        """Have the other sheets start at a record that ends them."""
        if not self._stream:
            return self.content
        content, wanted = self.content, None if name is None else self._entry(name)
        *_, (_, end, _) = self._records(0)
        for entry in self._entries:
            if entry != wanted:
                content = content.replace(entry, entry[:4] + struct.pack("<I", end) + entry[8:])
        return content

    @cached_property
    def _stream(self) -> bytes:
        from xlrd.compdoc import CompDoc

        with suppress(Exception):
            file = CompDoc(self.content, io.StringIO(), ignore_workbook_corruption=True)
            return file.get_named_stream("Workbook") or file.get_named_stream("Book") or b""
        return b""

    @cached_property
    def _entries(self) -> list[bytes]:
        """The records that say where each sheet starts."""
        return [self._stream[at:end] for kind, at, end in self._records(0) if kind == _SHEET]

    def _entry(self, name: str) -> bytes:
        return self._entries[self.index.sheet_names.index(name)]

    def _records(self, at: int) -> Iterator[tuple[int, int, int]]:
        """Yield the kind and the bounds of each record, as far as the end of a sheet."""
        kind = None
        while kind != _END and at + 4 <= len(self._stream):
            kind, size = _OPENING.unpack_from(self._stream, at)
            yield kind, at, at + 4 + size
            at += 4 + size
