"""The question, the answer, its checks, and the effect in subgroups."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from ...base.checks import plural
from ...base.notes import Note, ranked
from ...errors import StagewidgetsError
from ...model.rule_prior import RulePrior
from ...plots.balance import balance_chart
from ...plots.look import percent
from ...results import html, printed
from ...results.conditional import MAX_PLOTTED
from ...results.effect import Effect, comparison
from ...results.findings import Findings
from .parts import Part, Section, picture, tabled

_SUBGROUP_LINES = 48  # with its title, a printed page
_MOST_DISTRIBUTIONS = 16


def sections(post: Findings, ate: Effect) -> list[Section]:
    """Return the sections that open a report on an effect."""
    sentence = ate.sentence()
    checks, figures = _checks(post, ate)
    estimates = tabled("The effect, with and without adjustment.", printed.effect_table(ate))
    return [
        Section("Question", _question(post)),
        Section("Answer", [printed.statement(ate), estimates]),
        notes(note for note in (*ate.notes, *post.notes) if note.text not in sentence),
        Section("Checks", [html.facts(checks), *figures]),
        Section("Subgroups", _subgroups(post)),
    ]


def notes(found: Iterable[Note]) -> Section:
    """List notes, the weightiest first, with the housekeeping folded away."""
    found = ranked(found)
    parts = [html.warning(str(note), note.leads) for note in found if not note.housekeeping]
    if chores := [str(note) for note in found if note.housekeeping]:
        parts.append(html.folded(f"For the record: {plural(len(chores), 'minor note')}", chores))
    return Section("Notes", parts)


def _question(post: Findings) -> list[Part]:
    treated, control, event = comparison(post.ate()).words
    arms = post.counts(post.treatment).sum()
    sizes = [arms[post.partial_contrast[role]] for role in ("treated", "control")]
    text = (
        f"How would the risk of {event} differ if everyone had {treated} rather than {control}? "
        f"Of {plural(post.rows, 'row')}, {sizes[0]:,} have {treated} and {sizes[1]:,} have "
        f"{control}."
    )
    if post.dropped:
        text += f" Another {post.dropped:,} were left out for missing values."
    return [text]


def _checks(post: Findings, ate: Effect) -> tuple[dict[str, str], list[Part]]:
    checks, figures = (
        {"Adjustment": _adjustment(post)},
        [picture("The posterior of the effect.", ate.plot)],
    )
    try:
        balance, propensities = post.balance(), post.propensities()
    except StagewidgetsError as error:
        checks["Balance"] = f"Not checked. {error}" if post.confounders else ""
    else:
        checks["Balance"] = _balance(balance)
        checks["Propensities"] = _propensities(post, propensities, balance.attrs["effective_rows"])
        few = _profiles(post) <= MAX_PLOTTED and not post.continuous
        arms = post.plot.overlap if few else post.plot.propensities
        figures.append(picture("How the arms overlap.", arms, data=propensities))
        figures.append(
            picture("Balance before and after weighting.", post.plot.balance, data=balance)
        )
    checks["E-value"] = _e_value(ate)
    return {name: text for name, text in checks.items() if text}, figures


def _profiles(post: Findings) -> int:
    return int(post.overview()["contexts"].iloc[len(post.confounders)])


def _adjustment(post: Findings) -> str:
    confounders, continuous = post.confounders, post.continuous
    if not confounders:
        return f"None, so {post.treatment} must be as good as randomised."
    text = f"{plural(len(confounders), 'confounder')}, listed under Data."
    if continuous:
        which = "It is" if len(confounders) == 1 else f"{len(continuous)} of them are"
        which = "One is" if len(continuous) == 1 < len(confounders) else which
        text += (
            f" {which} continuous: the adjustment uses the measured values, and the subgroups "
            "and the trees use bands."
        )
    return text


def _balance(balance: pd.DataFrame) -> str:
    chart = balance_chart(balance)
    (before, after), (where, largest) = chart.over, chart.worst
    return (
        f"Of {plural(chart.total, 'standardised difference')} between the arms, {before} exceeded "
        f"{chart.threshold:g} before weighting, and {after or 'none'} after. The largest left is "
        f"{largest:.2f}, for {where}."
    )


def _propensities(post: Findings, table: pd.DataFrame, effective: dict[str, float]) -> str:
    treated, control, _ = comparison(post.ate()).words
    ranges = [
        "from {} to {}".format(*map(percent, table["propensity"][rows > 0].agg(["min", "max"])))
        for rows in (table["rows_treated"], table["rows_control"])
    ]
    return (
        f"The chance of {treated} runs {ranges[0]} among those who had it, and {ranges[1]} among "
        f"those with {control}. Once weighted, the arms are worth {effective['treated']:,.0f} "
        f"and {effective['control']:,.0f} rows."
    )


def _e_value(ate: Effect) -> str:
    estimate, interval = ate.e_value()
    text = (
        f"{estimate:.2f}: to explain the estimate away, an unmeasured confounder would need that "
        "risk ratio with both the treatment and the outcome."
    )
    if interval > 1:
        return f"{text} To make the interval reach no effect, {interval:.2f}."
    return f"{text} The interval already reaches no effect."


def _subgroups(post: Findings) -> list[Part]:
    varying = [name for name in post.confounders if len(post.levels[name]) > 1]
    if not varying:
        return []
    shown, why = _fitting_a_page(post, varying)
    text = (
        f"The effect at each level of {why}, adjusted for the others. Among many subgroups, some "
        "differ by chance alone."
    )
    parts: list[Part] = [text, picture("The effect in subgroups.", post.subgroups(shown).plot)]
    if len(varying) > 1 and _profiles(post) <= MAX_PLOTTED and not post.is_thin:
        cate = post.cate()
        parts += [picture("The tree's effect in each profile.", cate.plot, data=cate.table())]
        if len(cate) <= _MOST_DISTRIBUTIONS:
            parts.append(
                picture("The posterior of each profile's effect.", cate.plot_distributions)
            )
    return parts


def _fitting_a_page(post: Findings, names: list[Hashable]) -> tuple[list[Hashable], str]:
    """Choose confounders without looking at their effects, and say which they are."""
    levels = post.levels
    if sum(len(levels[name]) + 1 for name in names) <= _SUBGROUP_LINES:
        return names, "each confounder"
    which = "come first"
    if isinstance(post.prior, RulePrior) and post.outcome in post.learned:
        shares = post.relevance(post.outcome)["share"].to_dict()
        names = sorted(names, key=lambda name: -shares[name])
        which = f"are most relevant to {post.outcome}"
    lines = np.cumsum([len(levels[name]) + 1 for name in names])
    shown = names[: max(int((lines <= _SUBGROUP_LINES).sum()), 1)]
    return shown, f"the {len(shown)} of {len(names)} confounders that {which}"
