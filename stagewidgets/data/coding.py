"""A frame's columns, coded by their roles, on the rows that are to be used."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..base.checks import listing, plural, quoted
from ..base.notes import Note
from ..errors import StagewidgetsError
from .bands import choose_cuts, in_bands
from .cautions.counts import frequency_notices, weight_notices
from .columns import find_name, find_names, find_variable, plain_name
from .confounders import before_treatment, continuous_columns, pool_levels
from .follow_up import follow_up_times, state_at_horizon, uneven_gap_notes, with_one_censored_level
from .levels import Coded, encode, without_unused
from .missing_rows import category_notes, complete_rows, count_rows, for_whom
from .na_values import Markers, missing_markers
from .numbers import measured, to_frequencies
from .options import Collection, TableOptions
from .sampling import sampling_groups, sampling_weights
from .values import Level


@dataclass(eq=False)
class Columns:
    """What is known of each row that is used. Mappings go by the columns' names."""

    coded: dict[Hashable, Coded] = field(default_factory=dict)  # the tree's variables, in order
    cuts: dict[Hashable, np.ndarray] = field(default_factory=dict)
    values: dict[Hashable, np.ndarray] = field(default_factory=dict)  # of continuous confounders
    pooled: dict[Hashable, tuple[Level, ...]] = field(default_factory=dict)
    labels: dict[Hashable, np.ndarray] = field(default_factory=dict)  # positions in `pooled`
    covariates: dict[Hashable, np.ndarray] = field(default_factory=dict)
    others: dict[str, np.ndarray] = field(default_factory=dict)  # the optional columns of `Rows`
    counts: np.ndarray | None = None
    imputed: np.ndarray | None = None  # whether a confounder is to be
    kept: np.ndarray | slice = field(default_factory=lambda: slice(None))  # of the frame's rows
    dropped: int = 0
    confounders: Sequence[Hashable] = ()  # those that are taken as they come
    timed: int | None = None  # the depth of an outcome that is waited for
    collection: Collection = field(default_factory=Collection)
    notices: list[Note] = field(default_factory=list)

    def keep(self, rows: np.ndarray | slice) -> None:
        """Leave out the other rows."""
        if isinstance(rows, slice):
            return
        self.kept = np.flatnonzero(rows) if isinstance(self.kept, slice) else self.kept[rows]
        self.counts = None if self.counts is None else self.counts[rows]
        self.coded = {name: replace(of, codes=of.codes[rows]) for name, of in self.coded.items()}
        self.values = {name: column[rows] for name, column in self.values.items()}
        self.covariates = {name: column[rows] for name, column in self.covariates.items()}
        self.others = {name: column[rows] for name, column in self.others.items()}


def code_columns(frame: pd.DataFrame, order: Sequence[Hashable], options: TableOptions) -> Columns:
    """Apply the input rules to `frame`, which is left unchanged."""
    markers, names = missing_markers(options.na_values), list(map(plain_name, frame.columns))
    ordered, covariates, roles = _find_roles(names, order, options)
    if frame.empty:
        raise StagewidgetsError(
            "The table has no rows. Check the file, or the filter that made it."
        )
    named = {role: names[position] for role, position in roles.items() if role != "counts"}
    found = Columns(collection=Collection(options.missing, **named))  # type: ignore[arg-type]
    if "counts" not in roles and "weights" not in roles:
        found.notices += frequency_notices(frame, [*ordered, *covariates, *roles.values()])
    _weigh(found, frame, roles, markers)

    def column(position: int) -> pd.Series:
        return frame.iloc[found.kept, position]

    variables = {names[i]: column(i) for i in ordered}
    treatment, outcome = (
        None if name is None else names[ordered[find_variable(name, variables, role)]]
        for role, name in (("treatment", options.treatment), ("outcome", options.outcome))
    )
    bands = continuous_columns(variables, options)
    if options.continuous is not None:
        found.confounders = before_treatment(list(variables), options)
    for name, values in variables.items():
        if name in bands:
            role = "a measured outcome" if name == outcome else "a continuous confounder"
            found.values[name] = measured(values, name, role, markers, found.notices)
        else:
            many = treatment is not None and name in found.confounders
            found.coded[name] = encode(values, name, markers, many)
            found.notices += found.coded[name].notices
    for i in covariates:
        role = "a continuous covariate"
        found.covariates[names[i]] = measured(column(i), names[i], role, markers, found.notices)
    if "time" in roles:
        times = follow_up_times(column(roles["time"]), named["time"], markers, found.notices)
        found.others["time"] = times
        found.notices += uneven_gap_notes(found.coded[outcome], times, found.counts, options)
    _drop_incomplete(found, list(variables), treatment, options.missing)

    clusters, strata = (column(roles[r]) if r in roles else None for r in ("clusters", "strata"))
    groups, notes = sampling_groups(clusters, strata, found.counts)
    found.others |= groups
    found.notices += notes
    _band_and_pool(found, bands, treatment is not None)
    found.coded = {name: found.coded[name] for name in variables}
    if outcome in found.values:
        found.others["measurement"] = found.values.pop(outcome)
        found.collection = replace(found.collection, measured=list(variables).index(outcome))
    if "time" in roles:
        _follow(found, treatment, outcome, options)
    if treatment is not None:
        _mind_gaps(found, before_treatment(list(variables), options), options.missing)
    return found


