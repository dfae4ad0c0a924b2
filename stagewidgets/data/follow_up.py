"""An outcome that is waited for: its times, its horizon, and who was lost before it."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..base.checks import listing, plural, quoted
from ..base.notes import Note
from ..errors import StagewidgetsError
from .columns import as_names
from .dates import holds_dates
from .levels import Coded, find_level, meaning, without_unused
from .na_values import Markers
from .numbers import is_quantity, measured
from .options import TableOptions
from .values import Level, plain_level

LOST_LEVEL = "(lost)"
_NO_EVENT = "(no event)"
_CENSORED_WORDS = {"censored", "censor", "alive", "none", "no event", "event-free", "event free"}
_CENSORED_WORDS |= {"lost", "lost to follow-up", "lost to follow up", "withdrawn", "withdrew"}
# In a column with such a name, 1 may well mean that there was no event.
_INVERTED_NAME = re.compile(r"cens|cnsr|alive|surviv", re.IGNORECASE)
# Times are missing unevenly if one ending lacks so much more of them, by so many standard errors.
_UNEVEN, _BEYOND_CHANCE = 0.1, 3
# A horizon is chosen so that each arm still has this share of its rows, and this many, followed.
_STILL_FOLLOWED, _LEAST_FOLLOWED = 0.2, 20


@dataclass(frozen=True, eq=False)
class Followed:
    """Each row's state at the horizon, which is the outcome in the tree."""

    state: Coded
    horizon: float
    censored: int


def follow_up_times(
    column: pd.Series, name: Hashable, markers: Markers, notices: list[Note]
) -> np.ndarray:
    """Return a column of times, NaN where missing. Durations are in days."""
    if column.dtype.kind == "M" or (not is_quantity(column) and holds_dates(column)):
        raise StagewidgetsError(
            f"Column {quoted(name)} holds dates, but time= takes how long each row was followed. "
            "Subtract the date on which follow-up began.",
            columns=[name],
        )
    times = measured(column, name, "time", markers, notices)
    if (negative := times < 0).any():
        raise StagewidgetsError(
            f"Column {quoted(name)} is negative in {plural(negative.sum(), 'row')}, such as "
            f"{times[negative][0]:g} in row {column.index[negative.argmax()]}, but times count "
            "from the start of treatment. Correct them, or list a code for missing in na_values.",
            columns=[name],
        )
    return times


def uneven_gap_notes(
    ending: Coded, times: np.ndarray, counts: np.ndarray | None, options: TableOptions
) -> list[Note]:
    """Say so if whether a time is missing depends on how follow-up ended. No rule mends that."""
    known = ending.codes >= 0
    mass = np.ones(known.sum()) if counts is None else counts[known]
    rows, gaps = (
        np.bincount(ending.codes[known], mass * flags) for flags in (1, np.isnan(times[known]))
    )
    if not 0 < gaps.sum() < rows.sum() or np.count_nonzero(rows) < 2:
        return []
    others, overall = rows.sum() - rows, gaps.sum() / rows.sum()
    own, rest = gaps / np.maximum(rows, 1), (gaps.sum() - gaps) / others
    noise = np.sqrt(overall * (1 - overall) * (1 / np.maximum(rows, 1) + 1 / others))
    excess = (own - rest) * (own - rest > _BEYOND_CHANCE * noise)
    level = int(excess.argmax())
    if excess[level] < _UNEVEN:
        return []
    fact = (
        f"{quoted(options.time)} is missing in {own[level]:.0%} of the rows with {options.outcome} "
        f"= {ending.levels[level]}, and in {rest[level]:.0%} of the rest"
    )
    advice = "Give every row a time: that of its event, or else that at which it was last seen."
    if own[level] == 1 and rows[level] > _UNEVEN * rows.sum():
        raise StagewidgetsError(f"{fact}. {advice}", columns=[options.time])
    text = f"{fact}, so the risks are biased, whether those rows are dropped or modelled."
    return [Note("uneven_times", text, advice, leads=True, columns=(options.time,))]


def with_one_censored_level(ending: Coded, options: TableOptions) -> Coded:
    """Give the levels that censored= names the label of the first of them."""
    if options.censored is None:
        return without_unused(ending)
    labels = as_names(options.censored)
    named = [find_level(label, ending.levels, options.outcome, "censored") for label in labels]
    if not named:
        raise StagewidgetsError(f"censored= names no level of {quoted(options.outcome)}. Name one.")
    kept = [i for i in range(len(ending.levels)) if i == named[0] or i not in named]
    moved = [kept.index(named[0] if i in named else i) for i in range(len(ending.levels))]
    codes = np.array([*moved, -1], dtype=ending.codes.dtype)[ending.codes]
    return replace(ending, codes=codes, levels=tuple(ending.levels[i] for i in kept))


