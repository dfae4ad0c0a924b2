"""Who is in a stage, and how alike its arms are, from codes alone."""

import numpy as np
import pandas as pd

from ...adjustment.design import effective_rows
from ...adjustment.robust.evidence import CONTROL, TREATED
from ..effects.whom.groups import level_index
from .query import StageQuery

_SIDES = {"treated": TREATED, "control": CONTROL}


def _shares(query: StageQuery, masses: list[np.ndarray]) -> pd.DataFrame:
    """Tabulate each imputation's (column, record) masses by level, or above a quantity's median."""
    names, levels, found = [], [], []
    for j, each in sorted(enumerate(query.confounders), key=lambda pair: pair[1].depth):
        width, ordered = each.grading.width, each.grading.ordered
        totals = np.zeros((len(masses[0]), width))
        for own, mass in zip(query.codes, masses, strict=True):
            totals += [np.bincount(own[:, j], column, width) for column in mass]
        everyone = np.maximum(totals.sum(axis=1), 1e-300)
        shown = [{code} for code in range(width)][width == 2 :]
        if each.is_banded:
            rows = np.bincount(query.codes[0][:, j], query.counts, width)
            below = rows.cumsum() / query.counts.sum()
            edges = sorted(each.grading.edges, key=lambda edge: abs(below[edge - 1] - 0.5))
            shown = [set(range(edge, ordered)) for edge in edges[:1]]
            shown += [{code} for code in range(ordered, width)]
        for codes in shown:
            names.append(each.name)
            levels.append(each.branch(frozenset(codes)).removeprefix("= "))
            found.append(totals[:, list(codes)].sum(axis=1) / everyone)
    return pd.DataFrame(np.reshape(found, (-1, len(masses[0]))), level_index(names, levels))


def _counts(query: StageQuery, stage: int) -> list[np.ndarray]:
    return [np.bincount(*members[stage], len(query.counts)) for members in query.members]


def people_table(query: StageQuery, stage: int) -> pd.DataFrame:
    """Set a stage's shares beside everyone's."""
    masses = [np.stack([own, query.counts]) * query.weight for own in _counts(query, stage)]
    return _shares(query, masses).set_axis(["stage", "everyone"], axis=1)


def balance_table(query: StageQuery, stage: int) -> pd.DataFrame:
    """Tabulate standardised differences within a stage, as `Posterior.balance` does."""
    sides = np.stack([query.evidence[0].side == side for side in _SIDES.values()])
    counts = [own * sides for own in _counts(query, stage)]
    after = [each.weights("all") * each.seen * query.weight for each in query.evidence]
    masses = [np.vstack([n * query.weight, n * w]) for n, w in zip(counts, after, strict=True)]
    shares = _shares(query, masses)
    table = shares.iloc[:, :2].set_axis([f"mean_{side}" for side in _SIDES], axis=1)
    sd = np.sqrt((table * (1 - table)).mean(axis=1))
    for column, gap in (("before", shares[0] - shares[1]), ("after", shares[2] - shares[3])):
        table[column] = (gap / sd).mask(gap.abs() < 1e-12, 0.0)
    by_side = dict(zip(_SIDES, counts[0], strict=True))
    table.attrs["rows"] = {side: int(rows.sum()) for side, rows in by_side.items()}
    table.attrs["effective_rows"] = {
        side: effective_rows(after[0], rows) for side, rows in by_side.items()
    }
    return table
