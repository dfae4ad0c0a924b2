"""How far a confounder that is left out can move a doubly robust difference.

The bound is that of Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, "Long story short:
omitted variable bias in causal machine learning". The bias is the covariance of two errors, that
of the predicted outcomes and that of the weights, so it is at most the product of their sds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .evidence import OTHER, Evidence

_RIDGE = 1e-6


@dataclass(frozen=True)
class Unexplained:
    """What a set of confounders leaves for another to explain."""

    residual: float  # the mean square of the outcomes about their predictions
    weights: float  # the mean square of the weights: of the effect's Riesz representer

    @classmethod
    def of(cls, evidence: Sequence[Evidence], densities: Sequence[np.ndarray]) -> "Unexplained":
        """Average over imputations. A density is how much a row counts toward the population."""
        squares = [_mean_squares(*each) for each in zip(evidence, densities, strict=True)]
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


def _mean_squares(evidence: Evidence, density: np.ndarray) -> tuple[float, float]:
    share = evidence.design.mass / evidence.design.mass.sum()
    compared = share * (evidence.side != OTHER)
    own = np.where(evidence.side == 0, *evidence.predicted)
    residual = np.average((evidence.value - own) ** 2, weights=compared * evidence.seen)
    # Averaged over the arm that a row might have had, which is steadier than the one that it had.
    inverse = (1 / np.maximum(evidence.propensity, evidence.floors[:, None])).sum(axis=0)
    return residual * compared.sum(), share @ (density**2 * inverse) / (share @ density) ** 2


def influence(evidence: Evidence, codes: np.ndarray) -> np.ndarray:
    """Guess, up to a factor and without refitting, how far leaving out each confounder moves it.

    That is the covariance of the parts of the propensity and of the predicted outcome that the
    confounder alone explains. Each column of (record, confounder) `codes` enters a linear model
    as the means of those two by its levels, so neither its shape nor its width matters.
    """
    share = evidence.design.mass / evidence.design.mass.sum()
    treated = evidence.propensity[0] / np.maximum(evidence.propensity.sum(axis=0), 1e-300)
    targets = np.stack([treated, evidence.predicted.mean(axis=0)])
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
