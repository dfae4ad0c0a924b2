"""The package's one error and one warning."""

import os
import warnings
from collections.abc import Iterable
from inspect import currentframe


class StagewidgetsError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class StagewidgetsWarning(UserWarning):
    """Something about the data or the run that bears on how to read the results."""


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a warning that points at the user's line, not at ours."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, StagewidgetsWarning, stacklevel=level)
