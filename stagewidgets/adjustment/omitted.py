"""How far a confounder that is left out can move a doubly robust difference.

The bound is that of Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, "Long story short:
omitted variable bias in causal machine learning". The bias is the covariance of two errors, that
of the predicted outcomes and that of the weights, so it is at most the product of their sds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .robust.evidence import OTHER, Evidence

_RIDGE = 1e-6


@dataclass(frozen=True)
class Unexplained:
    """What a set of confounders leaves for another to explain."""

    residual: float  # the mean square of the outcomes about their predictions
    weights: float  # the mean square of the weights: of the effect's Riesz representer

    @classmethod
    def of(
        cls, evidence: Sequence[Evidence], densities: Sequence[np.ndarray], events: bool = False
    ) -> "Unexplained":
        """Average over imputations. A density is how much a row counts toward the population.

        With `events`, the outcome is 0 or 1, though a pseudo-outcome may stand in for it.
        """
        squares = [_mean_squares(*each, events) for each in zip(evidence, densities, strict=True)]
        return cls(*np.mean(squares, axis=0).tolist())

    def bias(self, outcome: float, treatment: float) -> float:
        """Return the most bias from a confounder that explains these shares of the two."""
        return math.sqrt(self.residual * self.weights * outcome * treatment / (1 - treatment))

    def strength_for(self, bias: float) -> float:
        """Return the least share, the same of both, that could give this much bias."""
        if not bias:
            return 0.0
        return 2 / (1 + math.sqrt(1 + 4 * self.residual * self.weights / bias**2))

    def shares_beyond(self, shorter: "Unexplained") -> tuple[float, float]:
        """Return the shares of the two that are explained by the confounders `shorter` lacks."""
        outcome = 1 - self.residual / shorter.residual if shorter.residual else 0.0
        # Held-out predictions can be better without a confounder that explains nothing.
        return max(outcome, 0.0), max(1 - shorter.weights / self.weights, 0.0)


def _mean_squares(evidence: Evidence, density: np.ndarray, events: bool) -> tuple[float, float]:
    share = evidence.design.mass / evidence.design.mass.sum()
    compared, value = share * (evidence.side != OTHER) * (density > 0), evidence.value
    # An event is its own square. A pseudo-outcome is not, as it has the censoring's noise too.
    squares = (value - evidence.expected) ** 2 + (value - value**2 if events else 0)
    residual = max(compared * evidence.seen @ squares, 0) / max(compared @ evidence.seen, 1e-300)
    # Averaged over the arm that a row might have had, which is steadier than the one that it had.
    inverse = (1 / np.maximum(evidence.propensity, evidence.floors[:, None])).sum(axis=0)
    return residual * compared.sum(), share @ (density**2 * inverse) / (share @ density) ** 2


def influence(evidence: Evidence, codes: np.ndarray, some: slice = slice(None)) -> np.ndarray:
    """Guess, up to a factor and without refitting, how far leaving out each confounder moves it.

    That is the covariance of the parts of the propensity and of the predicted outcome that the
    confounder alone explains. `codes` are (record, confounder), of `some` records. Each column
    enters a linear model as the means of those two by its levels, whatever its shape or width.
    """
    share = evidence.design.mass[some] / evidence.design.mass[some].sum()
    treated = evidence.propensity[0] / np.maximum(evidence.propensity.sum(axis=0), 1e-300)
    targets = np.stack([treated, evidence.predicted.mean(axis=0)])[:, some]
    targets = targets - (targets @ share)[:, None]
    columns = np.stack(
        [
            (np.bincount(code, share * target) / (np.bincount(code, share) + 1e-300))[code]
            for code in codes.T
            for target in targets
        ]
    )
    columns /= np.sqrt(columns**2 @ share)[:, None] + 1e-300
    inverse = np.linalg.inv((columns * share) @ columns.T + _RIDGE * np.eye(len(columns)))
    slopes = inverse @ (columns * share) @ targets.T
    pairs = (slice(2 * number, 2 * number + 2) for number in range(codes.shape[1]))
    return np.abs([slopes[j, 0] @ np.linalg.solve(inverse[j, j], slopes[j, 1]) for j in pairs])
