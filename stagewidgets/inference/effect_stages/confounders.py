"""Confounders as finely as a saved file knows them, and conditions on them in words."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ...adjustment.variation.grading import Grading
from ...data.bands import band_codes, band_labels
from ...data.levels import MISSING_LEVEL
from ...data.new_rows import whole_values
from ...data.table import CellTable
from ...data.values import as_number, plain_level
from ..effects.comparison import in_words
from ..effects.rows.sample import Donors, Sample

UNKNOWN = -1
_MOST_EDGES = 7


@dataclass(frozen=True, eq=False)
class Confounder:
    """A confounder's codes: the grades of a quantity, or else its levels. Gaps come last."""

    name: Hashable
    depth: int
    grading: Grading
    labels: tuple[str, ...]  # of each code; for a range, of the value at which it starts
    is_banded: bool = False  # its codes are ranges of a quantity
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
            if others and (run or (not ordered and len(others) < len(levels))):
                return f"{name} ≠ {', '.join(others)}"
            return _bracketed(name, f"{name} = {in_words(levels, 'or')}", len(levels) > 1)
        words = self._range(run[0], run[-1], name)
        return _bracketed(name, " or ".join([words, *levels]), bool(levels))

    def _range(self, first: int, last: int, name: str) -> str:
        low, is_top = self.labels[first], last == self.grading.ordered - 1
        if not self.is_banded and first == last:
            return f"{name} = {low}"
        if is_top:
            return f"{name} ≥ {low}"
        under, high = ("<", self.labels[last + 1]) if self.is_banded else ("≤", self.labels[last])
        if first == 0:
            return f"{name} {under} {high}"
        if name:
            return f"{low} ≤ {name} {under} {high}"
        return f"{low} to {'<' * self.is_banded}{high}"


def _bracketed(name: str, words: str, has_choice: bool) -> str:
    """Bracket alternatives, which a rule will join to other conditions by "and"."""
    return f"({words})" if name and has_choice else words


def confounders_of(sample: Sample) -> list[Confounder]:
    """Describe the confounders in the order of their names, on which no result then depends."""
    return [_confounder(sample, depth) for depth in sample.learner_order()]


def _confounder(sample: Sample, depth: int) -> Confounder:
    table, name = sample.spec.table, sample.spec.table.names[depth]
    keeps_gaps = depth in table.gaps and depth not in sample.gaps
    ordered, edges, is_banded = 0, np.empty(0, int), depth in table.grades
    if depth in table.grades:
        grades = table.grades[depth]
        labels = ["", *(str(plain_level(cut)) for cut in grades.cuts)]
        ordered, edges = len(labels), np.searchsorted(grades.cuts, grades.offered) + 1
    elif depth in table.pooled:
        labels = list(map(str, table.pooled[depth]))
    else:
        labels = list(map(str, table.levels[depth][: table.gaps.get(depth)]))
        if starts := _band_starts(labels):
            labels, is_banded = ["", *starts], True
        if is_banded or _are_rising(labels):
            rows, ordered = np.bincount(sample.levels(depth), sample.rows.counts), len(labels)
            edges = _even_edges(rows[:ordered])
    gap = len(labels) if keeps_gaps else UNKNOWN
    labels += [MISSING_LEVEL] * keeps_gaps
    grading = Grading(len(labels), ordered, tuple(edges.tolist()))
    return Confounder(name, depth, grading, tuple(labels), is_banded, gap)


def _are_rising(labels: Sequence[str]) -> bool:
    numbers = [number for number in map(as_number, labels) if not isinstance(number, str)]
    return len(numbers) == len(labels) > 2 and all(low < high for low, high in pairwise(numbers))


def _band_starts(labels: Sequence[str]) -> list[str]:
    """Return where each band but the first starts, if these are the labels that `band` gives."""
    starts = [label.removeprefix("≥").partition(" to <")[0] for label in labels[1:]]
    cuts = [number for number in map(as_number, starts) if not isinstance(number, str)]
    return starts if band_labels(np.array(cuts)) == labels else []


def _even_edges(rows: np.ndarray) -> np.ndarray:
    if len(rows) <= _MOST_EDGES + 1:
        return np.arange(1, len(rows))
    wanted = np.arange(1, _MOST_EDGES + 1) / (_MOST_EDGES + 1)
    return np.unique(np.abs(rows.cumsum()[:-1, None] / rows.sum() - wanted).argmin(axis=0)) + 1


def code_new_rows(
    table: CellTable, confounders: Sequence[Confounder], frame: pd.DataFrame, levels: np.ndarray
) -> np.ndarray:
    """Code the user's rows, given their (row, depth) `levels` in the tree. Gaps are UNKNOWN."""
    stated = [each.depth for each in confounders if (levels[:, each.depth] >= 0).any()]
    return finer_codes(table, confounders, levels, whole_values(table, frame, stated))


def finer_codes(
    table: CellTable,
    confounders: Sequence[Confounder],
    levels: np.ndarray,
    whole: Mapping[int, np.ndarray],
) -> np.ndarray:
    """Refine `levels` by the values that are known `whole`; take any other band at its middle."""
    codes = np.empty((len(levels), len(confounders)), np.int16)
    for column, each in zip(codes.T, confounders, strict=True):
        depth, own = each.depth, levels[:, each.depth]
        if depth in table.grades:
            column[:] = _middle_grades(table, depth)[own]
            if depth in whole:
                column[:] = band_codes(whole[depth], table.grades[depth].cuts)
        elif depth in table.pooled:
            column[:] = whole.get(depth, UNKNOWN)
        else:
            column[:] = own
        column[own < 0] = UNKNOWN
        column[own == table.gaps.get(depth, -2)] = each.gap
    return codes


def _middle_grades(table: CellTable, depth: int) -> np.ndarray:
    """Return the middle grade of each band, and UNKNOWN for the level that may follow them."""
    cuts = table.grades[depth].cuts
    starts = np.r_[0, np.searchsorted(cuts, table.bands[depth]) + 1, len(cuts) + 1]
    return np.append((starts[:-1] + starts[1:] - 1) // 2, UNKNOWN)
