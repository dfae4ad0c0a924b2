"""What a leaf is: a few sums over its rows, and a marginal likelihood of them."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import gammaln

from ..base.jit import kernel

_TABLE_SIZE = 2**14  # few boxes hold more rows than this


class Leaf(Protocol):
    """A model for the rows that share a stage."""

    def log_marginal(self, sums: np.ndarray) -> np.ndarray:
        """Return the log marginal likelihood of each box, from its row of (box, sum) `sums`."""


@dataclass(frozen=True)
class CountLeaf:
    """A variable's counts by level, under a symmetric Dirichlet prior of total mass `a`."""

    a: float

    def log_marginal(self, sums: np.ndarray) -> np.ndarray:
        """Score (box, level) counts, of which the first box holds all."""
        offsets = np.array([[self.a / sums.shape[1]], [self.a]])
        size = min(int(sums[0].sum()) + 1, _TABLE_SIZE)
        table, log_m = gammaln(offsets + np.arange(size)) - gammaln(offsets), np.empty(len(sums))
        _score_counts(sums, float(self.a), table, log_m)
        return log_m


@dataclass(frozen=True)
class NormalLeaf:
    """A shift with the prior N(0, `scale`²), seen through its information W and its score S."""

    scale: float

    def log_marginal(self, sums: np.ndarray) -> np.ndarray:
        """Score (box, 2) sums, W and then S, relative to no shift."""
        spread = 1 + sums[:, 0] * self.scale**2
        return ((sums[:, 1] * self.scale) ** 2 / spread - np.log(spread)) / 2


@kernel
def _score_counts(counts: np.ndarray, a: float, table: np.ndarray, log_m: np.ndarray) -> None:
    """`table` holds lnΓ(c + n) − lnΓ(c), with c = a / levels in one row, and a in the next."""
    levels = counts.shape[1]
    for box in range(len(counts)):
        rows, score = 0, 0.0
        for level in range(levels):
            count = counts[box, level]
            rows += count
            if count < table.shape[1]:
                score += table[0, np.uint64(count)]
            else:
                score += math.lgamma(a / levels + count) - math.lgamma(a / levels)
        if rows < table.shape[1]:
            log_m[box] = score - table[1, np.uint64(rows)]
        else:
            log_m[box] = score - (math.lgamma(a + rows) - math.lgamma(a))
