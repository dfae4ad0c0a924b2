"""Taking part of a file: one of its tables, or those of its columns that can be read."""

from collections.abc import Callable, Hashable, Sequence

import pandas as pd

from ...base.checks import listing, quoted
from ...base.notes import Note
from ...errors import StagewidgetsError
from ..columns import find_name

_MOST_FAILURES = 25


def choose(names: Sequence[str], sheet: str | int | None, kind: str, notices: list[Note]) -> str:
    """Pick a sheet or the like by name or position; by default the first, with a notice."""
    if not names:
        raise StagewidgetsError(f"it holds no {kind} with rows. Check the export.")
    if sheet is None:
        if len(names) > 1:
            text = f"Read the {kind} {quoted(names[0])}; the file also has {listing(names[1:])}."
            notices.append(Note("sheet", text, "Pass sheet= to choose.", arguments=("sheet",)))
        return names[0]
    if isinstance(sheet, int) and str(sheet) not in names and 0 <= sheet < len(names):
        return names[sheet]
    return names[find_name(sheet, names, "sheet", f"its {kind}s")]


def left_out(name: Hashable, error: Exception) -> Note:
    """Report a column that could not be read."""
    reason, advice, arguments = str(error).rstrip("."), "", tuple[str, ...]()
    if isinstance(error, UnicodeDecodeError):
        reason, advice = f"its text is not valid {error.encoding}", "Pass encoding=."
        arguments = ("encoding",)
    elif isinstance(error, OverflowError):
        reason = "it has a date out of range"
        advice = "Correct it in the program that wrote the file."
    text = f"Column {quoted(name)} was left out: {reason}."
    return Note("unreadable_column", text, advice, columns=(name,), arguments=arguments)


def readable_columns(
    read: Callable[[list[str]], pd.DataFrame], names: list[str], notices: list[Note]
) -> pd.DataFrame:
    """Read all of `names`, or else find by halving those that fail, and go on without them."""
    parts, failures, waiting = [], [], [names]
    while waiting:
        some = waiting.pop()
        try:
            parts.append(read(some))
        except (MemoryError, ImportError):
            raise
        except Exception as error:  # each library has errors of its own
            if len(some) > 1:
                waiting += [some[len(some) // 2 :], some[: len(some) // 2]]
                continue
            failures.append(left_out(some[0] if some else "", error))
            if not parts and (not waiting or len(failures) > _MOST_FAILURES):
                raise  # the fault is the file's
    notices += failures
    return parts[0] if len(parts) == 1 else pd.concat(parts, axis=1)
