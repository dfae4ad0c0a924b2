"""The Answer page's charts: the estimates side by side, balance, and overlap."""

import numpy as np
import pandas as pd

from ...inference.effects.scales import digits_beside, written
from ...plots.balance import balance_chart, propensity_bins
from ...plots.palette import ARM_COLOURS
from ...results.effect import Effect
from .charts import Spec, mark, span

_ESTIMATES = {
    "ATE (doubly_robust)": "Adjusted, doubly robust",
    "ATE (posterior)": "Adjusted, by the tree",
    "crude difference": "Crude, not adjusted",
}
_BALANCE_ROWS = 24
_PROPENSITY_BINS = 25


def estimates(effect: Effect) -> Spec:
    """Chart the effect over the crude difference, and the other estimator's if there is one."""
    table = effect.table().filter(list(_ESTIMATES), axis=0)
    own = f"ATE ({effect.estimator})"
    names = sorted(table.index, key=lambda name: name != own)
    marks, rows, digits = [], [], digits_beside(effect.draws, "difference")
    for row, name in enumerate(names):
        figures = table.loc[name].iloc[:3].to_numpy(dtype=float)
        kind = "estimate" if name == own else "aside"
        marks.append(mark("segment", kind, x=100 * figures[1:], y=[0, 0], row=row))
        marks.append(mark("dot", kind, x=100 * figures[0], y=0, row=row))
        note = "{} ({} to {})".format(*written(figures, "difference", digits))
        rows.append({"label": _ESTIMATES[name], "note": note})
    return {
        "title": "Change in risk, with its 95% interval",
        "axis": "percentage points",
        "x": span([0, *np.concatenate([np.ravel(each["x"]) for each in marks])]),
        "rules": [{"x": 0, "kind": "null"}],
        "still": True,
        "rows": rows,
        "marks": marks,
    }


def balance(table: pd.DataFrame) -> Spec:
    """Chart the standardised differences before and after weighting."""
    chart, marks = balance_chart(table, _BALANCE_ROWS), []
    for row, (before, after) in enumerate(zip(chart.before, chart.after, strict=True)):
        marks.append(mark("segment", "link", x=[before, after], y=[0, 0], row=row))
        marks.append(mark("dot", "aside", x=before, y=0, row=row))
        marks.append(mark("dot", "estimate", x=after, y=0, row=row))
    return {
        "title": chart.title,
        "axis": f"standardised difference. {chart.verdict}.",
        "x": [-0.04 * chart.end, float(chart.end)],
        "rules": [{"x": chart.threshold, "kind": "guide"}],
        "still": True,
        "pitch": 1.55,
        "rows": [{"label": label, "note": ""} for label in chart.labels],
        "marks": marks,
        "key": [{"label": "before", "kind": "aside"}, {"label": "after", "kind": "estimate"}],
    }


def overlap(propensities: pd.DataFrame, treated: str, control: str) -> Spec:
    """Chart each arm's propensities, the treated above the line and the controls below."""
    edges, rows = propensity_bins(propensities, _PROPENSITY_BINS)
    tops = rows / np.maximum(rows.sum(axis=1, keepdims=True), 1) * [[1], [-1]]
    return {
        "title": "Overlap",
        "axis": f"probability of {treated}, given the confounders",
        "x": [0, float(edges[-1])],
        "y": span(tops),
        "height": 8,
        "marks": [
            mark("bars", "arm", edges=edges, tops=arm, base=0, colour=colour)
            for arm, colour in zip(tops, ARM_COLOURS, strict=True)
        ],
        "key": _arm_key(treated, control),
    }


def _arm_key(*arms: str) -> list[Spec]:
    return [
        {"label": label, "kind": "arm", "colour": colour}
        for label, colour in zip(arms, ARM_COLOURS, strict=True)
    ]
