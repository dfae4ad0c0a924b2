"""The table as the learners take it, and what is kept of its continuous confounders."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ...adjustment import estimate
from ...adjustment.cross_fit import HeldOut
from ...adjustment.records import Records
from ...model.specification import Specification
from .populations import POPULATIONS


@dataclass(frozen=True, eq=False)
class Summaries:
    """All that balance needs of the continuous confounders. Missing values are left out."""

    rows: np.ndarray  # (arm, continuous)
    means: np.ndarray  # (arm, continuous)
    variances: np.ndarray  # (arm, continuous)
    weighted_means: np.ndarray  # (treated, control, population, side, continuous)


def records_of(spec: Specification) -> tuple[Records, np.ndarray]:
    """Return the distinct rows that bear on a comparison, and a cell for each.

    Confounders go by name and rows are sorted, so the user's order of neither matters. Variables
    after the treatment are left out: adjusting for the rest gives the total effect.
    """
    table, tree, (treatment, outcome) = spec.table, spec.tree, spec.question.roles()
    if (measured := table.measurements) is None:
        cell, counts = np.arange(len(table.cells)), table.counts
        values = np.empty((len(cell), 0))
    else:
        cell, counts, values = measured.cell, measured.counts, measured.values
    columns, continuous = _by_name(spec, range(treatment)), continuous_confounders(spec)
    rank = np.zeros(tree.size(treatment), dtype=np.int64)
    if columns:
        rank[np.lexsort(tree.codes(treatment).T[columns[::-1]])] = np.arange(len(rank))
    profile = spec.counts.context_of_cell[treatment][cell]
    arm, level = table.cells[cell, treatment], table.cells[cell, outcome]
    values = values[:, [sorted(table.bands).index(depth) for depth in continuous]]
    keys = [rank[profile], arm, level, *values.T]
    order = np.lexsort(keys[::-1])
    order = order[(tree.possible(treatment).sum(axis=1) > 1)[profile[order]]]
    differs = np.zeros(len(order) - 1, dtype=bool)
    for key in keys:
        key = np.nan_to_num(key[order], nan=np.inf)
        differs |= key[1:] != key[:-1]
    starts = np.flatnonzero(np.r_[True, differs])
    first = order[starts]
    records = Records(
        codes=table.cells[cell[first]][:, columns],
        widths=tuple(map(tree.width, columns)),
        continuous=tuple(map(columns.index, continuous)),
        values=values[first],
        arm=arm[first],
        outcome=level[first],
        counts=np.add.reduceat(counts[order], starts),
        arms=tree.width(treatment),
        levels=tree.width(outcome),
    )
    return records, cell[first]


def continuous_confounders(spec: Specification) -> list[int]:
    """Return the depths of the continuous confounders, in the order that `Summaries` has them."""
    return _by_name(spec, spec.table.bands)


def _by_name(spec: Specification, depths: Iterable[int]) -> list[int]:
    return sorted(depths, key=lambda depth: str(spec.tree.names[depth]))


def summaries_of(held: HeldOut, values: np.ndarray) -> Summaries:
    """Summarise the records' `values` by arm, and under the weights of every comparison."""
    arms, columns = held.propensity.shape[1], values.shape[1]
    rows, means, variances = np.zeros((3, arms, columns))
    weighted = np.zeros((arms, arms, len(POPULATIONS), 2, columns))
    if not columns:
        return Summaries(rows, means, variances, weighted)
    known = ~np.isnan(values)
    values = np.where(known, values, 0)

    def mean(arm: int, weights: np.ndarray, of: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        by_record = np.bincount(held.record, weights * held.counts * (held.arm == arm), len(of))
        total = np.einsum("r,rc->c", by_record, known)
        return by_record @ of / np.where(total > 0, total, 1), total

    for arm in range(arms):
        means[arm], rows[arm] = mean(arm, np.ones(1), values)
        squares, _ = mean(arm, np.ones(1), known * (values - means[arm]) ** 2)
        variances[arm] = squares * rows[arm] / np.maximum(rows[arm] - 1, 1)
    for treated, control in permutations(range(arms), 2):
        for number, population in enumerate(POPULATIONS):
            weights = estimate.weights(held, (treated, control), population)
            sides = [mean(arm, weights, values)[0] for arm in (treated, control)]
            weighted[treated, control, number] = sides
    return Summaries(rows, means, variances, weighted)
