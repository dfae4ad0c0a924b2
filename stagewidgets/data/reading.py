"""The one way in for files."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from ..base.checks import check_choice, check_count
from ..errors import StagewidgetsError, warn
from . import binary
from .cells import typed_frame
from .decoding import decode, decompress
from .delimited import split_records
from .frames import is_frame, to_pandas
from .missing import missing_markers
from .sheet import find_table

File: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]
Source: TypeAlias = pd.DataFrame | File

FORMATS = ("csv", "excel", "parquet", "stata", "spss", "r")
_SIGNATURES = {
    "excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "spss": rb"\$FL[23]",
    "r": rb"RD[ABX][23]\r?\n|[XB]\n\x00\x00\x00[\x02\x03]",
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
    na_values: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a table as people really have it. Each guess has an option that overrides it.

    Parameters
    ----------
    source : path or open file
        CSV or TSV (also compressed), Excel, Parquet, Stata, SPSS, or R's rda or rds.
    format : {"csv", "excel", "parquet", "stata", "spss", "r"}, optional
        By default, what the file's first bytes say.
    sheet : str or int, optional
        The Excel sheet or R data frame, by name or by position from 0.
    encoding : str, optional
        Of text. By default a byte-order mark's, or UTF-8, or a guess that is reported.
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
    na_values : list of str, optional
        The texts that mean missing in a text or Excel file, besides a blank. By default ``NA``
        and its kin, which is reported; ``[]`` keeps them as levels. ``None`` is never missing.

    Returns
    -------
    DataFrame

    Warns
    -----
    StagewidgetsWarning
        Of each guess that could be wrong.
    """
    frame, notices = read_quietly(
        source, format=format, sheet=sheet, encoding=encoding, sep=sep, decimal=decimal,
        skip_rows=skip_rows, skip_footer=skip_footer, header=header, na_values=na_values,
    )  # fmt: skip
    warn(notices)
    return frame


def read_quietly(source: File, **options: Any) -> tuple[pd.DataFrame, list[str]]:
    """Do `read_table`'s work, returning its notices instead of warning of them."""
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and not hasattr(source, "read"):
        raise StagewidgetsError(
            f"The data must be a DataFrame, a path or an open file; got a {type(source).__name__}."
        )
    name = source if is_path else getattr(source, "name", "the file")
    notices: list[str] = []
    try:
        content = Path(source).expanduser().read_bytes() if is_path else source.read()  # type: ignore[arg-type, union-attr]
        return _parse(content, notices, **options).reset_index(drop=True), notices
    except FileNotFoundError as error:
        raise StagewidgetsError(f"There is no file '{name}'. Check the name and folder.") from error
    except (StagewidgetsError, OSError) as error:
        reason = f"{error.strerror}." if isinstance(error, OSError) else error
        raise StagewidgetsError(f"Cannot read '{name}': {reason}") from error


def as_frame(
    data: Source, na_values: Sequence[str] | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Return a frame as it is, or a file's contents, with any notices."""
    if is_frame(data):
        return to_pandas(data), []
    return read_quietly(data, na_values=na_values)


def _parse(
    content: bytes | str,
    notices: list[str],
    *,
    format: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    skip_rows: int | None = None,
    skip_footer: int | None = None,
    header: bool | None = None,
    na_values: Sequence[str] | None = None,
) -> pd.DataFrame:
    if isinstance(content, str):
        content, encoding = content.encode(), "utf-8"
    content = decompress(content)
    signed = (kind for kind, signature in _SIGNATURES.items() if re.match(signature, content))
    format = check_choice("format", format or next(signed, "csv"), FORMATS)
    skip = check_count("skip_rows", skip_rows or 0, 0)
    if skip_footer is not None:
        check_count("skip_footer", skip_footer, 0)
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    if header is not None and not isinstance(header, bool):
        raise StagewidgetsError(f"header must be True or False; got {header!r}. See skip_rows=.")
    if format == "csv":
        text = decode(content, encoding, notices)
        for kind, opening in _NOT_TABLES.items():
            if re.match(opening, text, re.IGNORECASE):
                raise StagewidgetsError(
                    f"it is {kind}, not a table. Save the data as CSV or Excel."
                )
        records, sep = split_records(text, sep, skip)
    else:
        try:
            if format == "parquet":
                return binary.read_parquet(content)
            if format == "stata":
                return binary.read_stata(content, notices)
            if format == "spss":
                return binary.read_spss(content, encoding, notices)
            if format == "r":
                return binary.read_r(content, sheet, encoding, notices)
            records = binary.excel_records(content, sheet, skip, notices)
        except (StagewidgetsError, MemoryError):
            raise
        except Exception as error:  # each library has errors of its own
            raise StagewidgetsError(
                f"it is not a readable {format} file, or is damaged or locked ({error}). "
                "Export it again."
            ) from error
    names, columns = find_table(records, header, skip_rows is None, skip_footer, notices)
    return typed_frame(names, columns, missing_markers(na_values), decimal, sep == ",", notices)
