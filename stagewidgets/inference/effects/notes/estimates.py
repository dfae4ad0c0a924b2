"""Notes on an effect's events and estimator. Those on its comparisons are in `positivity`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ....base.checks import listing, plural
from ....base.grouping import first_of_each, group_codes
from ....base.notes import MUCH, Note
from ..rows.sample import Sample
from .method import design_words
from .positivity import FEW_ROWS

if TYPE_CHECKING:
    from ..query import EffectQuery

THIN = Note(
    "thin",
    "The table is thin: its profiles have too few rows for the tree alone to adjust for them, so "
    "the tree's effects may be biased, and their intervals too narrow.",
    "Report the doubly robust estimate: ate() and cate(by=) give it when no estimator is named.",
    {"estimator": "doubly_robust"},
    leads=True,
)
# Under so many clusters an arm has next to no estimate of its variance.
_FEW_CLUSTERS = 4
_SELDOM_OBSERVED = 0.1


def unfit_tree(sample: Sample) -> list[Note]:
    """Say what the tree's own estimate leaves out of the way that rows were collected."""
    table, remedy, notes = sample.spec.table, {"estimator": "doubly_robust"}, []
    if table.collection.has_design:
        text = (
            f"The tree is of the unweighted sample, with rows taken as independent: its estimate "
            f"ignores the {design_words(sample)}."
        )
        notes.append(Note("unweighted", text, THIN.advice, remedy, leads=True))
    if names := tuple(table.names[depth] for depth in sample.gaps):
        text = f"In the tree a gap in {listing(names)} is a level, which biases its estimate."
        notes.append(Note("gap_category", text, THIN.advice, remedy, leads=True, columns=names))
    return notes


def scarce_events(query: EffectQuery) -> list[Note]:
    """Say which of one group's arms have hardly any rows, or no variety."""
    notes, words, term = [], query.words, query.family.term
    for side, (without, with_event) in enumerate(query.cells[0].tolist()):
        rows, arm = without + with_event, words[side]
        # An arm without any rows is a matter of positivity.
        has_rows = query.observed_members.total(query.sample.arm == query.contrast.arms[side])[0]
        if query.is_robust and has_rows and rows < FEW_ROWS:
            text = f"The {term} under {arm} rests on {plural(rows, 'row')}, too few to estimate it."
            notes.append(Note("few_rows", text, leads=True))
        elif query.family.has_events and rows > 1 and rows in (without, with_event):
            text = (
                f"{'None' if without else 'Every one'} of the {rows:,} rows with {arm} has "
                f"{words[2]}, so the data only bound that arm's risk, and a ratio depends much on "
                "the prior."
            )
            notes.append(Note("no_events", text))
    return notes


def few_clusters(query: EffectQuery) -> list[Note]:
    """Say where an arm lies in too few clusters to show how they vary."""
    sample, members = query.sample, query.observed_members
    if sample.rows.cluster is None:
        return []
    clusters = np.zeros((len(members), 2), dtype=int)
    for side, arm in enumerate(query.contrast.arms):
        own = (sample.arm == arm)[members.record]
        group, cluster = members.group[own], sample.rows.cluster[members.record[own]]
        distinct = first_of_each(group_codes([group, cluster], len(group)))
        clusters[:, side] = np.bincount(group[distinct], minlength=len(members))
    few = (clusters > 0) & (clusters < _FEW_CLUSTERS)
    if not few.any():
        return []
    (group, side), name = np.argwhere(few)[0], query.spec.table.collection.clusters
    where = "" if len(members) == 1 else f", where {query.groups.words[group]},"
    text = (
        f"The rows with {query.words[side]}{where} lie in "
        f"{plural(clusters[group, side], 'cluster')} of {name}, too few to tell the treatment's "
        "effect from the clusters' own."
    )
    return [Note("few_clusters", text, leads=len(members) == 1, columns=(name,))]


def seldom_observed(query: EffectQuery) -> list[Note]:
    """Say where one group's outcome is hardly ever observed in an arm."""
    if query.contrast.unseen is None or (observed := query.predictions[0].observed) is None:
        return []
    members, density = query.members[0], query.densities[0]
    seldom = observed[:, query.contrast.arms].min(axis=1) < _SELDOM_OBSERVED
    share = float(members.total(density * seldom)[0] / members.total(density)[0])
    if share < MUCH / 2:
        return []
    name = query.spec.tree.names[query.contrast.outcome]
    text = (
        f"For {share:.0%} of the population, people like them hardly ever have {name} recorded in "
        "one arm or both. Their part of the effect is extrapolated, and the interval does not "
        "allow for that."
    )
    return [Note("seldom_observed", text, share=share, leads=share >= MUCH, columns=(name,))]


def groups_without_events(cells: np.ndarray, groups: Sequence[str]) -> list[Note]:
    """Count the groups of (group, side, event or not) counts in which an arm's rows all agree."""
    flagged = np.flatnonzero((cells == 0).any(axis=(1, 2)))
    if not len(flagged):
        return []
    text = (
        f"In {len(flagged):,} of {len(groups):,} groups, such as {groups[flagged[0]]}, an arm has "
        "no rows with the event, or none without it. The intervals there are wide."
    )
    return [Note("no_events", text)]
