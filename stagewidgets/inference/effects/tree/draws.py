"""The staged tree's probabilities, drawn a block of partitions at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ....model.specification import Specification
from ...priors.staging import Staging
from .draw_order import DrawOrder

_BLOCK_VALUES = 2**19


@dataclass(frozen=True, eq=False)
class TreeDraws:
    """The drawn partitions, and the seed that alone fixes each one's probabilities.

    All effects of one fit therefore agree draw by draw.
    """

    spec: Specification
    stagings: Mapping[int, Staging]
    seed: int
    most: int | None = None  # use only this many of each chain's draws

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of chains, and of draws in each."""
        chains, draws = next(iter(self.stagings.values())).log_posterior.shape
        return chains, min(draws, self.most or draws)

    def blocks(self, deepest: int) -> Iterator["Block"]:
        """Walk through the draws, in blocks small enough for the variable at `deepest`."""
        (chains, draws), tree = self.shape, self.spec.tree
        step = max(_BLOCK_VALUES // (tree.size(deepest) * tree.width(deepest)), 1)
        for chain in range(chains):
            order = DrawOrder(self.seed, chain)
            for start in range(0, draws, step):
                yield Block(self, order, chain, slice(start, min(start + step, draws)))


@dataclass(frozen=True, eq=False)
class Block:
    """Some consecutive draws of one chain."""

    source: TreeDraws
    order: DrawOrder
    chain: int
    draws: slice

    def __len__(self) -> int:
        return self.draws.stop - self.draws.start

    def probabilities(self, depth: int, plugin: bool = False) -> np.ndarray:
        """Return (draw, context, level) probabilities: one draw for each stage, or its mean.

        Ask once a block for each variable, since asking moves its stream on.
        """
        spec, size = self.source.spec, len(self)
        counts = spec.evidence(depth)
        if depth in self.source.stagings:
            labels = self.source.stagings[depth].labels(self.chain, self.draws)
        else:
            labels = np.broadcast_to(np.arange(len(counts)), (size, len(counts)))
        stages = labels.max(axis=1).astype(np.int64) + 1
        stage = labels + (np.cumsum(stages) - stages)[:, None]
        columns = [np.bincount(stage.ravel(), np.tile(column, size)) for column in counts.T * 1.0]
        pooled, a, possible = np.stack(columns, axis=1), spec.prior.a, spec.tree.possible(depth)
        if possible.all():
            shapes = pooled + a / counts.shape[1]
        else:
            of_stage = np.ones(pooled.shape, dtype=bool)
            of_stage[stage] = possible
            shapes = pooled + of_stage * (a / of_stage.sum(axis=1, keepdims=True))
        if plugin:
            by_stage = shapes / (pooled.sum(axis=1, keepdims=True) + a)
        else:
            by_stage = self.order.stage_probabilities(depth, shapes, a / counts.shape[1])
        return np.take(by_stage, stage, axis=0)

    def bootstrap(self, counts: np.ndarray) -> np.ndarray:
        """Return (draw, ...) Bayesian bootstrap weights for `counts`."""
        return self.order.bootstrap(counts, len(self))