def _find_roles(
    columns: list[Hashable], order: Any, options: TableOptions
) -> tuple[list[int], list[int], dict[str, int]]:
    if isinstance(order, set | frozenset):
        raise StagewidgetsError("order must be a list: a set has no order.")
    ordered = find_names(order, columns, "order")
    if not ordered:
        raise StagewidgetsError(f"order is empty. List some of {listing(columns)}, causes first.")
    covariates = find_names(options.covariates, columns, "covariates")
    named = options.design | ({} if options.counts is None else {"counts": options.counts})
    roles = {role: find_name(name, columns, role) for role, name in named.items()}
    # A cluster or a stratum may be adjusted for as well.
    single = [role for role in roles if role not in ("clusters", "strata")]
    used = [*ordered, *covariates, *(roles[role] for role in single)]
    for position in used:
        if used.count(position) > 1:
            own = "".join(f", {r}" for r in single if r != "counts" and roles[r] == position)
            raise StagewidgetsError(
                f"Column {quoted(columns[position])} has two roles. Give it to only one of "
                f"order or confounders{own}, covariates and counts."
            )
    return ordered, covariates, roles


def _weigh(found: Columns, frame: pd.DataFrame, roles: dict[str, int], markers: Markers) -> None:
    """Read the counts and the weights, and leave out the rows where either is zero."""
    if "counts" in roles:
        column = frame.iloc[:, roles["counts"]]
        found.counts = to_frequencies(column, plain_name(column.name), markers)
        if not found.counts.any():
            raise StagewidgetsError(f"The table has no rows: every {quoted(column.name)} is zero.")
        if "weights" not in roles:
            found.notices += weight_notices(frame, roles["counts"], found.counts)
        found.keep(found.counts > 0)
    if "weights" in roles:
        name = found.collection.weights
        weights = sampling_weights(frame.iloc[found.kept, roles["weights"]], name)
        found.others["weight"] = weights
        if (zero := weights == 0).any():
            rows = count_rows(zero, found.counts)
            found.collection = replace(found.collection, weightless=rows)
            text = f"Left out {plural(rows, 'row')} with a weight of 0 in {quoted(name)}."
            found.notices.append(Note("zero_weights", text, columns=(name,), housekeeping=True))
            found.keep(~zero)


def _drop_incomplete(
    found: Columns, order: list[Hashable], treatment: Hashable | None, missing: str
) -> None:
    columns: dict[Hashable, Coded | np.ndarray] = {
        name: found.coded[name] if name in found.coded else found.values[name] for name in order
    }
    needed = columns
    if missing in ("model", "category"):
        needed = {n: of for n, of in columns.items() if missing == "model" and n == treatment}
    gaps = {
        name: of.codes < 0 if isinstance(of, Coded) else np.isnan(of)
        for name, of in (needed | found.covariates).items()
    }
    if "time" in found.others and needed is columns:
        gaps[found.collection.time] = np.isnan(found.others["time"])
    kept, found.dropped, note = complete_rows(gaps, found.counts, missing)
    if note is not None and isinstance(kept, np.ndarray):
        if treatment is not None:
            can_model = missing == "drop" and set(note.columns) - {treatment, *found.covariates}
            note = for_whom(note, kept, found.counts, columns, bool(can_model))
        found.notices.append(note)
    found.keep(kept)


def _band_and_pool(found: Columns, bands: dict[Hashable, Any], can_pool: bool) -> None:
    """Give the tree a few bands of each measurement, and a few of a confounder's many levels."""
    for name, wanted in bands.items():
        values = found.values[name]
        cuts = choose_cuts(values, found.counts, wanted)
        found.coded[name] = in_bands(values, cuts)
        if np.isnan(values).all():
            del found.values[name]
        else:
            found.cuts[name] = cuts
    for name in found.confounders if can_pool else ():
        if len(found.coded[name].levels) <= limits.MAX_LEVELS:
            continue
        if len((column := without_unused(found.coded[name])).levels) > limits.MAX_LEVELS:
            found.pooled[name], found.labels[name] = column.levels, column.codes
            found.coded[name], note = pool_levels(name, column, found.counts)
            found.notices.append(note)


def _follow(found: Columns, treatment: Hashable, outcome: Hashable, options: TableOptions) -> None:
    """Replace the outcome by the state at the horizon. Without its time, it is missing."""
    times, ending = found.others["time"], found.coded[outcome]
    if (untimed := np.isnan(times)).any():
        name, rows = found.collection.time, count_rows(untimed, found.counts)
        text = f"{quoted(name)} is missing in {plural(rows, 'row')}, so their outcome is too."
        found.notices.append(Note("missing_times", text, columns=(name,)))
    ending = replace(ending, codes=np.where(untimed, np.int16(-1), ending.codes))
    ending = with_one_censored_level(ending, options)
    times = np.where(ending.codes < 0, 0, times)
    arm = found.coded[treatment].codes
    followed = state_at_horizon(ending, times, arm, found.counts, options, found.notices)
    found.coded[outcome], found.timed = followed.state, list(found.coded).index(outcome)
    found.others["time"] = times
    found.others["ending"] = np.where(ending.codes < 0, np.int16(followed.censored), ending.codes)
    found.collection = replace(
        found.collection, horizon=followed.horizon, censored=followed.censored
    )


def _mind_gaps(found: Columns, confounders: list[Hashable], missing: str) -> None:
    """Flag the rows whose confounders are to be imputed, or warn that they will not be."""
    if missing not in ("model", "category") or not confounders:
        return
    gaps = {name: found.coded[name].codes < 0 for name in confounders}
    if missing == "category":
        found.notices += category_notes(gaps, found.counts)
    elif (imputed := np.logical_or.reduce(list(gaps.values()))).any():
        found.imputed = imputed
        if found.counts is not None and found.counts[imputed].sum() > limits.MAX_IMPUTED_ROWS:
            raise StagewidgetsError(
                f"{found.counts[imputed].sum():,.0f} counted rows lack a confounder, and "
                f"missing='model' imputes each for itself; the limit is "
                f"{limits.MAX_IMPUTED_ROWS:,}. If those counts are weights, pass them as weights=."
            )
