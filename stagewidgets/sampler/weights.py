"""Turning log weights into weights and draws, in loops that the compiler vectorises."""

import numpy as np

from ..base.jit import helper

# e^-40 is below the resolution of a double beside the largest weight, which is 1.
_NEGLIGIBLE = -40.0
# The log of no weight. Kernels are compiled on the promise that there are no infinities.
NEVER = -1e300


@helper
def exponentiate(values: np.ndarray, count: int) -> tuple[float, float]:
    """Replace the first `count` values by exp(value - largest); return largest and the sum."""
    largest = values[0]
    for i in range(count):
        largest = values[i] if values[i] > largest else largest
    total = 0.0
    for i in range(count):
        # libm's exp stops vectorisation. exp(x) = exp(x/64)^64 by series is good to 1e-12
        # of the largest weight.
        gap = values[i] - largest
        x = (gap if gap > _NEGLIGIBLE else _NEGLIGIBLE) / 64
        square = x * x
        low = (1 + x) + square * (1 / 2 + x * (1 / 6))
        middle = (1 / 24 + x * (1 / 120)) + square * (1 / 720 + x * (1 / 5040))
        fourth = square * square
        weight = low + fourth * (middle + fourth * (1 / 40320))
        for _ in range(6):
            weight *= weight
        weight = weight if gap > _NEGLIGIBLE else 0.0
        values[i] = weight
        total += weight
    return largest, total


@helper
def choose(weights: np.ndarray, count: int, point: float) -> int:
    """Return the first position at which the running sum of `weights` passes `point`."""
    for i in range(count):
        point -= weights[i]
        if point < 0:
            return i
    # Rounding left the point just past the end.
    last = count - 1
    while weights[last] == 0:
        last -= 1
    return last
