"""The exact posterior over trees, whatever their leaves hold."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import logsumexp, softmax

from .forest import LEAF, Forest
from .mode import best_small_tree, best_tree, log_joint
from .passes import draw_trees, pass_down, pass_up
from .recursion import LANES, Recursion, new_slots

_OFFERED_NODES = 20_000  # of drawn trees, from which a tree of few leaves is assembled


class TreePosterior:
    """The sum over the trees of a `Recursion`, which knows a leaf only by its marginal likelihood.

    `candidates` are the lattice's predecessors, among all those that have `widths`.
    """

    def __init__(
        self,
        recursion: Recursion,
        slot_counts: np.ndarray,
        candidates: tuple[int, ...],
        widths: np.ndarray,
        threads: int | None = None,
    ) -> None:
        self._recursion, self._slot_counts, self._threads = recursion, slot_counts, threads
        self._candidates, self._widths = candidates, np.asarray(widths)
        self._first_slots = np.concatenate([[0], np.cumsum(slot_counts)])
        at_root = self._excess[recursion.slots[0]]
        self.log_evidence = float(recursion.log_m[0] + logsumexp(at_root) - np.log(LANES))
        self._lane_probabilities = softmax(at_root)

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Forest, np.ndarray]:
        """Return independent trees, and the log posterior probability of each.

        Drawing in several calls from one stream gives the same trees as drawing in one.
        """
        nodes, starts, scores = self._draw(n, rng)
        log_posterior = logsumexp(scores, axis=1) - np.log(LANES) - self.log_evidence
        return self._forest(nodes, starts), log_posterior

    def most_probable(self, max_leaves: int | None = None) -> Forest:
        """Return the most probable tree, or the best small one that drawn splits can build."""
        nodes = self._mode
        if max_leaves is not None and nodes.count(LEAF) > max_leaves:
            drawn = self._draw(_OFFERED_NODES // len(nodes), np.random.default_rng(0))[0]
            nodes = best_small_tree(self._recursion, nodes + drawn.tolist(), max_leaves)
        return self._forest(np.array(nodes), np.array([0, len(nodes)]))

    def log_joint(self, tree: Forest) -> float:
        """Return one tree's log prior times likelihood."""
        nodes = tree.preorder.tolist()
        places = [LEAF if node == LEAF else self._candidates.index(node) for node in nodes]
        return log_joint(self._recursion, places)

    def shrink(self) -> None:
        """Free most of the memory held. Whatever needs it again repeats the pass up."""
        vars(self).pop("_excess", None)

    def _draw(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        starts, scores = np.zeros(n + 1, np.int64), np.zeros((n, LANES))
        cumulative = self._lane_probabilities.cumsum()
        nodes = draw_trees(
            self._recursion, self._excess, self._first_slots, cumulative, rng, starts, scores
        )
        return nodes, starts, scores

    def _forest(self, nodes: np.ndarray, starts: np.ndarray) -> Forest:
        predecessors = np.array([*self._candidates, LEAF], np.int16)
        return Forest(predecessors[nodes], starts, self._widths)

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
        leaf, reach = np.zeros(len(self._recursion.log_m)), np.zeros(layers[0].shape)
        leaf[0], reach[-1] = 1, self._lane_probabilities
        for layer, (here, below) in enumerate(pairwise(layers)):
            reach_below = np.zeros(below.shape)
            pass_down(self._recursion, layer, below, here, reach, reach_below, leaf)
            reach = reach_below
        return leaf
