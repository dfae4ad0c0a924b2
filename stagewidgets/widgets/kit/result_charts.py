"""Effects, credible balls and co-clustering, laid out for the browser's charts."""

from collections.abc import Collection, Mapping, Sequence
from statistics import median_low

import numpy as np
import pandas as pd

from ...inference.effects.scales import level_name, no_effect
from ...partitions import CredibleBall
from ...plots.ball import LOSS_NAMES, distance_bins
from ...plots.effects import histogram, spike_text
from ...plots.graphs.look import UNCOLOURED
from ...plots.palette import stage_colour, stage_mark, text_on
from ...plots.relevance import RelevanceChart
from ...results.effect import Effect, family_of_effect
from ...workflow.posterior.stage_groups import StageGroups
from .charts import Spec, mark, span


def unit(effect: Effect, scale: str) -> float:
    """Return what an effect is multiplied by to be shown, as in percentage points."""
    return family_of_effect(effect).factor if scale == "difference" else 1.0


def _effect_marks(effect: Effect, scale: str, prob: float, pinned: bool, **row: int) -> list[Spec]:
    """Lay a distribution out between heights 0 and 1, and its interval just under it."""
    bars, null, times = histogram(effect.draws, scale, 40), no_effect(scale), unit(effect, scale)
    mass, spike, line = ("pinned",) * 3 if pinned else ("mass", "spike", "interval")
    marks = []
    if bars.shares.any():
        tops = bars.heights.round(3)
        marks.append(mark("bars", mass, edges=times * bars.edges, tops=tops, base=0, **row))
    if bars.spike:
        marks.append(mark("segment", spike, x=[null, null], y=[0, bars.spike], **row))
    level, ends = -0.16 if pinned else -0.07, np.multiply(times, effect.interval(prob))
    marks.append(mark("segment", line, x=ends, y=[level, level], **row))
    return [*marks, mark("dot", line, x=times * effect.estimate, y=level, **row)]


def _effect_frame(marks: list[Spec], scale: str, prob: float, *limits: float) -> Spec:
    reach = [x for m in marks for x in np.ravel(m["edges" if "edges" in m else "x"])]
    null, log = no_effect(scale), scale != "difference"
    return {
        "x": span([*reach, null, *limits], log),
        "log": log,
        "marks": marks,
        "rules": [{"x": null, "kind": "null"}, *({"x": x, "kind": "limit"} for x in limits)],
        "key": [{"label": f"estimate and {level_name(prob)} interval", "kind": "interval"}],
    }


def distribution(
    effect: Effect, pinned: Effect | None, title: str, scale: str, prob: float, threshold: float
) -> Spec:
    """Chart one effect, over the outline of a pinned one. `threshold` is in the chart's unit."""
    marks = _effect_marks(effect, scale, prob, False)
    marks += [] if pinned is None else _effect_marks(pinned, scale, prob, True)
    spec = _effect_frame(marks, scale, prob, *[threshold] * (threshold != no_effect(scale)))
    if effect.prob_zero:
        spec["key"].append({"label": spike_text(effect.prob_zero), "kind": "spike"})
    if pinned is not None:
        spec["key"].append({"label": "pinned", "kind": "pinned"})
    axis = family_of_effect(effect).axis(scale)
    return spec | {"title": title, "axis": axis, "y": [-0.24, 1], "height": 11}


