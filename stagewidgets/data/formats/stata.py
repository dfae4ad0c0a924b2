"""Stata's dta files."""

import io
import re
import warnings

import pandas as pd

from ...base.notes import Note
from ...errors import StagewidgetsError
from ..labels import Labelled
from ..read_options import ReadOptions
from .code_pages import recoded
from .parts import readable_columns

_UTF8_RELEASE = re.compile(rb"<stata_dta><header><release>(?!117)")


def read_stata(content: bytes, options: ReadOptions, notices: list[Note]) -> Labelled:
    """Read Stata, with its value labels."""

    def read(names: list[str]) -> pd.DataFrame:
        return pd.read_stata(io.BytesIO(content), columns=names, convert_categoricals=False)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
                names, labels = list(reader.variable_labels()), reader.value_labels()
                # pandas' own conversion refuses repeated labels, and it has no public list of
                # each column's set of labels.
                set_of = dict(zip(names, reader._lbllist, strict=True))  # noqa: SLF001
        except ValueError as error:
            if "Version of given Stata file" not in str(error):
                raise
            raise StagewidgetsError(
                "its Stata release cannot be read. Save it with saveold, version(14)."
            ) from error
        frame = readable_columns(read, names, notices)
    table = Labelled(frame, {j: labels.get(set_of[name], {}) for j, name in enumerate(frame)})
    # pandas takes Latin-1 for older releases, and for any text that is not the UTF-8 it should be.
    fell_back = any(issubclass(warning.category, UnicodeWarning) for warning in caught)
    if fell_back or not _UTF8_RELEASE.match(content):
        return recoded(table, options.encoding, notices)
    return table
