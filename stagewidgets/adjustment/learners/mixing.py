"""The mixture of learners that predicts held-out rows best (stacking)."""

import numpy as np

from ..records import Target
from .measurements import precisions

# One row that every learner rules out must not decide the mixture.
_LEAST_LIKELIHOOD = 1e-12
_LEAST_PREDICTION = 1e-6


def mix(
    learners: dict[str, np.ndarray], pieces: list[Target], mass: np.ndarray, unshrink: bool
) -> tuple[np.ndarray, dict[str, float]]:
    """Return the best mixture of (record, arm, class) predictions, and each learner's weight.

    `pieces` are the target, or that of each arm if arms are mixed apart, with weights averaged.
    """
    mixed, weights = [], []
    for number, target in enumerate(pieces):
        arms = slice(number * target.arms, (number + 1) * target.arms)
        own = {name: values[:, arms] for name, values in learners.items()}
        say = taught = mass * target.teaches
        if "log-linear" in own:
            say = taught * precisions(own["log-linear"], target, taught)
        weights.append(_mixture_for(list(own.values()), target, say))
        terms = (weight * values for weight, values in zip(weights[-1], own.values(), strict=True))
        mixed.append(np.asarray(sum(terms), float))
        if unshrink and "regression" in own and taught.any():
            stretch = unshrunk if target.classes else _unshrunk_means
            mixed[-1] = stretch(mixed[-1], own["regression"].astype(float), target.arm, taught)
    mixture = dict(zip(learners, np.mean(weights, axis=0).tolist(), strict=True))
    return np.concatenate(mixed, axis=1), mixture


def _mixture_for(predictions: list[np.ndarray], target: Target, mass: np.ndarray) -> list[float]:
    """Return the weights of (record, arm, class) predictions that fit the target best."""
    rows = np.flatnonzero(mass)
    if len(predictions) == 1 or not len(rows):
        return [1.0] + [0.0] * (len(predictions) - 1)
    label, share = target.label[rows], mass[rows] / mass.sum()
    place = (rows, target.arm[rows], label if target.classes else 0)
    own = np.stack([each[place] for each in predictions], dtype=float)
    if target.classes:
        return mixing_weights(own, share).tolist()
    if target.exposure is None:
        return _least_squares_weights(own - label, share).tolist()
    return _rate_weights(own * target.exposure[rows], label, share).tolist()


def _least_squares_weights(errors: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return the convex weights of (learner, record) errors that leave the least mean square."""
    from scipy.optimize import nnls

    errors = errors / (np.abs(errors).max() or 1)
    products = (errors * share) @ errors.T
    products = products / (products.diagonal().min() or 1)
    # Minimising w'Pw + (sum(w) - 1)² over w ≥ 0 gives the best convex weights, times a constant.
    root = np.linalg.cholesky(products + np.diag(1e-9 * (1 + products.diagonal()))).T
    weights = nnls(np.vstack([root, np.ones(len(root))]), np.r_[np.zeros(len(root)), 1])[0]
    return weights / weights.sum()


def _rate_weights(expected: np.ndarray, events: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return the convex weights of (learner, record) expected events, by Poisson's likelihood."""
    seen, totals = events > 0, expected @ share
    if not seen.any():
        return np.eye(len(expected))[totals.argmin()]
    # With each learner scaled to the events seen, this is the likelihood of a mixture.
    totals = np.maximum(totals, _LEAST_LIKELIHOOD)
    density = expected[:, seen] / totals[:, None]
    weights = mixing_weights(density, (share * events)[seen]) / totals
    return weights / weights.sum()


def mixing_weights(likelihood: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the convex weights that maximise the likelihood, given as (learner, unit)."""
    from scipy.optimize import minimize

    learners = len(likelihood)
    if learners == 1:
        return np.ones(1)
    likelihood, share = np.maximum(likelihood, _LEAST_LIKELIHOOD), counts / counts.sum()

    # With their sum as a penalty, the best weights add up to 1 without being made to.
    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        mixed = weights @ likelihood
        return weights.sum() - share @ np.log(mixed), 1 - likelihood @ (share / mixed)

    weights = minimize(
        loss,
        np.full(learners, 1 / learners),
        jac=True,
        method="L-BFGS-B",
        bounds=[(1e-9, None)] * learners,
        options={"ftol": 1e-14, "gtol": 1e-8},
    ).x
    return weights / weights.sum()


def unshrunk(
    mixed: np.ndarray, regression: np.ndarray, arm: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Stretch a (unit, arm, class) mixture along the regression's log odds, to the same slope.

    With many weak confounders, the mixture that predicts best is pulled toward the average. If
    propensities and risks both are, their errors agree, and part of the confounding stays. So the
    risks are stretched back, as noise in them costs less than in the propensities. A mixture that
    is right is left alone: a fitted regression has the truth's slope on its own log odds.
    """
    from scipy.optimize import brentq

    index = _centred(np.log(np.maximum(regression, _LEAST_PREDICTION)), arm, counts)
    units = np.arange(len(arm))
    own_mixed, own_index = mixed[units, arm], index[units, arm]
    wanted = np.einsum("u,uc,uc->", counts, regression[units, arm], own_index)

    def excess(stretch: float) -> float:
        tilted = _tilted(own_mixed, own_index, stretch)
        return np.einsum("u,uc,uc->", counts, tilted, own_index) - wanted

    if excess(0) >= 0:
        return mixed
    return _tilted(mixed, index, 1 if excess(1) <= 0 else brentq(excess, 0, 1, xtol=1e-6))


def _unshrunk_means(
    mixed: np.ndarray, regression: np.ndarray, arm: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Do as `unshrunk` does, for (unit, arm, 1) means."""
    index, own = _centred(regression.copy(), arm, counts), (np.arange(len(arm)), arm, 0)
    weighted = counts * index[own]
    if (spread := weighted @ index[own]) <= 0:
        return mixed
    return mixed + np.clip(weighted @ (regression - mixed)[own] / spread, 0, 1) * index


def _centred(index: np.ndarray, arm: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Centre each arm's column, in place, on that arm's rows, or on all if it has none."""
    for each in range(index.shape[1]):
        weights = counts * (arm == each)
        weights = weights if weights.any() else counts
        index[:, each] -= weights @ index[:, each] / weights.sum()
    return index


def _tilted(prediction: np.ndarray, index: np.ndarray, stretch: float) -> np.ndarray:
    tilted = prediction * np.exp(stretch * index)
    tilted /= np.einsum("...c->...", tilted)[..., None]
    return tilted
