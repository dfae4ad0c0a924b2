"""Whether the arms can be compared, and what could change the answer."""

from functools import partial

import pandas as pd

from ...base.checks import plural
from ...errors import StagewidgetsError
from ...inference.effects.robustness import refusal
from ...plots.balance import balance_chart, balance_dots, propensity_bars
from ...plots.labels import percent
from ...results import html
from ...results.conditional import MAX_PLOTTED
from ...results.robustness import limits_that_bite, trimming_words
from .parts import Asked, Part, Section, picture

_BALANCE_ROWS = 24
_REFITS = 5
_MOST_REFITTED = 2_000_000  # records times confounders times imputations


def sections(asked: Asked) -> list[Section]:
    """Return the checks, and then the sensitivity of the estimate."""
    return [Section("Checks", _checks(asked)), Section("Sensitivity", _sensitivity(asked))]


def _checks(asked: Asked) -> list[Part]:
    post, facts, figures = asked.post, {"Adjustment": _adjustment(asked)}, []
    try:
        balance = post.balance(**asked.only("treated", "control", "population"))
        propensities = post.propensities(**asked.only("treated", "control"))
    except StagewidgetsError as error:
        return [
            html.facts(facts | ({"Balance": f"Not checked. {error}"} if post.confounders else {}))
        ]
    facts["Balance"] = _balance(balance)
    facts["Propensities"] = _propensities(asked, propensities, balance.attrs["effective_rows"])
    arms = partial(propensity_bars, propensities, asked.query.words[:2])
    if (
        asked.profiles <= MAX_PLOTTED
        and not post.continuous
        and not asked.only("treated", "control")
    ):
        arms = partial(post.plot.overlap)
    caption = "How the arms overlap" + ", in unweighted rows" * ("weights" in post.design)
    figures.append(picture(f"{caption}.", arms, data=propensities))
    dots = partial(balance_dots, balance, most=_BALANCE_ROWS)
    figures.append(
        picture("Balance before and after weighting by the propensities.", dots, data=balance)
    )
    return [html.facts(facts), *figures]


def _adjustment(asked: Asked) -> str:
    confounders, continuous = asked.post.confounders, asked.post.continuous
    if not confounders:
        return f"None, so {asked.post.treatment} must be as good as randomised."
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


def _propensities(asked: Asked, table: pd.DataFrame, effective: dict[str, float]) -> str:
    treated, control, _ = asked.query.words
    ranges = [
        "from {} to {}".format(*map(percent, table["propensity"][rows > 0].agg(["min", "max"])))
        for rows in (table["rows_treated"], table["rows_control"])
    ]
    return (
        f"The chance of {treated} runs {ranges[0]} among those who had it, and {ranges[1]} among "
        f"those with {control}. Once weighted, the arms are worth {effective['treated']:,.0f} "
        f"and {effective['control']:,.0f} rows."
    )


def _sensitivity(asked: Asked) -> list[Part]:
    post, query, facts = asked.post, asked.query, {"E-value": _e_value(asked)}
    try:
        trimmed = post.trimmed(**asked.arguments)
    except StagewidgetsError:  # nothing doubly robust can be said, as the checks have told
        return [html.facts(facts)]
    size = len(query.sample.arm) * len(post.confounders) * len(query.predictions)
    unfit = refusal(query) or "The table is large: see leave_one_out()." * (size > _MOST_REFITTED)
    most, figures = 0 if unfit else _REFITS, []
    hidden = post.unmeasured_confounder(most=most, **asked.arguments)
    facts = {"Unmeasured confounder": hidden.sentence()} | facts
    if unfit:
        facts["Leaving one out"] = f"Not tried. {unfit}"
    elif post.confounders:
        without = post.leave_one_out(most=most, **asked.arguments)
        caption = "The doubly robust estimate without each of the most influential confounders."
        figures.append(picture(caption, without.plot, data=without))
    caption = "How far an unmeasured confounder could move the doubly robust estimate."
    figures.append(picture(caption, hidden.plot, data=hidden.table()))
    if post.confounders:
        facts["Trimming"] = trimming_words(trimmed)
    if len(changed := limits_that_bite(trimmed)) > 1:
        caption = "The doubly robust estimate without the rows that were almost sure of their arm."
        figures.append(picture(caption, changed.plot, data=trimmed))
    return [html.facts(facts), *figures]


def _e_value(asked: Asked) -> str:
    estimate, interval = asked.ate.e_value()
    text = (
        f"{estimate:.2f}: to explain the estimate away, an unmeasured confounder would need that "
        "risk ratio with both the treatment and the outcome."
    )
    if interval > 1:
        text += f" To make the interval reach no effect, {interval:.2f}."
    text += " This is of the tree's estimate." * (not asked.query.is_robust)
    return text + " For a mean, this is approximate." * (not asked.query.family.has_events)
