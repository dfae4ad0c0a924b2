"""A target as responses of one number each, which is all that regression and boosting know."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, softmax

from ..records import Target
from .training import Training

_LARGEST_LOG = 30


@dataclass(frozen=True)
class Likelihood:
    """An exponential family, with its canonical link."""

    link: Callable[[float], float]
    mean: Callable[[np.ndarray], np.ndarray]
    variance: Callable[[np.ndarray], np.ndarray]
    usual_variance: float
    dispersed: bool  # whether the variance has a factor to be estimated


def _exp(scores: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(scores, -_LARGEST_LOG, _LARGEST_LOG))


BINOMIAL = Likelihood(logit, expit, lambda mean: mean * (1 - mean), 0.25, dispersed=False)
NORMAL = Likelihood(float, np.asarray, np.ones_like, 1.0, dispersed=True)
POISSON = Likelihood(np.log, _exp, np.asarray, 0.25, dispersed=False)
QUASI_POISSON = Likelihood(np.log, _exp, np.asarray, 1.0, dispersed=True)


@dataclass(frozen=True, eq=False)
class Response:
    """Training rows with a value each, of about unit size, whose mean is a function of a score."""

    likelihood: Likelihood
    rows: Training
    value: np.ndarray
    exposure: np.ndarray | float = 1.0

    def flat_score(self) -> float:
        """Return the score that fits if nothing matters."""
        weight = self.rows.weight
        return self.likelihood.link(weight @ self.value / (weight * self.exposure).sum())

    def slopes(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's gradient and curvature of the log likelihood."""
        mean, weight = self.likelihood.mean(scores) * self.exposure, self.rows.weight
        return weight * (self.value - mean), weight * self.likelihood.variance(mean)

    def squares(self, gradient: np.ndarray) -> np.ndarray:
        """Return the observed variance of each row's gradient."""
        return gradient**2 / self.rows.counts

    def random_half(self, rng: np.random.Generator) -> np.ndarray:
        """Return the share of each record's rows that are in a random half, of whole clusters."""
        if (cluster := self.rows.cluster) is not None:
            return (rng.random(cluster.max() + 1) < 0.5)[cluster]
        return 0.5 + np.copysign(self._half_sd, rng.random(len(self.value)) - 0.5)

    @cached_property
    def _half_sd(self) -> np.ndarray:
        return 0.5 / np.sqrt(self.rows.counts)


# From (response, record, arm) scores to (record, arm, class) predictions.
Decoder = Callable[[np.ndarray], np.ndarray]


def responses_of(target: Target, rows: Training) -> tuple[list[Response], Decoder]:
    """Split a target whose labels vary among `rows`, and say how to join the answers."""
    if target.classes:
        return _against_the_commonest(target.classes, rows)
    if target.exposure is not None:
        exposure = target.exposure[rows.records]
        response = Response(POISSON, rows, rows.label, exposure)
        return [response], lambda scores: _exp(scores[0, ..., None])
    low, high = rows.label.min(), rows.label.max()
    within = (rows.label - low) / (high - low)
    centre = np.average(within, weights=rows.weight)
    sd = np.sqrt(np.average((within - centre) ** 2, weights=rows.weight))

    def decode(scores: np.ndarray) -> np.ndarray:
        return low + (high - low) * np.clip(centre + sd * scores[0, ..., None], -0.5, 1.5)

    return [Response(NORMAL, rows, (within - centre) / sd)], decode


def multiplicative(rows: Training) -> tuple[list[Response], Decoder]:
    """Treat numbers that vary as costs or counts: their excess over the least has a log link."""
    low = rows.label.min()
    excess = rows.label - low
    unit = np.average(excess, weights=rows.weight)

    def decode(scores: np.ndarray) -> np.ndarray:
        return low + np.minimum(unit * _exp(scores[0, ..., None]), excess.max())

    return [Response(QUASI_POISSON, rows, excess / unit)], decode


def _against_the_commonest(classes: int, rows: Training) -> tuple[list[Response], Decoder]:
    """Fit a multinomial model's log odds a pair of classes at a time (Begg and Gray 1984)."""
    sizes = np.bincount(rows.label, rows.weight, classes)
    base = sizes.argmax()
    others = [each for each in np.flatnonzero(sizes) if each != base]
    pairs = [rows.only((rows.label == base) | (rows.label == each)) for each in others]

    def decode(scores: np.ndarray) -> np.ndarray:
        log_odds = np.full((classes, *scores.shape[1:]), -np.inf)
        log_odds[base], log_odds[others] = 0, scores
        return rows.unselected(np.moveaxis(softmax(log_odds, axis=0), 0, 2))

    return [Response(BINOMIAL, pair, (pair.label != base) * 1.0) for pair in pairs], decode
