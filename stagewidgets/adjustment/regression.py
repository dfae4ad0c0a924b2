"""Ridge logistic regression, with the interactions that its residuals call for.

A mixture of learners averages them, and cannot add one's interaction to another's main effects.
So the regression has to hold both.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from .features import Encoding
from .fitting import Fold
from .interactions import Product, Screen

_MOST_NEWTON_COEFFICIENTS = 600
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class _WithProducts:
    """Main effects, then products of some factors."""

    curves: Encoding
    factors: Encoding
    products: tuple[Product, ...] = ()

    @property
    def width(self) -> int:
        return self.curves.width + len(self.products)

    def adding(self, found: list[Product]) -> "_WithProducts":
        """Add products with all their parts, so that no factor's origin matters."""
        parts = {part for each in found for size in (1, 2, 3) for part in combinations(each, size)}
        return _WithProducts(self.curves, self.factors, tuple(sorted({*self.products, *parts})))

    def matrix(self, records: np.ndarray, arm: np.ndarray) -> np.ndarray:
        main = self.curves.matrix(records, arm)
        if not self.products:
            return main
        used = np.unique(np.concatenate(self.products))
        signs = 2 * self.factors.only(used).matrix(records, arm) - 1
        # A product of indicators spans a range of 1, as a main effect does, and has its prior.
        products = [signs[:, np.searchsorted(used, each)].prod(axis=1) for each in self.products]
        return np.hstack([main, np.column_stack(products) / 2])


def regression(
    curves: Encoding, factors: Encoding, strongest: np.ndarray, fold: Fold
) -> np.ndarray:
    """Predict (record, arm, class), from main effects on `curves` and products of `factors`.

    Any two confounders may interact, and any three of the `strongest`.
    """
    training = fold.training(max(curves.width, factors.width))
    if not training.can_teach(curves):
        return fold.frequencies()
    if not fold.target.classes:
        from sklearn.linear_model import PoissonRegressor, Ridge

        if training.exposure is None:
            return fold.classify(Ridge(4.0), curves)
        penalty = 1 / (training.counts @ training.exposure)
        return fold.classify(PoissonRegressor(alpha=penalty, solver="newton-cholesky"), curves)
    screen, columns = Screen(factors, strongest, training), _WithProducts(curves, factors)
    for rounds_left in range(_ROUNDS, -1, -1):
        matrix = columns.matrix(training.records, training.arm)
        model = _ridge(columns.width * (fold.target.classes - 1))
        training.fit(model, matrix)
        if not rounds_left:
            break
        if not (found := screen.products(model.classes_, model.predict_proba(matrix))):
            break
        columns = columns.adding(found)
    return fold.predict(model, columns, training)


def _ridge(coefficients: int) -> Any:
    from sklearn.linear_model import LogisticRegression

    few = coefficients <= _MOST_NEWTON_COEFFICIENTS
    return LogisticRegression(solver="newton-cholesky" if few else "newton-cg")
