"""The exact posterior over trees of yes-or-no cuts, whose root splits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import logsumexp, softmax

from ..base.jit import kernel
from .cuts import Cuts, sum_by_cuts
from .forest import LEAF, Forest
from .lattice import Lattice, build_lattice, first_child
from .leaves import Leaf
from .recursion import FORCED, LANES, NEVER, OWN, Recursion
from .trees import TreePosterior

SPLIT = 0.5
_UNLIKELY = 0.01  # a model of the leaves with less probability proposes no tree as the best


@dataclass(frozen=True, eq=False)
class CutProblem:
    """Records with their sums, and the prior over their trees.

    The root splits. Any other box above the greatest depth does so with probability `SPLIT`, on
    a cut drawn by `Cuts.chances`. A cut that leaves a side under `min_rows` rows, or that is not
    a candidate, gives its mass to the leaf. Every cut must be able to split the root.
    """

    codes: np.ndarray  # (record, variable)
    values: np.ndarray  # (record, 3) its rows, and then the two sums that a leaf reads
    cuts: Cuts
    leaves: Sequence[Leaf]  # equally likely; one of them holds throughout a tree
    min_rows: float

    def boxes(self, candidates: Sequence[int], depth: int) -> tuple[Lattice, np.ndarray]:
        """Return the lattice on some cuts, and its (box, 3) sums."""
        lattice = build_lattice(np.full(len(candidates), 2), min(depth, len(candidates)))
        sums = sum_by_cuts(lattice, self.cuts[candidates], self.codes, self.values)
        sums[sums[:, 0] == 0] = 0  # subtraction leaves rounding errors in empty boxes
        return lattice, sums


@dataclass(frozen=True, eq=False)
class CutDraws:
    """Independent trees, with all that is needed to draw their leaves' parameters."""

    forest: Forest
    model: np.ndarray  # (tree,) which of the problem's `leaves`
    sums: np.ndarray  # (leaf, 3) of all the trees' leaves, end to end


class CutPosterior:
    """The posterior of a `CutProblem` on some of its cuts, down to some depth."""

    def __init__(self, problem: CutProblem, candidates: Iterable[int], depth: int) -> None:
        self.candidates, self.depth = tuple(sorted(map(int, candidates))), depth
        self._lattice, self._sums = lattice, sums = problem.boxes(self.candidates, depth)
        chances, large = problem.cuts.chances[list(self.candidates)], sums[:, 0] >= problem.min_rows
        allowed = np.zeros(lattice.starts[lattice.layers[-2]])
        _sum_allowed(lattice, large, chances, allowed)
        slots, slot_counts = _slots(lattice, allowed)
        log_stop = np.zeros((len(slot_counts), LANES))
        log_split = np.full((len(slot_counts) - 1, LANES), np.log(SPLIT))
        log_stop[0], log_split[0] = NEVER, 0
        self._parts, widths = [], np.full(len(problem.cuts), 2)
        for leaf in problem.leaves:
            log_m = np.where(large, leaf.log_marginal(sums[:, 1:]), NEVER)
            # The chance of stopping differs from box to box, so it is carried by the likelihood.
            log_m[: len(allowed)] += np.log1p(-SPLIT * allowed)
            recursion = Recursion(lattice, log_m, slots, log_stop, log_split, np.log(chances))
            self._parts.append(TreePosterior(recursion, slot_counts, self.candidates, widths, 1))
        evidence = [part.log_evidence for part in self._parts]
        self.log_evidence = float(logsumexp(evidence) - np.log(len(evidence)))
        self._shares = softmax(evidence)

    def draw(self, n: int, rng: np.random.Generator) -> CutDraws:
        """Return independent trees."""
        counts = rng.multinomial(n, self._shares)
        parts = [part.draw(k, rng)[0] for part, k in zip(self._parts, counts, strict=True) if k]
        order = rng.permutation(n)
        forest = Forest.join(parts)[order]
        places = np.where(
            forest.preorder == LEAF, LEAF, np.searchsorted(self.candidates, forest.preorder)
        )
        boxes = np.empty(np.count_nonzero(places == LEAF), np.int64)
        _find_leaves(self._lattice, places, boxes)
        return CutDraws(forest, np.repeat(np.arange(len(counts)), counts)[order], self._sums[boxes])

    def most_probable(self, max_leaves: int | None = None) -> Forest:
        """Find the best tree for each model of the leaves; return the best over all models."""
        likely = np.flatnonzero(self._shares >= _UNLIKELY)
        trees = [self._parts[model].most_probable(max_leaves) for model in likely]
        return max(trees, key=lambda tree: round(self.log_probability(tree), 9))

    def log_probability(self, tree: Forest) -> float:
        """Return one tree's log posterior probability."""
        joint = [part.log_joint(tree) for part in self._parts]
        return float(logsumexp(joint) - np.log(len(joint)) - self.log_evidence)


def _slots(lattice: Lattice, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give a slot to each box that may split, and count each layer's."""
    slots = np.full(lattice.starts[-1], FORCED, np.uint32)
    counts = np.full(len(lattice.layers) - 1, OWN)
    for layer, (start, end) in enumerate(pairwise(lattice.starts[lattice.layers[:-1]])):
        splitting = start + np.flatnonzero(allowed[start:end])
        counts[layer] += len(splitting)
        slots[splitting] = np.arange(OWN, counts[layer], dtype=np.uint32)
    return slots, counts


@kernel
def _sum_allowed(
    lattice: Lattice, large: np.ndarray, chances: np.ndarray, allowed: np.ndarray
) -> None:
    """Sum, for each box above the deepest, the chances of the cuts that leave both sides large."""
    for table in range(lattice.layers[-2]):
        for cut in range(len(chances)):
            if lattice.finer[table, cut] < 0:
                continue
            for box in range(lattice.starts[table], lattice.starts[table + 1]):
                child = first_child(lattice, table, box, cut)
                if large[child] and large[child + lattice.strides[table, cut]]:
                    allowed[box] += chances[cut]


@kernel
def _find_leaves(lattice: Lattice, nodes: np.ndarray, boxes: np.ndarray) -> None:
    """Write the box of each leaf of some trees, whose preorders lie end to end."""
    waiting = np.zeros((lattice.members.shape[1] + 2, 2), np.int64)  # table and box
    height = found = 0
    for node in nodes:
        table = box = 0
        if height:
            height -= 1
            table, box = waiting[height, 0], waiting[height, 1]
        if node == LEAF:
            boxes[found] = box
            found += 1
            continue
        child = first_child(lattice, table, box, node)
        for answer in (1, 0):
            waiting[height, 0] = lattice.finer[table, node]
            waiting[height, 1] = child + answer * lattice.strides[table, node]
            height += 1
