"""Intervals for a stage's probabilities, with the stage taken as given."""

import numpy as np
from scipy.special import betaincinv

from ...model.counts import prior_rows


def stage_intervals(
    counts: np.ndarray, a: float, prob: float, possible: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the equal-tailed bounds of each level's probability; the last axis is the level.

    Both are 0 for a level that is not `possible`, and 1 for the only one that is.
    """
    tail = (1 - prob) / 2
    shape = counts + prior_rows(a, counts, possible)
    rest = shape.sum(axis=-1, keepdims=True) - shape
    settled = (shape == 0) | (rest == 0)
    lower, upper = (
        np.where(settled, shape > 0, betaincinv(shape + settled, rest + settled, share))
        for share in (tail, 1 - tail)
    )
    return lower, upper
