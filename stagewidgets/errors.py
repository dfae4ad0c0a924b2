"""The package's one error and one warning."""

import os
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .base.notes import Note

_WITHHELD: ContextVar[list[Any] | None] = ContextVar("withheld", default=None)


class StagewidgetsError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Attributes
    ----------
    columns : tuple
        The columns at fault, where they are known.
    arguments : tuple of str
        The arguments that may avoid it, where they are known.
    """

    def __init__(
        self, *message: object, columns: Iterable[Hashable] = (), arguments: Iterable[str] = ()
    ) -> None:
        super().__init__(*message)
        self.columns, self.arguments = tuple(columns), tuple(arguments)


class StagewidgetsWarning(UserWarning):
    """Something about the data or the run that bears on how to read the results."""


@contextmanager
def silenced() -> Iterator[list[Any]]:
    """Issue no warnings from this thread, but list them for a caller to show in its own way."""
    # warnings.catch_warnings would silence every thread.
    withheld: list[Any] = []
    token = _WITHHELD.set(withheld)
    try:
        yield withheld
    finally:
        _WITHHELD.reset(token)


def warn(messages: Iterable["str | Note"]) -> None:
    """Issue each message as a warning that points at the user's line, not at ours."""
    if (withheld := _WITHHELD.get()) is not None:
        withheld += messages
        return
    package = os.path.dirname(__file__) + os.sep
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in messages:
        if isinstance(message, str) or not message.housekeeping:
            warnings.warn(str(message), StagewidgetsWarning, stacklevel=level)
