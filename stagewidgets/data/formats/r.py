"""Tables in R's rda and rds files."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ...base.checks import listing
from ...base.notes import Note
from ...errors import StagewidgetsError
from ..labels import Labelled
from .options import ReadOptions
from .parts import choose, left_out
from .r_objects import RValue, parse

_VECTORS = ("LGL", "INT", "REAL", "STR")
_DAY = 86_400
_SECONDS = (-62_135_596_800, 253_402_300_799)  # the years 1 to 9999


def read_r(content: bytes, options: ReadOptions, notices: list[Note]) -> Labelled:
    """Read a data frame, a table of counts or a matrix."""
    objects = parse(content, options.encoding, notices)
    found = dict(_tables(objects, depth=2))
    if not found:
        raise StagewidgetsError(
            f"it holds no data frame, table or matrix, only {listing(objects)}. "
            "In R, convert it with as.data.frame and save that."
        )
    names = sorted(found, key=lambda name: (not _is_frame(found[name]), name not in objects))
    table = found[choose(names, options.sheet, "data frame", notices)]
    return _frame(table, notices) if _is_frame(table) else Labelled(_array(table))


def _is_frame(value: RValue) -> bool:
    return value.kind == "VEC" and "data.frame" in value.attribute("class")


def _is_counts(value: RValue) -> bool:
    margins = value.attributes.get("dimnames")
    return margins is not None and (
        "table" in value.attribute("class") or any(margins.attribute("names"))
    )


def _tables(objects: dict[str, RValue], depth: int) -> Iterator[tuple[str, RValue]]:
    """Find the tables among `objects`, also inside plain lists."""
    for name, value in objects.items():
        is_array = value.kind in _VECTORS and (
            _is_counts(value) or len(value.attribute("dim")) == 2
        )
        if _is_frame(value) or is_array:
            yield name, value
        elif value.kind == "VEC" and depth and set(value.attribute("class")) <= {"list"}:
            members = value.elements()
            names = value.attribute("names") or [""] * len(members)
            prefix = f"{name}$" if len(objects) > 1 else ""
            inner = {f"{prefix}{names[i] or f'[[{i + 1}]]'}": m for i, m in enumerate(members)}
            yield from _tables(inner, depth - 1)


def _array(array: RValue) -> pd.DataFrame:
    """Lay out counts as R's as.data.frame does, or a matrix by its columns."""
    shape, values = array.attribute("dim"), _plain(array)
    margins = [margin.elements() for margin in array.attribute("dimnames")] or [[], []]
    if not _is_counts(array):
        columns = {j: values[j * shape[0] : (j + 1) * shape[0]] for j in range(shape[1])}
        return pd.DataFrame(columns).set_axis(margins[1] or [f"V{j + 1}" for j in columns], axis=1)
    given = array.attributes["dimnames"].attribute("names") or [""] * len(shape)
    positions = np.unravel_index(np.arange(len(values)), shape, order="F")
    columns = {}
    for j, (levels, position) in enumerate(zip(margins, positions, strict=True)):
        cells = np.array(levels or range(1, shape[j] + 1), dtype=object)
        columns[j] = pd.Categorical(cells[position], pd.Series(cells).dropna().unique())
    names = [name or f"Var{j + 1}" for j, name in enumerate(given)]
    return pd.DataFrame({**columns, len(names): values}).set_axis([*names, "Freq"], axis=1)


def _frame(frame: RValue, notices: list[Note]) -> Labelled:
    members = frame.elements()
    given = frame.attribute("names") or [None] * len(members)
    names: list[str] = []
    columns, labels, titles = {}, {}, {}
    # haven and Hmisc label each column; foreign lists the labels on the frame.
    listed = frame.attribute("variable.labels") or frame.attribute("var.labels")
    for j, (name, member) in enumerate(zip(given, members, strict=True)):
        name = name or f"column {j + 1}"
        try:
            labels[len(names)], columns[len(names)] = _labels(member), _column(member)
            title = next(iter(member.attribute("label") or listed[j : j + 1]), None)
        except (ValueError, TypeError, OverflowError) as error:
            notices.append(left_out(name, error))
        else:
            titles[len(names)] = title if isinstance(title, str) else None
            names.append(name)
    return Labelled(pd.DataFrame(columns).set_axis(names, axis=1), labels, titles)


def _labels(column: RValue) -> dict[Any, str]:
    """Return the value labels that haven or foreign attached."""
    codes = column.attributes.get("labels") or column.attributes.get("value.labels")
    if codes is None or codes.kind not in _VECTORS or "factor" in column.attribute("class"):
        return {}
    pairs = zip(_plain(codes), codes.attribute("names"), strict=False)
    return {code: label for code, label in pairs if label and pd.notna(code)}


def _plain(vector: RValue) -> Any:
    values = vector.elements()
    if vector.kind == "STR":
        return pd.array(values, dtype="string")
    if vector.kind == "REAL":
        return values
    holder = pd.arrays.BooleanArray if vector.kind == "LGL" else pd.arrays.IntegerArray
    return holder(np.ma.getdata(values), np.ma.getmaskarray(values))


def _column(column: RValue) -> Any:
    classes = column.attribute("class")
    if column.kind not in _VECTORS or np.prod(column.attribute("dim")[1:]) > 1:
        what = f"an R {classes[0]} object" if classes else "a list, matrix or other R object"
        raise ValueError(f"it is {what}, without one plain value for each row")
    values = _plain(column)
    if "factor" in classes:
        return _factor(values, column.attribute("levels"), "ordered" in classes)
    if "integer64" in classes:
        whole = values.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    if column.kind != "STR" and {"Date", "POSIXct", "hms", "ITime"} & set(classes):
        return _times(pd.Series(values).astype(float), classes, column.attribute("tzone"))
    values = pd.Series(values)
    gone = values.isin(column.attribute("na_values"))
    if bounds := column.attribute("na_range"):
        gone |= values.between(*bounds).fillna(False)
    return values.mask(gone).array


def _factor(codes: Any, levels: list[str | None], ordered: bool) -> pd.Categorical:
    # addNA makes NA a level like any other. R itself merges levels that repeat.
    positions, names = pd.factorize(pd.Series(["NA" if x is None else x for x in levels]))
    rows = np.array([-1, *positions])[codes.to_numpy(dtype=int, na_value=0)]
    return pd.Categorical.from_codes(rows, names, ordered=ordered)


def _times(numbers: pd.Series, classes: list[str], zone: list[str]) -> Any:
    seconds = numbers.where(np.isfinite(numbers)) * (_DAY if "Date" in classes else 1)
    if "Date" not in classes and "POSIXct" not in classes:
        if not seconds.dropna().between(0, _DAY, inclusive="left").all():
            return pd.to_timedelta(seconds, unit="s").array
        return seconds.map(lambda s: (datetime.min + timedelta(0, s)).time(), "ignore").array
    if not seconds.dropna().between(*_SECONDS).all():
        raise OverflowError
    times = pd.Series((seconds * 1e6).round().to_numpy().astype("datetime64[us]"))
    if "Date" in classes:
        return times.dt.floor("D").array
    # Without a zone R shows the reader's own, which would make the table differ by machine.
    known = zone and zone[0] in available_timezones()
    return times.dt.tz_localize(UTC).dt.tz_convert(ZoneInfo(zone[0]) if known else UTC).array
