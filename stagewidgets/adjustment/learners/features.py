"""The confounders as the columns that each learner wants."""

from collections.abc import Sequence
from functools import cached_property
from math import ceil

import numpy as np
from scipy.special import ndtri

from ..records import Records

# Beyond this many distinct values, neighbours share one, which keeps every feature a look-up.
_GRID = 4096
TREE_BINS = 64
# Curves are flat some way beyond these quantiles, so that a stray value cannot lever them.
_TAIL, _REACH = 0.005, 0.25
# Curves have their full degree and prior for up to this many continuous confounders.
_FULL_CURVES, _DEGREE, _LEAST_DEGREE = 5, 6, 3
_MOST_INDICATORS = 24  # a confounder with more levels is a column of sites
_MOST_PLAIN_INDICATORS = 256
_MOST_FACTORS, MOST_FACTORS_EACH = 400, 15
_MOST_KEPT_VALUES = 4 * 10**6


class Encoding:
    """Features looked up, a confounder at a time, so that only the rows in use are built."""

    def __init__(
        self, positions: Sequence[np.ndarray], tables: Sequence[np.ndarray], dtype: type = float
    ) -> None:
        self._positions = positions  # for each confounder, (record,) row of its table
        # For each confounder, (position, feature).
        self._tables: list[np.ndarray] = [table.astype(dtype) for table in tables]
        self._dtype = dtype
        self.owners = np.repeat(np.arange(len(tables)), [table.shape[1] for table in tables])
        self.width = len(self.owners)
        self.within = np.arange(self.width) - np.searchsorted(self.owners, self.owners)
        small = self.width and self.width * len(positions[0]) <= _MOST_KEPT_VALUES
        self._whole = self._built(np.arange(len(positions[0]))) if small else None

    def matrix(self, records: np.ndarray) -> np.ndarray:
        """Return the (record, feature) values of some records."""
        return self._built(records) if self._whole is None else self._whole.take(records, axis=0)

    def column(self, feature: int, records: np.ndarray) -> np.ndarray:
        """Return one feature of some records."""
        owner = self.owners[feature]
        return self._tables[owner][:, self.within[feature]].take(self._positions[owner][records])

    def _built(self, records: np.ndarray) -> np.ndarray:
        matrix: np.ndarray = np.empty((len(records), self.width), self._dtype)
        start = 0
        for position, table in zip(self._positions, self._tables, strict=True):
            if table.size:
                matrix[:, start : start + table.shape[1]] = table.take(position[records], axis=0)
                start += table.shape[1]
        return matrix


