"""A ridge logistic regression that can be asked whether some of its columns are needed.

Rows are held out by one Newton step from the whole fit, so there are no folds, and the answer
depends on no seed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.special import chdtrc, expit, fdtrc, log_expit

_NEWTON_STEPS = 30
_LONGEST_STEP = 2.0
_SETTLED = 0.01


@dataclass(frozen=True, eq=False)
class Additive:
    """Counts of events, regressed on columns whose coefficients have standard normal priors."""

    design: np.ndarray  # (unit, column); the first is the intercept
    events: np.ndarray  # (unit,)
    rows: np.ndarray  # (unit,)
    cluster: np.ndarray | None = None  # (unit,)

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
        precision = np.linalg.inv(self._covariance[np.ix_(columns, columns)])
        anyhow = self._tail(columns, np.eye(len(columns)))
        if trend is None or len(columns) == 1:
            return anyhow
        along = (trend @ precision)[None]
        return 2 * min(anyhow, self._tail(columns, along))

    def _tail(self, columns: np.ndarray, contrasts: np.ndarray) -> float:
        """Return Wald's p-value; with clusters, allowing for their design effect."""
        spread = contrasts @ self._covariance[columns]
        precision, found = (
            np.linalg.inv(spread[:, columns] @ contrasts.T),
            contrasts @ self.coefficients[columns],
        )
        statistic, size = found @ precision @ found, len(found)
        if self.cluster is None:
            return float(chdtrc(size, statistic))
        pulls = self._cluster_scores @ spread.T
        inflation = ((pulls @ precision) * pulls).sum() / size
        # A cluster's residuals shrink by as much as it decides the contrast itself.
        through = self.design @ spread.T
        chances = expit(self.design @ self.coefficients)
        own = self.rows * chances * (1 - chances) * ((through @ precision) * through).sum(axis=1)
        shares = np.bincount(self.cluster, own)
        clusters = shares.sum() ** 2 / (shares @ shares) / size
        if not clusters > 2:
            return 1.0
        inflation *= (clusters / (clusters - 1)) ** 2
        return float(fdtrc(size, clusters - 1, statistic / size / max(inflation, 1)))

    @cached_property
    def _cluster_scores(self) -> np.ndarray:
        residuals = self.events - self.rows * expit(self.design @ self.coefficients)
        return coo_array((residuals, (self.cluster, np.arange(len(residuals))))) @ self.design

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
