"""The random numbers behind the tree's effects, in the order that saved files rely on.

A file holds partitions and a seed, not effects. They come back draw for draw only while each
stream below keeps its key, and is asked for the same variates in the same order: draw after draw,
then stage (or profile) after stage, then level after level. No stream serves two purposes, so
neither the size of a block of draws nor the order of the calls matters. To add a random quantity,
give it a new key; tests/inference/test_draw_order.py holds the values of the old ones.
"""

from functools import cache

import numpy as np

from ....base.checks import stream

_PROBABILITIES, _BOOST, _BOOTSTRAP = 1, 2, 3
# Gamma draws of a smaller shape can underflow to zero for every level at once.
_SAFE_SHAPE = 0.05


class DrawOrder:
    """One chain's streams. Each call goes on from where the last call of its kind stopped."""

    def __init__(self, seed: int, chain: int) -> None:
        self._stream = cache(lambda purpose, depth=0: stream(seed, purpose, depth, chain))

    def stage_probabilities(self, depth: int, shapes: np.ndarray, least: float) -> np.ndarray:
        """Draw a Dirichlet for each row of (stage, level) `shapes`, which are 0 or `least` up."""
        rng = self._stream(_PROBABILITIES, depth)
        if least >= _SAFE_SHAPE:
            gammas = rng.standard_gamma(shapes)
        else:
            # Gamma(s) = Gamma(s + 1) U^(1/s), taken in logs.
            logs = np.log(rng.standard_gamma(shapes + 1))
            boost = self._stream(_BOOST, depth).standard_exponential(shapes.shape)
            logs -= np.divide(boost, shapes, out=np.full_like(boost, np.inf), where=shapes > 0)
            gammas = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -700)) * (shapes > 0)
        return gammas / gammas.sum(axis=1, keepdims=True)

    def bootstrap(self, counts: np.ndarray, draws: int) -> np.ndarray:
        """Draw (draw, ...) Bayesian bootstrap weights, not normalised, for counts of like rows."""
        return self._stream(_BOOTSTRAP).standard_gamma(counts, (draws, *counts.shape))
