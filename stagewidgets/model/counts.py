"""Counts and covariate summaries laid out on an event tree."""

import numpy as np
from scipy.special import gammaln, xlogy

from ..data.table import CellTable
from .event_tree import EventTree


def pool(labels: np.ndarray, values: np.ndarray, groups: int | None = None) -> np.ndarray:
    """Sum the rows of `values` that share a label."""
    groups = int(labels.max()) + 1 if groups is None else groups
    total = np.zeros((groups, *values.shape[1:]), dtype=values.dtype)
    np.add.at(total, labels, values)
    return total


def prior_rows(a: float, counts: np.ndarray, possible: np.ndarray | None) -> np.ndarray | float:
    """Return the Dirichlet's parameters: `a` shared equally among a stage's possible levels."""
    if possible is None:
        return a / counts.shape[-1]
    return possible * (a / possible.sum(axis=-1, keepdims=True))


def log_marginal(counts: np.ndarray, a: float, possible: np.ndarray | None = None) -> np.ndarray:
    """Return log m(S) for pooled counts whose last axis is the level."""
    share = prior_rows(a, counts, possible)
    share = np.where(share > 0, share, 1)  # an impossible level has no rows, so its terms cancel
    by_level = (gammaln(share + counts) - gammaln(share)).sum(axis=-1)
    return gammaln(a) - gammaln(a + counts.sum(axis=-1)) + by_level


def log_likelihood(counts: np.ndarray) -> np.ndarray:
    """Return each stage's maximised log likelihood; the last axis is the level."""
    totals = counts.sum(axis=-1)
    return xlogy(counts, counts).sum(axis=-1) - xlogy(totals, totals)


def posterior_mean(counts: np.ndarray, a: float, possible: np.ndarray | None = None) -> np.ndarray:
    """Return a stage's posterior mean probabilities."""
    return (counts + prior_rows(a, counts, possible)) / (counts.sum(axis=-1, keepdims=True) + a)


class TreeCounts:
    """A table's cells, summed by the contexts of each variable."""

    def __init__(self, tree: EventTree, table: CellTable) -> None:
        self.tree = tree
        self.table = table
        self.context_of_cell = [np.zeros(len(table.cells), dtype=np.int64)]
        self._counts: dict[int, np.ndarray] = {}
        for depth in range(len(tree) - 1):
            step = tree.step(depth, self.context_of_cell[-1], table.cells[:, depth])
            self.context_of_cell.append(step)

    def at(self, depth: int) -> np.ndarray:
        """Return the (context, level) counts of a variable."""
        if depth not in self._counts:
            size, width = self.tree.size(depth), self.tree.width(depth)
            edge = self.context_of_cell[depth] * width + self.table.cells[:, depth]
            self._counts[depth] = pool(edge, self.table.counts, size * width).reshape(size, width)
        return self._counts[depth]

    def rows(self, depth: int) -> np.ndarray:
        """Return the number of rows in each context."""
        return self.at(depth).sum(axis=1)

    def moments(self, depth: int) -> np.ndarray:
        """Return the (context, covariate, 2) sums and sums of squares."""
        return pool(self.context_of_cell[depth], self.table.moments, self.tree.size(depth))
