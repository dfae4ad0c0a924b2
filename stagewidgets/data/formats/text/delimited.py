"""Delimited text to numbered records."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeAlias

from ....errors import StagewidgetsError

Record: TypeAlias = tuple[int, list[str]]  # the line on which it starts, and its fields

# In order of preference: in a file that both split evenly, the comma is the decimal mark.
_SEPARATORS = ("\t", ";", "|", ",")
_SNIFFED_RECORDS = 200
_FEWEST_ROWS = 3
_END = "\x01"  # no text holds this, so a field that does was still open at the end
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """Rows of text, and what their source says about the numbers among them."""

    records: Iterator[Record]
    comma_separated: bool = False
    numbers: Collection[str] = ()  # texts that a spreadsheet held as numbers


def joined(row: list[str]) -> str:
    """Shorten a row for a message."""
    return " ".join(filter(None, map(str.strip, row)))[:60]


def is_prose(row: list[str]) -> bool:
    """Say whether a row is a lone cell, or a sentence that its commas have cut up."""
    cells = [cell for cell in map(str.strip, row) if cell]
    words = sum(len(cell.split()) for cell in cells)
    return len(cells) < 2 or (cells[-1].endswith((".", ":", "!")) and words >= 2 * len(cells))


def between_prose(rows: list[list[str]]) -> slice:
    """Return the rows between any prose above and below, or all if those are too few."""
    others = [i for i, row in enumerate(rows) if not is_prose(row)]
    return slice(others[0], others[-1] + 1) if len(others) >= _FEWEST_ROWS else slice(len(rows))


def split_records(text: str, sep: str | None, skip_rows: int) -> Grid:
    """Split by `sep`, or else by a ``sep=`` line's separator, or the best fitting."""
    # The module's limit is global and would pass for an unclosed quote. It is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text) + 1, 2**31 - 1)))
    text = re.sub(r"\r+\n?", "\n", text) if "\r" in text else text
    if declared := _SEP_LINE.match(text):
        sep, skip_rows = sep or declared[1], max(skip_rows, 1)
    sep = "\t" if sep == "\\t" else sep or _sniff(text, skip_rows)
    if not isinstance(sep, str) or len(sep) != 1 or sep in '"\n\r':
        raise StagewidgetsError(f"sep must be one character, such as ';'; got {sep!r}.")
    return Grid(_records(text, sep, skip_rows), comma_separated=sep == ",")


def _records(text: str, sep: str, skip_rows: int, strict: bool = True) -> Iterator[Record]:
    lines = (match[0] for match in islice(_LINE.finditer(text), skip_rows, None))
    if sep == " ":
        lines = (line.strip(" \n") + "\n" for line in lines)
    # Not the module's own strict mode, which refuses a space after a closing quote.
    reader = csv.reader(chain(lines, [_END]), delimiter=sep, skipinitialspace=True)
    line, width = skip_rows + 1, 0
    try:
        for fields in reader:
            following = skip_rows + reader.line_num + 1
            if strict and following > line + 1:
                unclosed = fields[-1].endswith(_END)
                if unclosed or any(_swallows_rows(field, sep, width) for field in fields):
                    raise csv.Error
            if fields != [_END]:
                yield line, fields
            line, width = following, len(fields) or width
    except csv.Error as error:
        if strict:
            raise StagewidgetsError(
                f'line {line} opens a quote (") that it does not close, which would swallow the '
                "rows after it. Close or remove the quote."
            ) from error


def _swallows_rows(field: str, sep: str, width: int) -> bool:
    """Tell two stray quotes from a cell with line breaks: the lines between look like rows."""
    between = field.split("\n")[1:-1]
    return bool(between) and width > 1 and all(line.count(sep) == width - 1 for line in between)


def _evenness(rows: list[list[str]]) -> float:
    widths = list(map(len, rows))
    usual, count = max(Counter(widths).items(), key=lambda item: item[::-1], default=(1, 0))
    # Rows with a trailing separator are as good as those without.
    near = sum(width > 1 and abs(width - usual) == 1 for width in widths)
    return 0 if usual == 1 else (count + 0.9 * near) / len(widths)


def _sniff(text: str, skip_rows: int) -> str:
    def evenness(sep: str) -> float:
        records = islice(_records(text, sep, skip_rows, strict=False), _SNIFFED_RECORDS)
        rows = [fields for _, fields in records if any(map(str.strip, fields))]
        # Prose may outnumber a short table, but a separator that splits every line is better.
        return max(_evenness(rows), 0.8 * _evenness(rows[between_prose(rows)]))

    best = max(_SEPARATORS, key=evenness)
    return best if evenness(best) else " " if evenness(" ") == 1 else ","
