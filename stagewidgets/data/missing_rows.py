"""Rows with missing values: which are dropped, and what that does to the answer."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from ..base.checks import listing, plural, quoted
from ..base.notes import Note
from ..errors import StagewidgetsError
from .bands import choose_cuts, in_bands
from .levels import MISSING_LEVEL, Coded

# Beyond this share of rows, of all or of some kind, gaps are spoken of before the estimate.
MANY_GAPS = 0.05
# The chance of calling the dropped rows different when they are not.
_FALSE_ALARM = 0.01
_BANDS = 4


def missing_as_level(column: Coded) -> Coded:
    """Give the gaps of a column a last level of their own."""
    if not (column.codes < 0).any():
        return column
    label = MISSING_LEVEL
    while label in column.levels:
        label = f"({label})"
    codes = np.where(column.codes < 0, np.int16(len(column.levels)), column.codes)
    return Coded(codes, (*column.levels, label), column.declared)


def count_rows(mask: np.ndarray, counts: np.ndarray | None) -> int:
    """Count the flagged rows, each as often as it occurs."""
    return int(mask.sum() if counts is None else counts[mask].sum())


def complete_rows(
    gaps: Mapping[Hashable, np.ndarray], counts: np.ndarray | None, missing: str
) -> tuple[np.ndarray | slice, int, Note | None]:
    """Return the rows without any of these `gaps`, how many others there are, and a note."""
    gaps = {name: gap for name, gap in gaps.items() if gap.any()}
    if not gaps:
        return slice(None), 0, None
    incomplete = np.logical_or.reduce(list(gaps.values()))
    dropped, total = count_rows(incomplete, counts), count_rows(np.ones_like(incomplete), counts)
    causes = ", ".join(
        f"{quoted(name)} ({count_rows(gap, counts):,})" for name, gap in gaps.items()
    )
    if missing == "error":
        raise StagewidgetsError(
            f"Values are missing in {plural(dropped, 'row')}: {causes}. Fill them in, or pass "
            "missing='drop', missing='model' or missing='category'.",
            arguments=["missing"],
        )
    if dropped == total:
        others = ", or pass missing='model' or missing='category'" * (missing == "drop")
        raise StagewidgetsError(
            f"There are no rows left, as each has a missing value: {causes}. Leave out the "
            f"emptiest column{others}.",
            arguments=["missing"],
        )
    text = f"Dropped {dropped:,} of {total:,} rows with missing values in {causes}."
    note = Note("dropped_rows", text, share=dropped / total, columns=tuple(gaps))
    return ~incomplete, dropped, note


def for_whom(
    note: Note,
    kept: np.ndarray,
    counts: np.ndarray | None,
    columns: Mapping[Hashable, Coded | np.ndarray],
    can_model: bool,
) -> Note:
    """Make the note on dropped rows lead, if they are many or differ from the rest."""
    unlike = _most_lost(kept, counts, columns)
    if not unlike and (note.share or 0) <= MANY_GAPS:
        return note
    whom = f"The answer is for the other {count_rows(kept, counts):,} alone"
    how = f"and they differ: {unlike}" if unlike else "and may be biased even for them"
    note = replace(note, text=f"{note.text} {whom}, {how}.", leads=True)
    if not can_model:
        return note
    advice = 'fit(missing="model") uses every row that has a treatment.'
    return replace(note, advice=advice, remedy={"missing": "model"})


def _most_lost(
    kept: np.ndarray, counts: np.ndarray | None, columns: Mapping[Hashable, Coded | np.ndarray]
) -> str:
    """Name the level or band that most surely lost more than its share; "" if none did."""
    from scipy.special import bdtrc

    weight = np.ones(len(kept)) if counts is None else counts
    tests = []
    for name, column in columns.items():
        if not isinstance(column, Coded):
            column = in_bands(column, choose_cuts(column, counts, _BANDS))
        rows, lost = (
            np.bincount(column.codes + 1, mass, len(column.levels) + 1)[1:]
            for mass in (weight, weight * ~kept)
        )
        if lost.any():
            # A dropped row falls in a level as often as any row does, if they do not differ.
            chance = bdtrc(lost - 1, int(lost.sum()), rows / rows.sum())
            level = np.where(lost > MANY_GAPS * rows, chance, 1).argmin()
            share = lost[level] / max(rows[level], 1)
            rest = (lost.sum() - lost[level]) / max(rows.sum() - rows[level], 1)
            words = f"{share:.0%} of those with {name} = {column.levels[level]} were dropped"
            least = chance[level] * len(rows) if share > MANY_GAPS else 1
            tests.append((least, f"{words}, against {rest:.0%} of the rest"))
    least, words = min(tests, default=(1, ""))
    return words if least * len(tests) < _FALSE_ALARM else ""


def category_notes(gaps: Mapping[Hashable, np.ndarray], counts: np.ndarray | None) -> list[Note]:
    """Warn that confounders whose gaps were made a level are adjusted for only in part."""
    gaps = {name: gap for name, gap in gaps.items() if gap.any()}
    if not gaps:
        return []
    incomplete = np.logical_or.reduce(list(gaps.values()))
    share = count_rows(incomplete, counts) / count_rows(np.ones_like(incomplete), counts)
    text = (
        f"Missing values of {listing(gaps)} count as a level of their own, in "
        f"{plural(count_rows(incomplete, counts), 'row')}. Those rows are not adjusted for what is "
        "missing, which biases the effect."
    )
    advice, remedy = 'fit(missing="model") imputes them.', {"missing": "model"}
    return [Note("gap_category", text, advice, remedy, share, share > MANY_GAPS, tuple(gaps))]
