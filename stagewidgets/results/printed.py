"""Results as a reader sees them: headings in words, risks as percentages, and long lists cut."""

from collections.abc import Hashable, Iterable

import pandas as pd
from markupsafe import Markup

from ..base.checks import plural
from ..inference.coded_posterior import model_with
from ..inference.effects import scales
from ..inference.stages.caveats import caveats
from ..inference.stages.readings import readings
from ..plots.labels import with_interval
from ..plots.palette import stage_colour
from . import html
from .effect import Effect, comparison
from .facts import AnalysisFacts, specification

_INTERVAL = "95% interval"
_MOST_STAGES = 32
_MOST_STATEMENTS = 16
_LISTED_CHANGES = 4  # of those lost, and of those gained
DIFFERENCES = {
    "ATE (doubly_robust)": "adjusted (doubly robust)",
    "ATE (posterior)": "adjusted by the tree alone",
    "crude difference": "crude (not adjusted)",
}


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
    return opening + html.answer(headline, rest)


def effect_table(ate: Effect) -> html.Table:
    """Tabulate the adjusted and crude differences, the two risks or means, and their ratios."""
    query, data, rows = comparison(ate), ate.table(), {}
    (treated, control, event), family = query.words, query.family
    digits, unit = family.digits(ate.draws, "difference"), family.unit.rpartition(" ")[2]
    for name, values in zip(data.index, data.to_numpy().tolist(), strict=True):
        if name in DIFFERENCES:
            estimate, *bounds = family.written(values, "difference", digits)
            label = f"Difference in {family.term}, {DIFFERENCES[name]}"
            rows[label] = f"{estimate} {unit}".rstrip(), " to ".join(bounds)
    for arm, draws in ((treated, ate.risk_treated), (control, ate.risk_control)):
        bounds = [family.level(bound, digits) for bound in scales.interval(draws, 0.95)]
        label = f"{family.term.capitalize()} of {event} with {arm}, adjusted"
        rows[label] = family.level(draws.mean(), digits), " to ".join(bounds)
    for scale, name in family.scales.items():
        if name in data.index:
            estimate, *bounds = family.written(data.loc[name].tolist(), scale)
            rows[name.capitalize()] = estimate, " to ".join(bounds)
    table = pd.DataFrame(list(rows.values()), list(rows), ["estimate", _INTERVAL])
    return html.Table(table, data, list(table))


def stage_table(post: AnalysisFacts, variable: Hashable, stages: pd.DataFrame) -> html.Table:
    """Word a table from `stage_table` or `rules`, keeping the largest stages if they are many."""
    spec = specification(post)
    depth, shown = spec.tree.depth_of(variable), stages.nlargest(_MOST_STAGES, "rows").sort_index()
    table = shown[[stages.columns[0], "rows"]].assign(colour=shown.index.map(stage_colour))
    found = readings(model_with(spec, {}), depth, most=spec.tree.width(depth))
    for reading in found:
        ends = ("",) if reading.aside else ("", " 95% lower", " 95% upper")
        figures = shown[[reading.column + end for end in ends if reading.column + end in shown]]
        table[reading.title] = [
            with_interval(*row, reading=reading) if rows else "no rows"
            for row, rows in zip(figures.to_numpy(), shown["rows"], strict=True)
        ]
    notes = ["In brackets are 95% intervals, which take the stages as given."]
    if len(stages) > len(shown):
        notes.append(f"These are the {len(shown)} largest of {len(stages):,} stages.")
    notes += caveats(spec.table, spec.question, depth)
    return html.Table(table, stages, [reading.title for reading in found], " ".join(notes))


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
            "holds in the ball": statements["ball"],
            "lacks rows": statements["lacks_data"],
        }
    )
    return html.Table(table, statements, ["probability"], unlisted, False, _MOST_STATEMENTS)


def findings(statements: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Keep the statements of `independences` that stand, and say what became of the others."""
    if "contradicted" not in statements:
        return statements, ""
    refuted = statements["contradicted"]
    doubted = ~refuted & (statements["additive"] > 0)
    rest = []
    if refuted.any():
        rest.append(f"{plural(refuted.sum(), 'statement')} that the data contradict")
    if doubted.any():
        count = plural(doubted.sum(), "statement")
        rest.append(f"{count} that would dismiss, in some rows, what matters in the whole table")
    note = f"Rules miss weak dependences, so these are not listed: {', and '.join(rest)}."
    return statements[~refuted & ~doubted], note if rest else ""


def changed_rules(changes: pd.DataFrame) -> Markup:
    """Show the largest rules of `StageBall.changes`, and count the rest."""
    peopled = changes[changes["rows"] > 0].sort_values("rows", ascending=False, kind="stable")
    shown = peopled.groupby("change").head(_LISTED_CHANGES).sort_index()
    rest = []
    if smaller := len(peopled) - len(shown):
        rest.append(plural(smaller, "smaller rule"))
    if empty := len(changes) - len(peopled):
        rest.append(f"{plural(empty, 'rule')} without rows")
    table = html.table(shown[["change", "rule", "rows"]], index=False) if len(shown) else Markup()
    return table + html.note(f"Not listed: {', and '.join(rest)}.") if rest else table
