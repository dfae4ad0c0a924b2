"""The sections on the data, the assumptions and the settings."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...base.checks import plural
from ...data.columns import as_names
from ...inference.effects.comparison import in_words
from ...results import html
from ...results.baseline import shown_table
from ...results.facts import specification
from ..posterior import Posterior
from .parts import Asked, Part, Section, picture, tabled

_NAMED = 6
_BASELINE_ROWS = 90  # two printed pages; the spreadsheet has them all
_LISTED_LEVELS = 16
_DIAGNOSTICS = {
    "r_hat": "R-hat",
    "ess_bulk": "effective draws, bulk",
    "ess_tail": "effective draws, tail",
    "mcse_mean": "Monte Carlo error",
}


def data(post: Posterior, asked: Asked | None) -> Section:
    """Count the rows from the table to the analysis, and describe the variables."""
    parts: list[Part] = [tabled("The rows, from the table to the analysis.", _flow(post, asked))]
    if post.impossible == "unobserved":
        parts.append("Every branch that no row takes is held to be impossible, outcomes apart.")
    elif paths := post.impossible:
        parts.append(f"Held to be impossible: {'; '.join(map(_path, paths))}.")
    roles, levels = post.overview()["role"].to_dict(), post.levels
    if asked is not None and asked.has_confounders:
        baseline = post.baseline(**asked.only("treated", "control"))
        parts.append(
            tabled(
                f"Baseline characteristics, by arm{', of all its rows' * bool(post.impossible)}.",
                replace(shown_table(baseline), max_rows=_BASELINE_ROWS),
            )
        )
        if len(roles) == len(post.confounders) + 2:
            return Section("Data", parts)
    rows = [(role, _levels(levels[name])) for name, role in roles.items()]
    index = pd.Index(list(roles), name="variable", tupleize_cols=False)
    columns = ["role", "levels or bands" if post.continuous else "levels"]
    return Section("Data", [*parts, tabled("The variables.", pd.DataFrame(rows, index, columns))])


def _flow(post: Posterior, asked: Asked | None) -> pd.DataFrame:
    table = specification(post).table
    weightless = table.collection.weightless
    lacking = [
        name for note in table.notices if note.kind == "dropped_rows" for name in note.columns
    ]
    which = in_words(list(map(str, lacking))) if 0 < len(lacking) <= _NAMED else "any column used"
    steps = {
        "In the table": post.rows + post.dropped + weightless,
        "Left out: a weight of zero": weightless,
        f"Left out: a missing value in {which}": post.dropped,
    }
    if asked is None:
        steps["Analysed"] = post.rows
    else:
        query, sample = asked.query, asked.query.sample
        counts, compared = sample.rows.counts, np.isin(sample.arm, query.contrast.arms)
        able = compared & query.groups.able[sample.profile]
        steps["Not compared: in another arm"] = counts[~compared].sum()
        steps["Not compared: could not have had both arms"] = counts[compared & ~able].sum()
        steps["Analysed"] = counts[able].sum()
        kinds = {
            f"with {words}": sample.arm == arm
            for words, arm in zip(query.words, query.contrast.arms, strict=False)
        }
        kinds[f"lacking {post.outcome}, and weighted for"] = ~query.has_outcome
        imputed = np.concatenate([[], *sample.gaps.values()])
        kinds["with a confounder imputed"] = np.isin(np.arange(len(counts)), imputed)
        steps |= {f"… {words}": counts[able & flags].sum() for words, flags in kinds.items()}
    kept = {words: int(count) for words, count in steps.items() if count}
    return pd.DataFrame({"rows": list(kept.values())}, pd.Index(list(kept), name="step"))


def _path(path: Any) -> str:
    terms = (f"{name} = {' or '.join(map(str, as_names(of)))}" for name, of in path.items())
    return ", ".join(terms)


def _levels(levels: list) -> str:
    more = f" and {len(levels) - _LISTED_LEVELS} more" if len(levels) > _LISTED_LEVELS else ""
    return ", ".join(map(str, levels[:_LISTED_LEVELS])) + more


def assumptions(asked: Asked) -> Section:
    """Say what makes the estimate a causal effect."""
    post = asked.post
    confounding = f"Nothing is adjusted for, so {post.treatment} must be as good as randomised."
    if post.confounders:
        confounding = (
            f"The confounders above capture all common causes of {post.treatment} and "
            f"{post.outcome}, and none of them is affected by {post.treatment}."
        )
    if covariates := ", ".join(map(str, post.prior.covariates)):
        confounding += (
            f" The continuous covariates ({covariates}) shape the prior only, and do not adjust "
            "for confounding."
        )
    needed = {
        "Consistency": f"Each level of {post.treatment} is one well-defined intervention, and one "
        "person's treatment does not affect another's outcome.",
        "Positivity": "Every profile could have received either arm.",
        "No unmeasured confounding": confounding,
    }
    only_if = "The effect is causal only if all three hold. The data can check the second alone."
    return Section("Causal assumptions", [only_if, html.facts(needed)])


def settings(post: Posterior) -> Section:
    """Say how the stages were drawn."""
    settings, methods, heading = post.settings, post.methods, "Settings of the staged tree"
    draws = f"{plural(settings['chains'], 'chain')} of {plural(settings['draws'], 'draw')}"
    facts = {
        "Prior": repr(post.prior),
        "Stages learned": ", ".join(f"{name} ({method})" for name, method in methods.items()),
        "Draws": f"{draws}, exact and independent, so there is no convergence to check.",
    }
    if "mcmc" not in methods.values():
        return Section(heading, [html.facts(facts)])
    facts["Draws"] = (
        f"{draws}, after {settings['tune']:,} iterations of tuning, keeping one in "
        f"{settings['thin']:,}. Moves: {settings['moves'] or 'the default'}."
    )
    diagnostics = post.diagnostics().rename(columns=_DIAGNOSTICS)
    acceptance = post.acceptance().rename(columns=lambda name: str(name).replace("_", " "))
    parts: list[Part] = [
        html.facts(facts),
        tabled("Convergence of the chains.", diagnostics),
        tabled("How often each move changed the stages.", acceptance),
        picture("Traces, by chain.", post.plot.trace),
    ]
    return Section(heading, parts)
