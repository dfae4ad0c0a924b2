"""The words that the widgets use: terms with their meanings, and the headings of tables."""

import re
from typing import Any

from markupsafe import Markup

MEANINGS = {
    "context": "One combination of levels of all the variables before this one: a vertex of the "
    "tree.",
    "stage": "A set of contexts in which a variable has the same probabilities. They share a "
    "colour, and pool their rows.",
    "profile": "One combination of the confounders' levels. The arms are compared within profiles.",
    "partition": "One way to group a variable's contexts into stages.",
    "credible ball": "The groupings into stages that lie nearest the estimate, and together hold "
    "a given share of the probability. The wider it is, the less sure the stages are.",
    "co-clustering": "The probability that two contexts share a stage.",
    "rule": "A stage that can be put into words, such as: age ≥ 55 and sex = male.",
    "relevance": "The expected share of rows whose rule names this variable.",
    "κ": "Kappa, the prior's taste for new stages. Higher means more of them.",
    "ξ": "Xi, the prior's penalty on joining unlike contexts. At 0, likeness does not count.",
    "confounder": "A cause of both the treatment and the outcome. Left out, it biases the effect.",
    "arm": "The rows that have one level of the treatment.",
    "propensity": "The probability of being treated, given the confounders.",
    "doubly robust": "An estimate from two models, one of the treatment and one of the outcome. It "
    "is right in large samples if either model is.",
    "weight": "How many people in the population a row stands for, as a survey supplies it. For "
    "a count of identical rows, give the column the role of frequency instead.",
    "cluster": "A group of rows that was drawn or treated as a whole, such as a ward or a village. "
    "Its rows resemble each other, so the interval must be wider.",
    "strata": "The groups within each of which a survey drew its clusters or its rows.",
    "horizon": "The time by which the risks are compared, in the unit of the times.",
    "E-value": "How strongly, as a risk ratio, an unmeasured confounder would have to go with both "
    "the treatment and the outcome to explain the effect away.",
    "R-hat": "Compares the chains. Above 1.01 they disagree, and need more draws.",
}

HEADINGS = {
    "mean": "Mean",
    "median": "Median",
    "sd": "Standard deviation",
    "lower": "From",
    "upper": "To",
    "interval": "Interval",
    "prob_positive": "Chance it raises",
    "prob_zero": "Chance of none",
    "prob_negative": "Chance it lowers",
    "rows": "Rows",
    "rows_treated": "Treated rows",
    "rows_control": "Control rows",
    "risk_treated": "Risk if treated",
    "risk_control": "Risk if control",
    "empty_arm": "An arm is empty",
    "share": "Share",
    "role": "Role",
    "levels": "Levels",
    "context": "Context",
    "contexts": "Contexts",
    "n_contexts": "Number of contexts",
    "empty_contexts": "Contexts without rows",
    "learned": "Stages learned",
    "statement": "Statement",
    "probability": "Probability",
    "ball": "Holds in",
    "lacks_data": "Lacks data",
    "kappa": "κ",
    "xi": "ξ",
    "r_hat": "R-hat",
    "ess_bulk": "Effective draws",
    "ess_tail": "Effective draws in the tails",
}

_TERM = Markup(
    '<dfn class="sw-term" tabindex="0" data-meaning="{0}" aria-description="{0}">{1}</dfn>'
)


def explained(template: str, *values: Any) -> Markup:
    """Write our own words, in which a ``[term]`` shows its meaning when pointed at or focused.

    A term may have a capital or a plural s. Users' text goes in as `values`, for each ``{}``,
    so that a column named "stage" is never taken for the term.
    """
    parts = re.split(r"\[(.+?)]", template)
    parts[1::2] = [_TERM.format(_meaning(word), word) for word in parts[1::2]]
    return Markup().join(parts).format(*values)


def spoken(label: str) -> str:
    """Return a label as plain text, whether or not it is `explained`."""
    return label.striptags() if isinstance(label, Markup) else label


def _meaning(word: str) -> str:
    known = {term.lower(): meaning for term, meaning in MEANINGS.items()}
    return known.get(word.lower()) or known[word.lower().removesuffix("s")]
