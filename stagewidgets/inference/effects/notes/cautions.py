"""Gathering all that can be said of a comparison before its effect is drawn."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ....base.notes import MUCH, Note
from ..whom.targets import MARGINS
from . import estimates, guards, positivity

if TYPE_CHECKING:
    from ..query import EffectQuery

# Notes that concern one contrast or estimator, and so are not the whole posterior's.
OF_ONE_EFFECT = ("left_out", "no_events", "few_rows", "thin")


def cautions(query: EffectQuery) -> list[Note]:
    """List the notes that need no draws, for all the groups together."""
    spec, groups, whole = query.spec, query.groups, query.pooled()
    if spec.prior_only:
        return []
    notes = [note for note in spec.table.notices if note.leads or note.kind == "horizon"]
    notes += _extrapolation_notes(whole) if by_propensities(query) else _empty_cell_notes(whole)
    if not query.is_part:
        what, depth = "have both {} and {}".format(*query.words), query.contrast.treatment
        notes += positivity.left_out_notes(
            spec, depth, groups.left_out, whole.groups.profiles, what
        )
    if len(groups) == 1:
        notes += estimates.scarce_events(query)
    elif query.is_robust and query.family.has_events:
        notes += estimates.groups_without_events(query.cells, groups.words)
    if not query.is_robust:
        return notes + [estimates.THIN] * query.thin + estimates.unfit_tree(query.sample)
    notes += estimates.few_clusters(query)
    notes += estimates.seldom_observed(whole) + query.family.cautions(whole)
    # Arms that do not overlap cannot be balanced, and that has been said.
    if not query.is_part and not any(n.leads and n.kind == "no_comparison" for n in notes):
        notes += guards.imbalance(whole)
    if (target := query.population.target) is not None:
        notes += target.notes() + [MARGINS] * (not target.matched(query.predictions[0].donors)[1])
    return notes


def lacks_comparison(query: EffectQuery) -> np.ndarray:
    """Flag the groups with an empty arm in a profile; on a thin table, with few comparisons."""
    empty = (query.cells.sum(axis=2) == 0).any(axis=1)
    if not by_propensities(query):
        in_profile = positivity.empty_arm(query.spec, query.contrast.arms)
        return empty | (query.groups.total(in_profile * 1) > 0)
    members, (density, lacking) = query.members[0], without_comparison(query)
    return empty | (members.total(lacking.sum(axis=0)) > MUCH * members.total(density))


def by_propensities(query: EffectQuery) -> bool:
    """Say whether empty cells show nothing: they are too many, or are those of gaps."""
    return query.thin or (query.cross_fits and bool(query.sample.gaps))


def without_comparison(query: EffectQuery) -> tuple[np.ndarray, np.ndarray]:
    """Return the (record,) density, and (side, record) the part that an arm seldom reaches."""
    sample, density = query.sample, query.densities[0]
    mass, lacking = sample.design.mass * sample.comparable, np.zeros((2, len(density)))
    for side, arm in enumerate(query.contrast.arms):
        if arm != query.population.arm:
            propensity = query.assignments[0].propensity[side]
            lacking[side] = density * positivity.seldom_given(propensity, sample.arm == arm, mass)
    return density, lacking


def _extrapolation_notes(query: EffectQuery) -> list[Note]:
    members, (density, lacking) = query.members[0], without_comparison(query)
    shares = np.concatenate([members.total(side) for side in lacking])
    shares /= max(members.total(density)[0], 1e-300)
    shares[[not members.total(query.sample.arm == arm)[0] for arm in query.contrast.arms]] = 1
    notes = positivity.extrapolation_notes(query.words[:2], shares, query.population.name)
    return guards.with_causes(notes, query, lacking)


def _empty_cell_notes(query: EffectQuery) -> list[Note]:
    spec, sample, population = query.spec, query.sample, query.population
    if query.is_robust and (
        population.name in ("target", "overlap") or sample.rows.weight is not None
    ):
        mass = sample.rows.counts * query.densities[0]
        weights = np.bincount(sample.profile, mass, spec.tree.size(query.contrast.treatment))
    else:
        weights = query.profile_weights.weights
    notes = positivity.empty_cell_notes(spec, query.contrast.arms, weights, query.groups.profiles)
    if population.name != "overlap":
        return notes
    # This population is the remedy: it gives an empty arm's profile no weight, or a trace.
    return [replace(note, remedy={}) for note in notes if note.share is None or note.leads]
