"""The variance of each record's noise, by a ridge regression that has not seen that record."""

import numpy as np

from .grading import Lines

_MOST_FITTED = 20_000
_SPREADS = (0.01, 0.1, 1.0)  # prior variances of the log variance, over all the confounders
_LEVEL_SPREAD = 0.25  # the same, for each term in the expected outcome
_STEPS, _DAMPING = 8, 0.7
_MOST_RATIO = 30.0  # of a square to its prediction, lest one outlier steer the fit
_MOST_LOG = 4.0


def relative_variance(
    squares: np.ndarray,
    weight: np.ndarray,
    counts: np.ndarray,
    level: np.ndarray,
    lines: Lines,
    codes: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Predict (record,) `squares` up to a factor, from the expected outcome and the confounders.

    It is a gamma regression with a log link, in which one row of a record has `weight`. Its
    working weights are constant, so one step from the fit leaves a row out.
    """
    fitted = np.flatnonzero(weight * counts > 0)
    if len(fitted) > _MOST_FITTED:
        fitted = np.sort(rng.choice(fitted, _MOST_FITTED, replace=False))
    mass = (weight * counts)[fitted]
    if not squares[fitted].any():
        return np.ones(len(squares))
    curve = _curve(level, counts, np.sqrt(np.average(squares[fitted], weights=mass)))
    offset, most = np.ones(len(level)), np.full(len(fitted), _MOST_RATIO)
    if level.min() >= 0 and level.max() <= 1:  # a chance, whose own variance is the first guess
        offset = level * (1 - level)
        offset += np.average(offset[fitted], weights=mass) / 10 + 1e-12
        most += 3 / offset[fitted]  # a rare event is no outlier
    squares = squares / offset
    columns = np.column_stack([curve[fitted], lines.at(codes[fitted])])
    centre = mass @ columns / mass.sum()
    columns -= centre
    unit = mass.sum() / (mass @ weight[fitted])  # so that the weights add up to effective rows
    gram = unit * (columns.T * mass) @ columns

    def excess(logs: np.ndarray) -> np.ndarray:
        ratio = squares[fitted] * np.exp(-np.clip(logs, -_MOST_LOG, _MOST_LOG))
        ratio = np.minimum(ratio / np.average(ratio, weights=mass), most)
        return ratio / np.average(ratio, weights=mass) - 1

    dispersion = max(np.average(excess(np.zeros(len(fitted))) ** 2, weights=mass), 1.0)

    def fit(spread: float) -> tuple[float, np.ndarray, np.ndarray]:
        penalty = np.full(columns.shape[1], dispersion * len(lines) / spread)
        penalty[: curve.shape[1]] = dispersion / _LEVEL_SPREAD
        inverse, slopes = np.linalg.inv(gram + np.diag(penalty)), np.zeros(len(penalty))
        for _ in range(_STEPS):
            gradient = unit * (mass * excess(columns @ slopes)) @ columns - penalty * slopes
            step = _DAMPING * inverse @ gradient
            slopes += step / max(np.sqrt(step @ gram @ step / (unit * mass.sum())), 1)
        leverage = unit * weight[fitted] * np.einsum("rc,rc->r", columns @ inverse, columns)
        logs = columns @ slopes
        logs -= np.minimum(leverage, 0.5) / (1 - np.minimum(leverage, 0.5)) * excess(logs)
        logs = np.clip(logs, -_MOST_LOG, _MOST_LOG)
        loss = np.log(mass @ (squares[fitted] * np.exp(-logs))) + np.average(logs, weights=mass)
        return loss, slopes, logs

    _, slopes, held_out = min(map(fit, _SPREADS), key=lambda found: found[0])
    on_curve, on_lines = np.split(slopes, [curve.shape[1]])
    logs = curve @ on_curve + lines.times(codes, on_lines) - centre @ slopes
    logs[fitted] = held_out
    return offset * np.exp(np.clip(logs, -_MOST_LOG, _MOST_LOG))


def _curve(level: np.ndarray, counts: np.ndarray, noise: float) -> np.ndarray:
    """Return two terms in the expected outcome.

    They are smooth on the scale of the noise: like records' predictions differ slightly with
    their own outcomes, which ranks would magnify.
    """
    centred = level - np.average(level, weights=counts)
    term = np.arcsinh(centred / max(np.sqrt(np.average(centred**2, weights=counts)), noise / 4))
    return np.column_stack([term, term**2])
