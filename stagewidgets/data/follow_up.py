"""An outcome that is waited for: its times, its horizon, and who was lost before it."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.checks import listing, plural, quoted
from ..base.notes import Note
from ..errors import StagewidgetsError
from .columns import as_names
from .levels import Coded, find_level, meaning
from .missing import Markers
from .numbers import measured
from .options import TableOptions
from .values import Level, plain_level

LOST_LEVEL = "(lost)"
_NO_EVENT = "(no event)"
_CENSORED_WORDS = {"censored", "censor", "alive", "none", "no event", "event-free", "event free"}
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
    if column.dtype.kind == "M":
        raise StagewidgetsError(
            f"Column {quoted(name)} holds dates, but time= takes how long each row was followed. "
            "Subtract the date on which follow-up began."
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
        return find_level(options.censored, levels, name, "censored"), levels
    events = [] if options.event is None else as_names(options.event)
    others = set(range(len(levels))) - {find_level(e, levels, name, "event") for e in events}
    worded = [
        i
        for i in others
        if meaning(levels[i]) is False or str(levels[i]).casefold() in _CENSORED_WORDS
    ]
    if len(worded) == 1:
        return worded[0], levels
    if len(levels) == 1:
        return 1, (*levels, _NO_EVENT)
    if len(levels) == 2 and len(others) == 1:
        return others.pop(), levels
    raise StagewidgetsError(
        f"The levels of {quoted(name)}, {listing(levels)}, do not say which means that follow-up "
        "ended without an event. Name it with censored=.",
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
