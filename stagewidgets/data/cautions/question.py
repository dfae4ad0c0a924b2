"""Questions that can be answered, but seldom mean what their asker thinks."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ...base.checks import listing, plural, quoted
from ...base.notes import Note
from ..columns import find_variable, plain_name
from ..options import TableOptions
from ..table import CellTable
from .outcome_in_disguise import Variable, giveaway_notices
from .repeated_rows import duplicate_notices, group_notices

_MOST_ROWS = 2_000_000
_UNKNOWN = re.compile(
    r"(\d+[ .:=-]+)?(unk(nown)?|missing|blank|refused?|declined|dk|n/?a|\?+|-+|pending|censored"
    r"|(don.?t|do not|doesn.?t) know|no (answer|data|response recorded|information)|ltfu"
    r"|lost to follow[ -]?up|withdr(ew|awn)|undetermined|unspecified|unavailable|prefer not to say"
    r"|not (known|recorded|reported|stated|assessed|available|applicable|ascertained|evaluable))"
    r"([/,(].*| [/(].*)?"
)


def oversight_notices(table: CellTable, options: TableOptions, ordered: bool) -> list[Note]:
    """Check a table that was just made against its question. `ordered`: the user chose an order."""
    if options.treatment is None or options.outcome is None:
        return []
    treatment = find_variable(options.treatment, table.names, "treatment")
    outcome = find_variable(options.outcome, table.names, "outcome")
    if outcome <= treatment:  # which the question will refuse
        return []
    rows = table.records
    arm = table.cells[rows.cell, treatment].astype(np.int64)
    confounders = {table.names[depth]: _variable(table, depth) for depth in range(treatment)}
    outcomes = _outcomes(table, outcome)
    notes = giveaway_notices(confounders, arm, outcomes, rows.counts)
    notes += _unknown_outcome(table, outcome)
    if options.clusters is None and options.counts is None:
        notes += _groups(table, options, arm, outcomes[0][1]) or duplicate_notices(
            _numbered([each.values for each in confounders.values()], len(arm)),
            arm,
            _numbered([each.values for _, each in outcomes], len(arm)),
            rows.counts,
            table.names,
        )
    return notes if ordered else notes + _no_order(table.names, treatment, outcome)


def _variable(table: CellTable, depth: int) -> Variable:
    rows = table.records
    if depth in rows.values:
        return Variable(rows.values[depth], True)
    labelled = depth in rows.labels
    return Variable(rows.labels[depth] if labelled else table.cells[rows.cell, depth], False)


def _outcomes(table: CellTable, depth: int) -> list[tuple[Hashable, Variable]]:
    """Return the outcome; and, if it is waited for, the times of its events."""
    rows, name, collection = table.records, table.names[depth], table.collection
    if rows.measurement is not None:
        return [(name, Variable(rows.measurement, True))]
    level = table.cells[rows.cell, depth]
    known = level != table.gaps.get(depth, -1)
    if rows.time is None or rows.ending is None:
        return [(name, Variable(np.where(known, level, np.nan), False))]
    # A date of entry rightly settles how long those without an event were followed.
    times = np.where(rows.ending != collection.censored, rows.time, np.nan)
    endings = np.where(known, rows.ending, np.nan)
    return [(name, Variable(endings, False)), (collection.time, Variable(times, True))]


def _numbered(columns: list[np.ndarray], records: int) -> np.ndarray:
    """Tell the distinct rows apart by a hash, which is much quicker than sorting them."""
    key = np.zeros(records, dtype=np.uint64)
    for column in columns:
        key = key * np.uint64(1_000_003) ^ pd.util.hash_array(column)
    return pd.factorize(key)[0]


def _groups(
    table: CellTable, options: TableOptions, arm: np.ndarray, outcome: Variable
) -> list[Note]:
    if (origin := table.origin) is None:
        return []
    frame, used = origin.frame, {*table.names, *table.covariates, *options.design.values()}
    unused = [j for j, name in enumerate(frame.columns) if plain_name(name) not in used]
    if not unused:
        return []
    record = origin.record[:_MOST_ROWS]
    kept = slice(_MOST_ROWS) if isinstance(origin.kept, slice) else origin.kept[:_MOST_ROWS]
    return group_notices(frame.iloc[kept, unused], arm[record], outcome.values[record])


def _unknown_outcome(table: CellTable, depth: int) -> list[Note]:
    """Warn of outcome levels that say the outcome is not known."""
    name, levels, records = table.names[depth], table.levels[depth], table.records
    level = table.cells[records.cell, depth] if records.ending is None else records.ending
    rows = np.bincount(level, records.counts, len(levels))
    found = [
        i
        for i, label in enumerate(levels)
        if _UNKNOWN.fullmatch(str(label).strip().casefold().replace("_", " "))
        and rows[i]
        and i not in (table.collection.censored, table.gaps.get(depth))
    ]
    if not found:
        return []
    unknown, count = [levels[i] for i in found], rows[found].sum()
    text = (
        f"The outcome {quoted(name)} is {listing(unknown)} in {plural(count, 'row')}. That was "
        "taken as a real outcome, so those rows count as not having any other."
    )
    remedy = {"na_values": {name: unknown}, "missing": "model"}
    advice = f"If it means missing, pass na_values={remedy['na_values']!r} and missing='model'."
    share = float(count / rows.sum())
    return [Note("unknown_outcome", text, advice, remedy, share, share >= 0.01, (name,))]


def _no_order(order: Sequence[Hashable], treatment: int, outcome: int) -> list[Note]:
    """Say what was adjusted for, when the columns were taken in the order that the table has."""
    before = list(order[:treatment])
    after = [name for j, name in enumerate(order) if j > treatment and j != outcome]
    if not before and not after:
        return []
    text = (
        "No confounders were named, so the effect is adjusted for whatever stands to the left of "
        f"{quoted(order[treatment])}: {listing(before) or 'nothing'}."
    )
    if after:
        text += f" It is not adjusted for {listing(after)}."
    advice = "Name what was settled before the treatment with confounders=, or pass order=."
    columns = (*before, *after)
    return [Note("no_order", text, advice, columns=columns, arguments=("confounders", "order"))]
