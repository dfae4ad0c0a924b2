"""Parquet and Arrow (Feather) files."""

import io
from collections.abc import Callable
from typing import Any

import pandas as pd

from ...base.checks import require
from ...base.notes import Note
from ..labels import Labelled
from .options import ReadOptions
from .parts import readable_columns


def read_parquet(content: bytes, options: ReadOptions, notices: list[Note]) -> Labelled:
    """Read Parquet."""
    require("pyarrow", "parquet", "reading Parquet")
    from pyarrow import parquet

    return _read(pd.read_parquet, parquet.read_schema, content, notices)


def read_arrow(content: bytes, options: ReadOptions, notices: list[Note]) -> Labelled:
    """Read Arrow's own file format."""
    pyarrow = require("pyarrow", "parquet", "reading Arrow")
    return _read(pd.read_feather, lambda file: pyarrow.ipc.open_file(file).schema, content, notices)


def _read(
    reader: Callable[..., pd.DataFrame],
    schema: Callable[[io.BytesIO], Any],
    content: bytes,
    notices: list[Note],
) -> Labelled:
    """Read with pandas; a named index becomes columns."""
    names = schema(io.BytesIO(content)).names
    frame = readable_columns(
        lambda some: reader(io.BytesIO(content), columns=None if some is names else some),
        names,
        notices,
    )
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return Labelled(frame.reset_index(named) if named else frame)
