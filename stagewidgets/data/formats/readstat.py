"""SPSS and SAS files, through pyreadstat."""

import io
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from ...base.notes import Note
from ..labels import Labelled
from .encodings import recoded
from .options import ReadOptions
from .parts import choose, readable_columns

_CARD = 80  # a transport file is a deck of records of this length
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8) +HEADER RECORD!{7}")


def read_spss(content: bytes, options: ReadOptions, notices: list[Note]) -> Labelled:
    """Read SPSS, with its value labels. Values that it declares missing are missing."""
    import pyreadstat

    if content.startswith(b"$FL"):
        return _decoded(pyreadstat.read_sav, content, options.encoding, notices)
    return _read(pyreadstat.read_por, content, notices)


def read_sas(content: bytes, options: ReadOptions, notices: list[Note]) -> Labelled:
    """Read a SAS data set, or one from a transport file."""
    import pyreadstat

    if not content.startswith(b"HEADER RECORD"):
        return _decoded(pyreadstat.read_sas7bdat, content, options.encoding, notices)
    member = _transport_member(content, options.sheet, notices)
    return _decoded(pyreadstat.read_xport, member, options.encoding, notices)


def _transport_member(content: bytes, sheet: str | int | None, notices: list[Note]) -> bytes:
    """Cut out one data set; pyreadstat would read the others as more of its rows."""
    starts = [found.start() for found in _MEMBER.finditer(content) if found.start() % _CARD == 0]
    if len(content) % _CARD or not starts:
        raise EOFError("it ends in the middle of a record")
    members = {}
    for start, end in pairwise([*starts, len(content)]):
        width = 32 if content.startswith(b"MEMBV8", start + 20) else 8
        name = content[start : start + 3 * _CARD][2 * _CARD + 8 :][:width].decode("latin-1").strip()
        members[name] = content[start:end]
    return content[: starts[0]] + members[choose(list(members), sheet, "data set", notices)]


def _decoded(
    reader: Callable[..., Any], content: bytes, encoding: str | None, notices: list[Note]
) -> Labelled:
    """Read in the file's own encoding; failing that, in Python's, whose names users know."""
    if not encoding:
        try:
            return _read(reader, content, notices)
        except Exception as error:
            if not _is_about_encoding(error):
                raise
    return recoded(_read(reader, content, notices, encoding="ISO-8859-1"), encoding, notices)


def _is_about_encoding(error: Exception) -> bool:
    return isinstance(error, UnicodeError) or bool(re.search("encoding|character set", str(error)))


def _read(reader: Callable[..., Any], content: bytes, notices: list[Note], **more: Any) -> Labelled:
    def read(**how: Any) -> Any:
        return reader(io.BytesIO(content), **how, **more)

    try:
        frame, metadata = read()
    except (OverflowError, ValueError):
        # If the file reads without its dates, one of them is at fault.
        metadata = read(disable_datetime_conversion=True)[1]
        frame = readable_columns(lambda some: read(usecols=some)[0], metadata.column_names, notices)
    labels, titles = metadata.variable_value_labels, metadata.column_names_to_labels
    return Labelled(
        frame,
        {j: labels.get(name, {}) for j, name in enumerate(frame)},
        {j: titles.get(name) for j, name in enumerate(frame)},
    )
