"""The columns that effects are grouped by: confounders, or others of the user's table."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ....base.checks import listing, quoted
from ....base.grouping import first_of_each, group_codes
from ....data.coding import code_columns
from ....data.columns import as_names, find_names, plain_name
from ....data.missing_rows import missing_as_level
from ....data.options import TableOptions
from ....errors import StagewidgetsError
from ..rows.sample import Sample
from .groups import Pieces


def grouping_columns(sample: Sample, wanted: Any, role: str) -> tuple[list[int], Pieces | None]:
    """Return the columns of `Groups.conditions` that are named, and pieces if any is outside."""
    table, depth = sample.spec.table, sample.treatment
    inside, among = table.names[:depth], "the variables before the treatment"
    collection, others = table.collection, list[Hashable]()
    if table.origin is not None:
        taken = (*table.names, collection.time)
        others = [name for name in map(plain_name, table.origin.frame.columns) if name not in taken]
    try:
        found = find_names(wanted, [*inside, *others], role, among)
    except StagewidgetsError as error:
        strangers = [name for name in as_names(wanted) if name not in table.names]
        if table.origin is None and strangers:
            raise StagewidgetsError(
                f"{error} A saved file holds no other column of the table; to group by "
                f"{listing(strangers)}, fit again from it."
            ) from None
        raise
    outside = [others[j - depth] for j in found if j >= depth]
    if not outside:
        return found, None
    columns = [j if j < depth else depth + outside.index(others[j - depth]) for j in found]
    return columns, _pieces(sample, outside)


def _pieces(sample: Sample, names: list[Hashable]) -> Pieces:
    origin = sample.spec.table.origin
    if origin is None or (sample.gaps and origin.counts is not None):
        raise StagewidgetsError(
            f"With counts= and imputed confounders, effects cannot be grouped by "
            f"{quoted(names[0])}. Add it to the confounders."
        )
    options = TableOptions(missing="category", continuous="auto", na_values=origin.na_values)
    found = code_columns(origin.frame.iloc[origin.kept], names, options).coded
    coded = [missing_as_level(column) for column in found.values()]
    piece = group_codes([origin.record, *(column.codes for column in coded)], len(origin.record))
    first = first_of_each(piece)
    return Pieces(
        names=tuple(names),
        levels=tuple(column.levels for column in coded),
        record=origin.record[first].astype(np.int64),
        counts=np.bincount(piece, origin.counts).astype(np.int64),
        codes=np.column_stack([column.codes[first] for column in coded]),
    )
