"""Reading files of versions 1 and 2."""

from dataclasses import asdict, replace

import numpy as np

from ... import limits
from ...base.notes import Note
from ...data.levels import MISSING_LEVEL
from ...data.options import Collection
from ...data.rows import Grades, Rows
from ...data.table import CellTable
from ...inference.effects.rows.families import family_of
from ...inference.effects.rows.held_out import Adjustment
from ...inference.effects.rows.predictions import Predictions
from ...inference.effects.rows.summaries import Summaries
from ...inference.effects.whom.populations import POPULATIONS
from ...model.specification import Specification
from .rows import JUST_OVER_ONE, Manifest, ReadArray, checked_adjustment, checked_sample


def upgraded(manifest: Manifest) -> Manifest:
    """Return a manifest of any version with all that the newest has."""
    if manifest["version"] == 1:
        manifest = _from_version_1(manifest)
    return _from_version_2(manifest) if manifest["version"] <= 2 else manifest


def _from_version_1(manifest: Manifest) -> Manifest:
    """Add what version 2 added, as it was in every fit that version 1 can hold."""
    return manifest | {
        "bands": [],
        "question_first": False,
        "contexts_asked": None if manifest["contexts"] == "all" else manifest["contexts"],
        "prior_kind": "paper",
        "impossible": [],
        "adjustment": None,
    }


def _from_version_2(manifest: Manifest) -> Manifest:
    """Add what version 3 added. Gaps were known by their label, and notes by their text."""
    levels, event = manifest["levels"], manifest["question"]["event"]
    gaps = [d for d, of in enumerate(levels) if str(of[-1]).strip("()") == MISSING_LEVEL[1:-1]]
    gaps = [depth for depth in gaps if MISSING_LEVEL in levels[depth]]
    return manifest | {
        "notices": [
            asdict(Note("dropped_rows" if text.startswith("Dropped") else "saved", text))
            for text in manifest["notices"]
        ],
        "gaps": gaps,
        "pooled": [],
        "collection": asdict(Collection("category" if gaps else "drop")),
        "question": manifest["question"] | {"event": None if event is None else [event]},
        "records": None,
    }


def rows_of_version_2(table: CellTable, read: ReadArray) -> Rows:
    """Take as records the units that version 2 held, whose finest grades are the tree's bands."""
    cell = read("adjustment/cell", np.int64, (None,), len(table.cells))
    counts = read("adjustment/counts", np.int64, (len(cell),), limits.MAX_TOTAL_COUNT + 1)
    grades = {}
    for depth, cuts in table.bands.items():
        bands = table.cells[cell, depth]
        grades[depth] = Grades(np.where(bands > len(cuts), np.int16(-1), bands), cuts, cuts)
    return Rows(cell, counts, saved_grades=grades)


def adjustment_of_version_2(spec: Specification, entry: Manifest, read: ReadArray) -> Adjustment:
    """Read version 2's predictions, in which a missing outcome was a level like any other."""
    sample = checked_sample(spec)
    size, arms, columns = len(sample.arm), sample.arms, len(spec.table.continuous)
    propensity = read("adjustment/propensity", float, (size, arms), JUST_OVER_ONE)
    risk = read("adjustment/risk", float, (size, arms, family_of(sample).width), JUST_OVER_ONE)
    predictions = Predictions(propensity, risk)
    if (unseen := spec.question.unseen) is not None:
        seen = risk * (np.arange(risk.shape[2]) != unseen)
        observed = seen.sum(axis=2)
        given_seen = seen / np.maximum(observed, 1e-300)[..., None]
        predictions = replace(predictions, outcome=given_seen, observed=observed)
    names = ("rows", "means", "variances")
    by_arm = np.stack([read(f"adjustment/{name}", float, (arms, columns)) for name in names])
    shape = (arms, arms, len(POPULATIONS), 2, columns)
    weighted = read("adjustment/weighted_means", float, shape)
    pairs = np.moveaxis(np.indices((arms, arms)), 0, 2)  # (treated, control, side): its arm
    rows, means, variances = (np.broadcast_to(of[pairs][:, :, None], shape) for of in by_arm)
    compared = np.stack([means, variances, weighted], axis=3)
    summaries = Summaries(by_arm, np.where(rows[:, :, :, None] > 0, compared, np.nan))
    return checked_adjustment(
        [predictions], summaries, entry | {"deals": 1, "whole_clusters": False}
    )
