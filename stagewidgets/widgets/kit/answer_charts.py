"""The Answer page's charts: the estimates side by side, balance, and overlap."""

import numpy as np
import pandas as pd

from ...inference.effects.curves import Curves
from ...plots.balance import balance_chart, propensity_bins
from ...plots.palette import ARM_COLOURS
from ...results.effect import Effect, family_of_effect
from ...results.printed import DIFFERENCES
from .charts import Spec, interval, mark, pairs, span

_BALANCE_ROWS = 24
_PROPENSITY_BINS = 25


def estimates(effect: Effect) -> Spec:
    """Chart the effect over the crude difference, and the other estimator's if there is one."""
    table = effect.table().filter(list(DIFFERENCES), axis=0)
    own = f"ATE ({effect.estimator})"
    names = sorted(table.index, key=lambda name: name != own)
    family = family_of_effect(effect)
    marks, rows, digits = [], [], family.digits(effect.draws, "difference")
    for row, name in enumerate(names):
        figures = table.loc[name].iloc[:3].to_numpy(dtype=float)
        marks += interval("estimate" if name == own else "aside", row, *family.factor * figures)
        note = "{} ({} to {})".format(*family.written(figures, "difference", digits))
        rows.append({"label": DIFFERENCES[name].capitalize(), "note": note})
    return {
        "title": f"Change in {family.term}, with its 95% interval",
        "axis": family.axis("difference"),
        "x": span([0, *np.concatenate([np.ravel(each["x"]) for each in marks])]),
        "rules": [{"x": 0, "kind": "null"}],
        "still": True,
        "rows": rows,
        "marks": marks,
    }


def balance(table: pd.DataFrame) -> Spec:
    """Chart the standardised differences before and after weighting."""
    chart = balance_chart(table, _BALANCE_ROWS)
    return pairs(chart.before, chart.after) | {
        "title": chart.title,
        "axis": f"standardised difference. {chart.verdict}.",
        "x": [-0.04 * chart.end, float(chart.end)],
        "rules": [{"x": chart.threshold, "kind": "guide"}],
        "rows": [{"label": label, "note": ""} for label in chart.labels],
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


def risk_curves(curves: Curves) -> Spec:
    """Chart each arm's cumulative risk in steps, with its band and the horizon."""
    times, marks = np.repeat(curves.times, 2)[1:], []
    risk, lower, upper = (
        np.repeat(100 * values, 2, axis=1)[:, :-1].round(2)
        for values in (curves.risk, curves.lower, curves.upper)
    )
    for side, colour in enumerate(ARM_COLOURS):
        outline = {"x": [*times, *times[::-1]], "y": [*upper[side], *lower[side, ::-1]]}
        marks.append(mark("area", "arm-band", colour=colour, **outline))
        marks.append(mark("line", "arm-curve", x=times, y=risk[side], colour=colour))
    return {
        "title": f"Adjusted risk over time, in %, with {curves.level} intervals",
        "axis": f"{curves.time_name} (the horizon is dashed)",
        "x": [0, 1.015 * float(curves.times[-1])],
        "y": [0, min(100, 1.05 * float(upper.max())) or 100],
        "yTicks": "any",
        "height": 14,
        "rules": [{"x": curves.horizon, "kind": "guide"}],
        "marks": marks,
        "key": _arm_key(*curves.arms),
    }


def _arm_key(*arms: str) -> list[Spec]:
    return [
        {"label": label, "kind": "arm", "colour": colour}
        for label, colour in zip(arms, ARM_COLOURS, strict=True)
    ]
