"""Score tests for the products of two or three factors that a regression lacks."""

from typing import TypeAlias

import numpy as np
from scipy.special import chdtri

Product: TypeAlias = tuple[int, ...]  # features, ascending, each of another confounder

_FOUND_A_ROUND = 8
_IN_THREES = 2  # how many of a confounder's factors, from its first, are tried in threes
_BLOCK_ROWS = 4096
# By size, the chance that any product passes when none matters. A false three costs seven terms.
_FALSE_ALARMS = {2: 0.05, 3: 0.005}


class Screen:
    """Tests every pair of factors on the training rows, and threes among some confounders."""

    def __init__(
        self, factors: np.ndarray, weight: np.ndarray, owners: np.ndarray, strongest: np.ndarray
    ) -> None:
        self._centred = factors - (weight / weight.sum()).astype(np.float32) @ factors
        leading = np.arange(len(owners)) - np.searchsorted(owners, owners) < _IN_THREES
        self._families = [
            _Family(np.arange(len(owners)), owners, 2),
            _Family(np.flatnonzero(leading & np.isin(owners, strongest)), owners, 3),
        ]

    def products(self, gradient: np.ndarray, variance: np.ndarray) -> list[Product]:
        """Return the best new products that rows' gradients call for, given their variances."""
        unit = np.sqrt(variance.mean()) or 1.0
        residuals = np.stack([gradient / unit, np.sqrt(variance) / unit], dtype=np.float32)
        return [each for family in self._families for each in family.best(self._centred, residuals)]


class _Family:
    """The products of one size among some features. Bonferroni's bar is set by their number."""

    def __init__(self, features: np.ndarray, owners: np.ndarray, size: int) -> None:
        self._features, self._owners = features, owners[features]
        apart = self._owners[:, None] < self._owners
        self._open = apart if size == 2 else apart[:, :, None] & apart
        self._bar = chdtri(1, _FALSE_ALARMS[size] / max(self._open.sum(), 1))

    def best(self, centred: np.ndarray, residuals: np.ndarray) -> list[Product]:
        """Return those that pass, one at most for a set of confounders, and none ever twice."""
        tests = _pair_tests if self._open.ndim == 2 else _triple_tests
        whole = len(self._features) == centred.shape[1]
        statistics = tests(centred if whole else centred[:, self._features], residuals) * self._open
        found: list[Product] = []
        while len(found) < _FOUND_A_ROUND and statistics.max(initial=0) > self._bar:
            place = np.unravel_index(statistics.argmax(), statistics.shape)
            found.append(tuple(self._features[list(place)].tolist()))
            self._open[place] = False
            statistics[np.ix_(*(self._owners == self._owners[j] for j in place))] = 0
        return found


def _pair_tests(columns: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Return χ² for each product of two columns, from each row's residual and its sd."""
    score, variance = np.zeros((2, columns.shape[1], columns.shape[1]))
    for start in range(0, len(columns), _BLOCK_ROWS):
        block = columns[start : start + _BLOCK_ROWS]
        residual, spread = residuals[:, start : start + _BLOCK_ROWS]
        squares = block**2 * spread[:, None]
        score += (block.T * residual) @ block
        variance += squares.T @ squares
    return score**2 / (variance + 1e-6)


def _triple_tests(columns: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    statistics = np.zeros((columns.shape[1],) * 3)
    for first, column in enumerate(columns.T[:-2]):
        later = slice(first + 1, None)
        statistics[first, later, later] = _pair_tests(columns[:, later], residuals * column)
    return statistics
