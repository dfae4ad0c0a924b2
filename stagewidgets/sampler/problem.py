"""The distribution over one variable's partitions, as plain arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from ..base.constraints import Constraints


@dataclass(frozen=True, eq=False)
class PartitionProblem:
    """The posterior of a partition: the product over stages of κ Γ(|S|) e^(−ξ Σd) g(S) m(S).

    It is restricted to the partitions that `constraints` allow.
    """

    counts: np.ndarray  # (context, level); all zero for the prior
    codes: np.ndarray  # (context, predecessor)
    rows: np.ndarray  # (context,) values of each covariate
    moments: np.ndarray  # (context, covariate, 2): sum and sum of squares
    weights: np.ndarray  # (covariate,) λ
    kappa: float
    xi: float
    a: float
    pairwise: bool = False
    nig: tuple[float, float, float, float] = (0.0, 1.0, 1.0, 1.0)  # m₀, κ₀, α₀, β₀
    possible: np.ndarray | None = None  # (context, level); all, by default
    merges: Constraints | None = None  # forced and forbidden

    @cached_property
    def constraints(self) -> Constraints:
        """The forced and forbidden merges, and that a stage's contexts have the same levels."""
        merges = self.merges or Constraints.none(self.size)
        return merges if self.possible is None else merges.among(self.possible)

    @property
    def widths(self) -> np.ndarray:
        """The number of possible levels in each context, over which its Dirichlet is spread."""
        if self.possible is None:
            return np.full(self.size, self.counts.shape[1])
        return self.possible.sum(axis=1)

    @property
    def size(self) -> int:
        """The number of contexts."""
        return len(self.counts)

    @property
    def mismatch_penalty(self) -> float:
        """What a pair in one stage pays for each predecessor on which it differs."""
        return self.xi / max(self.codes.shape[1], 1)

    @property
    def pooled(self) -> bool:
        """Whether covariates enter through each stage's pooled values."""
        return len(self.weights) > 0 and not self.pairwise

    def log_similarity(self, rows: np.ndarray, moments: np.ndarray) -> np.ndarray:
        """Return Σ λ log p(values) for sets of covariate values."""
        m0, kappa0, alpha0, beta0 = self.nig
        n = rows[..., None]
        total, squares = moments[..., 0], moments[..., 1]
        # The same spread as about the prior mean, without cancelling terms in κ₀ m₀².
        shifted = total - n * m0
        spread = squares - m0 * (total + shifted) - shifted**2 / (kappa0 + n)
        log_p = (
            alpha0 * np.log(beta0)
            - gammaln(alpha0)
            + 0.5 * np.log(kappa0 / (kappa0 + n))
            - n / 2 * np.log(2 * np.pi)
            + gammaln(alpha0 + n / 2)
            - (alpha0 + n / 2) * np.log(beta0 + np.maximum(spread, 0) / 2)
        )
        return log_p @ self.weights

    @cached_property
    def affinity(self) -> np.ndarray:
        """The pairwise form's log g for each pair of contexts; empty for the pooled form."""
        if not (self.pairwise and len(self.weights)):
            return np.zeros((0, 0))
        alone = self.log_similarity(self.rows, self.moments)
        affinity = np.zeros((self.size, self.size))
        for k in range(self.size):
            together = self.log_similarity(
                self.rows[k] + self.rows[:k], self.moments[k] + self.moments[:k]
            )
            affinity[k, :k] = affinity[:k, k] = together - alone[k] - alone[:k]
        return affinity
