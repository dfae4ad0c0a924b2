"""What the Data page says of the table, and of the analysis that is chosen."""

from collections.abc import Hashable, Sequence

import pandas as pd

from ....base.checks import plural
from ....workflow.analysis import Analysis
from ...kit import layout
from ...kit.terms import explained

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 5, 40
_LISTED_PROFILES = 16
_NAMED = 6


def preview(frame: pd.DataFrame) -> str:
    """Show the table's first rows, and its credit."""
    cells = frame.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS].astype(object)
    shown = cells.where(cells.notna(), "").map(
        lambda cell: f"{cell:.6g}" if isinstance(cell, float) else str(cell)
    )
    title = f"The first of {len(frame):,} rows"
    if shown.shape[1] < frame.shape[1]:
        title += f", and {shown.shape[1]} of {frame.shape[1]:,} columns"
    page = layout.table(title, shown, verbatim=True, index=False)
    if "credit" in frame.attrs:
        page += layout.paragraph(f"Data: {frame.attrs['credit']}", "note")
    return page


def describe(analysis: Analysis) -> str:
    """Count the rows, and show how they fall among the arms."""
    figures = {"rows used": analysis.rows, "rows dropped": analysis.dropped}
    if analysis.treatment is None:
        return layout.facts(figures) + layout.table("Variables", analysis.overview())
    counts = analysis.counts(analysis.outcome)
    profiles = len(analysis.counts(analysis.treatment))
    figures |= {explained("[profiles]"): profiles, explained("[contexts]"): len(counts)}
    arms = counts.groupby(level=analysis.order.index(analysis.treatment), sort=False).sum()
    arms.columns = [f"{analysis.outcome} = {level}" for level in arms.columns]
    page = layout.facts(figures) + layout.table(
        explained("Rows in each [arm]"), arms, verbatim=True
    )
    if analysis.confounders and profiles <= _LISTED_PROFILES:
        page += layout.table(explained("Rows in each [profile]"), analysis.overlap())
    return page


def question(analysis: Analysis | None, order: Sequence[Hashable]) -> str:
    """Put the variables in a line, counting the confounders if they are many."""
    names = list(map(str, order))
    if len(names) > _NAMED:
        many = len(analysis.confounders) if analysis and analysis.treatment is not None else 0
        noun, many = ("confounder", many) if many > 1 else ("variable", len(names) - 2)
        names[:many] = [plural(many, noun)]
    return " → ".join(names)
