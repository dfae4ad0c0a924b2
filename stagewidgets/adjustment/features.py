"""The confounders as the columns that each learner wants."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from scipy.special import ndtri

from .records import Records

# Beyond this many distinct values, neighbours share one, which keeps every feature a look-up.
_GRID = 4096
_TREE_BINS = 32
_KNOTS = 4
# Beyond these quantiles a curve is flat, so that a stray value cannot lever it.
_TAIL = 0.005
# Under ridge, a column's scale is the prior sd of its coefficient: 1 for indicators and slopes.
# The arm's is in effect no penalty; what is left keeps an arm without events finite.
_ARM_SCALE = 30.0
# A site or a region has few rows to a level. Shrunk in both models, it would go on confounding.
_FEW_LEVELS, _SITE_SCALE = 8, 3.0
# Splines have scale 1 for up to this many continuous confounders, and less in proportion for more.
_FULL_CURVES = 5
_MOST_FACTORS, _MOST_FACTORS_EACH = 400, 15


@dataclass(frozen=True, eq=False)
class Encoding:
    """Features looked up, a confounder at a time, so that only the rows in use are built."""

    positions: Sequence[np.ndarray]  # for each confounder, (record,) row of its table
    tables: Sequence[np.ndarray]  # for each confounder, (position, feature)
    arm_table: np.ndarray  # (arm, feature); these features come last

    @property
    def owners(self) -> np.ndarray:
        """For each feature, its confounder; the arm counts as one more."""
        widths = [table.shape[1] for table in (*self.tables, self.arm_table)]
        return np.repeat(np.arange(len(widths)), widths)

    @property
    def width(self) -> int:
        """The number of features."""
        return len(self.owners)

    def matrix(self, records: np.ndarray, arm: np.ndarray) -> np.ndarray:
        """Return the (record, feature) values of some records, as if they were in `arm`."""
        matrix, start = np.empty((len(records), self.width), order="F"), 0
        for position, table in zip(self.positions, self.tables, strict=True):
            if table.size:
                matrix[:, start : start + table.shape[1]] = table.take(position[records], axis=0)
                start += table.shape[1]
        matrix[:, start:] = self.arm_table.take(arm, axis=0)
        return matrix

    def features_of(self, confounders: np.ndarray) -> np.ndarray:
        """Return the features of some confounders, and those of the arm."""
        return np.flatnonzero(np.isin(self.owners, [*confounders, len(self.tables)]))

    def only(self, features: np.ndarray) -> "Encoding":
        """Keep some features, given in ascending order."""
        owners, tables = self.owners, [*self.tables, self.arm_table]
        within = features - np.searchsorted(owners, owners[features])
        kept = [table[:, within[owners[features] == j]] for j, table in enumerate(tables)]
        return Encoding(self.positions, kept[:-1], kept[-1])


class Features:
    """The encodings of one table. None of them looks at the outcome."""

    def __init__(self, records: Records) -> None:
        self._positions: list[np.ndarray] = []
        self._columns: list[_Levels | _Grid] = []
        for j, width in enumerate(map(int, records.widths)):
            if j in records.continuous:
                values = records.values[:, records.continuous.index(j)]
                position, grid = _on_grid(values, records.counts)
                self._columns.append(grid)
            else:
                position = np.ascontiguousarray(records.codes[:, j])
                self._columns.append(_Levels(np.bincount(position, records.counts, width)))
            self._positions.append(position)

    def curves(self, arms: int) -> Encoding:
        """Return indicators, slopes and splines, scaled for ridge regression."""
        curved = sum(column.splines.size > 0 for column in self._columns)
        scale = _FULL_CURVES / max(curved, _FULL_CURVES)
        tables = [np.hstack([column.slopes, scale * column.splines]) for column in self._columns]
        for table, column in zip(tables, self._columns, strict=True):
            if arms > 1 and column.slopes.shape[1] > _FEW_LEVELS:
                table *= _SITE_SCALE
        return Encoding(self._positions, tables, _ARM_SCALE * np.eye(arms)[:, 1:])

    def factors(self, arms: int) -> Encoding:
        """Return what may interact: the commonest levels, a trend, and being above quantiles.

        Each confounder's most telling factors come first.
        """
        each = int(np.clip(_MOST_FACTORS // max(len(self._columns), 1), 1, _MOST_FACTORS_EACH))
        tables = [column.factors(each) for column in self._columns]
        return Encoding(self._positions, tables, _indicators(arms)[:, :_MOST_FACTORS_EACH])

    def plain(self, arms: int) -> Encoding:
        """Return indicators and standardised values, which any learner can take."""
        tables = [column.plain for column in self._columns]
        return Encoding(self._positions, tables, _indicators(arms))

    def ranks(self, arms: int) -> Encoding:
        """Return one column a confounder, for trees."""
        tables = [column.ranks for column in self._columns]
        return Encoding(self._positions, tables, _indicators(arms))


def _indicators(width: int) -> np.ndarray:
    """Return (level, feature) indicators: one for each level, but one in all for two levels."""
    return np.eye(width)[:, 1:] if width <= 2 else np.eye(width)


class _Levels:
    """The tables of a categorical confounder, from the rows at each level."""

    def __init__(self, rows: np.ndarray) -> None:
        self._rows = rows
        self.plain = self.slopes = _indicators(len(rows))
        self.splines = np.zeros((len(rows), 0))
        self.ranks = np.arange(len(rows))[:, None]

    def factors(self, most: int) -> np.ndarray:
        if len(self._rows) <= 2:
            return self.plain
        return self.plain[:, np.argsort(-self._rows, kind="stable")[:most]]


class _Grid:
    """The tables of a continuous confounder, from its ascending values and their rows.

    Each has a last row for a missing value, which counts as average and has an indicator.
    """

    def __init__(self, values: np.ndarray, rows: np.ndarray, missing: bool) -> None:
        self._values, self._rows, self._missing = values, rows, missing
        self._below = (np.cumsum(rows) - rows / 2) / max(rows.sum(), 1)

    @property
    def plain(self) -> np.ndarray:
        return self._with_missing(self._standardised(self._values))

    @cached_property
    def slopes(self) -> np.ndarray:
        if len(self._values) < 2:
            return self.plain
        low, high = np.interp([_TAIL, 1 - _TAIL], self._below, np.arange(len(self._values)))
        trimmed = np.clip(self._values, *self._values[[int(low), ceil(high)]])
        return self._with_missing(self._standardised(trimmed))

    @cached_property
    def splines(self) -> np.ndarray:
        from sklearn.preprocessing import SplineTransformer

        if len(self._values) < 3:
            return np.zeros((len(self.slopes), 0))
        slope = self.slopes[: len(self._values), :1]
        knots = np.unique(np.interp(np.linspace(0, 1, _KNOTS), self._below, slope[:, 0]))
        splines = SplineTransformer(knots=knots[:, None]).fit_transform(slope)
        splines -= np.average(splines, axis=0, weights=self._rows)
        return np.pad(splines, ((0, int(self._missing)), (0, 0)))

    @property
    def ranks(self) -> np.ndarray:
        size = len(self._values)
        ranks = np.arange(size) if size <= _TREE_BINS else np.floor(self._below * _TREE_BINS)
        return np.append(ranks, -1)[:, None]

    def factors(self, most: int) -> np.ndarray:
        band = np.floor(self._below * (most + 1))
        cuts = sorted(np.unique(band)[1:], key=lambda cut: abs(2 * cut - most - 1))
        # Normal scores, on an indicator's scale: a straight line in a normal or log-normal value.
        trend = (1 + ndtri(np.clip(self._below, _TAIL, 1 - _TAIL))) / 2
        return self._with_missing(np.column_stack([trend, band[:, None] >= np.array(cuts)]))

    def _standardised(self, values: np.ndarray) -> np.ndarray:
        if len(values) < 2:
            return np.zeros((len(values), 0))
        scaled = values / np.abs(values).max()  # or squares could overflow
        centred = scaled - np.average(scaled, weights=self._rows)
        return centred[:, None] / np.sqrt(np.average(centred**2, weights=self._rows))

    def _with_missing(self, table: np.ndarray) -> np.ndarray:
        if self._missing:
            table = np.pad(table, (0, 1))
            table[-1, -1] = 1
        return table


def _on_grid(values: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, _Grid]:
    """Return each record's position on the grid of its column's values, and that grid."""
    known = np.isfinite(values)
    grid, point = np.unique(values[known], return_inverse=True)
    if (step := ceil(len(grid) / _GRID)) > 1:
        middles = np.minimum(np.arange(0, len(grid), step) + step // 2, len(grid) - 1)
        grid, point = grid[middles], point // step
    position = np.full(len(values), len(grid), dtype=np.int16)
    position[known] = point
    return position, _Grid(grid, np.bincount(point, counts[known], len(grid)), not known.all())
