"""Taking confounders as they come: which are continuous, and which are no confounders at all."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import quoted
from ..base.notes import Note
from ..errors import StagewidgetsError
from .bands import check_cuts
from .columns import ORDERED, find_name, find_names, find_variable
from .dates import GLANCE_ROWS, holds_dates
from .levels import POOLED_LEVEL, Coded, too_many_levels
from .na_values import Markers, missing_markers
from .numbers import is_quantity, to_floats
from .options import TableOptions
from .values import Level

FEW_VALUES = 10  # a numeric column with more is continuous
BANDS = 4
_SITE_NAME = re.compile(
    r"(?i).*(hospital|clinic|site|cent(er|re)|ward|practice|provider|school|class|village|county"
    r"|district|region|area|firm|group|cluster)"
)
_IDENTIFIER_NAME = re.compile(
    r"(?i:(.*[ _.-])?(id|uid|uuid|guid|seqn|mrn|ssn|eid|identifier)|id[ _.-].*|unnamed: \d+"
    r"|(pat|patient|pt|subj|subject|person|case|record|resp|respondent|participant|row|study)"
    r"[ _.-]?(id|no|nr|num|number))|.*[a-z](Id|ID)"
)
# So many ties are expected of measurements, that having none marks an identifier.
_EXPECTED_TIES = 8
_ROWS_A_LEVEL = 10
_SHOWN_LEVELS = 3


def question_order(
    columns: Sequence[Hashable], confounders: Any, treatment: Hashable, outcome: Hashable
) -> list[Hashable]:
    """Return the confounders, then the treatment, then the outcome."""
    if treatment is None or outcome is None:
        raise StagewidgetsError("confounders= needs a treatment= and an outcome= too.")
    roles = {
        "treatment": find_name(treatment, columns, "treatment"),
        "outcome": find_name(outcome, columns, "outcome"),
    }
    if roles["treatment"] == roles["outcome"]:
        raise StagewidgetsError(f"{quoted(treatment)} cannot be both treatment and outcome.")
    found = find_names(confounders, columns, "confounders")
    if isinstance(confounders, set | frozenset):
        found.sort()
    for role, position in roles.items():
        if position in found:
            raise StagewidgetsError(
                f"{quoted(columns[position])} is the {role}, so it cannot be a confounder too. "
                "Leave it out of confounders."
            )
    return [columns[position] for position in (*found, *roles.values())]


def check_categorical(
    column: pd.Series, name: Hashable, role: str, na_values: Any, otherwise: str = ""
) -> None:
    """Refuse a treatment or an outcome that is a measurement."""
    values = _numbers(column, name, missing_markers(na_values))
    if values is not None and (values % 1).any() and len(pd.unique(values)) > 2 * FEW_VALUES:
        raise StagewidgetsError(
            f"The {role} {quoted(name)} is a measurement, but it must have a few levels. Cut it "
            f"first, as in sw.band(data[{name!r}], [{np.median(values):.3g}]){otherwise}.",
            columns=[name],
        )


def before_treatment(names: list[Hashable], options: TableOptions) -> list[Hashable]:
    """Return the confounders among the ordered variables; without a treatment, all of them."""
    if options.treatment is None:
        return names
    return names[: find_variable(options.treatment, names, "treatment")]


def continuous_columns(
    columns: Mapping[Hashable, pd.Series], options: TableOptions
) -> dict[Hashable, int | np.ndarray]:
    """Return the ordered columns that are continuous, each with its number of bands or its cuts."""
    if (asked := options.continuous) is None:
        return {}
    names = before_treatment(list(columns), options)
    allowed, among, outcome = names, ORDERED, None
    if options.treatment is not None and options.outcome is not None:
        outcome = list(columns)[find_variable(options.outcome, columns, "outcome")]
        allowed, among = [*dict.fromkeys([*names, outcome])], "the confounders and the outcome"
    stated: dict[Hashable, Any] = {}
    if isinstance(asked, Mapping):
        found = find_names(asked, allowed, "continuous", among)
        stated = {allowed[i]: value for i, value in zip(found, asked.values(), strict=True)}
    elif not (isinstance(asked, str) and asked == "auto"):
        found = find_names(asked, allowed, "continuous", among)
        stated = dict.fromkeys(names, False) | {allowed[i]: True for i in found}
    if outcome is not None:
        stated[outcome] = _is_measured(columns[outcome], outcome, stated.get(outcome), options)
    markers, chosen = missing_markers(options.na_values), {}
    for name in allowed:
        if name not in stated:
            values = _numbers(columns[name], name, markers)
            if reason := _identifier_reason(columns[name], name, values, markers):
                raise StagewidgetsError(
                    f"Column {quoted(name)} looks like an identifier, as {reason}. An identifier "
                    "is no confounder: leave it out. If it is a measurement, pass "
                    f"continuous={{{name!r}: True}}; if it names groups, False.",
                    columns=[name],
                )
            stated[name] = _is_measurement(name, values)
        if not isinstance(stated[name], bool | np.bool_):
            chosen[name] = check_cuts(stated[name], f"continuous[{name!r}]")
        elif stated[name]:
            chosen[name] = BANDS
    return chosen


def _is_measured(column: pd.Series, name: Hashable, stated: Any, options: TableOptions) -> Any:
    """Return what `continuous` says of the outcome, or else whether it is a measurement."""
    rival = "event" if options.event is not None else "time" if options.time is not None else None
    if stated is not None and stated is not False and rival:
        raise StagewidgetsError(
            f"continuous= makes the outcome {quoted(name)} a measurement, but {rival}= is for an "
            "outcome with levels. Leave out one of the two."
        )
    if stated is not None:
        return stated
    if options.question_first and rival:
        check_categorical(column, name, "outcome", options.na_values, f", or leave out {rival}=")
    values = _numbers(column, name, missing_markers(options.na_values))
    many = values is not None and _has_many_values(pd.Series(values))
    return options.question_first and not rival and many


def pool_levels(name: Hashable, column: Coded, counts: np.ndarray | None) -> tuple[Coded, Note]:
    """Keep a confounder's commonest levels for the tree, and make one level of the rest."""
    rows = np.bincount(column.codes + 1, counts)[1:]
    if not column.declared and len(rows) > rows.sum() / 2:
        limit = "half its rows, unless it is a Categorical"
        raise too_many_levels(name, f"{len(rows):,}", limit)
    named = np.array([level != POOLED_LEVEL for level in column.levels])
    shown = np.sort(np.argsort(-rows * named, kind="stable")[:_SHOWN_LEVELS])
    level = np.r_[np.full(len(rows), len(shown)), -1].astype(np.int16)
    level[shown] = np.arange(len(shown))
    text = (
        f"Column {quoted(name)} has {len(rows):,} levels. Effects are adjusted for each, but the "
        f"tree and the tables show the {len(shown)} commonest, and the rest as {POOLED_LEVEL}."
    )
    levels = (*(column.levels[i] for i in shown), POOLED_LEVEL)
    note = Note("pooled_levels", text, columns=(name,), housekeeping=True)
    return Coded(level[column.codes], levels, declared=True), note


