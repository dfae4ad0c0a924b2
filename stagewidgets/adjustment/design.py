"""How rows were sampled: their weights, clusters and strata."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.grouping import first_of_each


@dataclass(frozen=True, eq=False)
class Design:
    """For each record, how many like rows it stands for, and how they were drawn."""

    counts: np.ndarray  # (record,)
    weight: np.ndarray | None = None  # (record,) of one row; they average 1
    cluster: np.ndarray | None = None  # (record,) numbered from 0, and distinct across strata
    stratum: np.ndarray | None = None  # (record,) numbered from 0; each has two clusters or more

    @property
    def row_weight(self) -> np.ndarray:
        """The weight of one row of each record; 1 without weights."""
        return np.ones(len(self.counts)) if self.weight is None else self.weight

    @cached_property
    def mass(self) -> np.ndarray:
        """How much of the population each record stands for."""
        return self.counts * self.row_weight

    @property
    def is_independent(self) -> bool:
        """Whether rows were drawn one by one, from the whole population."""
        return self.cluster is None and self.stratum is None

    @cached_property
    def strata(self) -> np.ndarray:
        """Each record's stratum; without strata, all are in one."""
        return np.zeros(len(self.counts), np.int64) if self.stratum is None else self.stratum

    @cached_property
    def drawn(self) -> np.ndarray:
        """How many clusters, or without them rows, were drawn in each stratum."""
        if self.cluster is None:
            return np.bincount(self.strata, self.counts)
        return np.bincount(self.strata[first_of_each(self.cluster)]).astype(float)


def effective_rows(weight: np.ndarray, counts: np.ndarray | float = 1.0) -> float:
    """Return Kish's number of equally weighted rows that weighted ones are worth."""
    squares = float(np.sum(counts * weight**2))
    return float(np.sum(counts * weight)) ** 2 / squares if squares > 0 else 0.0
