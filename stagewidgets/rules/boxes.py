"""What the data say about every box within a scope."""

import math
from typing import NamedTuple

import numpy as np

from ..base.jit import kernel
from .lattice import Lattice, build_lattice, count_boxes
from .problem import RuleProblem

_TABLE_SIZE = 2**14  # few boxes hold more rows than this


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
    table = problem.log_gamma_table(min(int(counts[0].sum()) + 1, _TABLE_SIZE))
    log_m, large = np.empty(len(counts)), np.empty(len(counts), bool)
    _score(counts, float(problem.a), table, int(problem.min_rows), log_m, large)
    if problem.prior_only:
        log_m[:] = 0
    return Boxes(lattice, counts, log_m, large)


@kernel
def _score(
    counts: np.ndarray,
    a: float,
    table: np.ndarray,
    min_rows: int,
    log_m: np.ndarray,
    large: np.ndarray,
) -> None:
    levels = counts.shape[1]
    for box in range(len(counts)):
        rows, score = 0, 0.0
        for level in range(levels):
            count = counts[box, level]
            rows += count
            if count < table.shape[1]:
                score += table[0, np.uint64(count)]
            else:
                score += math.lgamma(a / levels + count) - math.lgamma(a / levels)
        if rows < table.shape[1]:
            log_m[box] = score - table[1, np.uint64(rows)]
        else:
            log_m[box] = score - (math.lgamma(a + rows) - math.lgamma(a))
        large[box] = rows >= min_rows
