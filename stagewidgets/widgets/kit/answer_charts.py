"""The Answer page's charts: the estimates side by side, balance, and overlap."""

import numpy as np
import pandas as pd

from ...inference.effects.scales import digits_beside, written
from ...results.effect import Effect
from .charts import Spec, mark, span

_ESTIMATES = {
    "ATE (doubly_robust)": "Adjusted, doubly robust",
    "ATE (posterior)": "Adjusted, by the tree",
    "crude difference": "Crude, not adjusted",
}
_BALANCED = 0.1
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
    """Chart the standardised differences; of many, the largest before and after weighting."""
    sizes = table[["before", "after"]].abs().fillna(0)
    # A difference is infinite where the arms do not vary within themselves.
    far = 1.2 * np.nanmax([_BALANCED, *sizes.to_numpy()[np.isfinite(sizes.to_numpy())]])
    sizes = sizes.clip(upper=far)
    rank = sizes.rank(ascending=False, method="first").min(axis=1).to_numpy()
    shown = sizes.iloc[np.argsort(rank, kind="stable")[:_BALANCE_ROWS]]
    marks, rows = [], []
    for row, ((name, level), before, after) in enumerate(
        shown.sort_values("before", ascending=False).itertuples()
    ):
        marks.append(mark("segment", "link", x=[before, after], y=[0, 0], row=row))
        marks.append(mark("dot", "aside", x=before, y=0, row=row))
        marks.append(mark("dot", "estimate", x=after, y=0, row=row))
        rows.append({"label": f"{name}" if level == "" else f"{name} = {level}", "note": ""})
    cut = f": the {len(shown)} largest of {len(table)}" * (len(shown) < len(table))
    return {
        "title": f"Balance{cut}",
        "axis": "standardised difference between the arms",
        "x": span([0, 1.5 * _BALANCED, shown.to_numpy().max()]),
        "rules": [{"x": _BALANCED, "kind": "guide"}],
        "still": True,
        "pitch": 1.55,
        "rows": rows,
        "marks": marks,
        "key": [{"label": "before", "kind": "aside"}, {"label": "after", "kind": "estimate"}],
    }


def overlap(propensities: pd.DataFrame, treated: str, control: str) -> Spec:
    """Chart each arm's propensities, the treated above the line and the controls below."""
    edges, marks, key = np.linspace(0, 1, _PROPENSITY_BINS + 1), [], []
    sides = [("rows_treated", 1, "treated-rows", treated), ("rows_control", -1, "mass", control)]
    for column, side, kind, label in sides:
        rows = np.histogram(propensities["propensity"], edges, weights=propensities[column])[0]
        marks.append(mark("bars", kind, edges=edges, tops=side * rows / max(rows.sum(), 1), base=0))
        key.append({"label": label, "kind": kind})
    return {
        "title": "Overlap",
        "axis": f"probability of {treated}, given the confounders",
        "x": [0, 1],
        "y": span([*marks[0]["tops"], *marks[1]["tops"]]),
        "height": 8,
        "marks": marks,
        "key": key,
    }
