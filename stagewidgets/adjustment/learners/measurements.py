"""What measured outcomes need beyond chances: care for stray values and for unequal spread."""

from dataclasses import replace

import numpy as np

from ...errors import StagewidgetsError
from ..records import Target

_FENCE_TAIL, _FENCE_REACH, _FEWEST_FENCED_VALUES = 0.005, 1.0, 20
_MOST_VARIANCE_RATIO, _FEWEST_ROWS_APART = 3.0, 50
_SIZES = (1e-30, 1e30)  # predictions are kept in single precision
_LEAST_SIZE = 0.1  # of the average


def check_size(target: Target) -> None:
    """Refuse measurements whose predictions would overflow, or round to nothing."""
    largest = np.abs(target.label).max(initial=0)
    if largest and not _SIZES[0] <= largest <= _SIZES[1]:
        raise StagewidgetsError(
            f"The outcome's largest value is {largest:.3g} in size, and must be between "
            f"{_SIZES[0]:g} and {_SIZES[1]:g}. Give the outcome in another unit.",
            arguments=("outcome",),
        )


def fenced(target: Target) -> Target:
    """Pull in measurements far beyond all others, so that one row cannot spoil every prediction."""
    if not target.is_measured:
        return target
    known = np.sort(target.label[target.teaches])
    if len(np.unique(known)) < _FEWEST_FENCED_VALUES:
        return target
    beyond = max(int(_FENCE_TAIL * len(known)), 1)
    low, high = known[beyond], known[-1 - beyond]
    if low == high:
        return target
    reach = _FENCE_REACH * (high - low)
    return replace(target, label=np.clip(target.label, low - reach, high + reach))


def pieces_of(target: Target, counts: np.ndarray) -> list[Target]:
    """Return the target whole, or arm by arm if one arm varies far more than another.

    Learned together, the wilder arm's errors would be passed on to the calmer one.
    """
    counts = counts * target.teaches
    if not target.is_measured or (rows := target.totals(counts)).min() < _FEWEST_ROWS_APART:
        return [target]
    means = (target.totals(counts * target.label) / rows)[target.arm, 0]
    variances = target.totals(counts * (target.label - means) ** 2) / rows
    if variances.max() <= _MOST_VARIANCE_RATIO * variances.min():
        return [target]
    return [target.within(arm) for arm in range(target.arms)]


def precisions(prediction: np.ndarray, target: Target, mass: np.ndarray) -> np.ndarray:
    """Return each record's inverse variance, up to a factor, as a power of its predicted mean.

    Costs vary most where they are large, and a few such rows would otherwise choose the mixture.
    """
    own, rows = target.own(prediction)[0].astype(float), np.flatnonzero(mass)
    excess = np.maximum(own - target.label[rows].min(), 0)
    size = excess / (np.average(excess, weights=mass) or 1) + _LEAST_SIZE
    squares = (target.label - own)[rows] ** 2

    def misfit(power: float) -> float:
        """Return what rises as the residuals' normal likelihood falls."""
        scale = np.average(squares / size[rows] ** power, weights=mass[rows])
        return scale * np.exp(power * np.average(np.log(size), weights=mass))

    return size ** -min((0.0, 1.0, 2.0), key=misfit)
