"""What a reader must know, as facts that a warning, a sentence or a page can show."""

import os
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from inspect import currentframe
from typing import Any

from ..errors import StagewidgetsWarning

# The share of a population at which a note about it is said before the number.
MUCH = 0.1
HOUSEKEEPING, CAUTION, LEADING = range(3)
_WITHHELD: ContextVar[list["Note"] | None] = ContextVar("withheld", default=None)


@dataclass(frozen=True)
class Note:
    """One thing to know about a table, a run or an effect.

    Attributes
    ----------
    kind : str
        What it is about, such as "dropped_rows" or "no_comparison". The manual lists the kinds.
    text : str
        The fact, in words that name no argument.
    advice : str
        What to do about it, in Python's terms.
    remedy : mapping
        Arguments of `Posterior.ate`, `fit` or `read_table` that avoid it, if any do.
    share : float or None
        The share of the population that it concerns.
    leads : bool
        Whether it should be read before the estimate.
    columns : tuple
        The columns concerned.
    housekeeping : bool
        Whether it is only for the record. Such a note is never issued as a warning.
    arguments : tuple of str
        The arguments that the advice names without a value, which is the user's to choose.
    """

    kind: str
    text: str
    advice: str = ""
    remedy: Mapping[str, Any] = field(default_factory=dict, hash=False)
    share: float | None = None
    leads: bool = False
    columns: tuple[Hashable, ...] = ()
    housekeeping: bool = False
    arguments: tuple[str, ...] = ()

    @property
    def weight(self) -> int:
        """How much it threatens the answer: 2 if it leads, 0 for housekeeping, and else 1."""
        return LEADING if self.leads else HOUSEKEEPING if self.housekeeping else CAUTION

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()


def ranked(notes: Iterable[Note]) -> list[Note]:
    """Put the weightiest first, and say nothing twice."""
    return sorted({note.text: note for note in notes}.values(), key=lambda note: -note.weight)


def as_warnings(notes: Iterable[Note]) -> list[str]:
    """Write out notes with their advice, the weightiest first, and without the housekeeping."""
    return [str(note) for note in ranked(notes) if not note.housekeeping]


def news(notes: Iterable[Note], known: Iterable[Note]) -> list[Note]:
    """Return the notes whose facts are not among those already said."""
    said = {note.text for note in known}
    return [note for note in notes if note.text not in said]


def share_words(share: float) -> str:
    """Write a share of a population, without rounding some to none."""
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def warn(notes: Iterable[Note]) -> None:
    """Issue notes as warnings that point at the user's line, not at ours."""
    if (withheld := _WITHHELD.get()) is not None:
        withheld += notes
        return
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in as_warnings(notes):
        warnings.warn(message, StagewidgetsWarning, stacklevel=level)


@contextmanager
def silenced() -> Iterator[list[Note]]:
    """Issue no warnings from this thread, but list them for a caller to show in its own way."""
    # warnings.catch_warnings would silence every thread.
    withheld: list[Note] = []
    token = _WITHHELD.set(withheld)
    try:
        yield withheld
    finally:
        _WITHHELD.reset(token)
