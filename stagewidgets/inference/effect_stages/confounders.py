"""Confounders as finely as a saved file knows them, and conditions on them in words."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ...adjustment.variation.grading import Grading
from ...data.bands import band_codes
from ...data.levels import MISSING_LEVEL
from ...data.new_rows import whole_values
from ...data.table import CellTable
from ...data.values import as_number, plain_level
from ..effects.sample import Donors, Sample

UNKNOWN = -1
_MOST_EDGES = 7


@dataclass(frozen=True, eq=False)
class Confounder:
    """A confounder's codes: the grades of a quantity, or else its levels. Gaps come last."""

    name: Hashable
    depth: int
    grading: Grading
    labels: tuple[str, ...]  # of each code; for a grade, of the value at which it starts
    is_graded: bool = False
    gap: int = UNKNOWN  # the code for a missing value, unless those are imputed or there are none

    def codes(self, sample: Sample, donors: Donors) -> np.ndarray:
        """Return each record's code."""
        codes = sample.grades(self.depth, donors)
        return np.where(codes < 0, max(self.gap, 0), codes).astype(np.int16)

    def condition(self, allowed: frozenset[int]) -> str:
        """Say that it has one of some codes, as in "40 ≤ age < 55"."""
        return self._words(allowed, f"{self.name}")

    def branch(self, allowed: frozenset[int]) -> str:
        """Say the same without its name."""
        return self._words(allowed, "").strip()

    def _words(self, allowed: frozenset[int], name: str) -> str:
        ordered, codes = self.grading.ordered, range(self.grading.width)
        run = [code for code in range(ordered) if code in allowed]
        levels = [self.labels[code] for code in codes[ordered:] if code in allowed]
        if len(run) == ordered or not run:
            others = [self.labels[code] for code in codes[ordered:] if code not in allowed]
            if run or len(others) < len(levels):
                return f"{name} ≠ {', '.join(others)}"
            return _bracketed(name, f"{name} = {either(levels)}", len(levels) > 1)
        words = self._range(run[0], run[-1], name)
        return _bracketed(name, " or ".join([words, *levels]), bool(levels))

    def _range(self, first: int, last: int, name: str) -> str:
        low, is_top = self.labels[first], last == self.grading.ordered - 1
        if not self.is_graded and (first == last or isinstance(as_number(low), str)):
            return _bracketed(
                name, f"{name} = {either(self.labels[first : last + 1])}", first < last
            )
        if is_top:
            return f"{name} ≥ {low}"
        under, high = ("<", self.labels[last + 1]) if self.is_graded else ("≤", self.labels[last])
        if first == 0:
            return f"{name} {under} {high}"
        return (
            f"{low} ≤ {name} {under} {high}" if name else f"{low} to {'<' * self.is_graded}{high}"
        )


def either(labels: Sequence[str]) -> str:
    """Join words as "a, b or c"."""
    return " or ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def _bracketed(name: str, words: str, has_choice: bool) -> str:
    """Bracket alternatives, which a rule will join to other conditions by "and"."""
    return f"({words})" if name and has_choice else words


def confounders_of(sample: Sample) -> list[Confounder]:
    """Describe the confounders in the order of their names, on which no result then depends."""
    return [_confounder(sample, depth) for depth in sample.learner_order()]


def _confounder(sample: Sample, depth: int) -> Confounder:
    table, name = sample.spec.table, sample.spec.table.names[depth]
    keeps_gaps = depth in table.gaps and depth not in sample.gaps
    ordered, edges = 0, np.empty(0, int)
    if depth in table.grades:
        grades = table.grades[depth]
        labels = ["", *(str(plain_level(cut)) for cut in grades.cuts)]
        ordered, edges = len(labels), np.searchsorted(grades.cuts, grades.offered) + 1
    elif depth in table.pooled:
        labels = list(map(str, table.pooled[depth]))
    else:
        labels = list(map(str, table.levels[depth][: table.gaps.get(depth)]))
        if _are_in_order(labels):
            ordered = len(labels)
            edges = _even_edges(
                np.bincount(sample.levels(depth), sample.rows.counts, ordered)[:ordered]
            )
    gap = len(labels) if keeps_gaps else UNKNOWN
    labels += [MISSING_LEVEL] * keeps_gaps
    grading = Grading(len(labels), ordered, tuple(edges.tolist()))
    return Confounder(name, depth, grading, tuple(labels), depth in table.grades, gap)


def _are_in_order(labels: Sequence[str]) -> bool:
    """Recognise rising numbers, and the labels that `band` gives."""
    if len(labels) <= 2:
        return False
    numbers = [as_number(label) for label in labels]
    if not any(isinstance(number, str) for number in numbers):
        return all(float(low) < float(high) for low, high in pairwise(numbers))
    return labels[0].startswith("<") and labels[-1].startswith("≥")


def _even_edges(rows: np.ndarray) -> np.ndarray:
    if len(rows) <= _MOST_EDGES + 1:
        return np.arange(1, len(rows))
    wanted = np.arange(1, _MOST_EDGES + 1) / (_MOST_EDGES + 1)
    return np.unique(np.abs(rows.cumsum()[:-1, None] / rows.sum() - wanted).argmin(axis=0)) + 1


def code_new_rows(
    table: CellTable, confounders: Sequence[Confounder], frame: pd.DataFrame, levels: np.ndarray
) -> np.ndarray:
    """Refine the tree's (row, depth) `levels` of some rows. What is not known is UNKNOWN."""
    stated = [each.depth for each in confounders if (levels[:, each.depth] >= 0).any()]
    whole, codes = (
        whole_values(table, frame, stated),
        np.empty((len(frame), len(confounders)), np.int16),
    )
    for column, each in zip(codes.T, confounders, strict=True):
        depth, own = each.depth, levels[:, each.depth]
        if each.is_graded:
            cuts = table.grades[depth].cuts
            column[:] = (
                band_codes(whole[depth], cuts)
                if depth in whole
                else middle_grades(table, depth)[own]
            )
        elif depth in table.pooled:
            column[:] = whole.get(depth, UNKNOWN)
        else:
            column[:] = own
        column[own < 0] = UNKNOWN
        column[own == table.gaps.get(depth, -2)] = each.gap
    return codes


def middle_grades(table: CellTable, depth: int) -> np.ndarray:
    """Return the middle grade of each band, and UNKNOWN for the level that may follow them."""
    cuts = table.grades[depth].cuts
    starts = np.r_[0, np.searchsorted(cuts, table.bands[depth]) + 1, len(cuts) + 1]
    return np.append((starts[:-1] + starts[1:] - 1) // 2, UNKNOWN)
