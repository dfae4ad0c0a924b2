"""The one way in for files."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from ..base.notes import Note, warn
from ..errors import StagewidgetsError
from .formats.archives import unpack
from .formats.arrow import read_arrow, read_parquet
from .formats.encodings import decode
from .formats.excel.reader import read_excel
from .formats.options import ReadOptions
from .formats.readstat import read_sas, read_spss
from .formats.stata import read_stata
from .formats.text.column_types import typed_frame
from .formats.text.delimited import Grid, split_records
from .formats.text.table import find_table
from .frames import is_frame, to_pandas
from .labels import Labelled, with_labels
from .na_values import NaValues, without_listed

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]
Source: TypeAlias = pd.DataFrame | File

Reader: TypeAlias = Callable[[bytes, ReadOptions, list[Note]], Grid | Labelled]


def _read_r(content: bytes, options: ReadOptions, notices: list[Note]) -> Labelled:
    from .formats.r import read_r  # rdata takes a second to import

    return read_r(content, options, notices)


# Each format's first bytes, and its reader.
_FORMATS: dict[str, tuple[bytes, Reader]] = {
    "excel": (rb"PK\x03\x04|\xd0\xcf\x11\xe0", read_excel),
    "parquet": (rb"PAR1", read_parquet),
    "arrow": (rb"ARROW1\x00", read_arrow),
    "stata": (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", read_stata),
    "spss": (rb"\$FL[23]|(?s:.{450,480})SPSSPORT", read_spss),
    "sas": (rb"HEADER RECORD\*{7}LIB|\x00{12}\xc2\xea\x81\x60", read_sas),
    "r": (rb"RD[ABX][23]\r?\n|[XB]\n\x00{0,3}[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n", _read_r),
}
_UNREADABLE = {
    rb"\*\*COMPRESSED\*\*": "it is a SAS CPORT file, which only SAS opens. Export it as CSV.",
    rb"\x00{12}\xc2\xea\x81\x63": "it is a SAS catalog of formats. Read the sas7bdat file.",
    rb"(?s:.{8})ENCRYPTEDSAV": "it is locked with a password. Save a copy without one.",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "it is packed with 7-Zip, RAR or zstd. Unpack it.",
    rb"SQLite format 3\x00": "it is a database. Export one table as CSV.",
}
_NOT_TABLES = {
    "a web page or XML": r"\s*<(!doctype|html|\?xml|table)",
    "a PDF": r"%PDF-",
    "JSON": r"\s*(\[\s*)?\{\s*\"",
}


def read_table(
    source: File,
    *,
    format: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    header: bool | None = None,
    header_rows: int | None = None,
    na_values: NaValues = None,
) -> pd.DataFrame:
    """Read a table as people really have it. Each guess has an option that overrides it.

    Parameters
    ----------
    source : path or open file
        CSV or TSV, Excel, Parquet, Arrow, Stata, SPSS, SAS, or R's rda or rds; also compressed,
        or inside a zip or tar archive.
    format : {"csv", "excel", "parquet", "arrow", "stata", "spss", "sas", "r"}, optional
        By default, what the file's first bytes say.
    sheet : str or int, optional
        The Excel sheet, R object, SAS data set or file in an archive, by name or by position
        from 0.
    encoding : str, optional
        Of text. By default what the file declares, or UTF-8, or a guess that is reported.
    sep : str, optional
        The field separator.
    decimal : {".", ","}, optional
        The decimal mark. The other then separates thousands.
    skip_rows : int, optional
        The number of lines above the table. By default title rows are found and reported.
    skip_footer : int, optional
        The number of rows to leave off the end. By default notes and a total are found and
        reported.
    header : bool, optional
        Whether the first row names the columns. By default it must, and must look the part.
    header_rows : int, optional
        How many rows the header takes, the names first. By default further rows, such as a
        survey's questions, are found and reported; 1 keeps them as data.
    na_values : list, or dict of lists by column, optional
        The texts, codes or value labels that mean missing, besides a blank. By default ``NA``
        and its kin, which is reported; ``[]`` keeps them as levels. ``None`` is never missing.

    Returns
    -------
    DataFrame
        Value labels are its categories. Any labels of the columns themselves are in
        ``attrs["column_labels"]``, as JSON text.

    Warns
    -----
    StagewidgetsWarning
        Of each guess that could be wrong.
    """
    frame, notices = read_quietly(
        source,
        format=format,
        sheet=sheet,
        encoding=encoding,
        sep=sep,
        decimal=decimal,
        skip_rows=skip_rows,
        skip_footer=skip_footer,
        header=header,
        header_rows=header_rows,
        na_values=na_values,
    )
    warn(notices)
    return frame


def read_quietly(source: File, **options: Any) -> tuple[pd.DataFrame, list[Note]]:
    """Do `read_table`'s work, returning its notices instead of warning of them."""
    checked = ReadOptions.given(**options)
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and is_frame(source):
        raise StagewidgetsError("That is a table already. Pass it straight to fit.")
    if not is_path and not hasattr(source, "read"):
        raise StagewidgetsError(
            "The data must be a DataFrame (pandas, Polars or Arrow), a path or an open file; got "
            f"a {type(source).__name__}."
        )
    name = source if is_path else getattr(source, "name", "the file")
    notices: list[Note] = []
    try:
        content = Path(source).expanduser().read_bytes() if is_path else source.read()  # type: ignore[arg-type, union-attr]
        if isinstance(content, str):
            content, checked = content.encode(), replace(checked, encoding="utf-8")
        return _parse(*unpack(content, checked, notices), notices), notices
    except FileNotFoundError as error:
        raise StagewidgetsError(f"There is no file '{name}'. Check the name and folder.") from error
    except UnicodeError as error:
        raise StagewidgetsError(
            f"Cannot read '{name}' as text. Pass its path, or open it with 'rb'."
        ) from error
    except (StagewidgetsError, OSError) as error:
        reason = f"{error.strerror or error}." if isinstance(error, OSError) else error
        advised = error.arguments if isinstance(error, StagewidgetsError) else ()
        raise StagewidgetsError(f"Cannot read '{name}': {reason}", arguments=advised) from error


