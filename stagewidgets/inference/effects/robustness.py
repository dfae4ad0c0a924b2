"""An effect without each confounder, and without the rows of extreme propensity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...adjustment.omitted import Unexplained, influence
from ...adjustment.robust.estimate import Members
from ...adjustment.robust.evidence import CONTROL, TREATED, overlap_weight
from ...base.checks import check_count, listing
from ...base.progress import progress_bar
from ...data.columns import find_names
from ...errors import StagewidgetsError
from ..coded_posterior import CodedPosterior
from . import scales
from .asking import Request, ask
from .balance import treated_chances
from .query import EffectQuery
from .rows.held_out import adjust
from .whom.populations import check_own_population

_MOST_SCREENED = 50_000  # records


@dataclass(frozen=True, eq=False)
class Omission:
    """The effect when learners are not shown one confounder, and how much that one explained."""

    depth: int
    figures: np.ndarray  # the estimate and its 95% bounds
    change: float
    shares: tuple[float, float]  # of what the others leave unexplained: in outcome, in treatment
    strength: float  # the one share of both that could do as much


def robust_query(
    coded: CodedPosterior,
    treated: Any = None,
    control: Any = None,
    event: Any = None,
    population: Any = "all",
) -> EffectQuery:
    """Check a request for the doubly robust difference, in a population of the sample's own."""
    check_own_population(population)
    return ask(coded, Request("doubly_robust", treated, control, event, population=population))


def figures_of(means: np.ndarray) -> np.ndarray:
    """Return the estimate and the 95% bounds of the difference in one group's drawn means."""
    draws = scales.on_scale(means[:, :, 0], "difference")
    return np.r_[draws.mean(), scales.interval(draws, 0.95)]


def unexplained(query: EffectQuery) -> Unexplained:
    """Measure what a query's predictions leave for another confounder to explain."""
    densities = []
    for evidence, members in zip(query.evidence, query.members, strict=True):
        treated, control = evidence.propensity
        tilts = {
            "treated": treated,
            "control": control,
            "overlap": overlap_weight(treated, control),
        }
        present = np.bincount(members.record, minlength=len(treated)) > 0
        densities.append(present * tilts.get(query.population.name, 1.0))
    return Unexplained.of(query.evidence, densities, query.family.has_events)


def most_influential(query: EffectQuery, names: Any, most: int | None) -> list[int]:
    """Return the depths of the confounders named, or of the `most` that seem to matter most."""
    sample = query.sample
    if names is not None:
        confounders = query.spec.tree.names[: sample.treatment]
        return find_names(names, confounders, "confounders", "the confounders")
    if most is None or not sample.confounders:
        return list(sample.confounders)
    if not check_count("most", most, at_least=0):
        return []

    def ranked() -> list[int]:
        donors, depths = query.predictions[0].donors, sample.learner_order()
        some = slice(None, None, len(sample.arm) // _MOST_SCREENED + 1)
        codes = np.stack([sample.grades(depth, donors)[some] + 1 for depth in depths], axis=1)
        guesses = influence(query.evidence[0], codes, some)
        return [depths[j] for j in np.argsort(-guesses, kind="stable")]

    return query.coded.remember(("influence", query.contrast), ranked)[:most]


def refusal(query: EffectQuery) -> str:
    """Say why the learners cannot be refitted; "" if they can."""
    table, stored = query.spec.table, query.spec.stored_adjustment
    if not query.sample.has_values:
        lacking = f"the values of {listing(table.names[depth] for depth in table.continuous)}"
    elif stored is not None and stored.learner:
        lacking = f"the learner, {stored.learner}"
    else:
        return ""
    return (
        f"A saved file lacks {lacking}, so it cannot be refitted without a confounder. Fit again "
        "from the table."
    )


def omissions(
    query: EffectQuery, depths: Sequence[int], progress: bool | None, threads: int | None
) -> list[Omission]:
    """Refit without each confounder, once for a fit, and put the largest change first."""
    if depths and (reason := refusal(query)):
        raise StagewidgetsError(reason)
    found = []
    with progress_bar(len(depths), progress, "Leaving out", " confounders") as bar:
        for depth in depths:
            key = ("without", depth, query.contrast, query.population.name)
            found.append(query.coded.remember(key, partial(_omit, query, depth, threads)))
            bar.update()
    return sorted(found, key=lambda omission: -abs(omission.change))


def _omit(query: EffectQuery, depth: int, threads: int | None) -> Omission:
    whole = query if query.cross_fits else replace(query, cross_fits=True)
    short = replace(whole, refit=adjust(query.coded, query.spec.learner, False, threads, (depth,)))
    figures, left, more = figures_of(short.risks), unexplained(whole), unexplained(short)
    change, shares = figures[0] - figures_of(query.risks)[0], left.shares_beyond(more)
    # The shares are estimates, and must not make a confounder look weaker than it proved.
    strength = max(more.strength_for(bias) for bias in (more.bias(*shares), change))
    return Omission(depth, figures, float(change), shares, strength)


def trimmed(query: EffectQuery, limit: float) -> tuple[np.ndarray, int]:
    """Return the figures, and the compared rows, within a limit on both arms' propensities."""
    chance, side = treated_chances(query), query.assignments[0].side
    inside, members = (limit <= chance) & (chance <= 1 - limit), []
    for records, counts in (each[0] for each in query.members):
        kept = inside[records]
        members.append(Members(records[kept], counts[kept], np.array([0, kept.sum()])))
    sides = [side == TREATED, side == CONTROL]
    rows = int(members[0].total(sides[0] | sides[1])[0])
    if inside[query.members[0].record].all():
        return figures_of(query.risks), rows
    if not all(members[0].total(own & query.has_outcome)[0] for own in sides):
        return np.full(3, np.nan), rows
    return figures_of(query.means_from(query.evidence, members)), rows
