"""A ridge logistic regression that can be asked whether some of its columns are needed.

Rows are held out by one Newton step from the whole fit, so there are no folds, and the answer
depends on no seed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, expit, log_expit

_NEWTON_STEPS = 30
_LONGEST_STEP = 2.0
_SETTLED = 0.01


@dataclass(frozen=True, eq=False)
class Additive:
    """Counts of events, regressed on columns whose coefficients have standard normal priors."""

    design: np.ndarray  # (unit, column); the first is the intercept
    events: np.ndarray  # (unit,)
    rows: np.ndarray  # (unit,)

    @cached_property
    def coefficients(self) -> np.ndarray:
        """The posterior mode."""
        coefficients = np.zeros(self.design.shape[1])
        share = (self.events.sum() + 0.5) / (self.rows.sum() + 1)
        coefficients[0] = np.log(share / (1 - share))
        for _ in range(_NEWTON_STEPS):
            chances = expit(self.design @ coefficients)
            slope = (self.events - self.rows * chances) @ self.design - self._ridge * coefficients
            step = np.linalg.solve(self._curvature(chances) + np.diag(self._ridge), slope)
            coefficients += step / max(np.abs(step).max() / _LONGEST_STEP, 1)
            if step @ slope < _SETTLED:
                break
        return coefficients

    def p_value(self, columns: np.ndarray, trend: np.ndarray | None = None) -> float:
        """Test that the coefficients of `columns` are zero, also against one `trend` in them."""
        found = self.coefficients[columns]
        precision = np.linalg.inv(self._covariance[np.ix_(columns, columns)])
        anyhow = float(chdtrc(len(columns), found @ precision @ found))
        if trend is None or len(columns) == 1:
            return anyhow
        along = (trend @ precision @ found) ** 2 / (trend @ precision @ trend)
        return 2 * min(anyhow, float(chdtrc(1, along)))

    def predicts_better_with(self, columns: np.ndarray) -> bool:
        """Say whether `columns` make the rows more probable, each held out in turn."""
        through = self.design @ self._covariance[:, columns]
        own = np.linalg.solve(self._covariance[np.ix_(columns, columns)], through.T).T
        logits = self.design @ self.coefficients
        without = self._held_out_log(
            logits - own @ self.coefficients[columns], self._leverage - (own * through).sum(axis=1)
        )
        return self._held_out_log(logits, self._leverage) > without

    def coefficients_without(self, units: np.ndarray) -> np.ndarray:
        """Return the coefficients that the other units would give."""
        held = Additive(self.design[units], self.events[units], self.rows[units])
        chances = expit(held.design @ self.coefficients)
        slope = (held.events - held.rows * chances) @ held.design
        return self.coefficients - np.linalg.solve(
            self._precision - held._curvature(chances), slope
        )

    @cached_property
    def _ridge(self) -> np.ndarray:
        return np.r_[0.01, np.ones(self.design.shape[1] - 1)]

    def _curvature(self, chances: np.ndarray) -> np.ndarray:
        weighted = self.design * np.sqrt(self.rows * chances * (1 - chances))[:, None]
        return weighted.T @ weighted

    @cached_property
    def _precision(self) -> np.ndarray:
        return self._curvature(expit(self.design @ self.coefficients)) + np.diag(self._ridge)

    @cached_property
    def _covariance(self) -> np.ndarray:
        return np.linalg.inv(self._precision)

    @cached_property
    def _leverage(self) -> np.ndarray:
        return ((self.design @ self._covariance) * self.design).sum(axis=1)

    def _held_out_log(self, logits: np.ndarray, leverage: np.ndarray) -> float:
        chances = expit(logits)
        pull = leverage / np.maximum(1 - leverage * chances * (1 - chances), 0.01)
        of_events = self.events @ log_expit(logits - pull * (1 - chances))
        return float(of_events + (self.rows - self.events) @ log_expit(-logits - pull * chances))
