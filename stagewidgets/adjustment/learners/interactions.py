"""Score tests for the products of two or three factors that a regression lacks."""

from functools import reduce
from typing import TypeAlias

import numpy as np
from scipy.special import chdtri

Product: TypeAlias = tuple[int, ...]  # features, ascending, each of another confounder

_FOUND_A_ROUND = 8
_IN_THREES = 2  # how many of a confounder's factors, from its first, are tried in threes
_BLOCK_ROWS, _BLOCK_FEATURES = 1024, 96
_SHORTLIST = 200
# By size, the chance that any product passes when none matters. A false three costs seven terms.
_FALSE_ALARMS = {2: 0.05, 3: 0.005}


class Screen:
    """Tests every pair of factors on the training rows, and threes among some confounders."""

    def __init__(
        self, factors: np.ndarray, weight: np.ndarray, owners: np.ndarray, strongest: np.ndarray
    ) -> None:
        means = (weight / weight.sum()).astype(np.float32) @ factors
        centred = np.subtract(factors.T, means[:, None], order="C")
        leading = np.arange(len(owners)) - np.searchsorted(owners, owners) < _IN_THREES
        self._by_size = [
            _Products(centred, np.arange(len(owners)), owners, 2),
            _Products(centred, np.flatnonzero(leading & np.isin(owners, strongest)), owners, 3),
        ]

    def products(self, gradient: np.ndarray, variance: np.ndarray) -> list[Product]:
        """Return the best new products that rows' gradients call for, given their variances."""
        unit = np.sqrt(variance.mean()) or 1.0
        scaled = (gradient / unit).astype(np.float32), (variance / unit**2).astype(np.float32)
        return [each for products in self._by_size for each in products.best(*scaled)]


class _Products:
    """The products of one size among some features. Bonferroni's bar is set by their number."""

    def __init__(
        self, centred: np.ndarray, features: np.ndarray, owners: np.ndarray, size: int
    ) -> None:
        self._features, self._owners = features, owners[features]
        self._columns = centred if len(features) == len(centred) else centred[features]
        apart = self._owners[:, None] < self._owners
        self._open = apart if size == 2 else apart[:, :, None] & apart
        self._bar = chdtri(1, _FALSE_ALARMS[size] / max(self._open.sum(), 1))

    def best(self, gradient: np.ndarray, variance: np.ndarray) -> list[Product]:
        """Return those that pass, one at most for a set of confounders, and none ever twice."""
        columns, size = self._columns, self._open.ndim
        squares = (_pair_scores if size == 2 else _triple_scores)(columns, gradient) ** 2
        # A shortlist is drawn up as if factors were independent, and only that is tested exactly.
        spread = np.einsum("fr,fr,r->f", columns, columns, variance) / len(variance) + 1e-9
        rough = squares * self._open / reduce(np.multiply.outer, [spread] * size) / len(variance)
        listed = np.flatnonzero(rough > self._bar / 2)
        listed = listed[np.argsort(-rough.ravel()[listed], kind="stable")[:_SHORTLIST]]
        places = np.transpose(np.unravel_index(listed, rough.shape))
        variances = [columns[place].prod(axis=0) ** 2 @ variance + 1e-6 for place in places]
        statistics = squares.ravel()[listed] / variances
        found: dict[tuple[int, ...], Product] = {}
        for rank in np.argsort(-statistics, kind="stable"):
            if statistics[rank] <= self._bar or len(found) == _FOUND_A_ROUND:
                break
            if (owners := tuple(self._owners[places[rank]])) not in found:
                found[owners] = tuple(self._features[places[rank]].tolist())
                self._open[tuple(places[rank])] = False
        return list(found.values())


def _pair_scores(columns: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Return the gradient's sum over products of two (feature, row) columns, the earlier first."""
    scores = np.zeros((len(columns),) * 2)
    for start in range(0, len(gradient), _BLOCK_ROWS):
        block = columns[:, start : start + _BLOCK_ROWS]
        for first in range(0, len(block), _BLOCK_FEATURES):
            some = slice(first, first + _BLOCK_FEATURES)
            weighted = block[some] * gradient[start : start + _BLOCK_ROWS]
            scores[some, first:] += weighted @ block[first:].T
    return scores


def _triple_scores(columns: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    scores = np.zeros((len(columns),) * 3)
    for first, column in enumerate(columns[:-2]):
        later = slice(first + 1, None)
        scores[first, later, later] = _pair_scores(columns[later], gradient * column)
    return scores
