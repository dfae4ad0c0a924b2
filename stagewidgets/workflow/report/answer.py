"""The question, the answer, its checks, and the effect in subgroups."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from markupsafe import Markup

from ...base.checks import plural
from ...base.notes import as_warnings, news
from ...errors import StagewidgetsError
from ...inference.effects.balance import IMBALANCE
from ...model.rule_prior import RulePrior
from ...plots.look import percent
from ...results import html, printed
from ...results.conditional import MAX_PLOTTED
from ...results.effect import Effect
from ...results.findings import Findings
from .parts import Section, picture

_SUBGROUP_LINES = 48  # with its title, a printed page
_MOST_DISTRIBUTIONS = 16


def sections(post: Findings, ate: Effect) -> list[Section]:
    """Return the sections that open a report on an effect."""
    sentence = ate.sentence()
    said = [note for note in ate.notes if note.text in sentence]
    warnings = [html.warning(text) for text in as_warnings(news(post.notes, said))]
    checks, figures = _checks(post, ate)
    answer = [printed.statement(ate), printed.effect_table(post, ate)]
    return [
        Section("Question", _question(post)),
        Section("Answer", answer),
        Section("Checks", [html.facts(checks)]),
        Section("Warnings", warnings),
        Section("The estimate and its checks, drawn", figures),
        Section("Subgroups", _subgroups(post)),
    ]


def _question(post: Findings) -> list[str | pd.DataFrame]:
    treated, control, event = printed.contrast_words(post)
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


def _checks(post: Findings, ate: Effect) -> tuple[dict[str, str], list[Markup]]:
    checks, figures = {"Adjustment": _adjustment(post)}, [picture(ate.plot, ate.contrast)]
    try:
        balance, propensities = post.balance(), post.propensities()
    except StagewidgetsError as error:
        checks["Balance"] = f"Not checked. {error}" if post.confounders else ""
    else:
        checks["Balance"] = _balance(balance)
        checks["Propensities"] = _propensities(post, propensities, balance.attrs["effective_rows"])
        few = _profiles(post) <= MAX_PLOTTED and not post.continuous
        arms = post.plot.overlap if few else post.plot.propensities
        figures.append(picture(arms, "How the arms overlap"))
        figures.append(picture(post.plot.balance, "Balance before and after weighting"))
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
    sizes = balance[["before", "after"]].abs()
    over, worst = (sizes > IMBALANCE).sum(), int(np.argmax(sizes["after"].fillna(0)))
    name, level = sizes.index[worst]
    return (
        f"Of {plural(len(sizes), 'standardised difference')} between the arms, {over['before']} "
        f"exceeded {IMBALANCE:g} before weighting, and {over['after'] or 'none'} after. The "
        f"largest left is {sizes['after'].iloc[worst]:.2f}, for "
        f"{name if level == '' else f'{name} = {level}'}."
    )


def _propensities(post: Findings, table: pd.DataFrame, effective: dict[str, float]) -> str:
    treated, control, _ = printed.contrast_words(post)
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


def _subgroups(post: Findings) -> list[str | pd.DataFrame]:
    varying = [name for name in post.confounders if len(post.levels[name]) > 1]
    if not varying:
        return []
    shown, why = _fitting_a_page(post, varying)
    text = (
        f"The effect at each level of {why}, adjusted for the others. Among many subgroups, some "
        "differ by chance alone."
    )
    parts: list[str | pd.DataFrame] = [text, picture(post.subgroups(shown).plot, "Subgroups")]
    if len(varying) > 1 and _profiles(post) <= MAX_PLOTTED and not post.is_thin:
        cate = post.cate()
        parts += ["The tree's effect in each profile:", picture(cate.plot, cate.contrast)]
        if len(cate) <= _MOST_DISTRIBUTIONS:
            parts.append(picture(cate.plot_distributions, "The distribution of each effect"))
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
