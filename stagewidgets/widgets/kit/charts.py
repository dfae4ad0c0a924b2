"""The marks that the browser's charts draw, and the charts of a run and a prior."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ...plots.palette import stage_colour
from ...results.prior import PriorSummary

Spec: TypeAlias = dict[str, Any]
_TRACE_POINTS = 400
_BARS = 64


def mark(type: str, kind: str, **values: Any) -> Spec:
    """Describe a "line", "bars", "segment" or "dot"; `kind` is its class in the style sheet."""
    return {"type": type, "kind": kind} | {k: np.asarray(v).tolist() for k, v in values.items()}


def interval(kind: str, row: int, estimate: float, lower: float, upper: float) -> list[Spec]:
    """Describe an estimate on its interval, in one row."""
    return [
        mark("segment", kind, x=[lower, upper], y=[0, 0], row=row),
        mark("dot", kind, x=estimate, y=0, row=row),
    ]


def pairs(aside: Iterable[float], main: Iterable[float]) -> Spec:
    """Describe rows that each join a figure to the one that it is set against."""
    marks = []
    for row, ends in enumerate(zip(aside, main, strict=True)):
        marks.append(mark("segment", "link", x=ends, y=[0, 0], row=row))
        marks.append(mark("dot", "aside", x=ends[0], y=0, row=row))
        marks.append(mark("dot", "estimate", x=ends[1], y=0, row=row))
    return {"still": True, "pitch": 1.55, "marks": marks}


def span(
    values: Sequence[float] | np.ndarray, log: bool = False, least: float = 0.01
) -> list[float]:
    """Return the ends of an axis that holds `values`, with a margin."""
    low, high = (np.log if log else np.asarray)([np.min(values), np.max(values)])
    margin = 0.05 * (high - low) or least
    return (np.exp if log else np.asarray)([low - margin, high + margin]).tolist()


def trace(values: pd.DataFrame, title: str, tune: int, end: int, last: bool) -> Spec:
    """Chart one quantity by chain, with the warm-up shaded."""
    values = values.iloc[:: len(values) // _TRACE_POINTS + 1]
    whole = values.dtypes.iloc[0].kind == "i"
    marks = []
    for chain in values:
        x, y, colour = values.index, values[chain].round(6), stage_colour(chain)
        one = mark("dot", "trace", x=x[0], y=y.iloc[0], colour=colour)
        marks.append(one if len(x) == 1 else mark("line", "trace", x=x, y=y, colour=colour))
    key = [
        {"label": f"{'chain ' * (c == 0)}{c}", "kind": "trace", "colour": stage_colour(c)}
        for c in values.columns[:8]
    ]
    axis = "iteration (burn-in shaded)" if tune else "iteration"
    return {
        "title": title,
        "axis": axis if last else "",
        "x": [0, end],
        "whole": True,
        "y": span(values.to_numpy(), least=1 if whole else 0.01),
        "height": 6.2,
        "margin": 5,
        "yTicks": "whole" if whole else "any",
        "marks": marks,
        "key": key if last else [],
        "bands": [{"x": [0, min(tune, end)], "label": "burn-in"}] if tune else [],
    }


def prior_stages(summary: PriorSummary) -> Spec:
    """Chart the prior number of stages, on axes that a slider moves only in jumps."""
    chances = summary.stages.to_numpy()
    used = np.flatnonzero(chances)
    end = min(summary.contexts, _BARS)
    while end <= used[-1]:
        end *= 2
    width = -(-end // _BARS)
    tops = np.bincount(used // width, chances[used])[used[0] // width :]
    edges = (np.arange(len(tops) + 1) + used[0] // width) * width + 0.5
    top = 1 if end < _BARS else next(top for top in (0.25, 0.5, 1.0001) if top >= tops.max())
    return {
        "title": f"Number of stages: about {summary.mean_stages:,.1f}",
        "axis": "stages",
        "x": [0.5, end + 0.5],
        "y": [0, top],
        "yTicks": "any",
        "whole": True,
        "height": 10,
        "marks": [mark("bars", "mass", edges=edges, tops=tops, base=0)],
    }


def prior_sharing(summary: PriorSummary) -> Spec:
    """Chart the chance of sharing a stage, by distance."""
    sharing = summary.sharing
    marks = [mark("line", "curve", x=sharing.index, y=sharing)]
    marks += [mark("dot", "curve", x=x, y=y) for x, y in sharing.items()]
    return {
        "title": "Chance that two contexts share a stage",
        "x": [0.5, max(sharing.index, default=1) + 0.5],
        "axis": "variables on which they differ",
        "y": [0, 1],
        "yTicks": "any",
        "whole": True,
        "height": 10,
        "marks": marks,
    }
