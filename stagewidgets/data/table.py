"""A frame as distinct rows, and the cells that are counted from them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .. import limits
from ..base.checks import listing, quoted
from ..base.grouping import first_of_each, group_codes
from ..base.notes import Note
from ..errors import StagewidgetsError
from .coding import Columns, code_columns
from .confounders import thin_level_notices
from .levels import Coded, too_many_levels
from .missing_rows import missing_as_level
from .options import Collection, TableOptions
from .rows import Grades, Origin, Rows, distinct_rows
from .values import Level

_FEW_LEVELS = 20
_FAR_ROWS = 8  # at each end


@dataclass(frozen=True, eq=False)
class CellTable:
    """Everything that the model needs from the data.

    A cell is a combination of levels that occurs. Cells are sorted, first variable slowest.
    """

    names: tuple[Hashable, ...]
    levels: tuple[tuple[Level, ...], ...]
    cells: np.ndarray  # (cell, variable) positions in `levels`
    counts: np.ndarray  # (cell,)
    covariates: tuple[Hashable, ...]
    scales: np.ndarray  # (covariate, 2): mean and sd in original units
    moments: np.ndarray  # (cell, covariate, 2): sum and sum of squares, standardised
    dropped: int = 0
    notices: tuple[Note, ...] = ()
    # These three go by depth.
    bands: Mapping[int, np.ndarray] = field(default_factory=dict)  # continuous columns' cuts
    gaps: Mapping[int, int] = field(default_factory=dict)  # the level that means missing
    pooled: Mapping[int, tuple[Level, ...]] = field(default_factory=dict)  # too many for the tree
    collection: Collection = field(default_factory=Collection)
    listed: Rows | None = None  # None where the cells say all that is known of the rows
    origin: Origin | None = None

    @property
    def rows(self) -> int:
        """The number of rows used."""
        return int(self.counts.sum())

    @cached_property
    def records(self) -> Rows:
        """The distinct rows."""
        if self.listed is not None:
            return self.listed
        order = first_of_each(_rank_by_name(self.names, self.cells))
        return Rows(order, self.counts[order])

    @property
    def continuous(self) -> list[int]:
        """The depths of the continuous variables, but for the outcome, in the order of names."""
        return by_name(self.names, [d for d in self.bands if d != self.collection.measured])

    @cached_property
    def grades(self) -> Mapping[int, Grades]:
        """The continuous confounders in fine bands, by depth."""
        rows = self.records
        return rows.saved_grades or {
            depth: Grades.of(values, rows.counts, self.bands[depth])
            for depth, values in rows.values.items()
        }


def by_name(names: Sequence[Hashable], depths: Sequence[int]) -> list[int]:
    """Sort variables so that the order in which the user listed them does not matter."""
    return sorted(depths, key=lambda depth: str(names[depth]))


def _rank_by_name(names: Sequence[Hashable], cells: np.ndarray) -> np.ndarray:
    return group_codes((cells[:, j] for j in by_name(names, range(len(names)))), len(cells))


def tabulate(
    frame: pd.DataFrame,
    order: Sequence[Hashable],
    options: TableOptions | None = None,
) -> CellTable:
    """Apply the input rules to `frame`, which is left unchanged."""
    options = options or TableOptions()
    columns = code_columns(frame, order, options)
    names, notices, counts = tuple(columns.coded), columns.notices, columns.counts
    coded = [missing_as_level(column) for column in columns.coded.values()]
    cell_of_row = group_codes((column.codes for column in coded), len(coded[0].codes))
    first = first_of_each(cell_of_row)
    cells = np.stack([column.codes[first] for column in coded], axis=1)
    rows, record_of_row = _distinct(columns, cell_of_row, _rank_by_name(names, cells))
    total = int(rows.counts.sum())
    levels = []
    for depth, (name, column) in enumerate(zip(names, coded, strict=True)):
        if depth == columns.timed:  # an event that comes only after the horizon keeps its level
            levels.append(column.levels)
            continue
        levels.append(_used_levels(name, column, cells[:, depth], total, notices))
        if name in columns.confounders and name not in columns.cuts:
            notices += thin_level_notices(name, columns.pooled.get(name, levels[-1]), total)
    scales = np.zeros((len(columns.covariates), 2))
    moments = np.zeros((len(cells), len(columns.covariates), 2))
    for j, (name, values) in enumerate(columns.covariates.items()):
        scales[j], moments[:, j] = _summarise(name, values, counts, cell_of_row)
        if scales[j, 1] == 0:
            text = f"Covariate {quoted(name)} is constant, so it is left out of the prior."
            notices.append(Note("constant", text, columns=(name,)))
    return CellTable(
        names=names,
        levels=tuple(levels),
        cells=cells,
        counts=np.bincount(rows.cell, rows.counts).astype(np.int64),
        covariates=tuple(columns.covariates),
        scales=scales,
        moments=moments,
        dropped=columns.dropped,
        notices=tuple(notices),
        bands={names.index(name): cuts for name, cuts in columns.cuts.items()},
        gaps={
            depth: len(levels[depth]) - 1
            for depth, name in enumerate(names)
            if coded[depth] is not columns.coded[name]
        },
        pooled={names.index(name): labels for name, labels in columns.pooled.items()},
        collection=replace(columns.collection, far_rows=_far_rows(columns, record_of_row)),
        listed=rows,
        origin=Origin(
            frame.copy(deep=False), columns.kept, record_of_row, counts, options.na_values
        ),
    )


def _distinct(columns: Columns, cell: np.ndarray, rank: np.ndarray) -> tuple[Rows, np.ndarray]:
    if not (columns.values or columns.labels or columns.others) and columns.imputed is None:
        order, counts = first_of_each(rank), np.bincount(cell, columns.counts).astype(np.int64)
        return Rows(order, counts[order]), rank.astype(np.min_scalar_type(len(rank)))[cell]
    names = list(columns.coded)
    values, labels = (
        {names.index(name): of[name] for name in sorted(of, key=str)}
        for of in (columns.values, columns.labels)
    )
    return distinct_rows(
        cell, rank[cell], columns.counts, values, labels, columns.others, columns.imputed
    )


def _far_rows(columns: Columns, record: np.ndarray) -> tuple[tuple[int, int], ...]:
    """Keep what names an outlier after saving: its position, as a label may identify a person."""
    if (values := columns.others.get("measurement")) is None:
        return ()
    most = min(_FAR_ROWS, len(values) - 1)
    rows = np.unique([np.argpartition(side, most)[:most] for side in (values, -values)])
    positions = rows if isinstance(columns.kept, slice) else columns.kept[rows]
    return tuple(zip(record[rows].tolist(), positions.tolist(), strict=True))


def _used_levels(
    name: Hashable, column: Coded, codes: np.ndarray, rows: int, notices: list[Note]
) -> tuple[Level, ...]:
    """Drop levels without rows, renumbering `codes` in place."""
    occurs = np.bincount(codes) > 0
    used, codes[:] = np.flatnonzero(occurs), (occurs.cumsum() - 1)[codes]
    levels = tuple(column.levels[i] for i in used)
    if len(levels) > limits.MAX_LEVELS:
        raise too_many_levels(name, f"{len(levels):,}", f"{limits.MAX_LEVELS} levels")
    fractional = any(isinstance(level, float) for level in levels)
    if len(levels) > _FEW_LEVELS and not column.declared and (fractional or len(levels) > rows / 2):
        raise too_many_levels(
            name, f"{len(levels):,}", f"{_FEW_LEVELS} for such a column, unless it is a Categorical"
        )
    if unused := [level for level in column.levels if level not in levels]:
        text = f"Column {quoted(name)}: unused levels were left out: {listing(unused)}."
        notices.append(Note("unused_levels", text, columns=(name,), housekeeping=True))
    if len(levels) == 1:
        text = f"Column {quoted(name)} is constant, always {quoted(levels[0])}, so it adds nothing."
        notices.append(Note("constant", text, columns=(name,), housekeeping=True))
    return levels


def _summarise(
    name: Hashable, values: np.ndarray, weights: np.ndarray | None, cell_of_row: np.ndarray
) -> tuple[tuple[float, float], np.ndarray | float]:
    if values.min() == values.max():
        return (float(values[0]), 0.0), 0.0
    weights = np.ones(len(values)) if weights is None else weights
    with np.errstate(over="ignore", invalid="ignore"):
        mean = float(np.average(values, weights=weights))
        sd = float(np.sqrt((weights * (values - mean) ** 2).sum() / (weights.sum() - 1)))
    if not 0 < sd < np.inf:
        raise StagewidgetsError(f"Covariate {quoted(name)} is too large or small. Rescale it.")
    scores = (values - mean) / sd
    sums = [np.bincount(cell_of_row, weights * scores**power) for power in (1, 2)]
    return (mean, sd), np.stack(sums, axis=1)
