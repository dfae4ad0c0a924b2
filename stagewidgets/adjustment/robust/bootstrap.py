"""Bayesian bootstrap sums, at a cost that does not grow with draws times rows.

Every random number of a doubly robust effect is drawn here. A saved fit holds predictions and a
seed, not draws: a change to the order or the shape of these calls changes its effects.
"""

import zlib

import numpy as np

from ...base.checks import stream

_STREAM = 22
# This many of the most outlying units keep weights of their own. The rest are pooled if they are
# at least twice as many.
_OUTLYING = 48


class Bootstrap:
    """The random weights of one group of units. The same units get the same, whoever asks."""

    def __init__(self, seed: int, units: np.ndarray, draws: int, *use: int) -> None:
        members = zlib.crc32(units.astype("<i8").tobytes())
        self._rng = stream(seed, _STREAM, len(units), members, *use)
        self._draws = draws

    def imagined_rows(self, rows: float) -> np.ndarray:
        """Return (draw,) weights of a prior worth `rows` rows."""
        return self._rng.standard_gamma(rows, self._draws)

    def normal(self) -> np.ndarray:
        """Return (draw,) standard normal variates."""
        return self._rng.standard_normal(self._draws)

    def student(self, freedom: float, root: np.ndarray | None = None) -> np.ndarray:
        """Return (draw,) t variates; or, given the root of a scale matrix, (row, draw) of them.

        They come in opposite pairs, so that even the heaviest tails leave the mean in place.
        """
        half = (self._draws + 1) // 2
        normal = self._rng.standard_normal((1 if root is None else root.shape[1], half))
        drawn = normal / np.sqrt(self._rng.chisquare(freedom, half) / freedom)
        drawn = np.stack([drawn, -drawn], axis=2).reshape(len(drawn), -1)[:, : self._draws]
        return drawn[0] if root is None else np.einsum("ts,sd->td", root, drawn)

    def sums(self, terms: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Return (term, draw) sums of (term, unit) values, with a Gamma(count) weight a unit.

        With many units, all but the outlying ones are pooled. The pool's total weight is still
        Gamma, and is independent of its weighted mean. Only that mean is approximated: by the
        normal distribution with its exact mean and covariance.
        """
        counts = counts.astype(float)
        if len(counts) < 3 * _OUTLYING:
            return self._exact(terms, counts)
        mean, covariance = _moments(terms, counts)
        variance = np.maximum(np.diag(covariance), (1e-9 * mean) ** 2 + 1e-300)
        distance = ((terms - mean[:, None]) ** 2 / variance[:, None]).sum(axis=0)
        # Rounded, so that the last bits of a sum cannot reorder units that are alike.
        order = np.argsort(-distance.round(6), kind="stable")
        outlying, pooled = np.sort(order[:_OUTLYING]), order[_OUTLYING:]
        exact = self._exact(terms[:, outlying], counts[outlying])
        return exact + self._pooled(terms[:, pooled], counts[pooled])

    def _exact(self, terms: np.ndarray, counts: np.ndarray) -> np.ndarray:
        weights = self._rng.standard_gamma(counts[:, None], (len(counts), self._draws))
        return np.einsum("tu,ud->td", terms, weights)

    def _pooled(self, terms: np.ndarray, counts: np.ndarray) -> np.ndarray:
        rows = counts.sum()
        mean, covariance = _moments(terms, counts)
        root = covariance_root(covariance / (rows + 1))
        total = self._rng.standard_gamma(rows, self._draws)
        noise = self._rng.standard_normal((len(terms), self._draws))
        means = mean[:, None] + np.einsum("ts,sd->td", root, noise)
        return total * np.clip(means, terms.min(axis=1)[:, None], terms.max(axis=1)[:, None])


def covariance_root(covariance: np.ndarray) -> np.ndarray:
    """Return a square root that is the same under every linear algebra library."""
    # Through the correlations, since weights and dollars differ by many orders of magnitude.
    sd = np.sqrt(np.diag(covariance))
    unit = np.where(sd > 0, sd, 1)
    values, vectors = np.linalg.eigh(covariance / unit / unit[:, None])
    return sd[:, None] * (vectors * np.sqrt(np.where(values > 1e-13, values, 0))) @ vectors.T


def _moments(terms: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # einsum, unlike BLAS, adds in the same order on any number of threads.
    share = counts / counts.sum()
    mean = np.einsum("tu,u->t", terms, share)
    centred = terms - mean[:, None]
    return mean, np.einsum("tu,su->ts", centred * share, centred)
