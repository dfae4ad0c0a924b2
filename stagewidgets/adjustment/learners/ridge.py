"""Ridge regression that learns its penalties from the marginal likelihood (MacKay 1992).

Columns come in groups, such as one confounder's curve, and groups in kinds. A kind has a scale,
and its groups' coefficients have Student's t prior at that scale. So a few strong causes among
idle ones are left alone, as under the lasso, and many weak ones are pooled, as under ridge.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csr_array

from .responses import NORMAL, Response

FREE, SLOPE, SHAPE, BY_ARM, PRODUCT = range(5)
# The prior variances from which each kind starts. That of FREE stays, and is in effect no penalty:
# it only keeps an arm without events finite.
_FIRST_VARIANCES = np.array([900, 0.1, 0.02, 0.01, 0.2])
_FIRST_SITE_VARIANCE = 0.2
_VARIANCE_BOUNDS = (1e-10, 25.0)
_FREEDOM = 1.0
_FIRST_GUESS_COEFFICIENTS = 0.1  # what the starting variances are worth
_MOST_STEPS, _UPDATES_A_STEP = 30, 2
_LARGEST_MOVE = 5.0
_MOST_PRECISE_COLUMNS, _SPARE_COLUMNS = 100, 64
# The Gram matrix is most of the cost. It is kept for a few steps, until rows' curvatures drift.
_STALE_STEPS, _MOST_DRIFT = 3, 0.2


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A fitted regression."""

    dense: np.ndarray  # (column,) the first so many columns
    of_sites: tuple[np.ndarray, ...]  # for each column of sites, (level,)

    def scores(self, matrix: np.ndarray, sites: Sequence[np.ndarray]) -> np.ndarray:
        """Return the scores of rows, from their columns and their levels of each kind of site."""
        scores = matrix[:, : len(self.dense)] @ self.dense
        for effects, levels in zip(self.of_sites, sites, strict=False):
            scores += effects[levels]
        return scores


