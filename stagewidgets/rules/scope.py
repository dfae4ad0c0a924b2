"""Which trees to sum over, when a budget does not reach to all of them."""

import math

import numpy as np

from ..base.jit import kernel
from .boxes import score_boxes
from .lattice import COUNTS_PER_BOX, Lattice, first_child, layer_sizes
from .problem import RuleProblem, Scope

DEFAULT_BUDGET = 6_000_000  # in boxes: enough for every tree on 14 binary predecessors
_FREE_TABLES = 64  # counting into so few is not charged, so that rows alone never limit the scope
_MOST_DEPTH = 12
_SPARE_CANDIDATES = 6
_LEVELS_PER_BOX = 8  # a box with more levels than this is charged for their memory


def choose_scope(problem: RuleProblem, budget: int) -> Scope:
    """Return every tree if the budget allows; otherwise the best candidates and a depth.

    A limited scope takes a third of the budget, since screening has had its share. It aims at
    a depth that grows with the rows, and spends the rest on candidates. It goes deeper while
    that costs only candidates that showed nothing even in threes.
    """
    free, greatest = problem.free, problem.greatest_depth
    costs = _Costs(problem)
    if greatest == 0 or costs.deepest(free, budget) >= greatest:
        return Scope(free, None)
    ranked, promising = _rank(problem, costs, budget)
    allowance = budget / 3
    halvings = math.log2(max(int(problem.counts.sum()) / max(problem.min_rows, 1), 4))
    usual = min(1 + int(halvings / 2), greatest)
    kept = len(_kept(problem))
    for depth in range(min(max(int(halvings) - 1, usual), greatest, _MOST_DEPTH), 0, -1):
        chosen = ranked[:kept]
        for candidate in ranked[kept:]:
            wider = (*chosen, candidate)
            if costs.deepest(wider, allowance) >= min(depth, len(wider)):
                chosen = wider
        # Depth is of no use without a choice of predecessors to fill it.
        wanted = depth + 2 if depth <= usual else max(depth + 2, promising + _SPARE_CANDIDATES)
        if len(chosen) >= min(wanted, len(free)):
            break
    chosen = chosen or ranked[:1]
    depth = max(costs.deepest(chosen, allowance), 1)
    return Scope(tuple(sorted(chosen)), None if depth >= min(greatest, len(chosen)) else depth)


def _kept(problem: RuleProblem) -> list[int]:
    return [each for each in problem.free if each in (*problem.keep, problem.first)]


class _Costs:
    """The work of a scope, in boxes."""

    def __init__(self, problem: RuleProblem) -> None:
        self._widths = np.asarray(problem.widths, float)
        self._levels = problem.counts.shape[1]
        self._cells = np.count_nonzero(problem.counts)
        self._totals: dict[bytes, np.ndarray] = {}

    def boxes(self, candidates: tuple[int, ...]) -> np.ndarray:
        """Return the cost of holding the boxes, by depth."""
        sizes = np.minimum(layer_sizes(self._widths[list(candidates)]), 1e30)
        return sizes.cumsum() * max(self._levels / _LEVELS_PER_BOX, 1)

    def total(self, candidates: tuple[int, ...]) -> np.ndarray:
        """Return the cost of counting and holding the boxes, by depth."""
        distinct = math.prod(int(self._widths[each]) for each in candidates) * self._levels
        tables = [math.comb(len(candidates), depth) for depth in range(len(candidates) + 1)]
        charged = np.maximum(np.array(tables, float) - _FREE_TABLES, 0)
        return self.boxes(candidates) + charged * min(self._cells, distinct) / COUNTS_PER_BOX

    def deepest(self, candidates: tuple[int, ...], budget: float) -> int:
        """Return the greatest depth within a budget."""
        # The search asks about hundreds of sets, but few differ in their widths.
        if (widths := np.sort(self._widths[list(candidates)]).tobytes()) not in self._totals:
            self._totals[widths] = self.total(candidates)
        return int(np.flatnonzero(self._totals[widths] <= budget).max(initial=0))


def _rank(problem: RuleProblem, costs: _Costs, budget: int) -> tuple[tuple[int, ...], int]:
    """Order the free predecessors: those to keep, then by the best split that each offers.

    They are judged in threes if the budget allows, and in pairs unless memory forbids. Also
    return how many are promising; without threes, all of them may be.
    """
    free = problem.free
    scores, depth = np.zeros(len(free)), 1
    if not problem.prior_only:
        if len(free) > 1 and costs.boxes(free)[2] <= max(budget, DEFAULT_BUDGET):
            depth = 3 if len(free) > 2 and costs.total(free)[3] <= budget else 2
        boxes = score_boxes(problem, free, min(depth, problem.greatest_depth))
        scores = best_splits(boxes.lattice, boxes.log_m, boxes.large)
    order = np.lexsort((-scores.round(6), ~np.isin(free, _kept(problem))))
    promising = int((scores > 0).sum()) if depth == 3 else len(free)
    return tuple(free[each] for each in order), promising


@kernel
def best_splits(lattice: Lattice, log_m: np.ndarray, large: np.ndarray) -> np.ndarray:
    """Return each candidate's greatest log Bayes factor for a split, less a price for looking."""
    scores = np.full(len(lattice.widths), -1e300)
    for layer in range(len(lattice.layers) - 2):
        first, last = lattice.layers[layer], lattice.layers[layer + 1]
        price = math.log(lattice.starts[last] - lattice.starts[first])
        for table in range(first, last):
            for candidate in range(len(scores)):
                if lattice.finer[table, candidate] < 0:
                    continue
                for box in range(lattice.starts[table], lattice.starts[table + 1]):
                    if not large[box]:
                        continue
                    child, gain = first_child(lattice, table, box, candidate), -log_m[box] - price
                    for level in range(lattice.widths[candidate]):
                        gain += log_m[child + level * lattice.strides[table, candidate]]
                    scores[candidate] = max(scores[candidate], gain)
    return scores
