"""How probable each counted row is under a posterior that never saw its level."""

from dataclasses import replace

import numpy as np

from .posterior import RulePosterior
from .scope import choose_scope

_FOLDS = 5


def held_out_logs(posterior: RulePosterior, budget: int) -> np.ndarray:
    """Return (cell, level) log probabilities of a row given all the others; 0 without a count.

    Screening has seen every row. So where it chose the scope, a row is scored within the scope
    that `budget` gives without its fifth of the rows, and a cell's rows are averaged.
    """
    problem, counts = posterior.problem, posterior.problem.counts
    if not posterior.limited:
        return np.log(posterior.leave_one_out(problem.codes)) * (counts > 0)
    shares = np.full(_FOLDS, 1 / _FOLDS)
    totals = np.zeros(counts.shape)
    for held in np.moveaxis(np.random.default_rng(0).multinomial(counts, shares), -1, 0):
        scope = choose_scope(replace(problem, counts=counts - held), budget)
        cells = np.flatnonzero(held.any(axis=1))
        chances = RulePosterior(problem, scope).leave_one_out(problem.codes[cells])
        totals[cells] += held[cells] * np.log(chances)
    return totals / np.maximum(counts, 1)
