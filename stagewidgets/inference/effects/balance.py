"""How alike the arms are in each confounder, before and after weighting by the propensities."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from ...adjustment.design import effective_rows
from ...adjustment.robust.evidence import CONTROL, TREATED
from ...data.values import Level
from ...errors import StagewidgetsError
from ..coded_posterior import CodedPosterior
from .asking import Request, ask_about
from .query import EffectQuery
from .rows.sample import Donors, sample_of
from .rows.summaries import Summaries, by_arm, moments
from .whom.groups import level_index
from .whom.populations import POPULATIONS, check_own_population

SIDES = ("treated", "control")


@dataclass(frozen=True, eq=False)
class WeightedArm:
    """One compared arm's records, in one imputation."""

    records: np.ndarray
    counts: np.ndarray
    before: np.ndarray  # the sampling weight of one row
    after: np.ndarray  # its weight in the doubly robust estimate
    donors: Donors


def weighting_query(coded: CodedPosterior, request: Request) -> EffectQuery:
    """Check a request for weights, which need two arms but no event."""
    spec = coded.spec
    check_own_population(request.population)
    question = spec.question.refine(spec.tree, request.treated, request.control)
    contrast = question.any_contrast(spec.tree)
    if spec.prior_only:
        raise StagewidgetsError("A fit of the prior alone has no propensities. Fit to the data.")
    return ask_about(coded, replace(request, estimator="doubly_robust"), contrast, contrast.arms)


def weighted_arms(query: EffectQuery) -> list[list[WeightedArm]]:
    """Return, for each imputation, the two arms of a query's one group."""
    sample, found = query.sample, []
    sampling = sample.design.row_weight
    for copy, predictions in enumerate(query.predictions):
        own, (records, counts) = query.assignments[copy], query.members[copy][0]
        after = own.weights(query.tilts[copy]) * predictions.seen(sample) * sampling
        sides = [own.side[records] == side for side in (TREATED, CONTROL)]
        if not all(side.any() for side in sides):
            raise StagewidgetsError("One arm has no rows among those who can receive both.")
        arms = [(records[side], counts[side]) for side in sides]
        found.append(
            [WeightedArm(r, n, sampling[r], after[r], predictions.donors) for r, n in arms]
        )
    return found


def balance_table(query: EffectQuery) -> pd.DataFrame:
    """Tabulate standardised mean differences, a row for each confounder or each of its levels."""
    table, sample, copies = query.spec.table, query.sample, weighted_arms(query)
    if not sample.confounders:
        raise StagewidgetsError("There are no confounders, so there is nothing to balance.")
    measured, names, parts = _measured(query, copies), [], []
    levels: list[Level] = []
    for depth in sample.confounders:
        shown = list(range(len(table.levels[depth]) - (depth in sample.gaps)))
        if depth in table.bands:
            parts.append(measured[..., [table.continuous.index(depth)]])
            names.append(table.names[depth])
            levels.append("")
            # Of its bands, only the one for missing values says anything more.
            shown = [level for level in shown if level == table.gaps.get(depth)]
        elif len(shown) == 2:
            shown = shown[1:]
        if shown:
            parts.append(np.mean([_shares(query, arms, depth) for arms in copies], 0)[..., shown])
        names += [table.names[depth]] * len(shown)
        levels += [table.levels[depth][level] for level in shown]
    means, variances, weighted = np.concatenate(parts, axis=2)
    found = pd.DataFrame(means.T, level_index(names, levels), ["mean_treated", "mean_control"])
    # One sd serves before and after, so that only the means can change the difference.
    found["before"], found["after"] = (standardised(of, variances) for of in (means, weighted))
    worth = [[effective_rows(arm.after, arm.counts) for arm in arms] for arms in copies]
    found.attrs["rows"] = {
        n: int(arm.counts.sum()) for n, arm in zip(SIDES, copies[0], strict=True)
    }
    found.attrs["effective_rows"] = dict(zip(SIDES, np.mean(worth, axis=0).tolist(), strict=True))
    return found


