"""The notes and the total under a table, told from its rows."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from ....base.checks import listing, plural
from ....base.notes import Note
from ...na_values import NA_VALUES
from .delimited import Record, between_prose, is_prose, joined
from .headers import beneath, is_number

_MOST_NOTES = 500
_MOST_SEEN = 500
_SENTENCE_WORDS = 4
_TOTALS = {"total", "totals", "grand total", "sum"}


def _footer_note(text: str) -> Note:
    return Note("footer", text, "Pass skip_footer=0 to keep every row.", {"skip_footer": 0})


class _Columns:
    """What a table's first rows hold, in the columns of numbers or of levels that repeat."""

    def __init__(self, sample: list[Record], width: int) -> None:
        gaps = (i for i, (a, b) in enumerate(pairwise(sample), 1) if i > 2 and b[0] > a[0] + 1)
        rows = [row for _, row in sample[: next(gaps, None)]]
        rows = rows[between_prose(rows)]
        self.width, self.numeric, self.levels = width, set[int](), dict[int, set[str]]()
        for j in range(width):
            cells = beneath(rows, j)
            if 2 * sum(map(is_number, cells)) > len(cells):
                self.numeric.add(j)
            if j in self.numeric or 0 < 2 * len(set(cells)) <= len(cells):
                self.levels[j] = set(cells)

    def reject(self, row: list[str]) -> bool:
        """Say whether a row has words where the table has numbers, or has little but new words."""
        cells = {j: text for j, cell in enumerate(row) if (text := cell.strip())}
        judged = [j for j in cells if j in self.levels and cells[j] not in NA_VALUES]
        odd = [
            j
            for j in judged
            if cells[j] not in self.levels[j] and not (j in self.numeric and is_number(cells[j]))
        ]
        phrases = {j for j in odd if " " in cells[j] and any(map(str.isalpha, cells[j]))}
        short = len(cells) < self.width
        if 2 * len(odd) > len(judged):
            return short or bool(phrases)
        return short and 2 * len(odd) == len(judged) and bool(phrases)


def without_notes(
    records: Iterator[Record], sample: list[Record], width: int, notices: list[Note]
) -> Iterator[Record]:
    """Pass on all but the closing lines that are set apart or out of shape, and hold words."""
    columns = _Columns(sample, width)
    held: list[Record] = []
    inside: list[Record] = []
    seen: set[str] = set()
    previous = 0
    for record in records:
        line, row = record
        apart, previous = bool(held) or line > previous + 1, line
        if seen and width > 1 and len(held) < _MOST_NOTES:
            # Rows of a new level repeat it, and notes do not.
            repeats = bool(held) and row[0] == held[-1][1][0] and not is_prose(row)
            if _stands_alone(row, width, apart, seen) or (
                apart and not repeats and columns.reject(row)
            ):
                held.append(record)
                continue
        if len(seen) < _MOST_SEEN:
            seen.add(row[0].strip())
        if held:
            inside += [each for each in held if _is_sentence(each[1])]
            yield from held
            held.clear()
        yield record
    if inside:
        text = (
            f"Kept {plural(len(inside), 'line')} like notes, as more rows follow, such as line "
            f"{inside[0][0]}: '{joined(inside[0][1])}'."
        )
        advice = "If the table ends there, pass skip_footer=."
        notices.append(Note("notes_inside", text, advice, arguments=("skip_footer",)))
    if held:
        notices.append(
            _footer_note(
                f"Left out {plural(len(held), 'line')} under the table, from line {held[0][0]}, as "
                f"notes: {listing((joined(row) for _, row in held), 3)}."
            )
        )


def _stands_alone(row: list[str], width: int, apart: bool, seen: set[str]) -> bool:
    """Recognise a note by its shape: words in the first cell alone, or too few fields."""
    first = row[0].strip()
    if first in seen:
        return False
    if apart and len(row) < width:
        return True
    if apart or len(row) < width or " " in first:
        lone = not "".join(row[1:]).strip() and not is_number(first)
        return lone or (_is_sentence(row) and len(row) != width)
    return False


def _is_sentence(row: list[str]) -> bool:
    return is_prose(row) and len(" ".join(row).split()) >= _SENTENCE_WORDS


def without_total(columns: list[np.ndarray], notices: list[Note]) -> list[np.ndarray]:
    """Drop a closing total. "Total" can be a level too, so the row must also add up."""
    first = columns[0]
    if len(first) < 3 or first[-1].strip().casefold() not in _TOTALS or first[-1] in first[:-1]:
        return columns
    for column in columns[1:]:
        numbers = pd.to_numeric(pd.Series(column).str.replace(r"[.,\s]", "", regex=True), "coerce")
        if numbers.iloc[-1] == numbers.iloc[:-1].sum() > max(numbers.iloc[:-1].max(), 1):
            row = joined([cells[-1] for cells in columns])
            notices.append(_footer_note(f"Left out the last row, '{row}', as a total."))
            return [cells[:-1] for cells in columns]
    return columns
