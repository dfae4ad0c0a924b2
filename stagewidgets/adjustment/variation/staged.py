"""An effect that has stages: the rule engine's posterior, with a normal shift at each leaf."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...rules.cut_posterior import CutPosterior, CutProblem
from ...rules.cut_scope import search_cuts
from ...rules.cuts import Cuts
from ...rules.forest import LEAF, Forest
from ...rules.leaves import NormalLeaf
from .signal import Signal

_MOST_ROUTED = 4_000_000  # pairs of a tree and a row, at a time


def route(forest: Forest, cuts: Cuts, codes: np.ndarray) -> Iterator[np.ndarray]:
    """Yield each tree's (row,) leaves, numbered in preorder."""
    used = np.unique(forest.preorder[forest.preorder != LEAF])
    nodes = np.where(forest.preorder == LEAF, LEAF, np.searchsorted(used, forest.preorder))
    forest = Forest(nodes, forest.starts, np.full(len(used), 2))
    answers = cuts[used].answers(codes).astype(np.int16)
    step = max(_MOST_ROUTED // max(len(codes), 1), 1)
    for start in range(0, len(forest), step):
        yield from forest[start : start + step].route(answers, renumber=False)


class Staged:
    """Draws of trees whose root splits, and the most probable one. The lattice is not kept.

    A `scope` gives the candidate cuts and the depth, which are otherwise searched for.
    """

    def __init__(
        self,
        signal: Signal,
        scales: Sequence[float],
        trees: int,
        max_leaves: int | None,
        rng: np.random.Generator,
        scope: tuple[Sequence[int], int] | None = None,
    ) -> None:
        self.cuts, self._rows = signal.cuts, signal.rows.sum()
        values = np.column_stack([signal.rows, signal.information, signal.score])
        leaves = list(map(NormalLeaf, scales))
        problem = CutProblem(signal.codes, values, self.cuts, leaves, signal.min_rows)
        found = search_cuts(problem) if scope is None else CutPosterior(problem, *scope)
        self.log_evidence = found.log_evidence
        self.candidates, self.depth = found.candidates, found.depth
        self.best = found.most_probable(max_leaves)
        self.best_leaves = int(found.most_probable().leaf_counts()[0])
        drawn = found.draw(trees, rng)
        self.forest, sizes = drawn.forest, drawn.forest.leaf_counts()
        prior = np.repeat(np.array(scales)[drawn.model] ** 2, sizes)
        rows, information, score = drawn.sums.T
        variance = 1 / (information + 1 / prior)
        table = np.stack([score * variance, np.sqrt(variance), variance / prior, rows])
        # For each tree and leaf: the shift's mean and sd, how far it leans on τ₀, and its rows.
        self._leaves = np.split(table, sizes.cumsum()[:-1], axis=1)

    def mean(self, codes: np.ndarray, trees: int) -> np.ndarray:
        """Return each row's mean effect, less τ₀, over the first few trees."""
        forest, total = self.forest[:trees], np.zeros(len(codes))
        for leaves, table in zip(route(forest, self.cuts, codes), self._leaves, strict=False):
            total += table[0][leaves]
        return total / len(forest)

    def averages(
        self,
        codes: np.ndarray,
        group: np.ndarray,
        share: np.ndarray,
        level: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Return (draw, group) sums of the effect less τ₀, over rows with a `share` of a group.

        `level` has each draw's error in τ₀. Draws take the trees in turn.
        """
        groups, forest = int(group.max()) + 1, self.forest[: len(level)]
        drawn = np.empty((len(level), groups))
        for tree, leaves in enumerate(route(forest, self.cuts, codes)):
            mean, sd, lean, _ = self._leaves[tree]
            within = np.bincount(leaves * groups + group, share, len(mean) * groups)
            errors = level[tree :: len(forest), None]
            shifts = mean + lean * errors + sd * rng.standard_normal((len(errors), len(mean)))
            drawn[tree :: len(forest)] = shifts @ within.reshape(-1, groups)
        return drawn

    def relevance(self, variables: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each variable's expected share of rows whose rule names it, and chance of any."""
        shares = np.zeros((len(self.forest), variables))
        trees = np.split(self.forest.preorder, self.forest.starts[1:-1])
        for own, nodes, table in zip(shares, trees, self._leaves, strict=True):
            waiting: list[frozenset[int]] = [frozenset()]
            rows = iter(table[3])
            for node in nodes.tolist():
                named = waiting.pop()
                if node == LEAF:
                    own[list(named)] += next(rows)
                else:
                    waiting += [named | {int(self.cuts.variable[node])}] * 2
        return np.minimum(shares.mean(axis=0) / self._rows, 1), (shares > 0).mean(axis=0)
