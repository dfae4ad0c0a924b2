"""Table 1: who was in each arm."""

import math
from typing import Any

import pandas as pd

from ..base.checks import plural
from ..inference.effects.balance import SIDES
from ..inference.effects.baseline import baseline_table
from ..inference.effects.rows.sample import Sample
from ..model.specification import Specification
from . import html

_MOST_LEVELS, _COMMONEST = 12, 5
_DIFFERENCE = "standardised difference"


class Baseline(pd.DataFrame):
    """The table from `Posterior.baseline`: numbers, which a notebook shows as `printed` does."""

    def printed(self) -> pd.DataFrame:
        """Return the table as a paper prints it: "mean (sd)" or "rows (%)" in each arm.

        Of a confounder with over 12 levels, only the 5 commonest are listed.
        """
        lines, codes = [], self.index.codes[0]
        for code in pd.unique(codes):
            rows = self[codes == code]
            name, first, total = rows.index[0][0], rows.iloc[0], len(rows)
            if total > _MOST_LEVELS:
                sizes = (rows["rows_treated"] + rows["rows_control"]).to_numpy()
                rows = rows.iloc[(-sizes).argsort(kind="stable")[:_COMMONEST]]
            for (_, level), row in zip(rows.index, rows.to_dict("records"), strict=True):
                label = f"{name}, mean (sd)" if level == "" else f"{name} = {level}"
                gap = row["difference"]
                lines.append(
                    [label, *_cells(row, level == ""), f"{gap:z.2f}" if gap == gap else ""]
                )
            if total > len(rows):
                lines.append([f"{name}: {plural(total - len(rows), 'other level')}", "", "", ""])
            if any(gaps := [int(first[f"missing_{side}"]) for side in SIDES]):
                lines.append([f"{name}: missing", *(f"{count:,}" for count in gaps), ""])
        heads = [f"{self.attrs['arms'][side]} (n = {self.attrs['rows'][side]:,})" for side in SIDES]
        columns = ["characteristic", *heads, _DIFFERENCE]
        return pd.DataFrame(lines, columns=columns).set_index(columns[0])

    def _repr_html_(self) -> str:
        try:
            return html.display("Baseline characteristics", shown_table(self))
        except KeyError:  # the user has taken it apart
            return pd.DataFrame(self).to_html()


def baseline(spec: Specification, treated: Any, control: Any) -> Baseline:
    """Describe two arms."""
    arms = spec.question.refine(spec.tree, treated, control).any_contrast(spec.tree).arms
    found, depth = baseline_table(Sample(spec), arms), spec.question.roles()[0]
    table, weights = Baseline(found), spec.table.collection.weights
    words = (spec.tree.describe({depth: arm}) for arm in arms)
    table.attrs = found.attrs | {"arms": dict(zip(SIDES, words, strict=True)), "weights": weights}
    return table


def shown_table(table: Baseline) -> html.Table:
    """Lay the table out, with what its figures are."""
    shown, weights = table.printed(), table.attrs["weights"]
    note = "Rows (%), or mean (sd), of the values that were observed, before any adjustment."
    if weights is not None:
        note += f" Counts are unweighted; all else is weighted by {weights}."
    return html.Table(shown, None, list(shown), note, max_rows=len(shown))


def _cells(row: dict[Any, Any], is_measured: bool) -> list[str]:
    """Write both arms, a mean to the place of the third figure of the larger sd."""
    means, sds, rows = (
        [row[f"{name}_{side}"] for side in SIDES] for name in ("mean", "sd", "rows")
    )
    if is_measured:
        spread = max((sd for sd in sds if sd > 0), default=1.0)
        places = max(2 - math.floor(math.log10(spread)), 0)
        cells = [f"{m:z,.{places}f} ({sd:,.{places}f})" for m, sd in zip(means, sds, strict=True)]
    else:
        cells = [f"{count:,} ({share:.1%})" for count, share in zip(rows, means, strict=True)]
    return [cell if mean == mean else "" for cell, mean in zip(cells, means, strict=True)]
