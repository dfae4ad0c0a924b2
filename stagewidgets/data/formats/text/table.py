"""Finding the table in a grid of text: its rows, without the notes and totals under them."""

from collections import deque
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from ....base.checks import plural
from ....base.notes import Note
from ....errors import StagewidgetsError
from ...values import tidy_text
from ..options import ReadOptions
from .delimited import Record, joined
from .footers import without_notes, without_total
from .headers import is_number, split_header

_SAMPLE_RECORDS = 500
_BATCH_RECORDS = 20_000


def find_table(
    records: Iterator[Record], options: ReadOptions, notices: list[Note]
) -> tuple[list[str | int], list[np.ndarray]]:
    """Return the column names, and each column as an array of text."""
    records = (record for record in records if "".join(record[1]).strip())
    sample = [(line, list(map(tidy_text, row))) for line, row in islice(records, _SAMPLE_RECORDS)]
    if not sample:
        raise StagewidgetsError("it is empty: there are no rows. Check the export.")
    names, body = split_header(sample, options, notices)
    skip_footer = options.skip_footer
    rows: Iterator[Record] = chain(body, records)
    if skip_footer is None:
        rows = without_notes(rows, body, len(names), notices)
    batches = _batches(_without_last(rows, skip_footer or 0), names)
    columns = [np.concatenate(parts) for parts in zip(*batches, strict=True)]
    if skip_footer is None:
        columns = without_total(columns, notices)
    if options.header is not False:
        columns = _without_repeated_header(names, columns, notices)
    kept = [j for j, name in enumerate(names) if name != "" or "".join(columns[j]).strip()]
    names = [f"column {j + 1}" if names[j] == "" else names[j] for j in kept]
    return names, [columns[j] for j in kept]


def _without_last(records: Iterator[Record], count: int) -> Iterator[Record]:
    held = deque(islice(records, count))
    for record in records:
        held.append(record)
        yield held.popleft()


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
                        f"{needed}: '{joined(row)}'. Mend the line, quote values that hold the "
                        "separator, or pass sep= or skip_rows=.",
                        arguments=["sep", "skip_rows"],
                    )
                row[:] = (row + [""] * width)[:width]
        cells = np.array([row for _, row in batch], dtype=object)
        # Equal texts come to share one object, which keeps a large file small in memory.
        yield [values[codes] for codes, values in map(pd.factorize, cells.T)]


def _without_repeated_header(
    names: list[str | int], columns: list[np.ndarray], notices: list[Note]
) -> list[np.ndarray]:
    if all(is_number(str(name)) for name in names) or len(names) == 1:
        return columns
    last = max(j for j, name in enumerate(names) if name != "")
    repeats = [
        row
        for row in np.flatnonzero(columns[last] == names[last])
        if all(tidy_text(column[row]) == name for name, column in zip(names, columns, strict=True))
    ]
    if not repeats:
        return columns
    text = f"Left out {plural(len(repeats), 'row')} repeating the header."
    notices.append(Note("repeated_header", text))
    return [np.delete(column, repeats) for column in columns]
