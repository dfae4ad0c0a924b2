"""How rows were sampled: their weights, clusters and strata."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Design:
    """For each record, how many like rows it stands for, and how they were drawn."""

    counts: np.ndarray  # (record,)
    weight: np.ndarray | None = None  # (record,) of one row; they average 1
    cluster: np.ndarray | None = None  # (record,) numbered from 0, and distinct across strata
    stratum: np.ndarray | None = None  # (record,) numbered from 0; each has two clusters or more

    @property
    def mass(self) -> np.ndarray:
        """How much of the population each record stands for."""
        return self.counts * (1.0 if self.weight is None else self.weight)
