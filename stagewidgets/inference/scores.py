"""Held-out log scores of fits to the same rows, and the standard errors of their differences."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.table import CellTable
from .coded_posterior import CodedPosterior
from .prediction import predictor_of


@dataclass(frozen=True, eq=False)
class Scores:
    """The log probability of each cell's rows, each predicted from all the other rows."""

    table: CellTable
    logs: np.ndarray  # (cell,)

    @property
    def mean(self) -> float:
        """The mean over rows."""
        return float(np.average(self.logs, weights=self.table.counts))

    @property
    def standard_error(self) -> float:
        """That of the mean."""
        variance = np.average((self.logs - self.mean) ** 2, weights=self.table.counts)
        return float(np.sqrt(variance / max(self.table.rows - 1, 1)))


def held_out_scores(coded: CodedPosterior, depth: int) -> Scores:
    """Score a fit's predictions of one variable."""
    counts = coded.spec.counts
    logs = coded.remember(("held out", depth), lambda: predictor_of(coded, depth).held_out_logs())
    return Scores(counts.table, logs[counts.context_of_cell[depth], counts.table.cells[:, depth]])


def constant_scores(table: CellTable, depth: int) -> Scores:
    """Score the prediction that ignores every predecessor: one stage, with a = 1."""
    totals = np.bincount(table.cells[:, depth], table.counts)
    return Scores(table, np.log((totals - 1 + 1 / len(totals)) / table.rows)[table.cells[:, depth]])


def shared_groups(first: CellTable, second: CellTable) -> tuple[np.ndarray, np.ndarray]:
    """Group both tables' cells by their levels of the variables that the two code alike."""
    columns = {}
    for depth, name in enumerate(first.names):
        if name not in second.names:
            continue
        other = second.names.index(name)
        levels, others = first.levels[depth], second.levels[other]
        if set(levels) == set(others):
            renumbered = np.array([levels.index(level) for level in others])
            columns[depth] = np.r_[first.cells[:, depth], renumbered[second.cells[:, other]]]
    groups = pd.DataFrame(columns).groupby(list(columns), sort=False).ngroup().to_numpy()
    return groups[: len(first.cells)], groups[len(first.cells) :]


def same_rows(first: CellTable, second: CellTable) -> bool:
    """Say whether two tables with a variable in common agree on all that they share."""
    one, other = shared_groups(first, second)
    return np.array_equal(np.bincount(one, first.counts), np.bincount(other, second.counts))


def difference_error(first: Scores, second: Scores) -> float:
    """Return the paired standard error of the difference between two means.

    Tables hold counts, so rows can be paired only through the variables that both have. That is
    exact if one has all the other's. Otherwise the worst pairing is assumed, which errs upward.
    """
    means, spreads = [], []
    for scores, groups in zip(
        (first, second), shared_groups(first.table, second.table), strict=True
    ):
        counts = scores.table.counts
        rows = np.bincount(groups, counts)
        means.append(np.bincount(groups, counts * scores.logs) / rows)
        squares = np.bincount(groups, counts * (scores.logs - means[-1][groups]) ** 2)
        spreads.append(np.sqrt(squares / rows))
    between = means[0] - means[1] - (first.mean - second.mean)
    variance = np.average(between**2 + (spreads[0] + spreads[1]) ** 2, weights=rows)
    return float(np.sqrt(variance / max(first.table.rows - 1, 1)))
