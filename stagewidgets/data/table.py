"""A frame reduced to counts and covariate summaries by cell."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..base.checks import listing, plural, quoted
from ..base.notes import Note
from ..errors import StagewidgetsError
from .bands import band_codes, band_labels, choose_cuts
from .columns import find_name, find_names, plain_name
from .confounders import before_treatment, continuous_columns, thin_level_notices
from .frequencies import frequency_notices
from .levels import MISSING_LEVEL, Coded, encode, too_many_levels
from .missing import missing_markers
from .numbers import measured, to_frequencies
from .options import TableOptions
from .values import Level

_FEW_LEVELS = 20
_DIRECT_KEYS = 2**22


@dataclass(frozen=True, eq=False)
class Measurements:
    """The distinct rows of a table with continuous columns, sorted. They are never saved."""

    cell: np.ndarray  # (record,)
    values: np.ndarray  # (record, continuous column), NaN where missing
    counts: np.ndarray  # (record,)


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
    bands: Mapping[int, np.ndarray] = field(default_factory=dict)  # continuous columns' cuts
    measurements: Measurements | None = None
    row_labels: pd.Index | None = None  # (cell,) its first row, for errors to point at

    @property
    def rows(self) -> int:
        """The number of rows used."""
        return int(self.counts.sum())


def tabulate(
    frame: pd.DataFrame,
    order: Sequence[Hashable],
    options: TableOptions | None = None,
) -> CellTable:
    """Apply the input rules to `frame`, which is left unchanged."""
    options = options or TableOptions()
    markers, counts = missing_markers(options.na_values), options.counts
    names = [plain_name(name) for name in frame.columns]
    ordered, covariates, counted = _find_roles(names, order, options.covariates, counts)
    if frame.empty:
        raise StagewidgetsError(
            "The table has no rows. Check the file, or the filter that made it."
        )
    weights, notices = None, list[Note]()
    if counted is None:
        notices += frequency_notices(frame, [*ordered, *covariates])
    else:
        weights = to_frequencies(frame.iloc[:, counted], names[counted], markers)
        if not weights.any():
            raise StagewidgetsError(f"The table has no rows: every {quoted(counts)} is zero.")
        frame, weights = frame[weights > 0], weights[weights > 0]

    columns = {names[i]: frame.iloc[:, i] for i in ordered}
    continuous = continuous_columns(columns, options)
    coded = {
        name: encode(column, name, markers)
        for name, column in columns.items()
        if name not in continuous
    }
    notices += [notice for column in coded.values() for notice in column.notices]
    whole = {
        name: measured(columns[name], name, "a continuous confounder", markers, notices)
        for name in continuous
    }
    values = {
        names[i]: measured(frame.iloc[:, i], names[i], "a continuous covariate", markers, notices)
        for i in covariates
    }
    gaps = {name: np.isnan(column) for name, column in values.items()}
    if options.missing != "category":
        lacking = {n: np.isnan(whole[n]) if n in whole else coded[n].codes < 0 for n in columns}
        gaps = lacking | gaps
    keep, dropped = _complete_rows(gaps, weights, options.missing, notices)
    weights = None if weights is None else weights[keep]

    coded = {name: replace(column, codes=column.codes[keep]) for name, column in coded.items()}
    whole = {name: column[keep] for name, column in whole.items()}
    cuts = {name: choose_cuts(whole[name], weights, wanted) for name, wanted in continuous.items()}
    coded |= {
        name: Coded(band_codes(whole[name], at), tuple(band_labels(at)), declared=True)
        for name, at in cuts.items()
    }
    coded = {name: _missing_as_level(coded[name]) for name in columns}
    cell_of_row, cells, first_rows = _index_cells(list(coded.values()))
    cell_counts = np.bincount(cell_of_row, weights).astype(np.int64)
    levels = tuple(
        _used_levels(name, column, cells[:, j], int(cell_counts.sum()), notices)
        for j, (name, column) in enumerate(coded.items())
    )
    if options.continuous is not None:
        for name, used in zip(before_treatment(list(coded), options), levels, strict=False):
            if name not in continuous:
                notices += thin_level_notices(name, used, int(cell_counts.sum()))
    scales = np.zeros((len(values), 2))
    moments = np.zeros((len(cells), len(values), 2))
    for j, (name, column_values) in enumerate(values.items()):
        scales[j], moments[:, j] = _summarise(name, column_values[keep], weights, cell_of_row)
        if scales[j, 1] == 0:
            text = f"Covariate {quoted(name)} is constant, so it is left out of the prior."
            notices.append(Note("constant", text, columns=(name,)))
    whole = {name: column for name, column in whole.items() if not np.isnan(column).all()}
    return CellTable(
        names=tuple(coded),
        levels=levels,
        cells=cells,
        counts=cell_counts,
        covariates=tuple(values),
        scales=scales,
        moments=moments,
        dropped=dropped,
        notices=tuple(notices),
        bands={depth: cuts[name] for depth, name in enumerate(coded) if name in whole},
        measurements=_distinct_rows(cell_of_row, list(whole.values()), weights) if whole else None,
        row_labels=frame.index[keep][first_rows],
    )


def _distinct_rows(
    cell_of_row: np.ndarray, columns: list[np.ndarray], weights: np.ndarray | None
) -> Measurements:
    # Most cells hold one row, and only the others need sorting by every column.
    order = np.argsort(cell_of_row, kind="stable")
    shared = np.bincount(cell_of_row)[cell_of_row[order]] > 1
    rows = order[shared]
    order[shared] = rows[np.lexsort([column[rows] for column in (*columns[::-1], cell_of_row)])]
    cell, values = cell_of_row[order], np.column_stack([column[order] for column in columns])
    same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    first = np.r_[True, (cell[1:] != cell[:-1]) | ~same.all(axis=1)]
    counts = np.bincount(first.cumsum() - 1, None if weights is None else weights[order])
    return Measurements(cell[first], values[first], counts.astype(np.int64))


def _find_roles(
    columns: list[Hashable], order: Any, covariates: Sequence[Hashable], counts: Hashable | None
) -> tuple[list[int], list[int], int | None]:
    if isinstance(order, set | frozenset):
        raise StagewidgetsError("order must be a list: a set has no order.")
    ordered = find_names(order, columns, "order")
    if not ordered:
        raise StagewidgetsError(f"order is empty. List some of {listing(columns)}, causes first.")
    continuous = find_names(covariates, columns, "covariates")
    counted = None if counts is None else find_name(counts, columns, "counts")
    used = [*ordered, *continuous, counted]
    for position in (*ordered, *continuous):
        if used.count(position) > 1:
            raise StagewidgetsError(
                f"Column {quoted(columns[position])} has two roles. Give it to only one of "
                "order or confounders, covariates and counts."
            )
    return ordered, continuous, counted


def _missing_as_level(column: Coded) -> Coded:
    if not (column.codes < 0).any():
        return column
    label = MISSING_LEVEL
    while label in column.levels:
        label = f"({label})"
    codes = np.where(column.codes < 0, np.int16(len(column.levels)), column.codes)
    return Coded(codes, (*column.levels, label), column.declared)


def _complete_rows(
    gaps: dict[Hashable, np.ndarray], weights: np.ndarray | None, missing: str, notices: list[Note]
) -> tuple[np.ndarray | slice, int]:
    gaps = {name: gap for name, gap in gaps.items() if gap.any()}
    if not gaps:
        return slice(None), 0

    def rows(mask: np.ndarray) -> int:
        return int(mask.sum() if weights is None else weights[mask].sum())

    incomplete = np.logical_or.reduce(list(gaps.values()))
    dropped, total = rows(incomplete), rows(np.ones_like(incomplete))
    causes = ", ".join(f"{quoted(name)} ({rows(gap):,})" for name, gap in gaps.items())
    if missing == "error":
        raise StagewidgetsError(
            f"Values are missing in {plural(dropped, 'row')}: {causes}. Fill them in, or pass "
            "missing='drop' or missing='category'."
        )
    if dropped == total:
        raise StagewidgetsError(
            f"There are no rows left, as each has a missing value: {causes}. Leave out the "
            "emptiest column, or pass missing='category'."
        )
    text = f"Dropped {dropped:,} of {total:,} rows with missing values in {causes}."
    notices.append(Note("dropped_rows", text, share=dropped / total, columns=tuple(gaps)))
    return ~incomplete, dropped


def _index_cells(columns: list[Coded]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's cell, and each cell's codes and first row, in time linear in the rows."""
    codes, sizes = [c.codes for c in columns], [len(c.levels) for c in columns]
    key, span = np.zeros(len(codes[0]), dtype=np.int64), 1
    for column, size in zip(codes, sizes, strict=True):
        if span * size > 2**62:
            key, span = _compact(key, span)
        key *= size
        key += column
        span *= size
    key, span = _compact(key, span)
    example = np.empty(span, dtype=np.int64)
    example[key[::-1]] = np.arange(len(key))[::-1]
    return key, np.stack([column[example] for column in codes], axis=1), example


def _compact(key: np.ndarray, span: int) -> tuple[np.ndarray, int]:
    if span > _DIRECT_KEYS:
        ranks, distinct = pd.factorize(key, sort=True)
        return ranks, len(distinct)
    rank = np.cumsum(np.bincount(key) > 0) - 1
    return rank[key], int(rank[-1]) + 1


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
        notices.append(Note("constant", text, columns=(name,)))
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