def ridges(
    effects: Mapping[str, Effect],
    chosen: Collection[str],
    title: str,
    scale: str,
    prob: float,
    lacking: Sequence[bool],
) -> Spec:
    """Chart each group's effect in a row that can be clicked. Some are `lacking` a comparison."""
    marks: list[Spec] = []
    rows: list[Spec] = []
    spiked = any(effect.prob_zero for effect in effects.values())
    family = family_of_effect(next(iter(effects.values())))
    # A column has one number of decimals: that of a middling interval.
    each = [family.digits(effect.draws, scale, prob) or 0 for effect in effects.values()]
    digits = median_low(each) if scale == "difference" else None
    for row, ((label, effect), lacks) in enumerate(zip(effects.items(), lacking, strict=True)):
        marks += _effect_marks(effect, scale, prob, False, row=row)
        if spiked:
            note = spike_text(effect.prob_zero) if effect.prob_zero else ""
        else:
            figures = family.written([effect.estimate, *effect.interval(prob)], scale, digits)
            note = "{} ({} to {})".format(*figures)
        rows.append({"label": label + " †" * lacks, "note": note, "chosen": label in chosen})
    spec = _effect_frame(marks, scale, prob) | {"title": title, "rows": rows, "spiked": spiked}
    key = ". † Some in this group have no comparison in the other arm."
    return spec | {"axis": family.axis(scale) + key * any(lacking)}


def relevance(chart: RelevanceChart, chosen: Collection[object] = ()) -> Spec:
    """Chart the share of rows whose rule names each variable, in rows that can be clicked."""
    rows = zip(chart.names, chart.labels, chart.texts(", yet it matters"), strict=True)
    return {
        "title": chart.title,
        "axis": "% of rows whose stage depends on it",
        "x": [0, 100],
        "pitch": 1.8,
        "marks": [
            mark("segment", "relevance", x=[0, 100 * share], y=[0.3, 0.3], row=row)
            for row, share in enumerate(chart.shares)
        ],
        "rows": [
            {"label": label, "note": note, "chosen": name in chosen} for name, label, note in rows
        ],
    }


def distances(ball: CredibleBall, shown: float) -> Spec:
    """Chart the draws' distances from the estimate, the radius, and the partition on show."""
    edges = distance_bins(ball)
    marks = [
        mark("bars", kind, edges=edges, tops=np.histogram(ball.distances[part], edges)[0], base=0)
        for kind, part in (("mass", ball.inside), ("outside", ~ball.inside))
    ]
    top = max(max(bars["tops"]) for bars in marks)
    return {
        "title": "Distances from the estimate",
        "axis": LOSS_NAMES[ball.loss],
        "x": span(edges),
        "y": [-0.08 * top, top],
        "height": 9,
        "rules": [{"x": ball.radius, "kind": "limit"}],
        "marks": [*marks, mark("dot", "interval", x=shown, y=0)],
        "key": [{"label": f"radius {ball.radius:.3f}", "kind": "limit"}],
    }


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
    return _matrix(together, title, stages, rows) | {
        "labels": [label or "everyone" for label in labels],
        "caption": f"Rows and columns: {' · '.join(map(str, varying.columns)) or 'one context'}.",
    }


def heatmap_by_stage(grouped: StageGroups, title: str, rows: Sequence[int]) -> Spec:
    """Chart the co-clustering of a large variable's stages, or of broader groups."""
    groups = grouped.groups
    sizes = [f"{count:,.0f}" for count in groups.rows]
    words = [
        grouped.words(stage) if stage >= 0 else text
        for stage, text in zip(groups.stages, groups.words, strict=True)
    ]
    what = "an estimated stage" if groups.stages.min() >= 0 else "a group of contexts"
    return _matrix(grouped.together, title, groups.stages, rows) | {
        "labels": [f"{text} ({size})" for text, size in zip(words, sizes, strict=True)],
        "short": sizes,
        "caption": f"Each line is {what}, with its number of rows. A cell is the chance that two "
        "rows of the table, one from each, share a stage.",
    }


def _matrix(
    together: np.ndarray, title: str, stages: np.ndarray | None, rows: Sequence[int]
) -> Spec:
    spec = {"title": title, "values": together.round(3).tolist(), "rows": list(rows)}
    return spec if stages is None else spec | {"stages": list(map(_strip, stages.tolist()))}


def _strip(stage: int) -> Spec:
    words, colour = (stage_mark(stage), stage_colour(stage)) if stage >= 0 else ("", UNCOLOURED)
    return {"mark": words, "colour": colour, "ink": text_on(colour)}
