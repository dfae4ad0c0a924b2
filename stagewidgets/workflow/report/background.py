"""The sections that close a report: the data, the assumptions and the settings."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from ...base.checks import plural
from ...data.columns import as_names
from ...results import html
from ...results.findings import Findings
from .parts import Part, Section, picture, tabled

_TABLED_VARIABLES = 24
_LISTED_LEVELS = 16
_DIAGNOSTICS = {
    "r_hat": "R-hat",
    "ess_bulk": "effective draws, bulk",
    "ess_tail": "effective draws, tail",
    "mcse_mean": "Monte Carlo error",
}


def sections(post: Findings) -> list[Section]:
    """Return the closing sections."""
    assumptions: list[Part] = []
    if post.treatment is not None:
        only_if = (
            "The effect is causal only if all three hold. The data can check the second alone."
        )
        assumptions = [only_if, html.facts(_assumptions(post))]
    return [
        Section("Data", _data(post)),
        Section("Causal assumptions", assumptions),
        Section("Settings", _settings(post)),
    ]


def _data(post: Findings) -> list[Part]:
    used = f"{plural(post.rows, 'row')} used; {post.dropped:,} left out for missing values."
    if post.impossible == "unobserved":
        used += " Every branch that no row takes is held to be impossible, outcomes apart."
    elif paths := post.impossible:
        used += f" Held to be impossible: {'; '.join(map(_path, paths))}."
    roles, levels, continuous = post.overview()["role"].to_dict(), post.levels, post.continuous
    if len(roles) <= _TABLED_VARIABLES:
        rows = {name: (role, _levels(levels[name])) for name, role in roles.items()}
        index = pd.Index(list(rows), name="variable", tupleize_cols=False)
        columns = ["role", "levels or bands" if continuous else "levels"]
        return [used, tabled("The variables.", pd.DataFrame(list(rows.values()), index, columns))]
    # Variables with one role and the same levels, such as the many coded 0 and 1, share a line.
    alike: dict[tuple[str, str], list[Hashable]] = {}
    for name, role in roles.items():
        cuts = ", ".join(f"{cut:.12g}" for cut in continuous.get(name, ()))
        words = f"cut at {cuts}" if cuts else _levels(levels[name])
        alike.setdefault((role, words), []).append(name)
    by_role: dict[str, list[str]] = {}
    for (role, words), names in alike.items():
        by_role.setdefault(role.capitalize(), []).append(f"{', '.join(map(str, names))} ({words})")
    return [used, html.facts({role: "; ".join(lines) for role, lines in by_role.items()})]


def _path(path: Any) -> str:
    terms = (f"{name} = {' or '.join(map(str, as_names(of)))}" for name, of in path.items())
    return ", ".join(terms)


def _levels(levels: list) -> str:
    more = f" and {len(levels) - _LISTED_LEVELS} more" if len(levels) > _LISTED_LEVELS else ""
    return ", ".join(map(str, levels[:_LISTED_LEVELS])) + more


def _assumptions(post: Findings) -> dict[str, str]:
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
    return {
        "Consistency": f"Each level of {post.treatment} is one well-defined intervention, and one "
        "person's treatment does not affect another's outcome.",
        "Positivity": "Every profile could have received either arm.",
        "No unmeasured confounding": confounding,
    }


def _settings(post: Findings) -> list[Part]:
    settings, methods = post.settings, post.methods
    draws = f"{plural(settings['chains'], 'chain')} of {plural(settings['draws'], 'draw')}"
    facts = {
        "Prior": repr(post.prior),
        "Stages learned": ", ".join(f"{name} ({method})" for name, method in methods.items()),
        "Draws": f"{draws}, exact and independent, so there is no convergence to check.",
    }
    if "mcmc" not in methods.values():
        return [html.facts(facts)]
    facts["Draws"] = (
        f"{draws}, after {settings['tune']:,} iterations of tuning, keeping one in "
        f"{settings['thin']:,}. Moves: {settings['moves'] or 'the default'}."
    )
    diagnostics = post.diagnostics().rename(columns=_DIAGNOSTICS)
    acceptance = post.acceptance().rename(columns=lambda name: str(name).replace("_", " "))
    return [
        html.facts(facts),
        tabled("Convergence of the chains.", diagnostics),
        tabled("How often each move changed the stages.", acceptance),
        picture("Traces, by chain.", post.plot.trace),
    ]
