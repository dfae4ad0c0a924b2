"""How an effect was adjusted, and what that assumes, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ....base.checks import plural
from ..comparison import adjusted_for, in_words
from ..rows.sample import Sample

if TYPE_CHECKING:
    from ..query import EffectQuery

_MOST_NAMED = 4


def adjustment(query: EffectQuery) -> str:
    """Return the words that follow the estimator's name."""
    table, held_out = query.spec.table, query.is_robust and query.cross_fits
    learner = query.held_out.learner if held_out else None
    adjusted = adjusted_for(table.names[: query.contrast.treatment])
    if table.continuous and not held_out:
        adjusted += ", the continuous ones only by their bands"
    design = design_words(query.sample) if held_out else ""
    return f"{f' by {learner}' if learner else ''}, {adjusted}{design and f', with {design}'}"


def design_words(sample: Sample) -> str:
    """Name the weights, clusters and strata; "" if there are none."""
    collection, drawn, parts = sample.spec.table.collection, sample.design.drawn, []
    if collection.weights is not None:
        parts.append(f"weights {collection.weights}")
    if collection.clusters is not None:
        parts.append(f"{plural(drawn.sum(), 'cluster')} of {collection.clusters}")
    if collection.strata is not None:
        parts.append(
            f"{len(drawn):,} {'strata' if len(drawn) > 1 else 'stratum'} of {collection.strata}"
        )
    return in_words(parts)


def assumptions(query: EffectQuery) -> list[str]:
    """Return a sentence for each kind of thing that was not observed."""
    sample, names, said = query.sample, query.spec.tree.names, []
    if unseen := int(sample.rows.counts[~query.has_outcome].sum()):
        said.append(
            f"It assumes that those who lack {names[query.contrast.outcome]} ({unseen:,}) fared "
            "like others with the same arm and confounders."
        )
    if sample.gaps and query.is_robust:
        rows = len(np.unique(np.concatenate(list(sample.gaps.values()))))
        lacking = [str(names[depth]) for depth in sample.gaps]
        which = in_words(lacking) if len(lacking) <= _MOST_NAMED else f"{len(lacking)} confounders"
        said.append(
            f"Gaps in {which} ({plural(rows, 'row')}) were imputed {len(query.predictions)} times, "
            "which assumes that they depend only on what was recorded."
        )
    if pieces := query.groups.pieces:
        which = in_words([str(name) for name in pieces.names])
        said.append(f"It takes {which} to precede the treatment, and to be no confounder.")
    return [*said, *filter(None, [query.family.assumption(query.contrast)])]