def as_frame(data: Source, na_values: NaValues = None) -> tuple[pd.DataFrame, list[Note]]:
    """Return any library's frame as a pandas frame, or a file's contents, with any notices."""
    if not isinstance(data, str | os.PathLike) and is_frame(data):
        return to_pandas(data), []
    return read_quietly(data, na_values=na_values)


def _parse(content: bytes, options: ReadOptions, notices: list[Note]) -> pd.DataFrame:
    signed = next((kind for kind, (sign, _) in _FORMATS.items() if re.match(sign, content)), "csv")
    format = options.format or signed
    if format == "csv":
        table: Grid | Labelled = _read_text(content, options, notices)
    else:
        table = _read_binary(content, format, signed, options, notices)
    if isinstance(table, Grid):
        names, columns = find_table(table.records, options, notices)
        table = Labelled(typed_frame(names, columns, table, options, notices))
    frame = table.frame.reset_index(drop=True)
    for j, name in enumerate(frame.columns):
        if options.markers.listed(name):
            column = frame.iloc[:, j]
            frame.isetitem(
                j, without_listed(column, name, options.markers, notices, table.aliases(j))
            )
    return with_labels(replace(table, frame=frame), notices)


def _read_text(content: bytes, options: ReadOptions, notices: list[Note]) -> Grid:
    for opening, reason in _UNREADABLE.items():
        if re.match(opening, content):
            raise StagewidgetsError(reason)
    text = decode(content, options.encoding, notices)
    for kind, start in _NOT_TABLES.items():
        if re.match(start, text, re.IGNORECASE):
            raise StagewidgetsError(f"it is {kind}, not a table. Save the data as CSV or Excel.")
    return split_records(text, options.sep, options.skip_rows or 0)


def _read_binary(
    content: bytes, format: str, signed: str, options: ReadOptions, notices: list[Note]
) -> Grid | Labelled:
    try:
        with np.errstate(all="ignore"):  # a file's numbers may be anything, such as R's NA
            return _FORMATS[format][1](content, options, notices)
    except (StagewidgetsError, MemoryError, ImportError):
        raise
    except UnicodeDecodeError as error:
        raise StagewidgetsError(
            f"its text is not valid {error.encoding}. Pass encoding=.", arguments=["encoding"]
        ) from error
    except Exception as error:  # each library has errors of its own
        if format != signed:
            raise StagewidgetsError(
                f"it is not a readable {format} file, and looks like {signed}. Leave out format=.",
                arguments=["format"],
            ) from error
        raise StagewidgetsError(
            f"it is not a readable {format} file: it seems damaged or cut short ({error}). "
            "Copy or export it again."
        ) from error