class Features:
    """The encodings of one table. None of them looks at the outcome."""

    def __init__(self, records: Records) -> None:
        self._positions: list[np.ndarray] = []
        self._columns: list[_Levels | _Grid] = []
        # For some confounders, each record's level: those of many labels, and numbers that repeat.
        self.labels: dict[int, np.ndarray] = {}
        self.repeats: dict[int, np.ndarray] = {}
        for j, width in enumerate(map(int, records.widths)):
            position = np.ascontiguousarray(records.codes[:, j])
            if j in records.continuous:
                values = records.values[:, records.continuous.index(j)]
                distinct, level = _distinct(values)
            if j in records.continuous and j not in records.nominal:
                position, grid = _on_grid(distinct, level, records.counts)
                self._columns.append(grid)
                if 2 < len(distinct) < 0.9 * records.counts[level < len(distinct)].sum():
                    self.repeats[j] = level
            else:
                self._columns.append(_Levels(np.bincount(position, records.counts, width)))
                if j in records.nominal or width > _MOST_INDICATORS:
                    self.labels[j] = level if j in records.nominal else position.astype(np.int32)
            self._positions.append(position)
        self._curved = sum(isinstance(column, _Grid) for column in self._columns)

    @cached_property
    def slopes(self) -> Encoding:
        """Each confounder's trend, and whether it is missing."""
        return Encoding(self._positions, [column.slopes for column in self._columns])

    @cached_property
    def shapes(self) -> Encoding:
        """What a trend leaves out: polynomials, or indicators of levels."""
        degree = max(_DEGREE - self._curved // (2 * _FULL_CURVES), _LEAST_DEGREE)
        return Encoding(self._positions, [column.shapes(degree) for column in self._columns])

    @cached_property
    def loose_variances(self) -> np.ndarray:
        """Prior variances of `slopes` and then `shapes`, in log odds, that shrink them little."""
        of_curves = 0.1 * (_FULL_CURVES / max(self._curved, _FULL_CURVES)) ** 2
        each = [of_curves if isinstance(column, _Grid) else 1.0 for column in self._columns]
        return np.append(np.ones(self.slopes.width), np.array(each)[self.shapes.owners])

    @cached_property
    def factors(self) -> Encoding:
        """What may interact: the commonest levels, a trend, and being above quantiles.

        Each confounder's most telling factors come first.
        """
        each = int(np.clip(_MOST_FACTORS // max(len(self._columns), 1), 1, MOST_FACTORS_EACH))
        tables = [column.factors(each) for column in self._columns]
        return Encoding(self._positions, tables, np.float32)

    @cached_property
    def plain(self) -> Encoding:
        """Indicators and standardised values, which any learner can take."""
        return Encoding(self._positions, [column.plain for column in self._columns])

    @cached_property
    def bins(self) -> Encoding:
        """One column a confounder, for trees."""
        return Encoding(self._positions, [column.bins for column in self._columns], np.uint8)


def indicators(width: int) -> np.ndarray:
    """Return (level, feature) indicators: one for each level, but one in all for two levels."""
    return np.eye(width)[:, 1:] if width <= 2 else np.eye(width)


class _Levels:
    """The tables of a categorical confounder, from the rows at each level."""

    def __init__(self, rows: np.ndarray) -> None:
        self._rows, self._levels = rows, np.arange(len(rows))[:, None]
        self._commonest = np.argsort(-rows, kind="stable")
        self.bins = self._levels * TREE_BINS // max(len(rows), TREE_BINS)
        # Levels are often ordered, and where they are not the trend is shrunk away.
        self._trend = self._levels[:, : 1 < len(rows) <= _MOST_INDICATORS] / max(len(rows) - 1, 1)
        self.slopes = self._centred(self._trend)

    @property
    def plain(self) -> np.ndarray:
        if len(self._rows) <= _MOST_PLAIN_INDICATORS:
            return indicators(len(self._rows))
        return self._levels == self._commonest[:_MOST_PLAIN_INDICATORS]

    def shapes(self, _degree: int) -> np.ndarray:
        shown = len(self._rows) if 2 < len(self._rows) <= _MOST_INDICATORS else 0
        return self._centred(self._levels == np.arange(shown))

    def factors(self, most: int) -> np.ndarray:
        if len(self._rows) <= 2:
            return self._trend
        levels = self._levels == self._commonest[:most]
        return np.hstack([levels[:, :2], self._trend, levels[:, 2:]])[:, :most]

    def _centred(self, table: np.ndarray) -> np.ndarray:
        return table - self._rows @ table / max(self._rows.sum(), 1)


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
        places = np.interp([_TAIL, 1 - _TAIL], self._below, np.arange(len(self._values)))
        low, high = self._values[[int(places[0]), ceil(places[1])]].tolist()
        reach = _REACH * high - _REACH * low
        trimmed = np.clip(self._values, low - reach, high + reach)
        return self._with_missing(self._standardised(trimmed))

    def shapes(self, degree: int) -> np.ndarray:
        if len(self._values) < 3:
            return np.zeros((len(self.slopes), 0))
        slope, share = self.slopes[: len(self._values), 0], self._rows / self._rows.sum()
        # Halfway between the value and its rank, so that both the tails and the bulk can bend.
        place = (slope - slope[0]) / np.ptp(slope) + self._below - 1
        degree = min(degree, len(self._values) - 1)
        curves = np.polynomial.legendre.legvander(place, degree)[:, 1:]
        curves *= 4 / np.maximum(np.arange(1, degree + 1), 2)
        curves -= share @ curves + np.outer(slope, (share * slope) @ curves)
        return np.pad(curves, ((0, int(self._missing)), (0, 0)))

    @property
    def bins(self) -> np.ndarray:
        size = len(self._values)
        # As in `shapes`, bins go to sparse tails as well as to the bulk.
        place = (self._below + np.arange(size) / max(size, 1)) / 2
        bins = np.arange(size) if size <= TREE_BINS else np.floor(place * TREE_BINS)
        return np.append(bins + self._missing, 0)[:, None]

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


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a column's ascending values, and each record's place; a missing value comes last."""
    known = np.isfinite(values)
    distinct, place = np.unique(values[known], return_inverse=True)
    level = np.full(len(values), len(distinct), dtype=np.int32)
    level[known] = place
    return distinct, level


def _on_grid(grid: np.ndarray, level: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, _Grid]:
    """Return each record's position on the grid of its column's values, and that grid."""
    missing = level == len(grid)
    if (step := ceil(len(grid) / _GRID)) > 1:
        grid = grid[np.minimum(np.arange(0, len(grid), step) + step // 2, len(grid) - 1)]
        level = np.where(missing, len(grid), level // step)
    rows = np.bincount(level, counts, len(grid))[: len(grid)]
    return level.astype(np.int16), _Grid(grid, rows, bool(missing.any()))