def thin_level_notices(name: Hashable, levels: Sequence[Level], rows: int) -> list[Note]:
    """Report a confounder with so many levels that it may be a measurement written as text."""
    if len(levels) <= 2 * FEW_VALUES or rows >= _ROWS_A_LEVEL * len(levels):
        return []
    text = (
        f"Column {quoted(name)} has {len(levels)} levels, such as {quoted(levels[0])}, in "
        f"{rows:,} rows. With so few rows to a level, it is adjusted for only in part."
    )
    advice = (
        "If it is a measurement or a date, write it as plain numbers or as 2020-07-01; if not, "
        "merge levels."
    )
    return [Note("thin_levels", text, advice, columns=(name,))]


def column_kind(column: pd.Series, name: Hashable, na_values: Any = None) -> str:
    """Say how a confounder would be taken: as "levels", "continuous" or an "identifier"."""
    markers = missing_markers(na_values)
    try:
        values = _numbers(column, name, markers)
        if _identifier_reason(column, name, values, markers):
            return "identifier"
        return "continuous" if _is_measurement(name, values) else "levels"
    except StagewidgetsError:  # numbers with a stray value, which preparing will name
        return "continuous"


def is_named_as_identifier(name: Hashable) -> bool:
    """Say whether a column's name is like "id" or "patient_no"."""
    return bool(_IDENTIFIER_NAME.fullmatch(str(name).strip()))


def _is_measurement(name: Hashable, values: np.ndarray | None) -> bool:
    """Say whether a column holds numbers with many values, that are not named as codes."""
    if values is None or not _has_many_values(pd.Series(values)):
        return False
    return not (is_named_as_identifier(name) and (values % 1 == 0).all())


def _identifier_reason(
    column: pd.Series, name: Hashable, values: np.ndarray | None, markers: Markers
) -> str | None:
    """Say why a column looks like an identifier, or return None."""
    if isinstance(column.dtype, pd.CategoricalDtype) or not _has_many_values(column):
        return None
    if values is not None and (values != np.floor(values)).any():
        return None
    if values is None:
        distinct = column.nunique()
        glance = pd.to_numeric(column.iloc[:GLANCE_ROWS].astype("string"), errors="coerce")
        numeric = glance.notna().mean() > 0.5 and not _has_leading_zeros(column)
        if numeric or (distinct > 2 * FEW_VALUES and holds_dates(column)):
            to_floats(column, name, "a continuous confounder", markers)  # names what is wrong
    else:
        distinct = len(pd.unique(values))
    rows = int(column.count()) if values is None else len(values)
    # A clinic's or a region's "id" has many rows to a value, and is a confounder.
    rows_each = 2 if _SITE_NAME.match(str(name)) else _ROWS_A_LEVEL
    if is_named_as_identifier(name) and distinct > rows / rows_each:
        return f"it is named like one and has {distinct:,} different values in {rows:,} rows"
    if distinct < rows or rows <= FEW_VALUES or column.dtype.kind in "mM":
        return None
    if values is not None:
        low, high = np.quantile(values, [0.25, 0.75])
        ties = (rows / 2) ** 2 / (2 * max(high - low, 1))
        one_width = values.min() >= 1e6 and np.ptp(np.floor(np.log10(values))) == 0
        if not (ties >= _EXPECTED_TIES or np.ptp(values) < rows or one_width):
            return None
    return f"each of its {rows:,} rows has a value of its own"


def _has_many_values(column: pd.Series) -> bool:
    try:
        return column.iloc[:GLANCE_ROWS].nunique() > FEW_VALUES or column.nunique() > FEW_VALUES
    except (TypeError, NotImplementedError):  # lists, which coding the column refuses by name
        return False


def _has_leading_zeros(column: pd.Series) -> bool:
    padded = column.dropna().astype(str).str.match(r"\s*0[0-9]").any()
    return bool(padded) and not holds_dates(column)


def _numbers(column: pd.Series, name: Hashable, markers: Markers) -> np.ndarray | None:
    """Return the known values of a column of numbers, also of numbers typed as text."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind in "bc":
        return None
    if is_quantity(column):
        values = to_floats(column, name, "a confounder", markers)
    elif not _has_many_values(column) or _has_leading_zeros(column):
        return None
    else:
        try:
            values = to_floats(column, name, "a confounder", markers)
        except StagewidgetsError:
            return None
    return values[~np.isnan(values)]
