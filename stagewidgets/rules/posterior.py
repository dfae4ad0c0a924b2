"""The exact posterior over one variable's rule trees."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .boxes import score_boxes
from .forest import Forest
from .lattice import push_down, sum_over_boxes
from .pairs import share_leaf
from .problem import RuleProblem, Scope, checked_codes
from .recursion import set_up
from .scope import DEFAULT_BUDGET, choose_scope
from .trees import TreePosterior


class RulePosterior(TreePosterior):
    """The posterior of a `RuleProblem`, with ρ summed out exactly in everything that it gives.

    Without a `scope`, one is chosen within `budget`, which counts boxes. A limited scope leaves
    the prior as it is, and conditions on the tree lying within it. So predecessors that were
    screened out still make each split dearer, and `log_evidence` is a lower bound. For
    `prior_only`, conditioning would favour small trees, so the prior is that of the scope alone.
    """

    def __init__(
        self,
        problem: RuleProblem,
        scope: Scope | None = None,
        budget: int = DEFAULT_BUDGET,
        threads: int | None = None,
    ) -> None:
        checked_codes(problem.codes, problem.widths)
        self.problem = problem
        self.scope = scope = choose_scope(problem, budget) if scope is None else scope
        if list(scope.candidates) != sorted(set(scope.candidates) & set(problem.free)):
            raise ValueError(f"{scope} must name free predecessors, in order.")
        depth = min(problem.greatest_depth, len(scope.candidates))
        depth = depth if scope.depth is None else min(depth, scope.depth)
        self.limited = depth < problem.greatest_depth or (
            depth > 0 and scope.candidates != problem.free
        )
        boxes = score_boxes(problem, scope.candidates, depth)
        self._counts = boxes.counts
        recursion, slot_counts = set_up(problem, boxes, scope.candidates)
        super().__init__(recursion, slot_counts, scope.candidates, problem.widths, threads)
        self._lattice = boxes.lattice

    def most_probable(self, max_leaves: int | None = None) -> Forest:
        """Return the most probable tree.

        When ρ is learned, each of its values has a most probable tree; this is the one of those
        that is most probable with ρ summed out. If it has over `max_leaves` leaves, the result
        is the most probable smaller tree made of its splits and those of fixed posterior draws.
        A certain first split is made whatever `max_leaves` says.
        """
        if max_leaves is not None and (first := self.problem.first_split) is not None:
            max_leaves = max(max_leaves, int(self.problem.widths[first]))
        return super().most_probable(max_leaves)

    def relevance(self) -> np.ndarray:
        """Return, for each predecessor, the expected share of rows whose rule names it."""
        rows = np.add.reduceat(self._leaf * self._rows(), self._lattice.starts[:-1])
        named = self._lattice.members >= 0
        predecessors = np.array(self.scope.candidates, int)[self._lattice.members[named]]
        totals = np.bincount(predecessors, rows[np.nonzero(named)[0]], len(self.problem.widths))
        return np.minimum(totals / max(self._counts[0].sum(), 1), 1)

    def predict(self, codes: np.ndarray) -> np.ndarray:
        """Return (row, level) posterior predictive probabilities."""
        sums = sum_over_boxes(self._lattice, self._on_candidates(codes), self._weighted_means)
        return sums / sums.sum(axis=1, keepdims=True)

    def leave_one_out(self, codes: np.ndarray) -> np.ndarray:
        """Return (row, level): the probability of one counted row's level, given all the others.

        It is exact, since 1 / P(row | others) is the posterior mean of 1 / P(row | others, tree).
        It means nothing for a level that has no count at those codes.
        """
        a, levels = self.problem.a, self._counts.shape[1]

        def inverse(counts: np.ndarray) -> np.ndarray:
            others = np.maximum(np.einsum("bl->b", counts) - 1, 0)[:, None]
            return (others + a) / (np.maximum(counts - 1, 0) + a / levels)

        return 1 / sum_over_boxes(self._lattice, self._on_candidates(codes), self._weigh(inverse))

    def coclustering(self, codes: np.ndarray, others: np.ndarray | None = None) -> np.ndarray:
        """Return the probability that each row shares a stage with each of the others."""
        rows = self._on_candidates(codes)
        columns = rows if others is None else self._on_candidates(others)
        return share_leaf(self._lattice, self._leaf, rows, columns)

    def _on_candidates(self, codes: np.ndarray) -> np.ndarray:
        return checked_codes(codes, self.problem.widths)[:, list(self.scope.candidates)]

    def _rows(self) -> np.ndarray:
        return np.einsum("bl->b", self._counts)  # several times faster than sum, for few levels

    @cached_property
    def _weighted_means(self) -> np.ndarray:
        return self._weigh(self._means)

    def _means(self, counts: np.ndarray) -> np.ndarray:
        shapes = counts * (not self.problem.prior_only) + self.problem.a / counts.shape[1]
        return shapes / np.einsum("bl->b", shapes)[:, None]

    def _weigh(self, of_counts: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Weigh a function of (box, level) counts by being a leaf, ready for `sum_over_boxes`."""
        boxes, values = np.flatnonzero(self._leaf), np.zeros(self._counts.shape)
        values[boxes] = of_counts(self._counts[boxes]) * self._leaf[boxes, None]
        return push_down(self._lattice, values)
