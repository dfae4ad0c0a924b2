"""Excel, Parquet, Stata, SPSS and R files."""

import io
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from datetime import time
from pathlib import Path
from typing import Any

import pandas as pd

from ..base.checks import listing, quoted, require
from ..errors import StagewidgetsError
from .columns import find_name
from .delimited import Record
from .levels import plain_level

_MEASUREMENT_VALUES = 20


def _choose(names: Sequence[str], sheet: str | int | None, kind: str, notices: list[str]) -> str:
    """Pick a sheet or R object by name or position; by default the first, with a notice."""
    if not names:
        raise StagewidgetsError(f"it holds no {kind} with rows. Check the export.")
    if sheet is None:
        if len(names) > 1:
            notices.append(
                f"Read the {kind} {quoted(names[0])}; the file also has {listing(names[1:])}. "
                "Pass sheet= to choose."
            )
        return names[0]
    if isinstance(sheet, int) and str(sheet) not in names and 0 <= sheet < len(names):
        return names[sheet]
    return names[find_name(sheet, names, "sheet", f"its {kind}s")]


def excel_records(
    content: bytes, sheet: str | int | None, skip_rows: int, notices: list[str]
) -> Iterator[Record]:
    """Return a sheet's rows as text, so that it is read by the same rules as a CSV file."""
    calamine = require("python_calamine", "excel", "reading Excel")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = book.sheet_names
    if sheet is None:
        names = [name for name in names if book.get_sheet_by_name(name).height]
    rows = book.get_sheet_by_name(_choose(names, sheet, "sheet", notices)).to_python(False)
    records = [(line, [_cell_text(cell) for cell in row]) for line, row in enumerate(rows, 1)]
    return iter(records[skip_rows:])


def _cell_text(cell: Any) -> str:
    if isinstance(cell, time):
        return cell.isoformat("seconds" if cell.second else "minutes")
    text = str(plain_level(cell))
    # A fourth decimal shows that in the number 1.234 the point is no thousands separator.
    return text + "0" if isinstance(cell, float) and text[-4:-3] == "." else text


def read_parquet(content: bytes) -> pd.DataFrame:
    """Read Parquet; a named index becomes columns."""
    require("pyarrow", "parquet", "reading Parquet")
    frame = pd.read_parquet(io.BytesIO(content))
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(named) if named else frame


def read_stata(content: bytes, notices: list[str]) -> pd.DataFrame:
    """Read Stata, with its value labels."""
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        frame = reader.read(convert_categoricals=False)
        # pandas' own conversion refuses repeated labels, and has no public list of label sets.
        sets, labels = reader._lbllist, reader.value_labels()
    by_column = {name: labels[of] for name, of in zip(frame, sets, strict=True) if of in labels}
    return _with_labels(frame, by_column, notices)


def read_spss(content: bytes, encoding: str | None, notices: list[str]) -> pd.DataFrame:
    """Read SPSS, with its value labels. Values that it declares missing are missing."""
    pyreadstat = require("pyreadstat", "spss", "reading SPSS")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.sav")
        path.write_bytes(content)
        frame, metadata = pyreadstat.read_sav(str(path), encoding=encoding)
    return _with_labels(frame, metadata.variable_value_labels, notices)


def _with_labels(
    frame: pd.DataFrame, labels: Mapping[Any, Mapping[Any, str]], notices: list[str]
) -> pd.DataFrame:
    for name, of_value in labels.items():
        codes, values = frame[name].factorize(sort=True)
        named = [value for value in values if value in of_value]
        if len(values) - len(named) > _MEASUREMENT_VALUES:
            if named:
                meanings = listing(f"{value} = {of_value[value]}" for value in named)
                notices.append(
                    f"Column {quoted(name)} was kept as numbers, though it has {meanings}. "
                    "Recode such values if they are not measurements."
                )
        elif named:
            texts = [of_value.get(value, str(plain_level(value))) for value in values]
            cells = pd.array(texts, dtype=object).take(codes, allow_fill=True)
            frame[name] = pd.Categorical(cells, list(dict.fromkeys(texts)))
    return frame


def read_r(
    content: bytes, sheet: str | int | None, encoding: str | None, notices: list[str]
) -> pd.DataFrame:
    """Read a data frame from an rda or rds file, with its factors' order."""
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of R classes, such as tibbles, that need no conversion
        parsed = rdata.parser.parse_data(
            content, extension=".rda" if content[:2] == b"RD" else ".rds"
        )
        found = rdata.conversion.convert(parsed, default_encoding=encoding or "utf-8")
    objects = found if isinstance(found, dict) else {"data": found}
    frames = {str(name): item for name, item in objects.items() if isinstance(item, pd.DataFrame)}
    frame = frames[_choose(list(frames), sheet, "data frame", notices)]
    return frame.rename(columns=str)
