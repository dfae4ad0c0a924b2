"""Finding the table in a grid of text: its header, its rows, and what surrounds them."""

from collections import Counter, deque
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from ..base.checks import listing, plural
from ..errors import StagewidgetsError
from .delimited import Record
from .values import tidy_text

_SAMPLE_RECORDS = 500
_BATCH_RECORDS = 20_000
_MOST_NOTES = 10
_KEEP_FOOTER = "Pass skip_footer=0 to keep every row."
_TOTALS = {"total", "totals", "grand total", "sum"}


def find_table(
    records: Iterator[Record],
    header: bool | None,
    find_start: bool,
    skip_footer: int | None,
    notices: list[str],
) -> tuple[list[str | int], list[np.ndarray]]:
    """Return the column names, and each column as an array of text."""
    records = (record for record in records if "".join(record[1]).strip())
    sample = [(line, list(map(tidy_text, row))) for line, row in islice(records, _SAMPLE_RECORDS)]
    if not sample:
        raise StagewidgetsError("it is empty: there are no rows. Check the export.")
    start = _table_start([row for _, row in sample]) if find_start else 0
    if start:
        notices.append(
            f"Skipped {plural(start, 'title row')} above line {sample[start][0]}, such as "
            f"'{_joined(sample[0][1])}'. Pass skip_rows= to choose where the table starts."
        )
    first, body = sample[start][1], sample[start + (header is not False) :]
    if header is False:
        names: list[str | int] = list(range(len(first)))
    else:
        if header is None:
            _check_header(sample[start], body, notices)
        names = list(_column_names(first, [row for _, row in body]))
    rows: Iterator[Record] = chain(body, records)
    if skip_footer is None:
        rows = _without_notes(rows, len(names), notices)
    batches = _batches(_without_last(rows, skip_footer or 0), names)
    columns = [np.concatenate(parts) for parts in zip(*batches, strict=True)]
    if skip_footer is None:
        columns = _without_total(columns, notices)
    if header is not False:
        columns = _without_repeated_header(names, columns, notices)
    kept = [j for j, name in enumerate(names) if name != "" or "".join(columns[j]).strip()]
    return [f"column {j + 1}" if names[j] == "" else names[j] for j in kept], [
        columns[j] for j in kept
    ]


def _joined(row: list[str]) -> str:
    return " ".join(filter(None, map(str.strip, row)))[:60]


def _is_number(text: str) -> bool:
    return text.lstrip("+-").replace(",", "").replace(".", "").isdecimal()