def standardised(means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Divide the differences of (side, column) means by the pooled sd."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(means[0] == means[1], 0, (means[0] - means[1]) / np.sqrt(variances.mean(0)))


def _shares(query: EffectQuery, arms: list[WeightedArm], depth: int) -> np.ndarray:
    """Return the (3, side, level) shares, their variances, and the shares after weighting."""
    codes, width = query.sample.levels(depth, arms[0].donors), query.spec.tree.width(depth)
    sums = np.empty((2, len(arms), width))
    for side, arm in enumerate(arms):
        for own, weight in zip(sums, (arm.before, arm.after), strict=True):
            own[side] = np.bincount(codes[arm.records], arm.counts * weight, width)
    before, after = sums / np.maximum(sums.sum(axis=2, keepdims=True), 1e-300)
    return np.stack([before, before * (1 - before), after])


def _measured(query: EffectQuery, copies: list[list[WeightedArm]]) -> np.ndarray:
    """Return the continuous confounders' (3, side, column) means, variances and weighted means."""
    sample, depths = query.sample, query.spec.table.continuous
    if not sample.has_values:
        population = POPULATIONS.index(query.population.name)
        return query.held_out.summaries.compared[(*query.contrast.arms, population)]
    found = np.zeros((len(copies), 3, 2, len(depths)))
    for copy, side, j in np.ndindex(len(copies), 2, len(depths)):
        arm = copies[copy][side]
        values = sample.values(depths[j], arm.donors)[arm.records]
        found[copy, :2, side, j] = moments(values, arm.counts, arm.before)[1:]
        found[copy, 2, side, j] = moments(values, arm.counts, arm.after)[1]
    return found.mean(axis=0)


def summarise_values(coded: CodedPosterior) -> Summaries:
    """Summarise the continuous confounders for every comparison, so that they need not be saved."""
    spec, sample = coded.spec, sample_of(coded)
    if not sample.has_values:
        return spec.stored_adjustment.summaries
    shape = (sample.arms, sample.arms, len(POPULATIONS), 3, 2, len(spec.table.continuous))
    compared = np.full(shape, np.nan)
    for pair in combinations(range(sample.arms), 2) if spec.table.continuous else ():
        contrast = spec.question.any_contrast(spec.tree, pair)
        for number, name in enumerate(POPULATIONS):
            try:
                query = ask_about(
                    coded, Request("doubly_robust", population=name), contrast, [*pair]
                )
                found = _measured(query, weighted_arms(query))
            except StagewidgetsError:  # nobody can have both; asking later will say so
                continue
            compared[(*pair, number)] = found
            mirrored = POPULATIONS.index(query.population.mirrored().name)
            compared[(*pair[::-1], mirrored)] = found[:, ::-1]
    return Summaries(by_arm(sample), compared)


def treated_chances(query: EffectQuery) -> np.ndarray:
    """Return each record's chance of the treated arm, given one of the two."""
    treated, control = np.mean([each.propensity for each in query.assignments], axis=0)
    return treated / np.maximum(treated + control, 1e-300)


def propensity_table(query: EffectQuery) -> pd.DataFrame:
    """Count each arm's rows at each propensity for the treated arm, given one of the two."""
    arms, chances = weighted_arms(query)[0], treated_chances(query)
    distinct = np.unique(np.concatenate([chances[arm.records] for arm in arms]))
    columns = {"propensity": distinct}
    for name, arm in zip(SIDES, arms, strict=True):
        position = np.searchsorted(distinct, chances[arm.records])
        columns[f"rows_{name}"] = np.bincount(position, arm.counts, len(distinct)).astype(np.int64)
    return pd.DataFrame(columns)


def propensities_by_row(query: EffectQuery) -> pd.DataFrame:
    """Give each of the user's rows its propensity and its weight; NaN if it was not compared."""
    if (origin := query.spec.table.origin) is None:
        raise StagewidgetsError(
            "A saved file does not know the table's rows, so by_row=True cannot serve. Fit again "
            "from the table."
        )
    copies, chances = weighted_arms(query), treated_chances(query)
    found = np.full((len(chances), 2), np.nan)
    for side, arm in enumerate(copies[0]):
        weight = np.mean([arms[side].after for arms in copies], axis=0)
        found[arm.records] = np.column_stack([chances[arm.records], weight])
    by_row = np.full((len(origin.frame), 2), np.nan)
    by_row[origin.kept] = found[origin.record]
    return pd.DataFrame(by_row, origin.frame.index, ["propensity", "weight"])
