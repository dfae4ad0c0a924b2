"""Results laid out as the marks that the browser's charts draw."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..inference.scales import level_name, no_effect
from ..partitions import CredibleBall
from ..plots.ball import LOSS_NAMES, distance_bins
from ..plots.effects import histogram, spike_text
from ..plots.palette import stage_colour, text_on
from ..results.effect import Effect
from ..results.prior import PriorSummary

Spec: TypeAlias = dict[str, Any]
_TRACE_POINTS = 400


def _mark(type: str, kind: str, **values: Any) -> Spec:
    return {"type": type, "kind": kind} | {k: np.asarray(v).tolist() for k, v in values.items()}


def _span(
    values: Sequence[float] | np.ndarray, log: bool = False, least: float = 0.01
) -> list[float]:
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
        one = _mark("dot", "trace", x=x[0], y=y.iloc[0], colour=colour)
        marks.append(one if len(x) == 1 else _mark("line", "trace", x=x, y=y, colour=colour))
    key = [
        {"label": f"{'chain ' * (c == 0)}{c}", "kind": "trace", "colour": stage_colour(c)}
        for c in values.columns[:8]
    ]
    axis = "iteration (burn-in shaded)" if tune else "iteration"
    return {
        "title": title, "axis": axis if last else "", "x": [0, end], "whole": True,
        "y": _span(values.to_numpy(), least=1 if whole else 0.01), "height": 6.2, "margin": 5,
        "yTicks": "whole" if whole else "any", "marks": marks, "key": key if last else [],
        "bands": [{"x": [0, min(tune, end)], "label": "burn-in"}] if tune else [],
    }  # fmt: skip


def prior_stages(summary: PriorSummary) -> Spec:
    """Chart the prior number of stages, on axes that a slider does not move."""
    edges = np.arange(len(summary.stages) + 1) + 0.5
    used = np.flatnonzero(summary.stages)
    tops = summary.stages.to_numpy()[used[0] : used[-1] + 1]
    return {
        "title": f"Number of stages: about {summary.mean_stages:.1f}", "axis": "stages",
        "x": [0.5, float(edges[-1])], "y": [0, 1], "yTicks": "any", "whole": True, "height": 10,
        "marks": [_mark("bars", "mass", edges=edges[used[0] : used[-1] + 2], tops=tops, base=0)],
    }  # fmt: skip


def prior_sharing(summary: PriorSummary) -> Spec:
    """Chart the chance of sharing a stage, by distance."""
    sharing = summary.sharing
    marks = [_mark("line", "curve", x=sharing.index, y=sharing)]
    marks += [_mark("dot", "curve", x=x, y=y) for x, y in sharing.items()]
    return {
        "title": "Chance that two contexts share a stage",
        "x": [0.5, max(sharing.index, default=1) + 0.5],
        "axis": "variables on which they differ", "y": [0, 1], "yTicks": "any", "whole": True,
        "height": 10, "marks": marks,
    }  # fmt: skip


def _effect_marks(effect: Effect, scale: str, prob: float, pinned: bool, **row: int) -> list[Spec]:
    """Lay a distribution out between heights 0 and 1, and its interval just under it."""
    bars, null = histogram(effect.draws, scale, 40), no_effect(scale)
    mass, spike, line = ("pinned",) * 3 if pinned else ("mass", "spike", "interval")
    marks = []
    if bars.shares.any():
        tops = ((1 - bars.spike) * bars.shares / bars.shares.max()).round(3)
        marks.append(_mark("bars", mass, edges=bars.edges, tops=tops, base=0, **row))
    if bars.spike:
        marks.append(_mark("segment", spike, x=[null, null], y=[0, bars.spike], **row))
    level = -0.16 if pinned else -0.07
    marks.append(_mark("segment", line, x=effect.interval(prob), y=[level, level], **row))
    return [*marks, _mark("dot", line, x=effect.mean, y=level, **row)]


def _effect_frame(marks: list[Spec], scale: str, *also: float) -> Spec:
    reach = [x for mark in marks for x in np.ravel(mark["edges" if "edges" in mark else "x"])]
    log = scale != "difference"
    rules = [{"x": no_effect(scale), "kind": "null"}, *({"x": x, "kind": "limit"} for x in also)]
    x = _span([*reach, no_effect(scale), *also], log)
    return {"x": x, "log": log, "marks": marks, "rules": rules}


def distribution(
    effect: Effect, pinned: Effect | None, title: str, scale: str, prob: float, threshold: float
) -> Spec:
    """Chart one effect, over the outline of a pinned one."""
    marks = _effect_marks(effect, scale, prob, False)
    key = [{"label": f"mean and {level_name(prob)} interval", "kind": "interval"}]
    if effect.prob_zero:
        key.append({"label": spike_text(effect.prob_zero, scale), "kind": "spike"})
    if pinned is not None:
        marks += _effect_marks(pinned, scale, prob, True)
        key.append({"label": "pinned", "kind": "pinned"})
    limit = [threshold] if threshold != no_effect(scale) else []
    shape = {"title": title, "axis": effect.contrast, "y": [-0.24, 1], "height": 14, "key": key}
    return _effect_frame(marks, scale, *limit) | shape


def ridges(
    effects: Mapping[str, Effect], chosen: str | None, title: str, scale: str, prob: float
) -> Spec:
    """Chart each group's effect in a row that can be clicked."""
    marks, rows = [], []
    for row, (label, effect) in enumerate(effects.items()):
        marks += _effect_marks(effect, scale, prob, False, row=row)
        note = spike_text(effect.prob_zero, scale) if effect.prob_zero else ""
        rows.append({"label": label, "note": note, "chosen": label == chosen})
    key = [{"label": f"mean and {level_name(prob)} interval", "kind": "interval"}]
    return _effect_frame(marks, scale) | {"title": title, "rows": rows, "key": key}


