"""Results as a reader sees them: headings in words, and every risk as a percentage."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
from markupsafe import Markup

from ..inference.effects import scales
from ..plots.look import percent, with_interval
from ..plots.palette import stage_colour
from . import html
from .effect import Effect
from .facts import AnalysisFacts
from .stage_tables import findings

_INTERVAL = "95% interval"
_MOST_STAGES = 32
_MOST_STATEMENTS = 16
_SPIKED = (
    "The ratios are those of the two risks above. Their medians are exactly 1, because the tree "
    "gives much probability to no effect at all."
)
_DIFFERENCES = {
    "ATE (doubly_robust)": "adjusted (doubly robust)",
    "ATE (posterior)": "adjusted by the tree alone",
    "crude difference": "crude (not adjusted)",
}


def contrast_words(post: AnalysisFacts) -> tuple[str, str, str]:
    """Return the treated arm, the control arm and the event, in words."""
    labels = post.partial_contrast
    treated, control = (f"{post.treatment} = {labels[role]}" for role in ("treated", "control"))
    return treated, control, f"{post.outcome} = {labels['event']}"


def not_the_effect(post: AnalysisFacts) -> str:
    """Warn against reading an effect off the outcome's stages."""
    return (
        f"Stages miss small effects, so they do not measure that of {post.treatment}, whether or "
        "not they name it."
    )


def statement(ate: Effect, cautions: bool = True) -> Markup:
    """Lay out an effect's sentence: any `cautions` that open it, the estimate, and the rest."""
    first, headline, rest = ate.sentence().partition(ate.headline())
    opening = html.warning(first) if first and cautions else Markup()
    return opening + Markup('<p class="sw-answer">{}</p><p>{}</p>').format(headline, rest)


def effect_table(post: AnalysisFacts, ate: Effect) -> html.Table:
    """Tabulate the adjusted and crude differences, the two risks and their ratios."""
    treated, control, event = contrast_words(post)
    summary, rows = ate.summary(), {}
    differences = summary.loc[[name for name in summary.index if name in _DIFFERENCES]]
    values = differences[["mean", "lower", "upper"]].to_numpy()
    places = scales.digits_beside(ate.draws, "difference")
    written = [scales.written(row, "difference", places) for row in values.tolist()]
    for name, (estimate, lower, upper) in zip(differences.index, written, strict=True):
        rows[f"Difference in risk, {_DIFFERENCES[name]}"] = (
            f"{estimate} points",
            f"{lower} to {upper}",
        )
    for arm, risks in ((treated, ate.risk_treated), (control, ate.risk_control)):
        bounds = " to ".join(map(percent, scales.interval(risks, 0.95)))
        rows[f"Risk of {event} with {arm}, adjusted"] = percent(risks.mean()), bounds
    risks, footnote = np.array([ate.risk_treated.mean(), ate.risk_control.mean()]), ""
    for scale in ("risk_ratio", "odds_ratio"):
        ratio = getattr(ate, scale)
        centre = ratio.estimate
        if ate.prob_zero and centre == 1:
            centre, footnote = float(scales.on_scale(risks, scale)), _SPIKED
        estimate, lower, upper = scales.written([centre, *ratio.interval()], scale)
        rows[scales.SCALES[scale].capitalize()] = estimate, f"{lower} to {upper}"
    table = pd.DataFrame(list(rows.values()), list(rows), ["estimate", _INTERVAL])
    return html.Table(table, ate.table(), list(table), footnote)


def stage_table(post: AnalysisFacts, variable: Hashable, stages: pd.DataFrame) -> html.Table:
    """Word a table from `stage_table` or `rules`, keeping the largest stages if they are many."""
    shown = stages.nlargest(_MOST_STAGES, "rows").sort_index()
    table = shown[[stages.columns[0], "rows"]].assign(colour=shown.index.map(stage_colour))
    chances = []
    for level in _levels_of_interest(post, variable):
        chances.append(f"P({variable} = {level})")
        columns = [f"P({level}){end}" for end in ("", " 95% lower", " 95% upper")]
        figures = shown[[name for name in columns if name in shown]].to_numpy()
        table[chances[-1]] = [
            with_interval(*row) if rows else "no rows"
            for row, rows in zip(figures, shown["rows"], strict=True)
        ]
    note = "In brackets are 95% intervals, which take the stages as given."
    if len(stages) > len(shown):
        note += f" These are the {len(shown)} largest of {len(stages):,} stages."
    return html.Table(table, stages, chances, note)


def _levels_of_interest(post: AnalysisFacts, variable: Hashable) -> list:
    levels, labels = post.levels[variable], post.partial_contrast
    if variable == post.outcome and labels["event"] is not None:
        return [labels["event"]]
    if len(levels) != 2:
        return levels
    treated = labels["treated"] if variable == post.treatment else None
    return [levels[1] if treated is None else treated]


def covariate_table(stages: pd.DataFrame, covariates: Iterable[Hashable]) -> html.Table:
    """Tabulate each stage's covariates as "mean (sd)"."""
    table = stages[["colour", "rows"]].copy()
    for name in covariates:
        pairs = stages[[f"{name} mean", f"{name} sd"]].map(html.number).to_numpy()
        table[f"{name}, mean (sd)"] = [f"{mean} ({sd})" if sd else mean for mean, sd in pairs]
    return html.Table(table, stages, list(table))


def independence_table(statements: pd.DataFrame) -> html.Table:
    """Word the table from `independences`, without what the data speak against."""
    statements, unlisted = findings(statements)
    table = pd.DataFrame(
        {
            "independence statement": statements["statement"],
            "kind": statements["kind"],
            "probability": statements["probability"].map("{:.0%}".format),
            "holds in this much of the ball": statements["ball"],
            "covers contexts without rows": statements["lacks_data"],
        }
    )
    return html.Table(table, statements, ["probability"], unlisted, False, _MOST_STATEMENTS)
