"""A response's regression, with the interactions that its residuals call for, and trees on top.

A mixture of learners averages them, and cannot add one's interaction to another's main effects.
So the regression has to hold both, and the trees start from where it ends.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from .boosting.trees import boost
from .features import MOST_FACTORS_EACH, TREE_BINS, Features, indicators
from .interactions import Product, Screen
from .responses import Response
from .ridge import BY_ARM, FREE, SHAPE, SLOPE, Ridge
from .sites import Sites
from .training import Fold

_ROUNDS = 6
_MOST_SLOPES_BY_ARM = 150
_MOST_SEARCHED = 24


class Regression:
    """One response's regression on main effects, to which products can be added."""

    def __init__(
        self, response: Response, features: Features, sites: Sequence[Sites], arms: int
    ) -> None:
        self._response, self._features, self._sites = response, features, sites
        rows, slopes, shapes = response.rows, features.slopes, features.shapes
        shares = np.bincount(rows.arm, rows.weight, arms) / rows.weight.sum()
        self._arms = indicators(arms) - shares @ indicators(arms)
        self._arm_factors = indicators(arms)[:, :MOST_FACTORS_EACH].astype(np.float32)
        contrasts = self._arms.shape[1]
        self._varying = contrasts if contrasts * slopes.width <= _MOST_SLOPES_BY_ARM else 0
        self._products: list[Product] = []
        blocks = {
            FREE: np.zeros(1 + contrasts, np.intp),
            SLOPE: np.arange(slopes.width),
            SHAPE: shapes.owners,
            BY_ARM: np.tile(np.arange(slopes.width), self._varying),
        }
        kinds = np.repeat(list(blocks), [len(groups) for groups in blocks.values()])
        self._ridge = Ridge(
            response,
            self._matrix(rows.records, rows.arm),
            kinds,
            np.concatenate(list(blocks.values())),
            [(each.level[rows.records], each.size) for each in sites],
        )
        self._fitted = self._ridge.fit()

    def add_products(self) -> None:
        """Let any two confounders interact, and any three of the strongest."""
        response, ridge, factors = self._response, self._ridge, self._features.factors
        rows, arm = response.rows, factors.owners.max(initial=0) + 1
        matrix = np.hstack([factors.matrix(rows.records), self._arm_factors[rows.arm]])
        owners = np.append(factors.owners, np.full(self._arm_factors.shape[1], arm))
        screen = Screen(matrix, rows.weight, owners, np.append(self._strongest(), arm))
        for _ in range(_ROUNDS):
            gradient, curvature = response.slopes(ridge.scores)
            expected = ridge.dispersion * curvature * rows.weight / rows.counts
            # Half of the variance is the observed one, or a single surprising row would pass.
            found = screen.products(gradient, (expected + response.squares(gradient)) / 2)
            # Products come with all their parts, so that no factor's origin matters.
            parts = {part for each in found for k in (1, 2, 3) for part in combinations(each, k)}
            if not (new := sorted(parts.difference(self._products))):
                break
            self._products += new
            ridge.add(self._multiplied(new, rows.records, rows.arm))
            self._fitted = ridge.fit()

    def predict(self, fold: Fold) -> np.ndarray:
        """Return the held records' (record, arm) scores."""
        scores = np.empty((len(fold.held), len(self._arms)))
        for place, _, arm, matrix, sites in self._held(fold):
            scores[place, arm] = self._fitted.scores(matrix, sites)
        return scores

    def predict_three_ways(self, fold: Fold) -> dict[str, np.ndarray]:
        """Return (record, arm) scores: as fitted, with trees, and with the penalties eased."""
        rows, ridge, fitted = self._response.rows, self._ridge, self._fitted
        # Trees may cut on the score, and so bend it. Sites' effects would tell them a row's label.
        index = fitted.scores(ridge.matrix, ())
        edges = np.sort(index)[np.arange(1, TREE_BINS // 2) * len(index) // (TREE_BINS // 2)]

        def bins(records: np.ndarray, arm: np.ndarray, index: np.ndarray) -> np.ndarray:
            more = np.column_stack([self._arm_factors[arm], np.searchsorted(edges, index)])
            return np.hstack([self._features.bins.matrix(records), more.astype(np.uint8)])

        rng = np.random.default_rng(fold.seed)
        trees = boost(self._response, bins(rows.records, rows.arm, index), ridge.scores, rng)
        free = np.zeros(1 + self._arms.shape[1])
        loose = ridge.fit(np.append(free, self._features.loose_variances))
        shrunk, boosted, eased = np.empty((3, len(fold.held), len(self._arms)))
        for place, records, arm, matrix, sites in self._held(fold):
            shrunk[place, arm] = fitted.scores(matrix, sites)
            binned = bins(records, np.full(len(records), arm), fitted.scores(matrix, ()))
            boosted[place, arm] = trees.added_to(shrunk[place, arm], binned)
            eased[place, arm] = loose.scores(matrix, sites)
        return {"regression": eased, "shrunk regression": shrunk, "boosting": boosted}

    def _held(
        self, fold: Fold
    ) -> Iterator[tuple[slice, np.ndarray, int, np.ndarray, list[np.ndarray]]]:
        """Yield blocks of held records under each arm: places, records, arm, columns and sites."""
        for place, records in fold.blocks(self._ridge.matrix.shape[1]):
            sites = [each.predicted_as[records] for each in self._sites]
            for arm in range(len(self._arms)):
                yield place, records, arm, self._matrix(records, np.full(len(records), arm)), sites

    def _matrix(self, records: np.ndarray, arm: np.ndarray) -> np.ndarray:
        slopes, arms = self._features.slopes.matrix(records), self._arms[arm]
        blocks = [np.ones((len(records), 1)), arms, slopes, self._features.shapes.matrix(records)]
        blocks += [slopes * arms[:, [each]] for each in range(self._varying)]
        if self._products:
            blocks.append(self._multiplied(self._products, records, arm))
        return np.hstack(blocks)

    def _multiplied(
        self, products: list[Product], records: np.ndarray, arm: np.ndarray
    ) -> np.ndarray:
        factors, signs = self._features.factors, {}
        for each in {factor for product in products for factor in product}:
            if each < factors.width:
                signs[each] = 2.0 * factors.column(each, records) - 1
            else:
                signs[each] = 2.0 * self._arm_factors[arm, each - factors.width] - 1
        # A product of indicators spans a range of 1, as a main effect does.
        columns = [np.prod([signs[each] for each in product], axis=0) for product in products]
        return np.array(columns, float).T / 2

    def _strongest(self) -> np.ndarray:
        """Return the confounders whose main effects move the scores most."""
        features, start = self._features, 1 + self._arms.shape[1]
        owners = np.append(features.slopes.owners, features.shapes.owners)
        if len(everyone := np.unique(features.factors.owners)) <= _MOST_SEARCHED:
            return everyone
        main = slice(start, start + len(owners))
        columns = self._ridge.matrix[:, main]
        sizes = np.einsum("rc,rc->c", columns, columns) * self._fitted.dense[main] ** 2
        return np.argsort(-np.bincount(owners, sizes), kind="stable")[:_MOST_SEARCHED]
