"""Effects, credible balls and co-clustering, laid out for the browser's charts."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from ...inference.scales import level_name, no_effect
from ...partitions import CredibleBall
from ...plots.ball import LOSS_NAMES, distance_bins
from ...plots.effects import histogram, spike_text
from ...plots.palette import stage_colour, text_on
from ...results.conditional import ConditionalEffects
from ...results.effect import Effect
from .charts import Spec, mark, span


def _effect_marks(effect: Effect, scale: str, prob: float, pinned: bool, **row: int) -> list[Spec]:
    """Lay a distribution out between heights 0 and 1, and its interval just under it."""
    bars, null = histogram(effect.draws, scale, 40), no_effect(scale)
    mass, spike, line = ("pinned",) * 3 if pinned else ("mass", "spike", "interval")
    marks = []
    if bars.shares.any():
        tops = ((1 - bars.spike) * bars.shares / bars.shares.max()).round(3)
        marks.append(mark("bars", mass, edges=bars.edges, tops=tops, base=0, **row))
    if bars.spike:
        marks.append(mark("segment", spike, x=[null, null], y=[0, bars.spike], **row))
    level = -0.16 if pinned else -0.07
    marks.append(mark("segment", line, x=effect.interval(prob), y=[level, level], **row))
    return [*marks, mark("dot", line, x=effect.mean, y=level, **row)]


def _effect_frame(marks: list[Spec], scale: str, *also: float) -> Spec:
    reach = [x for m in marks for x in np.ravel(m["edges" if "edges" in m else "x"])]
    log = scale != "difference"
    rules = [{"x": no_effect(scale), "kind": "null"}, *({"x": x, "kind": "limit"} for x in also)]
    x = span([*reach, no_effect(scale), *also], log)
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
        mark("bars", kind, edges=edges, tops=np.histogram(ball.distances[part], edges)[0], base=0)
        for kind, part in (("mass", ball.inside), ("outside", ~ball.inside))
    ]
    top = max(max(bars["tops"]) for bars in marks)
    return {
        "title": "Distances from the estimate", "axis": LOSS_NAMES[ball.loss], "x": span(edges),
        "y": [-0.08 * top, top], "height": 9, "rules": [{"x": ball.radius, "kind": "limit"}],
        "marks": [*marks, mark("dot", "interval", x=shown, y=0)],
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


def labelled(cate: ConditionalEffects, groups: Iterable[int]) -> dict[str, Effect]:
    """Return some groups' effects by their labels."""
    wanted, labels = set(groups), cate.labels
    return {labels[i]: effect for i, effect in enumerate(cate) if i in wanted}
