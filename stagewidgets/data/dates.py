"""Dates written as text. The whole column settles the order of day and month, or nothing does."""

import re
from collections.abc import Hashable
from contextlib import suppress
from datetime import date

import pandas as pd

from ..base.checks import quoted
from ..errors import StagewidgetsError

GLANCE_ROWS = 2_000
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBER = {
    name[:letters]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for letters in (3, 4, None)
}
_DAY, _YEAR, _NAME = r"(\d\d?)(?:st|nd|rd|th)?", r"(\d{4}|\d\d)", r"([^\W\d_]{3,9})"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+)?"
_TIME = r"(?:[,: T]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?)?"
# By the order of their fields. In "??y" either the day or the month is first.
_FORMS = {
    order: re.compile(_WEEKDAY + fields + _TIME, re.IGNORECASE)
    for order, fields in {
        "??y": rf"(\d\d?)[./-] ?(\d\d?)[./-] ?{_YEAR}\.?",
        "ymd": r"(\d{4})[./年-] ?(\d\d?|[a-z]{3})[./月-] ?(\d\d?)[.日]?",
        "dmy": rf"{_DAY}(?: of)?[ ./-]*{_NAME}[ ,./-]*{_YEAR}",
        "mdy": rf"{_NAME}[ ./-]+{_DAY}[ ,./-]+{_YEAR}",
    }.items()
}
_WIDEST_YEARS = 90  # that two digits can span without a doubt about the century
_BY_CHANCE = 10  # so many dates do not all fall early in their months


def holds_dates(column: pd.Series) -> bool:
    """Say whether most of a column's first values are written like dates."""
    texts = [str(value).strip() for value in column.dropna().iloc[:GLANCE_ROWS]]
    dated = {text for text in set(texts) if _ISO.match(text) or _fields(text)}
    return 2 * sum(text in dated for text in texts) > len(texts)


def read_dates(text: pd.Series, name: Hashable) -> pd.Series:
    """Read stripped strings as times. One that is no date becomes NaT."""
    is_iso = text.str.match(_ISO.pattern, na=False)
    if len(typed := text[~is_iso].dropna().unique()):
        found = {each: fields for each in typed if (fields := _fields(each))}
        written = _settled(found, text[is_iso], name)
        text = text.where(is_iso, text.map(written).astype("string"))
    return pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)


def _fields(text: str) -> tuple[str, re.Match[str]] | None:
    for order, form in _FORMS.items():
        if match := form.fullmatch(text):
            return order, match
    return None


def _as_iso(order: str, match: re.Match[str]) -> str | None:
    """Write a date with its fields in this order, if there is such a date."""
    year, month, day = (match[order.index(field) + 1] for field in "ymd")
    hour, minute, second = (int(part or 0) for part in match.group(4, 5, 6))
    if half := match[7]:
        hour = hour % 12 + 12 * (half.lower() == "pm")
    number = int(month) if month.isdecimal() else _MONTH_NUMBER.get(month.lower(), 0)
    with suppress(ValueError):
        return f"{date(_full_year(year), number, int(day))}T{hour:02}:{minute:02}:{second:02}"
    return None


def _full_year(year: str) -> int:
    """Place two digits in the hundred years that end next year: data lie in the past."""
    last = date.today().year + 1
    return int(year) if len(year) > 2 else last - (last - int(year)) % 100


def _settled(
    found: dict[str, tuple[str, re.Match[str]]], iso: pd.Series, name: Hashable
) -> dict[str, str | None]:
    """Write typed dates as ISO dates. `iso` are the column's others."""

    def refusal(doubt: str) -> StagewidgetsError:
        return StagewidgetsError(
            f"Column {quoted(name)} holds dates as text, {doubt}. Write them as 2020-07-01, which "
            "cannot be misread, or leave the column out.",
            columns=[name],
        )

    written = {text: _as_iso(*fields) for text, fields in found.items() if fields[0] != "??y"}
    numeric = {text: match for text, (order, match) in found.items() if order == "??y"}
    by_day, by_month = (
        {text: _as_iso(order, match) for text, match in numeric.items()} for order in ("dmy", "mdy")
    )
    day_first = [text for text in numeric if by_day[text] and not by_month[text]]
    month_first = [text for text in numeric if by_month[text] and not by_day[text]]
    either = [text for text in numeric if by_day[text] and by_month[text]]
    if day_first and month_first:
        raise refusal(
            f"with the day first in {quoted(day_first[0])} and the month first in "
            f"{quoted(month_first[0])}"
        )
    doubtful = [text for text in either if by_day[text] != by_month[text]]
    if doubtful and not (day_first or month_first):
        raise refusal(
            f"and does not settle whether {quoted(doubtful[0])} has the day or the month first"
        )
    if _year_may_be_first(list(numeric.values())):
        example = quoted(next(iter(numeric)))
        raise refusal(f"and does not settle whether {example} has the year first or last")
    early = iso.nunique() >= _BY_CHANCE and (iso.str[8:10] <= "12").all() if numeric else False
    if early and not doubtful:
        raise refusal(
            f"such as {quoted(next(iter(numeric)))}, beside others whose day is never over 12, "
            f"such as {quoted(iso.iloc[0])}. A spreadsheet may have swapped day and month in those"
        )
    written |= by_month if month_first else by_day
    if 2 * sum(map(bool, written.values())) < len(written) - len(iso):
        example = next(text for text, read in written.items() if not read)
        raise refusal(f"such as {quoted(example)}, that cannot be read")
    short = [
        int(read[:4])
        for text, (order, match) in found.items()
        if (read := written[text]) and len(match[order.index("y") + 1]) == 2
    ]
    if short and max(short) - min(short) > _WIDEST_YEARS:
        raise refusal("with years of two digits that do not settle their century")
    return written


def _year_may_be_first(dates: list[re.Match[str]]) -> bool:
    """Recognise 20/05/31: the last field varies as days do, and more than the first."""
    if not dates or not all(len(each[3]) == 2 and _as_iso("ymd", each) for each in dates):
        return False
    return len({each[3] for each in dates}) > max(len({each[1] for each in dates}), 12)
