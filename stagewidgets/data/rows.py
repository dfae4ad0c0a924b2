"""The one table of rows, from which cells are counted and effects are estimated."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..base.grouping import divide_groups, first_of_each
from .bands import band_codes, choose_cuts

_GRADES, _OFFERED_BANDS = 32, 8
# The columns of `Rows` that a table may lack, and their types.
OPTIONAL_COLUMNS = {
    "measurement": float,
    "time": float,
    "ending": np.int16,
    "weight": float,
    "cluster": np.int64,
    "stratum": np.int64,
}


@dataclass(frozen=True, eq=False)
class Grades:
    """A continuous confounder in fine bands, which is all that a saved file holds of it."""

    codes: np.ndarray  # (record,) how many of `cuts` its value has reached; -1 where missing
    cuts: np.ndarray
    offered: np.ndarray  # up to seven round ones among `cuts`, for rules to use

    @classmethod
    def of(cls, values: np.ndarray, counts: np.ndarray, bands: np.ndarray) -> "Grades":
        """Divide a confounder's `bands` further."""
        offered = choose_cuts(values, counts, _OFFERED_BANDS)
        cuts = np.unique(np.r_[bands, offered, choose_cuts(values, counts, _GRADES)])
        return cls(band_codes(values, cuts), cuts, offered)


@dataclass(frozen=True, eq=False)
class Rows:
    """Distinct rows, called records, with their counts.

    They are sorted by their columns, taken in the order of their names. So no effect depends on
    the order of the user's rows or confounders.
    """

    cell: np.ndarray  # (record,) which holds its levels and bands, its arm and its outcome
    counts: np.ndarray
    # By depth. A saved file has no `values` of continuous confounders, only `saved_grades`.
    values: Mapping[int, np.ndarray] = field(default_factory=dict)  # NaN where missing
    saved_grades: Mapping[int, Grades] = field(default_factory=dict)
    labels: Mapping[int, np.ndarray] = field(default_factory=dict)  # where the tree pools them
    measurement: np.ndarray | None = None  # the outcome, if it is one; NaN where missing
    time: np.ndarray | None = None
    ending: np.ndarray | None = None  # the outcome's level at that time
    weight: np.ndarray | None = None  # of one row; they average 1
    cluster: np.ndarray | None = None
    stratum: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Origin:
    """Where the records came from. It is never saved, and is left behind when pickled."""

    frame: pd.DataFrame
    kept: np.ndarray | slice  # the frame's rows that were used
    record: np.ndarray  # (used row,)
    counts: np.ndarray | None  # (used row,)
    na_values: Any

    @property
    def index(self) -> pd.Index:
        """The labels of the rows that were used."""
        return self.frame.index[self.kept]

    def label(self, records: np.ndarray | int) -> Hashable:
        """Return the label of the first row among some records."""
        return self.index[np.isin(self.record, records).argmax()]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def distinct_rows(
    cell: np.ndarray,
    group: np.ndarray,
    counts: np.ndarray | None,
    values: Mapping[int, np.ndarray],
    labels: Mapping[int, np.ndarray],
    others: Mapping[str, np.ndarray],
    alone: np.ndarray | None = None,
) -> tuple[Rows, np.ndarray]:
    """Merge the rows that agree in `group` and every column; return them and each row's record.

    Rows flagged `alone` become records of one row each, as each is to be imputed for itself.
    """
    record = divide_groups(group, [*values.values(), *labels.values(), *others.values()])
    first, totals = first_of_each(record), np.bincount(record, counts).astype(np.int64)
    if alone is not None:
        copies = np.where(alone[first], totals, 1)
        order = np.argsort(record, kind="stable")
        sizes = np.ones(len(record), np.int64) if counts is None else counts[order].astype(np.int64)
        earlier = np.cumsum(sizes) - sizes - (np.cumsum(totals) - totals)[record[order]]
        record[order] = (np.cumsum(copies) - copies)[record[order]] + earlier * alone[order]
        first, totals = np.repeat(first, copies), np.repeat(totals // copies, copies)
    taken: dict[str, Any] = {name: column[first] for name, column in others.items()}
    if "weight" in taken:
        taken["weight"] = taken["weight"] / taken["weight"].max()
        taken["weight"] /= np.average(taken["weight"], weights=totals)
    rows = Rows(
        cell[first],
        totals,
        values={depth: column[first] for depth, column in values.items()},
        labels={depth: column[first] for depth, column in labels.items()},
        **taken,
    )
    return rows, record.astype(np.min_scalar_type(len(totals)))
