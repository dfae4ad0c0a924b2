"""Text in files that do not say how it is encoded, or say so wrongly."""

import codecs
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...base.notes import Note
from ..decoding import pick_encoding
from ..labels import Labelled
from .parts import left_out


def recoded(table: Labelled, encoding: str | None, notices: list[Note]) -> Labelled:
    """Decode anew a table that was read as Latin-1, which keeps every byte."""
    foreign = {text: text.encode("latin-1") for text in _texts(table) if _may_be_bytes(text)}
    if not foreign:
        return table
    encoding = pick_encoding(list(foreign.values()), encoding, None, notices)

    def mend(value: Any, errors: str = "strict") -> Any:
        if not isinstance(value, str) or value not in foreign:
            return value
        # Incrementally, since a fixed width can cut the last letter in half.
        return codecs.getincrementaldecoder(encoding)(errors).decode(foreign[value])

    names: list[str] = []
    columns, labels, titles = {}, {}, {}
    for j, (name, column) in enumerate(table.frame.items()):
        try:
            mended = {mend(code): mend(label) for code, label in table.labels.get(j, {}).items()}
            columns[len(names)] = column.map(mend) if _holds_text(column) else column
        except UnicodeDecodeError as error:
            notices.append(left_out(mend(name, "replace"), error))
        else:
            labels[len(names)], titles[len(names)] = mended, mend(table.titles.get(j), "replace")
            names.append(mend(name, "replace"))
    return Labelled(pd.DataFrame(columns).set_axis(names, axis=1), labels, titles)


def _may_be_bytes(text: Any) -> bool:
    return isinstance(text, str) and not text.isascii() and max(text) <= "\xff"


def _holds_text(column: pd.Series) -> bool:
    return column.dtype.kind in "OU"


def _texts(table: Labelled) -> Iterator[Any]:
    yield from table.titles.values()
    for labels in table.labels.values():
        yield from labels.values()
        yield from labels
    for name, column in table.frame.items():
        yield name
        yield from column.unique() if _holds_text(column) else ()