def distances(ball: CredibleBall, shown: float) -> Spec:
    """Chart the draws' distances from the estimate, the radius, and the partition on show."""
    edges = distance_bins(ball)
    marks = [
        _mark("bars", kind, edges=edges, tops=np.histogram(ball.distances[part], edges)[0], base=0)
        for kind, part in (("mass", ball.inside), ("outside", ~ball.inside))
    ]
    top = max(max(mark["tops"]) for mark in marks)
    return {
        "title": "Distances from the estimate", "axis": LOSS_NAMES[ball.loss], "x": _span(edges),
        "y": [-0.08 * top, top], "height": 9, "rules": [{"x": ball.radius, "kind": "limit"}],
        "marks": [*marks, _mark("dot", "interval", x=shown, y=0)],
        "key": [{"label": f"radius {ball.radius:.3f}", "kind": "limit"}],
    }  # fmt: skip


def heatmap(
    together: np.ndarray,
    contexts: pd.DataFrame,
    title: str,
    stages: np.ndarray | None = None,
    rows: Sequence[int] = (),
) -> Spec:
    """Chart a co-clustering matrix. Rows are named by the levels in which they differ."""
    varying = contexts.loc[:, contexts.nunique() > 1]
    labels = [" · ".join(map(str, levels)) for levels in varying.to_numpy(dtype=object)]
    spec = {
        "title": title,
        "values": together.round(3).tolist(),
        "labels": [label or "everyone" for label in labels],
        "caption": f"Rows and columns: {' · '.join(map(str, varying.columns)) or 'one context'}.",
        "rows": list(rows),
    }
    if stages is not None:
        colours = {stage: stage_colour(stage) for stage in stages.tolist()}
        spec["stages"] = [
            {"stage": stage, "colour": colours[stage], "ink": text_on(colours[stage])}
            for stage in stages.tolist()
        ]
    return spec
