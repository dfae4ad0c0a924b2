"""OpenDocument workbooks, in which all sheets lie in one XML file."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from .workbook import Cell, Layout, Workbook, local

_TABLE = re.compile(
    rb"""(<table:table(?:\s+[^\s=>]+\s*=\s*(?:"[^"]*"|'[^']*'))+\s*)(?:/>|>.*?</table:table>)""",
    re.DOTALL,
)
_MOST = {"rows": 2**20, "columns": 2**14}


class Ods(Workbook):
    """A workbook whose sheets are found as text, so that only those asked for are parsed."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._xml = self._archive.read("content.xml")
        self._tables = [table for table in _TABLE.finditer(self._xml) if b":name" in table[1]]

    def cells(self, name: str) -> Iterator[Cell]:
        """Yield a cell in each row and each column of every run of equal cells."""
        listed = None
        for rows, columns, _, cell in self._walk(name):
            if rows and columns and {"value-type", "formula"} & _facts(cell).keys():
                yield from ((rows[0], j) for j in columns)
                if rows != listed:
                    yield from ((i, columns[0]) for i in rows)
                listed = rows

    def layout(self, name: str) -> Layout:
        """Find errors, hidden rows and merged ranges."""
        layout = Layout()
        for rows, columns, row, cell in self._walk(name):
            i, j, facts = rows.start, columns.start, _facts(cell)
            if i not in layout.hidden and _facts(row).get("visibility") in ("collapse", "filter"):
                layout.hidden.update(rows)
            down, across = (int(facts.get(f"number-{x}-spanned", 1)) for x in ("rows", "columns"))
            if down * across > 1:
                layout.merged.append(((i, j), (i + down - 1, j + across - 1)))
            # LibreOffice says so in a second value-type; some errors show as Err:502.
            if any(local(key) == "value-type" and kind == "error" for key, kind in cell.items()):
                text = "".join(cell.itertext()).strip()
                text = text if text.startswith("#") else "#VALUE!"
                layout.errors.update({(r, c): text for r in rows for c in columns})
        return layout

    def only(self, name: str | None) -> bytes:
        """Cut out the rows of the other sheets."""
        wanted, pieces, at = None if name is None else self._table(name), [], 0
        for table in self._tables:
            if table is not wanted:
                pieces += [self._xml[at : table.end(1)], b"></table:table>"]
                at = table.end()
        xml = b"".join([*pieces, self._xml[at:]])
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as lighter:
            for part in self._archive.namelist():
                lighter.writestr(part, xml if part == "content.xml" else self._archive.read(part))
        return copy.getvalue()

    def _table(self, name: str) -> re.Match[bytes]:
        return self._tables[self.index.sheet_names.index(name)]

    def _walk(
        self, name: str
    ) -> Iterator[tuple[range, range, ElementTree.Element, ElementTree.Element]]:
        """Yield the rows and columns that each cell is repeated over, with its row and itself."""
        namespaces, rows = self._xml[: self._tables[0].start()], range(0)
        for _, element in ElementTree.iterparse(io.BytesIO(namespaces + self._table(name)[0])):
            if local(element.tag) == "table":
                return
            if local(element.tag) == "table-row":
                rows, column = _run(rows.stop, element, "rows"), 0
                for cell in element:
                    if not cell.keys():  # some programs write out every blank
                        column += 1
                        continue
                    columns = _run(column, cell, "columns")
                    yield rows, columns, element, cell
                    column = columns.stop
                element.clear()


def _facts(element: ElementTree.Element) -> dict[str, str]:
    return {local(key): value for key, value in element.items()}


def _run(start: int, element: ElementTree.Element, along: str) -> range:
    repeats = int(_facts(element).get(f"number-{along}-repeated", 1))
    return range(start, min(start + repeats, _MOST[along]))
