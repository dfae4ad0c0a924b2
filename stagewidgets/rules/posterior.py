"""The exact posterior over one variable's rule trees."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import logsumexp, softmax

from .boxes import score_boxes
from .forest import LEAF, Forest
from .lattice import push_down, sum_over_boxes
from .mode import best_small_tree, best_tree
from .pairs import share_leaf
from .passes import draw_trees, pass_down, pass_up
from .problem import RuleProblem, Scope, checked_codes
from .recursion import LANES, new_slots, set_up
from .scope import DEFAULT_BUDGET, choose_scope

_OFFERED_NODES = 20_000  # of drawn trees, from which a tree of few leaves is assembled


class RulePosterior:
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
        self.problem, self._threads = problem, threads
        self.scope = scope = choose_scope(problem, budget) if scope is None else scope
        if list(scope.candidates) != sorted(set(scope.candidates) & set(problem.free)):
            raise ValueError(f"{scope} must name free predecessors, in order.")
        depth = min(problem.greatest_depth, len(scope.candidates))
        depth = depth if scope.depth is None else min(depth, scope.depth)
        self.limited = depth < problem.greatest_depth or (
            depth > 0 and scope.candidates != problem.free
        )
        boxes = score_boxes(problem, scope.candidates, depth)
        self._lattice, self._counts = boxes.lattice, boxes.counts
        self._recursion, self._slot_counts = set_up(problem, boxes, scope.candidates)
        self._first_slots = np.concatenate([[0], np.cumsum(self._slot_counts)])
        at_root = self._excess[self._recursion.slots[0]]
        self.log_evidence = float(boxes.log_m[0] + logsumexp(at_root) - np.log(LANES))
        self._lane_probabilities = softmax(at_root)
        self.splits = problem.splits
        self.split_probabilities = self._lane_probabilities.reshape(len(self.splits), -1).sum(1)

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Forest, np.ndarray]:
        """Return independent trees, and the log posterior probability of each.

        Drawing in several calls from one stream gives the same trees as drawing in one.
        """
        nodes, starts, scores = self._draw(n, rng)
        log_posterior = logsumexp(scores, axis=1) - np.log(LANES) - self.log_evidence
        return self._forest(nodes, starts), log_posterior

    def most_probable(self, max_leaves: int | None = None) -> Forest:
        """Return the most probable tree.

        When ρ is learned, each of its values has a most probable tree; this is the one of those
        that is most probable with ρ summed out. If it has over `max_leaves` leaves, the result
        is the most probable smaller tree made of its splits and those of fixed posterior draws.
        A certain first split is made whatever `max_leaves` says.
        """
        nodes = self._mode
        if max_leaves is not None and nodes.count(LEAF) > max_leaves:
            if (first := self.problem.first_split) is not None:
                max_leaves = max(max_leaves, int(self.problem.widths[first]))
            drawn = self._draw(_OFFERED_NODES // len(nodes), np.random.default_rng(0))[0]
            nodes = best_small_tree(self._recursion, nodes + drawn.tolist(), max_leaves)
        return self._forest(np.array(nodes), np.array([0, len(nodes)]))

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

    def shrink(self) -> None:
        """Free most of the memory held. Whatever needs it again repeats the pass up."""
        vars(self).pop("_excess", None)

    def _on_candidates(self, codes: np.ndarray) -> np.ndarray:
        return checked_codes(codes, self.problem.widths)[:, list(self.scope.candidates)]

    def _rows(self) -> np.ndarray:
        return np.einsum("bl->b", self._counts)  # several times faster than sum, for few levels

    def _draw(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        starts, scores = np.zeros(n + 1, np.int64), np.zeros((n, LANES))
        cumulative = self._lane_probabilities.cumsum()
        nodes = draw_trees(
            self._recursion, self._excess, self._first_slots, cumulative, rng, starts, scores
        )
        return nodes, starts, scores

    def _forest(self, nodes: np.ndarray, starts: np.ndarray) -> Forest:
        predecessors = np.array([*self.scope.candidates, LEAF], np.int16)
        return Forest(predecessors[nodes], starts, np.asarray(self.problem.widths))

    def _by_layer(self, slots: np.ndarray) -> list[np.ndarray]:
        return np.split(slots, self._first_slots[1:-1])

    @cached_property
    def _excess(self) -> np.ndarray:
        """Every layer's slots, end to end."""
        excess, no_choices = np.empty((self._first_slots[-1], LANES)), np.empty((0, 0), np.int16)
        layers = [new_slots(self._recursion, len(each), each) for each in self._by_layer(excess)]
        for layer in reversed(range(len(layers) - 1)):
            pass_up(
                self._recursion, layer, layers[layer + 1], layers[layer], no_choices, self._threads
            )
        return excess

    @cached_property
    def _mode(self) -> list[int]:
        return best_tree(self._recursion, self._slot_counts, self._threads)

    @cached_property
    def _leaf(self) -> np.ndarray:
        """Each box's probability of being a leaf."""
        layers = self._by_layer(self._excess)
        leaf, reach = np.zeros(len(self._counts)), np.zeros(layers[0].shape)
        leaf[0], reach[-1] = 1, self._lane_probabilities
        for layer, (here, below) in enumerate(pairwise(layers)):
            reach_below = np.zeros(below.shape)
            pass_down(self._recursion, layer, below, here, reach, reach_below, leaf)
            reach = reach_below
        return leaf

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
