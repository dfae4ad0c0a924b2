"""How alike the arms are in each confounder, before and after weighting by the propensities."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...adjustment import estimate
from ...base.checks import check_choice
from ...data.levels import MISSING_LEVEL, Level
from ...errors import StagewidgetsError
from ..coded_posterior import CodedPosterior
from .confounder_records import continuous_confounders
from .effect_query import EffectQuery, Request, ask_about
from .estimators import mean_propensities
from .populations import POPULATIONS, level_index

# The usual bound on a standardised difference.
IMBALANCE = 0.1
_SIDES = ("treated", "control")


@dataclass(frozen=True, eq=False)
class _Units:
    """Sets of like rows in the two compared arms."""

    profile: np.ndarray
    side: np.ndarray  # 0 for the treated, 1 for the controls
    counts: np.ndarray
    propensity: np.ndarray  # (unit, side)
    weight: np.ndarray  # of one row


def weighting_query(coded: CodedPosterior, request: Request) -> EffectQuery:
    """Check a request for weights, which need two arms but no event."""
    spec = coded.spec
    named = request.population if isinstance(request.population, str) else "a target population"
    check_choice("population", named, POPULATIONS)
    question = spec.question.refine(spec.tree, request.treated, request.control)
    contrast = replace(question, event=0).contrast(spec.tree)
    if spec.prior_only:
        raise StagewidgetsError("A fit of the prior alone has no propensities. Fit to the data.")
    return ask_about(coded, replace(request, estimator="doubly_robust"), contrast, contrast.arms)


def _units(query: EffectQuery) -> _Units:
    """Return the rows, with the propensities that the doubly robust estimate uses."""
    contrast, population = query.contrast, query.population
    if query.cross_fits:
        held, profile = query.held_out.adjustment.held, query.held_out.profile
        arm, counts, propensity = held.arm, held.counts, held.propensity
        weight = estimate.weights(held, (contrast.treated, contrast.control), population.name)
    else:
        rows = query.spec.counts.at(contrast.treatment)
        profile, arm = np.nonzero(rows)
        means = query.coded.remember("propensities", lambda: mean_propensities(query.tree_draws))
        counts, propensity = rows[profile, arm], means[profile]
        density = (
            population.per_row[profile] if population.arm is None else propensity[:, population.arm]
        )
        weight = density / propensity[np.arange(len(arm)), arm]
    kept = np.isin(arm, contrast.arms) & np.isin(profile, query.groups.profiles)
    side = (arm[kept] == contrast.control).astype(int)
    if len(np.unique(side)) < 2:
        raise StagewidgetsError("One arm has no rows among those who can receive both.")
    return _Units(
        profile[kept], side, counts[kept], propensity[kept][:, contrast.arms], weight[kept]
    )


def balance_table(query: EffectQuery) -> pd.DataFrame:
    """Tabulate standardised mean differences, a row for each confounder or each of its levels."""
    tree, depth, units = query.spec.tree, query.contrast.treatment, _units(query)
    if not depth:
        raise StagewidgetsError("There are no confounders, so there is nothing to balance.")
    continuous = continuous_confounders(query.spec)
    names, parts = [], []
    levels: list[Level] = []
    for variable in range(depth):
        shown = list(range(tree.width(variable)))
        if variable in continuous:
            parts.append(_measured(query, continuous.index(variable)))
            names.append(tree.names[variable])
            levels.append("")
            # Of its bands, only the one for missing values says anything more.
            shown = [level for level in shown if _is_missing(tree.levels[variable][level])]
        elif len(shown) == 2:
            shown = shown[1:]
        parts.append(
            _shares(units, tree.codes(depth)[:, variable], tree.width(variable))[..., shown]
        )
        names += [tree.names[variable]] * len(shown)
        levels += [tree.levels[variable][level] for level in shown]
    means, variances, weighted = np.concatenate(parts, axis=2)
    table = pd.DataFrame(means.T, level_index(names, levels), ["mean_treated", "mean_control"])
    # One unweighted sd serves before and after, so that only the means can change the difference.
    sd = np.sqrt(variances.mean(axis=0))
    for column, (treated, control) in (("before", means), ("after", weighted)):
        with np.errstate(divide="ignore", invalid="ignore"):
            table[column] = np.where(treated == control, 0, (treated - control) / sd)
    rows, total, squares = (
        np.bincount(units.side, units.counts * units.weight**power) for power in range(3)
    )
    table.attrs["rows"] = dict(zip(_SIDES, map(int, rows), strict=True))
    table.attrs["effective_rows"] = dict(zip(_SIDES, (total**2 / squares).tolist(), strict=True))
    return table


def _is_missing(label: object) -> bool:
    return isinstance(label, str) and MISSING_LEVEL in label


def _shares(units: _Units, codes: np.ndarray, width: int) -> np.ndarray:
    """Return the (3, side, level) shares, their variances, and the shares after weighting."""
    cell = units.side * width + codes[units.profile]
    before, after = (
        (sums := np.bincount(cell, mass, 2 * width).reshape(2, width)) / sums.sum(1, keepdims=True)
        for mass in (units.counts, units.counts * units.weight)
    )
    return np.stack([before, before * (1 - before), after])


def _measured(query: EffectQuery, column: int) -> np.ndarray:
    """Return a continuous confounder's (3, side, 1) means, variances and weighted means."""
    summaries, arms = query.held_out.adjustment.summaries, query.contrast.arms
    weighted = summaries.weighted_means[arms[0], arms[1], POPULATIONS.index(query.population.name)]
    found = np.stack([summaries.means[arms], summaries.variances[arms], weighted])
    return np.where(summaries.rows[arms] > 0, found, np.nan)[..., [column]]


def propensity_table(query: EffectQuery) -> pd.DataFrame:
    """Count each arm's rows at each propensity for the treated arm, given one of the two."""
    units = _units(query)
    chance = units.propensity[:, 0] / np.maximum(units.propensity.sum(axis=1), 1e-300)
    distinct, position = np.unique(chance, return_inverse=True)
    rows = np.bincount(2 * position + units.side, units.counts, 2 * len(distinct)).astype(np.int64)
    return pd.DataFrame(
        {"propensity": distinct, "rows_treated": rows[::2], "rows_control": rows[1::2]}
    )