def _table_start(rows: list[list[str]]) -> int:
    """Return the first row that names most of the columns in use."""
    later = rows[len(rows) // 2 :]
    uses = Counter(j for row in later for j, cell in enumerate(row) if cell)
    used = {j for j, count in uses.items() if count > len(later) / 10}
    for i, row in enumerate(rows):
        unnamed = used - {j for j, cell in enumerate(row) if cell}
        # A saved index leaves only the first column unnamed.
        if (row[0].startswith("#") and unnamed) or (
            len(unnamed) >= len(used) / 2 and unnamed != {0}
        ):
            continue
        if not (unnamed and _stands_out(rows[i + 1 : i + 2], rows[i + 2 :], used)):
            return i
    return 0


def _stands_out(candidate: list[list[str]], below: list[list[str]], columns: set[int]) -> bool:
    """Say whether a row looks like a header: all words, none of them found beneath it."""
    if not candidate or not below or len(candidate[0]) <= max(columns):
        return False
    beneath = {j: [row[j] for row in below if j < len(row)] for j in columns}
    cells = candidate[0]
    return all(
        cells[j] and not _is_number(cells[j]) and cells[j] not in beneath[j] for j in columns
    )


def _check_header(header: Record, body: list[Record], notices: list[str]) -> None:
    line, names = header
    others = [row for _, row in body if row != names]
    named = {j for j, name in enumerate(names) if name}
    recurs = [any(row[j : j + 1] == [names[j]] for row in others) for j in named]
    numbers = [_is_number(names[j]) for j in named]
    counting = names in ([str(j + first) for j in range(len(names))] for first in (0, 1))
    if not counting and all(r or n for r, n in zip(recurs, numbers, strict=True)) and named:
        raise StagewidgetsError(
            f"line {line} ('{_joined(names)}') looks like data, not column names. Add a header "
            "row, or pass header=False to number the columns, or header=True to accept it."
        )
    if len(others) > 20 and len(named) > 1 and _stands_out(others[:1], others[1:], named):
        notices.append(
            f"Line {body[0][0]} ('{_joined(others[0])}') is unlike every row after it. If it holds "
            "the column names pass skip_rows=; if it holds units or labels, delete it."
        )


def _column_names(header: list[str], rows: list[list[str]]) -> list[str]:
    # R's write.table gives the row names no heading.
    one_more = rows and all(len(row) == len(header) + 1 for row in rows)
    if one_more and any(row[-1] for row in rows) and len({row[0] for row in rows}) == len(rows):
        return ["", *header]
    return header


def _without_last(records: Iterator[Record], count: int) -> Iterator[Record]:
    held = deque(islice(records, count))
    for record in records:
        held.append(record)
        yield held.popleft()


def _without_notes(records: Iterator[Record], width: int, notices: list[str]) -> Iterator[Record]:
    """Pass on all but the notes under the table: lone words, set apart or out of shape."""
    held: list[Record] = []
    seen: set[str] = set()
    previous = 0
    for record in records:
        line, row = record
        first = row[0].strip()
        apart, previous = bool(held) or line > previous + 1, line
        if seen and first not in seen and width > 1 and len(held) < _MOST_NOTES:
            lone = not "".join(row[1:]).strip() and not _is_number(first)
            if (lone and (apart or len(row) < width or " " in first)) or (
                apart and len(row) < width
            ):
                held.append(record)
                continue
        if len(seen) < _SAMPLE_RECORDS:
            seen.add(first)
        yield from held
        held.clear()
        yield record
    if held:
        notices.append(
            f"Left out {plural(len(held), 'line')} under the table, from line {held[0][0]}, as "
            f"notes: {listing(_joined(row) for _, row in held)}. {_KEEP_FOOTER}"
        )


def _without_total(columns: list[np.ndarray], notices: list[str]) -> list[np.ndarray]:
    """Drop a closing total. "Total" can be a level too, so the row must also add up."""
    first = columns[0]
    if len(first) < 3 or first[-1].strip().casefold() not in _TOTALS or first[-1] in first[:-1]:
        return columns
    for column in columns[1:]:
        numbers = pd.to_numeric(pd.Series(column).str.replace(r"[.,\s]", "", regex=True), "coerce")
        if numbers.iloc[-1] == numbers.iloc[:-1].sum() > max(numbers.iloc[:-1].max(), 1):
            row = _joined([cells[-1] for cells in columns])
            notices.append(f"Left out the last row, '{row}', as a total. {_KEEP_FOOTER}")
            return [cells[:-1] for cells in columns]
    return columns


def _batches(records: Iterator[Record], names: list[str | int]) -> Iterator[list[np.ndarray]]:
    width = len(names)
    needed = max((j + 1 for j, name in enumerate(names) if name != ""), default=0)
    yield [np.empty(0, dtype=object)] * width
    while batch := list(islice(records, _BATCH_RECORDS)):
        for line, row in batch:
            if len(row) != width:
                if len(row) < needed or "".join(row[width:]).strip():
                    raise StagewidgetsError(
                        f"line {line} has {plural(len(row), 'field')} where the header has "
                        f"{needed}: '{_joined(row)}'. Mend the line, quote values that hold the "
                        "separator, or pass sep= or skip_rows=."
                    )
                row[:] = (row + [""] * width)[:width]
        cells = np.array([row for _, row in batch], dtype=object)
        # Equal texts come to share one object, which keeps a large file small in memory.
        yield [values[codes] for codes, values in map(pd.factorize, cells.T)]


def _without_repeated_header(
    names: list[str | int], columns: list[np.ndarray], notices: list[str]
) -> list[np.ndarray]:
    if all(_is_number(str(name)) for name in names) or len(names) == 1:
        return columns
    last = max(j for j, name in enumerate(names) if name != "")
    repeats = [
        row
        for row in np.flatnonzero(columns[last] == names[last])
        if all(tidy_text(column[row]) == name for name, column in zip(names, columns, strict=True))
    ]
    if not repeats:
        return columns
    notices.append(f"Left out {plural(len(repeats), 'row')} repeating the header.")
    return [np.delete(column, repeats) for column in columns]
