"""Tables about stages, cut down to what a reader should see."""

import pandas as pd
from markupsafe import Markup

from ..base.checks import plural
from . import html

_LISTED_CHANGES = 4  # of those lost, and of those gained


def changed_rules(changes: pd.DataFrame) -> Markup:
    """Show the largest rules of `StageBall.changes`, and count the rest."""
    peopled = changes[changes["rows"] > 0].sort_values("rows", ascending=False, kind="stable")
    shown = peopled.groupby("change").head(_LISTED_CHANGES).sort_index()
    rest = []
    if smaller := len(peopled) - len(shown):
        rest.append(plural(smaller, "smaller rule"))
    if empty := len(changes) - len(peopled):
        rest.append(f"{plural(empty, 'rule')} without rows")
    table = html.table(shown[["change", "rule", "rows"]], index=False) if len(shown) else Markup()
    return table + html.note(f"Not listed: {', and '.join(rest)}.") if rest else table


def findings(statements: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Keep the statements of `independences` that stand, and say what became of the others."""
    if "contradicted" not in statements:
        return statements, ""
    refuted = statements["contradicted"]
    doubted = ~refuted & (statements["additive"] > 0)
    rest = []
    if refuted.any():
        rest.append(f"{plural(refuted.sum(), 'statement')} that the data contradict")
    if doubted.any():
        count = plural(doubted.sum(), "statement")
        rest.append(f"{count} that would dismiss, in some rows, what matters in the whole table")
    note = f"Rules miss weak dependences, so these are not listed: {', and '.join(rest)}."
    return statements[~refuted & ~doubted], note if rest else ""
