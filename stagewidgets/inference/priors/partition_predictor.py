"""Predictions under the paper's prior, averaged over partitions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.checks import quoted
from ...errors import StagewidgetsError
from ...model.counts import pool
from ...model.prior import Prior
from ...model.specification import Specification
from ...sampler.exact import ExactPosterior
from .problems import problem_of

_BLOCK = 2**20  # labels, or pairs of a stage and a new context, handled at once
_MOST_PLACINGS = 2**21  # contexts times draws, for placing contexts that the tree lacks


@dataclass(frozen=True, eq=False)
class PartitionPredictor:
    """A `Predictor`. Without draws, the variable has a stage for each context."""

    spec: Specification
    depth: int
    draws: np.ndarray | None = None  # (draw, context)
    exact: ExactPosterior | None = None

    def predict(self, codes: np.ndarray) -> np.ndarray:
        """Return (row, level) probabilities."""
        contexts = self.spec.tree.locate(codes, self.depth)
        chances = self._by_context[contexts]
        if (contexts < 0).any():
            unseen, which = np.unique(codes[contexts < 0], axis=0, return_inverse=True)
            chances[contexts < 0] = self._for_unseen(unseen)[which.ravel()]
        return chances

    def held_out_logs(self) -> np.ndarray:
        """Return (context, level) log probabilities of one row, given all the others."""
        a = self.spec.prior.a

        # 1 / P(row | others) is the posterior mean of 1 / P(row | others, stages).
        def inverse(counts: np.ndarray, widths: np.ndarray) -> np.ndarray:
            others = np.maximum(counts.sum(axis=-1, keepdims=True) - 1, 0)
            return (others + a) / (np.maximum(counts - 1, 0) + a / widths)

        return -np.log(self._average(inverse))

    @cached_property
    def _by_context(self) -> np.ndarray:
        return self._average(self._means) * self.spec.tree.possible(self.depth)

    def _means(self, counts: np.ndarray, widths: np.ndarray | int) -> np.ndarray:
        a = self.spec.prior.a
        return (counts + a / widths) / (counts.sum(axis=-1, keepdims=True) + a)

    def _average(self, of_stage: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """Return each context's posterior mean of a function of its stage's counts and width."""
        counts = self.spec.evidence(self.depth)
        widths = self.spec.tree.possible(self.depth).sum(axis=1, keepdims=True)
        if self.draws is None:
            return of_stage(counts, widths)
        if self.exact is not None:
            chances = self.exact.stage_probability
            masks = np.flatnonzero(chances > 1e-20)
            members = (masks[:, None] >> np.arange(len(counts)) & 1).astype(bool)
            pooled = members @ counts
            return np.array(
                [
                    chances[masks[has]] @ of_stage(pooled[has], width)
                    for has, width in zip(members.T, widths, strict=True)
                ]
            )
        total = sum(of_stage(pooled, widths).sum(axis=0) for pooled in self._pooled(self.draws))
        return np.asarray(total) / len(self.draws)

    def _pooled(self, draws: np.ndarray) -> Iterator[np.ndarray]:
        """Yield blocks of (draw, context, level) counts of each context's stage."""
        counts = self.spec.evidence(self.depth)
        step = max(_BLOCK // counts.size, 1)
        for start in range(0, len(draws), step):
            block = draws[start : start + step]
            stages = block + len(counts) * np.arange(len(block))[:, None]
            sums = [np.bincount(stages.ravel(), np.tile(column, len(block))) for column in counts.T]
            yield np.column_stack(sums)[stages]

    def _for_unseen(self, codes: np.ndarray) -> np.ndarray:
        """Place each context as if the tree had held it, without rows, beside its own.

        It joins a stage S with weight |S| e^(−ξ Σd), or is alone with weight κ. The sum of these
        reweighs each draw.
        """
        tree, counts = self.spec.tree, self.spec.evidence(self.depth)
        levels = counts.shape[1]
        if self.draws is None:
            return np.full((len(codes), levels), 1 / levels)
        problem = problem_of(self.spec, self.depth)
        assert isinstance(self.spec.prior, Prior)
        if tree.is_restricted(self.depth) or self.spec.prior.apart or self.spec.prior.together:
            raise StagewidgetsError(
                f"The tree of {quoted(tree.names[self.depth])} has no context "
                f"{tree.describe(dict(enumerate(codes[0])))}, and the limits on its stages do not "
                "say where that would go. Fit with contexts='all'."
            )
        offsets = np.cumsum([0, *(tree.width(j) for j in range(self.depth))])
        own, new = (_indicators(each, offsets) for each in (problem.codes, codes))
        draws = self.draws[:: max(self.draws.size // _MOST_PLACINGS, 1)]
        totals = np.full((len(codes), levels), len(draws) * problem.kappa / levels)
        for labels in draws:
            sizes, tallies = np.bincount(labels), pool(labels, own)
            means = self._means(pool(labels, counts), levels)
            step = max(_BLOCK // len(sizes), 1)
            for start in range(0, len(codes), step):
                mismatches = self.depth * sizes - new[start : start + step] @ tallies.T
                weights = sizes * np.exp(-problem.mismatch_penalty * mismatches)
                totals[start : start + step] += weights @ means
        return totals / totals.sum(axis=1, keepdims=True)


def _indicators(codes: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    indicators = np.zeros((len(codes), offsets[-1]))
    np.put_along_axis(indicators, codes + offsets[:-1], 1, axis=1)
    return indicators
