"""The scale on which an arm's weighted mean is corrected, and the prior that steadies it.

An arm's mean is its weighted mean, moved by the gap between two averages of the prediction: over
the population, and over the weighted arm. Right propensities close that gap; right predictions
make the move exact. To first order that is the usual augmented weighting estimate.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import expit, logit

from .bootstrap import Bootstrap

# Jeffreys' prior: half a row with the event and half a row without, in each arm of each group.
PRIOR_ROWS = 0.5
_FEW = 5
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class ArmSums:
    """One arm's sums in each replicate, in units of one effective row's weight."""

    rows: float  # effective rows
    weight: np.ndarray
    value: np.ndarray
    predicted: np.ndarray
    population: np.ndarray | None  # the mean prediction there; None if nobody is in it


class Link(Protocol):
    """How the means of one kind of outcome are estimated."""

    def correct(self, arm: ArmSums, spread: float, bootstrap: Bootstrap | None) -> np.ndarray:
        """Return the mean on this scale. `spread` is the residual sd; `bootstrap` draws a prior."""

    def mean(self, linked: np.ndarray) -> np.ndarray:
        """Return to the outcome's own scale."""

    def kinds(self, value: np.ndarray) -> np.ndarray:
        """Sort values into the two kinds, 0 and 1, whose totals the bootstrap draws exactly."""

    def is_scarce(self, arm: ArmSums) -> bool:
        """Say whether an arm's rows are too few or too alike to show their own variance."""


class LogOdds:
    """For chances, which the correction then cannot carry outside 0 to 1."""

    def correct(self, arm: ArmSums, spread: float, bootstrap: Bootstrap | None) -> np.ndarray:
        """Return the log odds."""
        without, with_event = (
            np.maximum(total, 0)
            + (PRIOR_ROWS if bootstrap is None else bootstrap.imagined_rows(PRIOR_ROWS) + _TINY)
            for total in (arm.weight - arm.value, arm.value)
        )
        log_odds = np.log(with_event) - np.log(without)
        if arm.rows and arm.population is not None:
            in_arm = arm.predicted / np.maximum(arm.weight, _TINY)
            move = _log_odds(arm.population, arm.rows) - _log_odds(in_arm, arm.rows)
            log_odds += np.where(arm.weight > 1e-9, move, 0)
        return log_odds

    def mean(self, linked: np.ndarray) -> np.ndarray:
        """Return chances."""
        return expit(linked)

    def kinds(self, value: np.ndarray) -> np.ndarray:
        """Tell events from the rest."""
        return value > 0.5

    def is_scarce(self, arm: ArmSums) -> bool:
        """Say whether events, or their absence, are few."""
        return bool(min(arm.value.min(), (arm.weight - arm.value).min()) < _FEW)


class Identity:
    """For measurements."""

    def correct(self, arm: ArmSums, spread: float, bootstrap: Bootstrap | None) -> np.ndarray:
        """Return the mean, with one imagined row whose residual is like anyone's."""
        residual, weight, prior = arm.value - arm.predicted, arm.weight, 1 / (1 + arm.rows)
        if bootstrap is None:
            mean = residual / (weight + prior)
        else:
            # It matters only to an arm of a few rows, whose variance is uncertain too.
            imagined = bootstrap.imagined_rows(prior) + _TINY
            mean = (residual + imagined * spread * bootstrap.normal()) / (weight + imagined)
            mean += spread * bootstrap.student(arm.rows + 2) * 2 * prior
        if arm.population is None:
            return mean + arm.predicted / np.maximum(weight, _TINY)
        return mean + arm.population

    def mean(self, linked: np.ndarray) -> np.ndarray:
        """Return the means as they are."""
        return linked

    def kinds(self, value: np.ndarray) -> np.ndarray:
        """Keep all together."""
        return np.zeros(len(value), dtype=bool)

    def is_scarce(self, arm: ArmSums) -> bool:
        """Say whether rows are few."""
        return arm.rows < _FEW


def _log_odds(risk: np.ndarray, rows: float) -> np.ndarray:
    """Shrink a predicted risk as the prior shrinks the observed one, which also keeps it finite."""
    return logit((np.clip(risk, 0, 1) * rows + PRIOR_ROWS) / (rows + 2 * PRIOR_ROWS))
