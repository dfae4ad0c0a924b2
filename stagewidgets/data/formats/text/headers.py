"""The rows above a table's data: titles, the names of its columns, and further headings."""

import math
import re
from collections import Counter
from collections.abc import Sequence

from ....base.checks import plural
from ....base.notes import Note
from ....errors import StagewidgetsError
from ...na_values import NA_VALUES
from ..options import ReadOptions
from .delimited import Record, between_prose, joined

_MOST_HEADINGS = 30
_SURE, _DOUBTFUL = 1 / 200, 1 / 20  # chances that a row of data would look so unlike the rest
_QUALTRICS = '{"ImportId"'
_SURVEY_MONKEY = {"Response", "Open-Ended Response"}
_PLAIN_NAME = re.compile(r"[^\W\d][\w.]*")


def is_number(text: str) -> bool:
    """Say whether a cell looks like a number, under any decimal mark."""
    return text.lstrip("+-−").replace(",", "").replace(".", "").isdecimal()


def split_header(
    sample: list[Record], options: ReadOptions, notices: list[Note]
) -> tuple[list[str | int], list[Record]]:
    """Return the columns' names, and the records of `sample` that are data."""
    rows = [row for _, row in sample]
    table = between_prose(rows)
    del rows[table.stop :]  # notes below say nothing of what the columns hold
    find_start = options.skip_rows is None
    start = _table_start(rows, table.start or 0) if find_start else 0
    if options.header is False:
        end = start
    else:
        end = start + 1 + _further_headings(rows[start + 1 :], _SURE)
        if find_start:
            start += _names_row(sample[start:end], rows[end:])
        if options.header_rows is not None:
            end = start + options.header_rows
    if start:
        text = (
            f"Skipped {plural(start, 'title row')} above line {sample[start][0]}, such as "
            f"'{joined(rows[0])}'."
        )
        advice = "Pass skip_rows= to choose where the table starts."
        notices.append(Note("title_rows", text, advice, arguments=("skip_rows",)))
    if options.header is False:
        return list(range(len(rows[start]))), sample[start:]
    if options.header is None and options.header_rows is None:
        _check_names(sample[start], rows[end:])
    if options.header_rows is None:
        notices += _heading_notices(sample[start + 1 : end], sample[end : table.stop])
    return list(_names(rows[start:end], rows[end:])), sample[end:]


def _filled(row: Sequence[str]) -> set[int]:
    return {j for j, cell in enumerate(row) if cell}


def _in_use(rows: list[list[str]]) -> set[int]:
    uses = Counter(j for row in rows for j in _filled(row))
    return {j for j, count in uses.items() if count > len(rows) / 10}


def beneath(rows: list[list[str]], j: int) -> list[str]:
    """Return the cells of a column that are neither blank nor missing."""
    return [row[j] for row in rows if j < len(row) and row[j] and row[j] not in NA_VALUES]


