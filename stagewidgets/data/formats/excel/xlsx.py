"""Excel's zipped workbooks, which have a file for each sheet: xlsx, and its binary twin xlsb."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from typing import IO
from xml.etree import ElementTree

from .workbook import Cell, Layout, Workbook, local

_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?:[^>]*\s)?r=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>\s*<(?!/)"""
)
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is)[\s>]")
_MARKS = re.compile(
    rb"""\bt=["']e["']|hidden=["'](1|true)|(</(\w+:)?f>|<(\w+:)?f\b[^>]*/>)\s*(?!\s|<(\w+:)?v>[^<])"""
)
_CHUNK_BYTES = 2**18
# Records of xlsb, by their numbers in [MS-XLSB].
_ROW, _FILLED, _END_OF_CELLS, _SHEET = 0, range(2, 12), 146, 156


class Xlsx(Workbook):
    """A workbook of XML files."""

    _BOOK = "workbook.xml"

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._parts = {name.lower(): name for name in self._archive.namelist()}

    def cells(self, name: str) -> Iterator[Cell]:
        """Yield the filled cells."""
        file = self._sheet(name)
        return super().cells(name) if file is None else self._filled(file)

    def layout(self, name: str) -> Layout | None:
        """Find errors, hidden rows and formulas without results."""
        if (file := self._sheet(name)) is None:
            return None
        layout = Layout()
        if not _MARKS.search(xml := file.read()):  # most sheets need no second parse
            return layout
        for (i, j), row, cell in _walk(io.BytesIO(xml)):
            if row.get("hidden") in ("1", "true"):
                layout.hidden.add(i)
            value = cell.findtext("{*}v")
            if cell.get("t") == "e" and value:
                layout.errors[i, j] = value
            elif not value and cell.get("t", "n") == "n" and cell.find("{*}f") is not None:
                layout.uncomputed.append(cell.get("r") or f"row {i + 1}")
        return layout

    def _sheet(self, name: str) -> IO[bytes] | None:
        """Open the file that holds a sheet, if it is where the workbook says."""
        try:
            links = ElementTree.parse(self._open(f"_rels/{self._BOOK}.rels")).getroot()
            targets = {link.get("Id"): link.get("Target", "") for link in links}
            return self._open(targets[dict(self._links(self._open(self._BOOK)))[name]])
        except KeyError:
            return None

    def _open(self, path: str) -> IO[bytes]:
        path = posixpath.normpath(posixpath.join("/xl", path))
        return self._archive.open(self._parts[path.lower().lstrip("/")])

    def _links(self, book: IO[bytes]) -> Iterator[tuple[str, str]]:
        """Yield each sheet's name, and the id of the link to its file."""
        for sheet in ElementTree.parse(book).iterfind(".//{*}sheet"):
            facts = {local(key): value for key, value in sheet.items()}
            yield facts["name"], facts["id"]

    def _filled(self, file: IO[bytes]) -> Iterator[Cell]:
        rest = b""
        while chunk := file.read(_CHUNK_BYTES):
            rows, _, rest = (rest + chunk).rpartition(b"row>")
            found = _FILLED_CELL.findall(rows)
            yield from ((int(line) - 1, _column(letters.decode())) for letters, line in found)
            if not found and _VALUE.search(rows):  # cells need not give their addresses
                file.seek(0)
                yield from (at for at, _, cell in _walk(file) if len(cell))
                return


def _walk(file: IO[bytes]) -> Iterator[tuple[Cell, ElementTree.Element, ElementTree.Element]]:
    """Yield where each cell is, with its row and itself."""
    i = -1
    for _, row in ElementTree.iterparse(file):
        if local(row.tag) == "row":
            i, j = int(row.get("r", i + 2)) - 1, -1
            for cell in row.iterfind("{*}c"):
                j = _column(address) if (address := cell.get("r")) else j + 1
                yield (i, j), row, cell
            row.clear()


@lru_cache(maxsize=2**14)
def _column(address: str) -> int:
    """Return the column of an address such as B2, from 0."""
    number = 0
    for letter in filter(str.isalpha, address.upper()):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


class Xlsb(Xlsx):
    """A workbook of files of binary records."""

    _BOOK = "workbook.bin"

    def layout(self, name: str) -> None:
        """Find nothing: the reader says what that leaves out."""

    def _links(self, book: IO[bytes]) -> Iterator[tuple[str, str]]:
        for kind, data in _records(book):
            if kind == _SHEET:  # 8 bytes, then two texts, each after its length
                end = 12 + 2 * int.from_bytes(data[8:12], "little")
                yield data[end + 4 :].decode("utf-16-le"), data[12:end].decode("utf-16-le")

    def _filled(self, file: IO[bytes]) -> Iterator[Cell]:
        row = 0
        for kind, data in _records(file):
            if kind == _ROW:
                row = int.from_bytes(data[:4], "little")
            elif kind in _FILLED:
                yield row, int.from_bytes(data[:4], "little")
            elif kind == _END_OF_CELLS:
                return


def _records(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the data of each record of an xlsb file."""
    buffered = io.BufferedReader(file)  # type: ignore[type-var]

    def number() -> int:
        """Read seven bits a byte, the lowest first, for as long as the eighth is set."""
        (byte,) = buffered.read(1)
        return byte if byte < 128 else byte - 128 + 128 * number()

    while buffered.peek(1):
        yield number(), buffered.read(number())
