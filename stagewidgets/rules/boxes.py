"""What the data say about every box within a scope."""

from typing import NamedTuple

import numpy as np

from .lattice import Lattice, build_lattice, count_boxes
from .leaves import CountLeaf
from .problem import RuleProblem


class Boxes(NamedTuple):
    """Counts and Dirichlet marginal likelihoods, in the lattice's numbering."""

    lattice: Lattice
    counts: np.ndarray  # (box, level)
    log_m: np.ndarray  # (box,)
    large: np.ndarray  # (box,) whether it has min_rows rows


def score_boxes(problem: RuleProblem, candidates: tuple[int, ...], depth: int) -> Boxes:
    """Count and score the boxes that fix at most `depth` of the candidates."""
    chosen = list(candidates)
    lattice = build_lattice(np.asarray(problem.widths)[chosen], depth)
    codes = np.asarray(problem.codes, np.int16)[:, chosen]
    counts = count_boxes(lattice, codes, problem.counts)
    log_m = CountLeaf(problem.a).log_marginal(counts)
    if problem.prior_only:
        log_m[:] = 0
    return Boxes(lattice, counts, log_m, np.einsum("bl->b", counts) >= problem.min_rows)