def _table_start(rows: list[list[str]], prose: int) -> int:
    """Return the first row that names most of the columns in use. Some `prose` lines lead."""
    used = _in_use(rows[(prose + len(rows)) // 2 :])
    if prose and _could_name(rows[prose], rows[prose + 1 :], used) and _is_wordy(rows[:prose]):
        return prose
    for i, row in enumerate(rows):
        unnamed = used - _filled(row)
        following = rows[i + 1] if i + 1 < len(rows) else []
        if _is_survey_monkeys(following) and len(_filled(row)) > 1 and not following[0]:
            return i
        # A saved index leaves only the first column unnamed.
        if (row[0].startswith("#") and unnamed) or (
            len(unnamed) >= len(used) / 2 and unnamed != {0}
        ):
            continue
        if not (unnamed and _could_name(following, rows[i + 2 :], used)):
            return i
    return 0


def _is_wordy(rows: list[list[str]]) -> bool:
    """Tell lines of prose from a header whose names are sentences, which stands alone."""
    return (len(rows) > 1 and len(_filled(rows[-1])) < 2) or len(rows) > 2


def _is_survey_monkeys(row: list[str]) -> bool:
    """Recognise that tool's second header, which is blank or generic under most questions."""
    generic = sum(cell in _SURVEY_MONKEY for cell in row)
    return generic > 1 or (generic == 1 and row[:2] == ["", ""])


def _could_name(row: list[str], below: list[list[str]], columns: set[int]) -> bool:
    """Say whether a row has a word for each of `columns` that is not found beneath it."""
    return (
        bool(below)
        and columns <= _filled(row)
        and not any(is_number(row[j]) or row[j] in beneath(below, j) for j in columns)
    )


def _chance_of_data(row: list[str], below: list[list[str]]) -> float:
    """Estimate how often a row of data would be so unlike those `below`; 1 if it fits in."""
    chances = []
    for j in _filled(row):
        cells = beneath(below, j)
        seen, numeric = Counter(cells), bool(cells) and all(map(is_number, cells))
        if row[j] in NA_VALUES or not cells:
            continue
        if row[j] in seen or (numeric and is_number(row[j])):
            return 1.0
        # As Good and Turing did: a new value is as likely as one that was seen only once.
        once = 0 if numeric else sum(count == 1 for count in seen.values())
        chances.append((once + 1) / (len(cells) + 1))
    # One odd cell is a rare level or a slip, however long the table.
    return math.prod(chances) if sum(chance < 0.5 for chance in chances) > 1 else 1.0


def _further_headings(rows: list[list[str]], chance: float) -> int:
    """Count the leading `rows` that are no data, such as a survey's questions or units."""
    count = 0
    for i, row in enumerate(rows[: min(_MOST_HEADINGS, len(rows) // 2 + 1)]):
        below = rows[i + 1 :]
        marked = any(cell.startswith(_QUALTRICS) for cell in row) or (
            _is_survey_monkeys(row) and not any(map(_is_survey_monkeys, below))
        )
        if marked or _chance_of_data(row, below) < chance:
            count = i + 1
        elif _fits_in(row, below):
            break
    return count


def _fits_in(row: list[str], below: list[list[str]]) -> bool:
    """Say whether half of a row's cells are like those in the latter half of the table."""
    later, filled = below[len(below) // 2 :], _filled(row)
    columns = ((row[j], beneath(later, j)) for j in filled)
    alike = sum(x in cells or (is_number(x) and any(map(is_number, cells))) for x, cells in columns)
    return alike >= len(filled) / 2 and len(filled) >= len(_in_use(later)) / 2


def _names_row(headings: list[Record], data: list[list[str]]) -> int:
    """Tell the names from notes above them, and from questions or units below."""
    rows, used = [row for _, row in headings], _in_use(data)
    if len(rows) == 1 or _is_survey_monkeys(rows[1]):
        return 0
    whole = [
        i
        for i, row in enumerate(rows)
        if _could_name(row, data, used)
        and len({row[j] for j in used}) == len(used)
        and not any(cell.endswith(":") or cell.startswith(_QUALTRICS) for cell in row)
    ]
    # Notes are often set apart by an empty line, and headings never are.
    apart = [i for i in whole if i and headings[i][0] > _last_line(headings[i - 1]) + 1]
    if apart or not whole:
        return apart[-1] if apart else 0
    plain = [i for i in whole if all(_PLAIN_NAME.fullmatch(rows[i][j]) for j in used)]
    # Units, such as kg, look like names too, but stand over numbers.
    could_be_units = all(is_number(cell) for j in used for cell in beneath(data, j))
    if plain and (not could_be_units or len(rows) > 2):
        return plain[-1] if len(rows) > 2 else plain[0]
    return whole[0]


def _last_line(record: Record) -> int:
    return record[0] + sum(cell.count("\n") for cell in record[1])


def _heading_notices(headings: list[Record], data: list[Record]) -> list[Note]:
    if headings:
        text = (
            f"Left out {plural(len(headings), 'more header row')} from line {headings[0][0]}, such "
            f"as '{joined(headings[0][1])}'."
        )
        advice = "Pass header_rows=1 to read them as data, or skip_rows= if the names are there."
        return [Note("header_rows", text, advice, {"header_rows": 1}, arguments=("skip_rows",))]
    if _further_headings([row for _, row in data], _DOUBTFUL):
        text = f"Line {data[0][0]} ('{joined(data[0][1])}') is unlike the rows after it."
        advice = (
            "If it holds the column names pass skip_rows=; if it holds units or labels, "
            "header_rows=2."
        )
        return [Note("odd_first_row", text, advice, {"header_rows": 2}, arguments=("skip_rows",))]
    return []


def _check_names(header: Record, data: list[list[str]]) -> None:
    line, names = header
    others = [row for row in data if row != names]
    counting = names in ([str(j + first) for j in range(len(names))] for first in (0, 1))
    if not counting and all(
        is_number(names[j]) or any(row[j : j + 1] == [names[j]] for row in others)
        for j in _filled(names)
    ):
        raise StagewidgetsError(
            f"line {line} ('{joined(names)}') looks like data, not column names. Add a header "
            "row, or pass header=False to number the columns, or header=True to accept it.",
            arguments=["header"],
        )


def _names(headings: list[list[str]], data: list[list[str]]) -> list[str]:
    names = list(headings[0])
    # R's write.table gives the row names no heading.
    one_more = data and all(len(row) == len(names) + 1 for row in data)
    if one_more and any(row[-1] for row in data) and len({row[0] for row in data}) == len(data):
        return ["", *names]
    if len(headings) > 1:
        # A question that spans several columns is told apart by the options under it.
        options = dict(enumerate(headings[1]))
        for j in range(1, len(names)):
            names[j] = names[j] or (names[j - 1] if options.get(j) else "")
        uses = Counter(names)
        for j, name in enumerate(names):
            if options.get(j) and options[j] != name and (uses[name] > 1 or not name):
                names[j] = f"{name}: {options[j]}" if name else options[j]
    return names
