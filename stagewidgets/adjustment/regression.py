"""Ridge logistic regression, with the two-way interactions that its residuals call for.

A mixture of learners averages them, and cannot add one's interaction to another's main effects.
So the regression has to hold both.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri

from .features import Encoding
from .fitting import Fold, Training

_MOST_NEWTON_COEFFICIENTS = 600
_ROUNDS, _PAIRS_A_ROUND = 3, 8
_MOST_SCREENED_CLASSES = 4
_BLOCK_ROWS = 4096
_FALSE_ALARMS = 0.05  # the chance that any product passes when none matters (Bonferroni)
_PRODUCT_SCALE = 2.0  # the prior sd of an interaction that has passed the test


@dataclass(frozen=True, eq=False)
class _WithProducts:
    """Main effects, then some factors and products of pairs of them."""

    curves: Encoding
    factors: Encoding
    pairs: np.ndarray  # (pair, 2) features of `factors`

    @property
    def width(self) -> int:
        return self.curves.width + len(np.unique(self.pairs)) + len(self.pairs)

    def matrix(self, records: np.ndarray, arm: np.ndarray) -> np.ndarray:
        main = self.curves.matrix(records, arm)
        if not len(self.pairs):
            return main
        used = np.unique(self.pairs)
        factors = self.factors.only(used).matrix(records, arm) - 0.5
        first, second = np.searchsorted(used, self.pairs.T)
        return np.hstack([main, factors, _PRODUCT_SCALE * factors[:, first] * factors[:, second]])


def regression(curves: Encoding, factors: Encoding, fold: Fold) -> np.ndarray:
    """Predict (record, arm, class), from main effects on `curves` and products of `factors`."""
    training = fold.training(max(curves.width, factors.width))
    if not training.can_teach(curves):
        return fold.frequencies()
    screen = _Screen(factors, training)
    columns = _WithProducts(curves, factors, np.zeros((0, 2), dtype=int))
    for rounds_left in range(_ROUNDS, -1, -1):
        matrix = columns.matrix(training.records, training.arm)
        model = _ridge(columns.width * (fold.target.classes - 1))
        training.fit(model, matrix)
        if not (rounds_left and (found := screen.pairs(model, matrix))):
            break
        columns = _WithProducts(curves, factors, np.vstack([columns.pairs, found]))
    return fold.predict(model, columns, training)


def _ridge(coefficients: int) -> Any:
    from sklearn.linear_model import LogisticRegression

    few = coefficients <= _MOST_NEWTON_COEFFICIENTS
    return LogisticRegression(solver="newton-cholesky" if few else "newton-cg")


class _Screen:
    """Score tests of every product of two confounders' features, on the training rows."""

    def __init__(self, factors: Encoding, training: Training) -> None:
        self._training, self._owners = training, factors.owners
        matrix = factors.matrix(training.records, training.arm)
        matrix -= training.counts @ matrix / training.counts.sum()
        self._centred = matrix.astype(np.float32)
        self._open = self._owners[:, None] < self._owners
        self._bar = chdtri(1, _FALSE_ALARMS / max(self._open.sum(), 1))

    def pairs(self, model: Any, matrix: np.ndarray) -> list[tuple[int, int]]:
        """Return the best new products that pass, one at most for a pair of confounders."""
        statistics = self._statistics(model.classes_, model.predict_proba(matrix))
        found: list[tuple[int, int]] = []
        while len(found) < _PAIRS_A_ROUND and statistics.max(initial=0) > self._bar:
            first, second = divmod(int(statistics.argmax()), len(statistics))
            found.append((first, second))
            self._open[first, second] = False
            statistics[np.ix_(*(self._owners == self._owners[j] for j in (first, second)))] = 0
        return found

    def _statistics(self, classes: np.ndarray, fitted: np.ndarray) -> np.ndarray:
        counts, largest = self._training.counts, np.zeros(self._open.shape)
        commonest = np.argsort(-(counts @ fitted), kind="stable")
        for column in commonest[: 1 if len(classes) == 2 else _MOST_SCREENED_CLASSES]:
            chance = fitted[:, column]
            residual = (self._training.label == classes[column]) - chance
            # Half of the variance is the observed one, or a single surprising row would pass.
            spread = (chance * (1 - chance) + residual**2) / 2
            score, variance = np.zeros((2, *largest.shape))
            for start in range(0, len(counts), _BLOCK_ROWS):
                rows = slice(start, start + _BLOCK_ROWS)
                centred, squares = self._centred[rows], self._centred[rows] ** 2
                score += (centred.T * (counts[rows] * residual[rows])) @ centred
                variance += (squares.T * (counts[rows] * spread[rows])) @ squares
            largest = np.maximum(largest, score**2 / (variance + 1e-9))
        return largest * self._open
