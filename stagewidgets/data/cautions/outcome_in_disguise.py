"""Noticing a "confounder" that is the outcome in disguise, such as the days until death."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.checks import listing, quoted
from ...base.notes import Note

# Shares of the outcome's variance within arms. A baseline measurement can rightly explain 0.9 of
# the one that follows it, but hardly any cause explains 0.7 of an event.
_OF_AN_EVENT, _OF_A_MEASUREMENT, _OF_A_SUM = 0.7, 0.98, 0.99
# Where follow-up is unequal its length explains less of an event, so its name has a say too.
_OF_AN_EVENT_BY_TIME = 0.3
_TIME_NAME = re.compile(r"follow|surviv|time|days|weeks|months|(^|[ _.])fu($|[ _.])", re.I)
_MOST_RECORDS, _MOST_GROUPS, _ROWS_A_GROUP = 10_000, 400, 5
_LEAST_ROWS, _LEAST_EVENTS = 30, 8
_MOST_TERMS, _LEAST_SLOPE = 4, 0.1


@dataclass(frozen=True, eq=False)
class Variable:
    """A column's (record,) numbers, or the positions of its levels; NaN where missing."""

    values: np.ndarray
    measured: bool

    def at(self, records: np.ndarray) -> "Variable":
        """Keep some records."""
        return Variable(self.values[records].astype(float), self.measured)


def giveaway_notices(
    confounders: Mapping[Hashable, Variable],
    arm: np.ndarray,
    outcomes: Sequence[tuple[Hashable, Variable]],
    counts: np.ndarray,
) -> list[Note]:
    """Name the confounders that all but settle one of `outcomes`, which may include its time."""
    for name, outcome in outcomes:
        records = np.flatnonzero(~np.isnan(outcome.values))
        records = records[:: max(len(records) // _MOST_RECORDS, 1)]
        if counts[records].sum() < _LEAST_ROWS:
            continue
        columns = {each: column.at(records) for each, column in confounders.items()}
        known = arm[records].astype(np.int64), outcome.at(records), counts[records]
        if found := _alone(columns, *known) or _in_sum(columns, *known):
            return [_note(found, name)]
    return []


def _note(found: list[Hashable], outcome: Hashable) -> Note:
    one = len(found) == 1
    text = (
        f"{'Column' if one else 'Columns'} {listing(found)} largely give{'s' * one} away "
        f"{quoted(outcome)}. If {'it' if one else 'one of them'} was recorded after the "
        "treatment, it is no confounder, and adjusting for it hides the effect."
    )
    advice = "Keep only confounders that were settled before the treatment."
    return Note(
        "gives_away", text, advice, leads=True, columns=tuple(found), arguments=("confounders",)
    )


def _alone(
    columns: Mapping[Hashable, Variable], arm: np.ndarray, outcome: Variable, counts: np.ndarray
) -> list[Hashable]:
    if outcome.measured:
        responses, bound = [_below(outcome.values, counts)], _OF_A_MEASUREMENT
    else:
        responses, bound = [outcome.values == x for x in np.unique(outcome.values)], _OF_AN_EVENT
    total = _variance_within(arm, responses, counts)
    if total < 1e-12 or (not outcome.measured and total * counts.sum() < 2 * _LEAST_EVENTS):
        return []
    groups = min(counts.sum() // _ROWS_A_GROUP, _MOST_GROUPS)
    found = []
    for name, column in columns.items():
        values = column.values
        if column.measured:
            values = np.where(np.isnan(values), np.nan, np.floor(_below(values, counts) * groups))
        group = np.unique(values, return_inverse=True)[1] * (arm.max() + 1) + arm
        is_time = column.measured and not outcome.measured and _TIME_NAME.search(str(name))
        explained = 1 - _variance_within(group, responses, counts) / total
        if explained >= (_OF_AN_EVENT_BY_TIME if is_time else bound):
            found.append(name)
    return found


def _in_sum(
    columns: Mapping[Hashable, Variable], arm: np.ndarray, outcome: Variable, counts: np.ndarray
) -> list[Hashable]:
    """Find a few measurements of which the outcome is a weighted sum, as a change is of two."""
    names = [
        name
        for name, column in columns.items()
        if column.measured and np.isnan(column.values).mean() < 0.2
    ]
    if not outcome.measured or len(names) < 2:
        return []
    table = np.column_stack([*(columns[name].values for name in names), outcome.values])
    whole = ~np.isnan(table).any(axis=1)
    table, arm = table[whole], arm[whole]
    if len(table) < _LEAST_ROWS + 2 * len(names):
        return []
    table /= np.maximum(np.abs(table).max(axis=0), 1e-300)  # or squares could overflow
    for each in np.unique(arm):
        table[arm == each] -= table[arm == each].mean(axis=0)
    table /= np.maximum(table.std(axis=0), 1e-12)
    terms, response = table[:, :-1], table[:, -1]
    slopes = np.linalg.lstsq(terms, response, rcond=1e-6)[0]
    used = np.abs(slopes) > _LEAST_SLOPE
    if used.sum() > _MOST_TERMS or np.var(response - terms @ (slopes * used)) > 1 - _OF_A_SUM:
        return []
    return [name for name, matters in zip(names, used, strict=True) if matters]


def _below(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the share of rows below each value, with half of those that tie."""
    position = np.unique(values, return_inverse=True)[1]
    rows = np.bincount(position, counts)
    return ((np.cumsum(rows) - rows / 2) / rows.sum())[position]


def _variance_within(group: np.ndarray, responses: list[np.ndarray], counts: np.ndarray) -> float:
    """Estimate without bias, so that many small groups explain nothing by chance."""
    rows = np.bincount(group, counts)
    freedom = rows.sum() - np.count_nonzero(rows)
    if freedom < max(_LEAST_ROWS / 2, rows.sum() / 4):
        return np.inf
    squares = 0.0
    for response in responses:
        means = np.bincount(group, counts * response) / np.maximum(rows, 1)
        squares += counts @ (response - means[group]) ** 2
    return squares / freedom
