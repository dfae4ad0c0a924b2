"""The Sensitivity page's charts: effects in rows, and the strengths of confounders."""

import numpy as np

from ...base.notes import share_words
from ...plots.robustness import IntervalChart
from ...results.robustness import RANGES, UnmeasuredConfounder, reach
from .charts import Spec, interval, mark, span


def intervals(chart: IntervalChart) -> Spec:
    """Chart each estimate and its interval, with a line through the first."""
    marks = []
    for row, figures in enumerate(chart.values):
        marks += interval("estimate" if row else "interval", row, *figures)
    pairs = zip(chart.labels, chart.figures, strict=True)
    return {
        "title": chart.title,
        "axis": f"{chart.axis}, with 95% intervals",
        "x": span(np.append(chart.values, 0)),
        "rules": [{"x": 0, "kind": "null"}, {"x": float(chart.values[0, 0]), "kind": "guide"}],
        "still": True,
        "pitch": 1.7,
        "rows": [{"label": label, "note": figures} for label, figures in pairs],
        "marks": marks,
    }


def strengths(hidden: UnmeasuredConfounder, chosen: float) -> Spec:
    """Chart the tipping points over the measured confounders, with a line at the chosen one."""
    points = [("Tipping point: estimate reaches 0", hidden.tipping_point, "spike")]
    if needed := hidden.interval_tipping_point:
        points.append(("Interval reaches 0", needed, "spike"))
    measured = hidden.benchmarks()["strength"].head(8)
    points += [(f"As strong as {name}", at, "estimate") for name, at in measured.items()]
    return {
        "title": "For scale",
        "axis": "strength, in % of what is unexplained in both treatment and outcome",
        "x": [0, 100 * max(reach(hidden), 1.05 * chosen)],
        "rules": [{"x": 100 * chosen, "kind": "limit"}],
        "still": True,
        "pitch": 1.7,
        "rows": [{"label": label, "note": share_words(at)} for label, at, _ in points],
        "marks": [
            mark("segment", kind, x=[0, 100 * at], y=[0, 0], row=row)
            for row, (_, at, kind) in enumerate(points)
        ],
        "key": [{"label": "the slider", "kind": "limit"}],
    }


def possible(hidden: UnmeasuredConfounder, chosen: float, factor: float, axis: str) -> Spec:
    """Chart where the effect could lie at one strength, on an axis that the slider cannot move."""
    table = hidden.table([0, chosen, max(reach(hidden), chosen)])
    ranges, marks = factor * table[RANGES].to_numpy(), []
    for row, (lower, least, greatest, upper) in enumerate(ranges[:2]):
        marks.append(mark("segment", "interval", x=[lower, upper], y=[0, 0], row=row))
        marks.append(mark("segment", "estimate", x=[least, greatest], y=[0, 0], row=row))
        marks += [mark("dot", "estimate", x=x, y=0, row=row) for x in (least, greatest)]
    return {
        "title": "Where the effect could lie",
        "axis": axis,
        "x": span(np.append(ranges, 0)),
        "rules": [{"x": 0, "kind": "null"}],
        "still": True,
        "pitch": 1.7,
        "rows": [{"label": label, "note": ""} for label in ("Without one", "At this strength")],
        "marks": marks,
        "key": [
            {"label": "estimate", "kind": "estimate"},
            {"label": "95% interval", "kind": "interval"},
        ],
    }