def state_at_horizon(
    ending: Coded,
    times: np.ndarray,
    arm: np.ndarray,
    counts: np.ndarray | None,
    options: TableOptions,
    notices: list[Note],
) -> Followed:
    """Say of each row whether an event came by the horizon, none did, or it was lost before."""
    censored, levels = _censored_level(ending.levels, options)
    known, horizon = ending.codes >= 0, options.horizon
    if not (ending.codes[known] != censored).any():
        raise StagewidgetsError(
            f"No row that is left has an event in {quoted(options.outcome)}, so there is no risk "
            "to compare. Check that column, and censored=.",
            columns=[options.outcome],
        )
    if horizon is None:
        rows = np.ones(len(times)) if counts is None else counts
        horizon = _supported_horizon(times[known], arm[known], rows[known], options.time)
        text = (
            f"No horizon was given, so it is {options.time} = {plain_level(horizon)}, to which "
            "every arm has enough rows followed."
        )
        advice = "Pass horizon= for another."
        notices.append(Note("horizon", text, advice, columns=(options.time,)))
    state = np.where(known & (times > horizon), np.int16(censored), ending.codes)
    if (lost := (ending.codes == censored) & (times < horizon)).any():
        state[lost], levels = len(levels), (*levels, LOST_LEVEL)
    return Followed(Coded(state, levels, declared=True), float(horizon), censored)


def _censored_level(
    levels: tuple[Level, ...], options: TableOptions
) -> tuple[int, tuple[Level, ...]]:
    """Return the level that means no event; and the levels, which gain one if all had events."""
    name = options.outcome
    if options.censored is not None:
        return find_level(as_names(options.censored)[0], levels, name, "censored"), levels
    events = [] if options.event is None else as_names(options.event)
    others = set(range(len(levels))) - {find_level(e, levels, name, "event") for e in events}
    worded = [
        i
        for i in others
        if meaning(levels[i]) is False or str(levels[i]).casefold() in _CENSORED_WORDS
    ]
    # "Yes" under such a name, and "no" as the event, are as often a slip as they are meant.
    inverted = bool(_INVERTED_NAME.search(str(name)))
    if len(levels) == 1 and worded and not inverted:
        raise StagewidgetsError(
            f"Column {quoted(name)} is always {quoted(levels[0])}, so no row had an event, and "
            "there is nothing to compare. Check that it is the outcome.",
            columns=[name],
        )
    if len(worded) == 1 and (events or not inverted or meaning(levels[worded[0]]) is None):
        return worded[0], levels
    if len(levels) <= 1:
        return len(levels), (*levels, _NO_EVENT)
    if len(levels) == 2 and len(others) == 1:
        (other,) = others
        if inverted or meaning(levels[other]) is not True:
            return other, levels
    raise StagewidgetsError(
        f"The levels of {quoted(name)}, {listing(levels)}, do not say which means that follow-up "
        "ended without an event. Name it, or a list of them, with censored=.",
        columns=[name],
        arguments=["censored"],
    )


def _supported_horizon(
    times: np.ndarray, arm: np.ndarray, counts: np.ndarray, name: Hashable
) -> float:
    """Return a round time to which every arm has enough rows followed."""
    longest = np.inf
    for each in np.unique(arm[arm >= 0]):
        order = np.argsort(-times[arm == each], kind="stable")
        followed = np.cumsum(counts[arm == each][order])
        wanted = max(_STILL_FOLLOWED * followed[-1], min(_LEAST_FOLLOWED, followed[-1] / 2))
        longest = min(longest, times[arm == each][order][np.searchsorted(followed, wanted)])
    if not 0 < longest < np.inf:
        raise StagewidgetsError(
            f"In one arm nearly every {quoted(name)} is 0, so no horizon suits it. Check that "
            "column, or pass horizon=."
        )
    # Where many end together, that is the planned end of the study.
    if counts[times == longest].sum() > _STILL_FOLLOWED / 2 * counts.sum():
        return float(longest)
    digits = 1 - int(np.floor(np.log10(longest)))
    return round(float(np.floor(longest * 10.0**digits) / 10.0**digits), digits)
