"""Intervals for a stage's probabilities, with the stage taken as given."""

import numpy as np
from scipy.special import betaincinv


def stage_intervals(counts: np.ndarray, a: float, prob: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the equal-tailed bounds of each level's probability; the last axis is the level."""
    tail = (1 - prob) / 2
    shape = counts + a / counts.shape[-1]
    rest = shape.sum(axis=-1, keepdims=True) - shape
    return betaincinv(shape, rest, tail), betaincinv(shape, rest, 1 - tail)
