"""Rows sorted into thirds by a posterior that never saw them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..design import Design
from ..folds import FOLDS
from .grading import Grading
from .posterior import Variation
from .signal import Signal

THIRDS = 3
_TREES = 200


@dataclass(frozen=True, eq=False)
class Thirds:
    """Where the rows of one imputation fell, from the lowest predicted effect to the highest."""

    counts: np.ndarray  # (third, record)
    predicted: np.ndarray  # (third,) the mean of those predictions


def held_out_thirds(
    signal: Signal,
    design: Design,
    rows: np.ndarray,
    gradings: Sequence[Grading],
    rng: np.random.Generator,
) -> Thirds:
    """Sort each fold of the (record,) `rows` by the posterior without it. Clusters stay whole."""
    if design.cluster is None:
        folds = rng.multinomial(rows.astype(np.int64), np.full(FOLDS, 1 / FOLDS)).T
    else:
        fold_of = rng.permutation(design.cluster.max() + 1)[design.cluster] % FOLDS
        folds = rows.astype(np.int64) * (fold_of == np.arange(FOLDS)[:, None])
    weight = design.row_weight
    counts, totals = np.zeros((THIRDS, len(weight)), np.int64), np.zeros(THIRDS)
    for fold in folds[folds.any(axis=1)]:
        held, rest = np.flatnonzero(fold), signal.thinned(1 - fold / design.counts)
        predicted = Variation(rest, gradings, None, rng, _TREES).mean(signal.codes[held])
        dealt = rng.multinomial(fold[held], _shares(predicted, (fold * weight)[held])).T
        counts[:, held] += dealt
        totals += dealt @ (predicted * weight[held])
    return Thirds(counts, totals / np.maximum(counts @ weight, 1e-300))


def _shares(predicted: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Return each record's (record, third) chances. Those who tie share the same ones."""
    tie = np.unique(predicted, return_inverse=True)[1]
    size = np.bincount(tie, mass) / mass.sum()
    below = np.arange(1, THIRDS) / THIRDS - (size.cumsum() - size)[:, None]
    reached = np.clip(below / np.maximum(size, 1e-300)[:, None], 0, 1)
    return np.diff(reached, prepend=0, append=1)[tie]
