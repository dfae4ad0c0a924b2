"""Reading a file, and hearing what is said about it."""

import io
import warnings
import zipfile
from pathlib import Path

import stagewidgets as sw

FILES = Path(__file__).with_name("files")  # small exports of invented values


def read(content, **options):
    """Return the table in a path, bytes or text, and the warnings as one text."""
    if not isinstance(content, Path):
        content = io.BytesIO(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = sw.read_table(content, **options)
    return frame, " ".join(str(warning.message) for warning in caught)


def cells(column):
    """A column's values, with None for every kind of missing."""
    return [None if gone else value for value, gone in zip(column, column.isna(), strict=True)]


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()
