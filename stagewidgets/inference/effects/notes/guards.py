"""What a comparison's weights and residuals show to be wrong, with the columns at fault."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ....adjustment import checks
from ....adjustment.design import Design
from ....adjustment.robust.evidence import CONTROL, TREATED
from ....base.checks import listing, plural, quoted
from ....base.notes import Note
from . import positivity

if TYPE_CHECKING:
    from ..query import EffectQuery

# Beyond this standardised difference, a regression is not trusted to adjust (Rubin 2001).
_FAR_APART = 0.25


def with_causes(notes: list[Note], query: EffectQuery, lacking: np.ndarray) -> list[Note]:
    """Name the confounders that set apart the (side, record) part without a comparison."""
    if not notes:
        return []
    records, design = _rows(query)
    flags = np.subtract(*(lacking[:, records] > 0).astype(float))
    found = checks.causes(_confounders(query, records), flags, design)
    return [positivity.naming(note, [query.spec.tree.names[j] for j in found]) for note in notes]


def imbalance(query: EffectQuery) -> list[Note]:
    """Name the confounders in which one group's weighted arms differ by more than chance."""
    records, design = _rows(query)
    seen = query.predictions[0].seen(query.sample)[records]
    weights = _weights(query, records) * seen
    sizes = checks.imbalances(_confounders(query, records), weights, design)
    names = tuple(query.spec.tree.names[j] for j in np.argsort(-sizes, kind="stable") if sizes[j])
    if not names:
        return []
    text = (
        f"After weighting, the arms still differ in {listing(names, 4)} by more than chance "
        "explains. There the estimate rests on the model of the outcome."
    )
    advice, remedy = "See balance().", {}
    if query.population.name != "overlap":
        advice += ' population="overlap" is easier to balance.'
        remedy = {"population": "overlap"}
    leads = bool(sizes.max() > _FAR_APART)
    return [Note("imbalance", text, advice, remedy, leads=leads, columns=names)]


def outliers(query: EffectQuery) -> list[Note]:
    """Name the few rows whose far measurements drive one group's effect."""
    (records, design), evidence = _rows(query), query.evidence[0]
    residual = (evidence.value - evidence.expected)[records]
    weights = _weights(query, records) * evidence.seen[records]
    far, shift, sd = checks.outliers(residual, weights, design.counts)
    # Beside an all but perfect prediction, an ordinary value can seem far.
    others = np.delete(evidence.value[records], far)
    if not len(far) or np.abs(residual[far]).min() < others.std():
        return []
    table, far, rows = query.spec.table, records[far], int(design.counts[far].sum())
    name, one = table.names[query.contrast.outcome], rows == 1
    positions = [position for record, position in table.collection.far_rows if record in far]
    where = f" (row{'s' * (not one)} {listing(positions)}, counting from 0)" * bool(positions)
    values = ", ".join(f"{value:,.6g}" for value in evidence.value[far])
    text = (
        f"{plural(rows, 'outlier')} in {quoted(name)}, {values}{where}, move{'s' * one} the "
        f"difference in means by about {float(f'{shift:.2g}'):+,.10g}: more than the standard "
        "error from all the other rows."
    )
    advice = f"Check {'it' if one else 'them'}, and report the effect both with and without."
    if table.origin is not None:
        labels = table.origin.frame.index[positions].tolist()
        advice += f" The table's index has {listing(labels)} there." * (labels != positions)
    return [Note("outlier", text, advice, leads=abs(shift) > 2 * sd, columns=(name,))]


def _rows(query: EffectQuery) -> tuple[np.ndarray, Design]:
    """Return one group's records in the first imputation, and their design but for strata."""
    (records, counts), whole = query.members[0][0], query.sample.design
    weight, cluster = (None if of is None else of[records] for of in (whole.weight, whole.cluster))
    return records, Design(counts, weight, cluster)


def _weights(query: EffectQuery, records: np.ndarray) -> np.ndarray:
    own, design = query.assignments[0], query.sample.design
    weight = own.weights(query.tilts[0]) * design.row_weight
    return np.stack([(weight * (own.side == side))[records] for side in (TREATED, CONTROL)])


def _confounders(query: EffectQuery, records: np.ndarray) -> list[checks.Graded]:
    sample, donors = query.sample, query.predictions[0].donors
    return [
        checks.Graded(sample.grades(depth, donors)[records] + 1, depth in query.spec.table.bands)
        for depth in sample.confounders
    ]
