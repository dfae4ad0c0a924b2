"""The records and their held-out predictions in a saved file."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import limits
from ...data.rows import OPTIONAL_COLUMNS, Grades, Rows
from ...data.table import CellTable
from ...inference.coded_posterior import CodedPosterior
from ...inference.effects.balance import summarise_values
from ...inference.effects.rows.families import family_of
from ...inference.effects.rows.held_out import Adjustment, cross_fitted, needs_cross_fit
from ...inference.effects.rows.predictions import Predictions
from ...inference.effects.rows.sample import Sample
from ...inference.effects.rows.summaries import Summaries
from ...inference.effects.whom.populations import POPULATIONS
from ...model.specification import Specification

Manifest = dict[str, Any]
Arrays = dict[str, np.ndarray]
ReadArray = Callable[..., np.ndarray]  # (name, dtype, shape, below=None, gaps=False)

JUST_OVER_ONE = 1 + 1e-6


def describe_rows(coded: CodedPosterior) -> tuple[Manifest, Arrays]:
    """Return what a file must hold, beyond the cells, to give the same effects again."""
    spec, table, rows = coded.spec, coded.spec.table, coded.spec.table.records
    manifest: Manifest = {"records": None, "adjustment": None}
    if (depth := spec.question.treatment) is None:
        return manifest, {}
    every_arm = list(range(spec.tree.width(depth)))
    cross_fits = needs_cross_fit(spec, None) or needs_cross_fit(spec, every_arm)
    columns = [name for name in OPTIONAL_COLUMNS if getattr(rows, name) is not None]
    if not (cross_fits or columns or table.pooled):
        return manifest, {}
    arrays = {f"records/{name}": getattr(rows, name) for name in ("cell", "counts", *columns)}
    # Shifted by one, so that missing is 0 and every value is a position.
    arrays |= {f"records/{d}/grades": of.codes + np.int16(1) for d, of in table.grades.items()}
    arrays |= {f"records/{d}/labels": of + np.int16(1) for d, of in rows.labels.items()}
    grades = [
        {"depth": depth, "cuts": of.cuts.tolist(), "offered": of.offered.tolist()}
        for depth, of in table.grades.items()
    ]
    manifest["records"] = {"columns": columns, "grades": grades}
    if cross_fits:
        manifest["adjustment"], own = _describe_adjustment(coded)
        arrays |= {f"adjustment/{name}": array for name, array in own.items()}
    return manifest, arrays


def _describe_adjustment(coded: CodedPosterior) -> tuple[Manifest, Arrays]:
    adjustment = cross_fitted(coded)
    copies, arrays = adjustment.copies, dict(vars(summarise_values(coded)))
    for name in ("propensity", "outcome", "observed"):
        if getattr(copies[0], name) is not None:
            arrays[name] = np.stack([getattr(copy, name) for copy in copies])
    for depth in copies[0].donors:
        arrays[f"{depth}/donors"] = np.stack([copy.donors[depth] for copy in copies])
    recipe = ("learner", "mixture", "deals", "whole_clusters")
    return {name: getattr(adjustment, name) for name in recipe}, arrays


def restore_rows(table: CellTable, entry: Manifest, read: ReadArray) -> Rows:
    """Read the records of a table that has none."""
    cell = read("records/cell", np.int64, (None,), len(table.cells))
    size, collection = len(cell), table.collection
    bounds = {"measurement": None, "time": np.inf, "weight": np.inf, "cluster": size}
    bounds |= {"ending": max(map(len, table.levels)), "stratum": size}
    roles = [collection.measured, collection.time, collection.time, collection.weights]
    roles += [collection.clusters, collection.strata]
    wanted = [name for name, role in zip(OPTIONAL_COLUMNS, roles, strict=True) if role is not None]
    columns: dict[str, Any] = {
        name: read(
            f"records/{name}", OPTIONAL_COLUMNS[name], (size,), bounds[name], not bounds[name]
        )
        for name in wanted
    }
    for name in {"cluster", "stratum"} & set(columns):
        if not np.bincount(columns[name]).all():
            raise ValueError(f"the numbers of its {name}s have gaps")
    grades = {}
    for of in entry["grades"]:
        cuts, offered = (np.array(of[key], dtype=float) for key in ("cuts", "offered"))
        codes = read(f"records/{of['depth']}/grades", np.int16, (size,), len(cuts) + 2)
        if (np.diff(cuts) <= 0).any() or not np.isin(offered, cuts).all():
            raise ValueError("its fine bands are out of order")
        grades[int(of["depth"])] = Grades(codes - np.int16(1), cuts, offered)
    if sorted(grades) != sorted(table.continuous) or entry["columns"] != wanted:
        raise ValueError("its records and its variables disagree")
    labels = {
        depth: read(f"records/{depth}/labels", np.int16, (size,), len(pooled) + 1) - np.int16(1)
        for depth, pooled in table.pooled.items()
    }
    counts = read("records/counts", np.int64, (size,), limits.MAX_TOTAL_COUNT + 1)
    return Rows(cell, counts, saved_grades=grades, labels=labels, **columns)


def restore_adjustment(spec: Specification, entry: Manifest, read: ReadArray) -> Adjustment:
    """Read the held-out predictions of a table's records."""
    sample = checked_sample(spec)
    size, arms, columns = len(sample.arm), sample.arms, len(spec.table.continuous)
    propensity = read("adjustment/propensity", float, (None, size, arms), JUST_OVER_ONE)
    shape, family = propensity.shape, family_of(sample)
    outcome = read("adjustment/outcome", float, (*shape, family.width), family.most_predicted)
    observed = None
    if spec.question.unseen is not None:
        observed = read("adjustment/observed", float, shape, JUST_OVER_ONE)
    donors = {
        depth: read(f"adjustment/{depth}/donors", np.int64, (shape[0], len(lacking)), size)
        for depth, lacking in sample.gaps.items()
    }
    copies = [
        Predictions(
            propensity[copy],
            outcome[copy],
            None if observed is None else observed[copy],
            {depth: of[copy] for depth, of in donors.items()},
        )
        for copy in range(shape[0])
    ]
    compared = (arms, arms, len(POPULATIONS), 3, 2, columns)
    summaries = Summaries(
        read("adjustment/by_arm", float, (3, arms, columns), None, True),
        read("adjustment/compared", float, compared, None, True),
    )
    return checked_adjustment(copies, summaries, entry)


def checked_sample(spec: Specification) -> Sample:
    """Raise ValueError unless the records that can be compared are those of the cells."""
    sample = Sample(spec)
    counts, depth = sample.rows.counts, len(sample.confounders)
    found = np.bincount(sample.profile, counts, spec.tree.size(depth))
    compared = spec.tree.possible(depth).sum(axis=1) > 1
    if not counts.all() or (found != spec.counts.rows(depth))[compared].any():
        raise ValueError("its held-out predictions are not of its rows")
    return sample


def checked_adjustment(
    copies: list[Predictions], summaries: Summaries, entry: Manifest
) -> Adjustment:
    """Join what was read of the held-out predictions, or raise ValueError."""
    if (
        not copies
        or (summaries.by_arm[[0, 2]] < 0).any()
        or (summaries.compared[:, :, :, 1] < 0).any()
    ):
        raise ValueError("its summaries are out of range")
    return Adjustment(
        tuple(copies),
        {
            str(target): {str(name): float(weight) for name, weight in dict(weights).items()}
            for target, weights in dict(entry["mixture"]).items()
        },
        None if entry["learner"] is None else str(entry["learner"]),
        int(entry["deals"]),
        bool(entry["whole_clusters"]),
        summaries,
    )
