"""The package's one error and one warning."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe

_SILENCED = ContextVar("silenced", default=False)


class StagewidgetsError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class StagewidgetsWarning(UserWarning):
    """Something about the data or the run that bears on how to read the results."""


@contextmanager
def silenced() -> Iterator[None]:
    """Issue no warnings from this thread, whose caller shows them in its own way."""
    # warnings.catch_warnings would silence every thread.
    token = _SILENCED.set(True)
    try:
        yield
    finally:
        _SILENCED.reset(token)


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning that points at the user's line, not at ours."""
    if _SILENCED.get():
        return
    package = os.path.dirname(__file__) + os.sep
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, StagewidgetsWarning, stacklevel=level)
