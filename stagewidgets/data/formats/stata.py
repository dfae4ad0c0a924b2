"""Stata's dta files."""

import io
import re

import pandas as pd
from pandas.io.stata import StataReader

from ...base.notes import Note
from ...errors import StagewidgetsError
from ..labels import Labelled
from .encodings import recoded
from .options import ReadOptions
from .parts import readable_columns

_UTF8_RELEASE = re.compile(rb"<stata_dta><header><release>(?!117)")


def read_stata(content: bytes, options: ReadOptions, notices: list[Note]) -> Labelled:
    """Read Stata, with its value labels."""
    fell_back = False

    class Reader(StataReader):
        """Gives no warnings: catching them would change the filters of every thread."""

        def _decode(self, text: bytes) -> str:
            nonlocal fell_back
            text = text.partition(b"\0")[0]
            try:
                return text.decode(self._encoding)
            except UnicodeDecodeError:
                fell_back = True
                return text.decode("latin-1")

        def _get_fmtlist(self) -> list[str]:
            # Times that count leap seconds stay numbers in any case.
            return ["" if form.startswith("%tC") else form for form in super()._get_fmtlist()]

    def read(names: list[str]) -> pd.DataFrame:
        with Reader(io.BytesIO(content), columns=names, convert_categoricals=False) as reader:
            return reader.read()

    try:
        with Reader(io.BytesIO(content)) as reader:
            titles, labels = reader.variable_labels(), reader.value_labels()
            # pandas' own conversion refuses repeated labels, and it has no public list of
            # each column's set of labels.
            set_of = dict(zip(titles, reader._lbllist, strict=True))  # noqa: SLF001
    except ValueError as error:
        if "Version of given Stata file" not in str(error):
            raise
        raise StagewidgetsError(
            "its Stata release cannot be read. Save it with saveold, version(14)."
        ) from error
    frame = readable_columns(read, list(titles), notices)
    table = Labelled(
        frame,
        {j: labels.get(set_of[name], {}) for j, name in enumerate(frame)},
        {j: titles[name] for j, name in enumerate(frame)},
    )
    # Older releases were read as Latin-1, as was any text that is not the UTF-8 it should be.
    if fell_back or not _UTF8_RELEASE.match(content):
        return recoded(table, options.encoding, notices)
    return table