class Ridge:
    """The fit of one response, which can take more columns and go on from where it was.

    The first column is the constant. `sites` are columns of many levels, as each row's level and
    the number of levels. They are never made into indicators.
    """

    _gram: np.ndarray
    _by_site: list[np.ndarray]

    def __init__(
        self,
        response: Response,
        matrix: np.ndarray,
        kinds: np.ndarray,
        groups: np.ndarray,
        sites: Sequence[tuple[np.ndarray, int]] = (),
    ) -> None:
        self._response, self.matrix, self._room = response, matrix, matrix
        self._group = np.unique(groups * len(_FIRST_VARIANCES) + kinds, return_inverse=True)[1]
        self._kind = np.zeros(self._group.max() + 1, np.intp)  # of each group
        self._kind[self._group] = kinds
        self._scale, self._spread = _FIRST_VARIANCES.copy(), np.ones(len(self._kind))
        self._levels = [levels for levels, _ in sites]
        self._site_variances = [_FIRST_SITE_VARIANCE] * len(sites)
        self._effects = [np.zeros(size) for _, size in sites]
        self._dense = np.zeros(matrix.shape[1])
        self._dense[0] = response.flat_score()
        self.scores = np.full(len(matrix), self._dense[0])
        self.dispersion, self._used, self._is_warm = 1.0, 0.0, False
        self._weigh(response.slopes(self.scores)[1])

    def add(self, columns: np.ndarray) -> None:
        """Add products, each a group of its own."""
        added = columns.shape[1]
        weighted = columns.T * self._curvature
        across = weighted @ self.matrix
        self._gram = np.block([[self._gram, across.T], [across, weighted @ columns]])
        self._by_site = list(
            map(np.hstack, zip(self._by_site, self._site_sums(columns), strict=True))
        )
        width = self.matrix.shape[1]
        if width + added > self._room.shape[1]:
            self._room = np.empty((len(columns), width + added + _SPARE_COLUMNS))
            self._room[:, :width] = self.matrix
        self._room[:, width : width + added] = columns
        self.matrix = self._room[:, : width + added]
        self._group = np.append(self._group, len(self._kind) + np.arange(added))
        self._kind = np.append(self._kind, np.full(added, PRODUCT))
        self._spread = np.append(self._spread, np.ones(added))
        self._dense = np.append(self._dense, np.zeros(added))

    def fit(self, least_variances: np.ndarray | None = None) -> Coefficients:
        """Fit by Newton's method, learning the penalties or else easing those that were learned.

        `least_variances` are for the first so many columns, with log odds as their unit.
        """
        floor = np.zeros(len(self._dense))
        if least_variances is not None:
            unit = 0.25 / self._response.likelihood.usual_variance
            floor[: len(least_variances)] = unit * least_variances
        turns, settled = max(len(self._levels), 1), 0
        for step in range(_MOST_STEPS):
            moved = self._step(step, floor, learning=least_variances is None)
            settled = settled + 1 if moved < 0.5 + self._used / 20 else 0
            if settled >= turns:
                break
        self._is_warm = True
        return Coefficients(self._dense, tuple(self._effects))

    def _weigh(self, curvature: np.ndarray) -> None:
        # Gradients stay exact, so a wide matrix can have its curvature in single precision.
        dtype = np.float32 if self.matrix.shape[1] > _MOST_PRECISE_COLUMNS else np.float64
        rooted = np.multiply(self.matrix, np.sqrt(curvature)[:, None], dtype=dtype)
        self._curvature, self._gram = curvature, (rooted.T @ rooted).astype(float)
        self._rounding = 1e-5 if dtype is np.float32 else 1e-11
        self._by_site = self._site_sums(self.matrix)

    def _site_sums(self, columns: np.ndarray) -> list[np.ndarray]:
        rows = np.arange(len(columns))
        return [
            csr_array((self._curvature, (levels, rows)), (len(effects), len(rows))) @ columns
            for levels, effects in zip(self._levels, self._effects, strict=True)
        ]

    def _step(self, step: int, floor: np.ndarray, learning: bool) -> float:
        """Move the dense columns and one column of sites together; return how far, as a χ²."""
        response, matrix = self._response, self.matrix
        gradient, curvature = response.slopes(self.scores)
        if response.likelihood.dispersed and learning:
            left = max(1 - self._used / response.rows.weight.sum(), 0.1)
            squares = (gradient**2 / response.rows.weight).sum()
            self.dispersion = max(squares / curvature.sum() / left, 1e-8)
        drift = np.abs(curvature - self._curvature).sum() / curvature.sum()
        if drift > (_MOST_DRIFT if step < _STALE_STEPS else 0):
            self._weigh(curvature)
        gram, turn = self._gram, step % max(len(self._levels), 1)
        wanted = gram @ self._dense + gradient @ matrix
        if self._levels:
            levels, effects, across = self._levels[turn], self._effects[turn], self._by_site[turn]
            sizes = across[:, 0]
            wanted += effects @ across
            by_site = np.bincount(levels, gradient, len(effects))
            by_site += across @ self._dense + sizes * effects
        for _ in range(_UPDATES_A_STEP if learning and not self._is_warm else 1):
            variances = np.maximum(self._variances()[self._group], floor)
            system, right = gram.copy(), wanted
            if self._levels:  # their block is diagonal, so it is eliminated first
                inverse = 1 / (sizes + self.dispersion / self._site_variances[turn])
                rooted = across * np.sqrt(inverse)[:, None]
                system -= rooted.T @ rooted
                right = wanted - (by_site * inverse) @ across
            # The second term keeps collinear columns solvable when counts dwarf the penalty.
            penalty = self.dispersion / variances + self._rounding * gram.diagonal()
            system.flat[:: len(system) + 1] += penalty
            root = lapack.dpotrf(system.T, lower=True, overwrite_a=True)[0]
            dense = lapack.dpotrs(root, right, lower=True)[0]
            if self._levels:
                new_effects = inverse * (by_site - across @ dense)
            if learning:
                invert = lapack.strtri if len(root) > _MOST_PRECISE_COLUMNS else lapack.dtrtri
                root = invert(root, lower=True, overwrite_c=True)[0]
                self._learn(dense, np.maximum(1 - penalty * np.einsum("ij,ij->j", root, root), 0))
            if learning and self._levels:
                self._used += (used := sizes @ inverse)
                variance = new_effects @ new_effects / max(used, 1e-9)
                self._site_variances[turn] = float(np.clip(variance, *_VARIANCE_BOUNDS))
        move = matrix @ (dense - self._dense)
        if self._levels:
            move += (new_effects - effects)[levels]
        longest = 0 if response.likelihood is NORMAL else np.abs(move).max()
        share = _LARGEST_MOVE / max(longest, _LARGEST_MOVE)
        self._dense = self._dense + share * (dense - self._dense)
        if self._levels:
            self._effects[turn] = effects + share * (new_effects - effects)
        self.scores = self.scores + share * move
        return float(curvature @ move**2) / self.dispersion

    def _variances(self) -> np.ndarray:
        variances = np.clip(self._scale[self._kind] * self._spread, *_VARIANCE_BOUNDS)
        return np.where(self._kind == FREE, _FIRST_VARIANCES[FREE], variances)

    def _learn(self, dense: np.ndarray, determined: np.ndarray) -> None:
        """Update the variances, from coefficients and how far the data determine each."""
        squares, used = np.bincount(self._group, dense**2), np.bincount(self._group, determined)
        kinds, guess = len(self._scale), _FIRST_GUESS_COEFFICIENTS
        self._spread = (squares / self._scale[self._kind] + _FREEDOM) / (used + _FREEDOM)
        total = np.bincount(self._kind, squares / self._spread, kinds)
        total += guess * _FIRST_VARIANCES * min(self.dispersion, 1)
        self._scale = total / (np.bincount(self._kind, used, kinds) + guess)
        self._used = used.sum()
