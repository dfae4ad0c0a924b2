"""The confounders as the columns that each learner wants."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .records import Records

# Beyond this many distinct values, neighbours share one, which keeps every feature a look-up.
_GRID = 4096
_TREE_BINS = 32
_KNOTS = 4
# Beyond these quantiles a curve is flat, so that a stray value cannot lever it.
_TAIL = 0.005
# A column's scale is the prior sd of its coefficient. Curvature has to earn its place.
_SLOPE_SCALE, _CURVE_SCALE = 0.5, 0.5


@dataclass(frozen=True, eq=False)
class Encoding:
    """Features looked up, a confounder at a time, so that only the rows in use are built."""

    positions: Sequence[np.ndarray]  # for each confounder, (record,) row of its table
    tables: Sequence[np.ndarray]  # for each confounder, (position, feature)

    @property
    def width(self) -> int:
        """The number of features."""
        return sum(table.shape[1] for table in self.tables)

    def matrix(self, records: np.ndarray, spare: int) -> np.ndarray:
        """Return the features of some records, then `spare` columns for the caller to fill."""
        matrix, start = np.zeros((len(records), self.width + spare), order="F"), 0
        for position, table in zip(self.positions, self.tables, strict=True):
            matrix[:, start : start + table.shape[1]] = table.take(position[records], axis=0)
            start += table.shape[1]
        return matrix


@dataclass(frozen=True, eq=False)
class Features:
    """Three encodings of the confounders. None of them looks at the arm or the outcome."""

    curves: Encoding  # indicators; a slope and splines for each continuous confounder
    plain: Encoding  # indicators; standardised values
    ranks: Encoding  # one column a confounder, for trees

    @classmethod
    def of(cls, records: Records) -> "Features":
        """Encode the confounders of `records`."""
        positions, tables = [], []
        for j, width in enumerate(map(int, records.widths)):
            if j in records.continuous:
                values = records.values[:, records.continuous.index(j)]
                position, grid, rows = _on_grid(values, records.counts)
                tables.append(_continuous(grid, rows, missing=position.max() == len(grid)))
            else:
                position = np.ascontiguousarray(records.codes[:, j])
                tables.append((indicators(width), indicators(width), np.arange(width)[:, None]))
            positions.append(position)
        return cls(*(Encoding(positions, [table[kind] for table in tables]) for kind in range(3)))


def indicators(width: int) -> np.ndarray:
    """Return (level, feature) indicators: one for each level, but one in all for two levels."""
    return np.eye(width)[:, 1:] if width <= 2 else np.eye(width)


def _on_grid(values: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each record's point, the points' values, and their rows. Missing values come last."""
    known = np.isfinite(values)
    grid, point = np.unique(values[known], return_inverse=True)
    if (step := -(-len(grid) // _GRID)) > 1:
        middles = np.minimum(np.arange(0, len(grid), step) + step // 2, len(grid) - 1)
        grid, point = grid[middles], point // step
    position = np.full(len(values), len(grid), dtype=np.int16)
    position[known] = point
    return position, grid, np.bincount(point, counts[known], len(grid))


def _continuous(grid: np.ndarray, rows: np.ndarray, missing: bool) -> tuple[np.ndarray, ...]:
    """Return the three encodings of a grid. A missing value is average, and has an indicator."""
    from sklearn.preprocessing import SplineTransformer

    curves = plain = np.zeros((len(grid), 0))
    below = (np.cumsum(rows) - rows / 2) / max(rows.sum(), 1)
    if len(grid) > 1:
        plain = _standardised(grid, rows)
        ends = np.interp([_TAIL, 1 - _TAIL], below, np.arange(len(grid)))
        trimmed = np.clip(grid, grid[int(ends[0])], grid[int(np.ceil(ends[1]))])
        slope = _standardised(trimmed, rows)
        knots = np.unique(np.interp(np.linspace(0, 1, _KNOTS), below, slope[:, 0]))
        splines = SplineTransformer(knots=knots[:, None]).fit_transform(slope)
        splines -= np.average(splines, axis=0, weights=rows)
        curves = np.hstack([_SLOPE_SCALE * slope, _CURVE_SCALE * splines])
    ranks = np.arange(len(grid)) if len(grid) <= _TREE_BINS else np.floor(below * _TREE_BINS)
    if missing:
        curves, plain = (np.pad(table, (0, 1)) for table in (curves, plain))
        curves[-1, -1] = plain[-1, -1] = 1
    return curves, plain, np.append(ranks, -1)[:, None]


def _standardised(grid: np.ndarray, rows: np.ndarray) -> np.ndarray:
    scaled = grid / np.abs(grid).max()  # or squares could overflow
    centred = scaled - np.average(scaled, weights=rows)
    return centred[:, None] / np.sqrt(np.average(centred**2, weights=rows))
