"""Finding columns and variables by name."""

import difflib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from ..base.checks import listing, quoted
from ..errors import StagewidgetsError

ORDERED = "the ordered variables"  # what a name is `among`, once the table has been counted


def plain_name(name: Any) -> Hashable:
    """Turn a numpy scalar into its Python value, so that it prints and saves as typed."""
    return name.item() if isinstance(name, np.generic) else name


def find_name(name: Any, names: Sequence[Hashable], role: str, among: str = "the columns") -> int:
    """Return the position of `name`, or raise an error that offers the nearest name.

    A name is always a label, never a position. Failing an exact match, ``"0"`` finds the
    column ``0`` and stray spaces are ignored, since a command line has only text.
    """
    if not isinstance(name, Hashable):
        raise StagewidgetsError(f"{role} takes one name; got {name!r}.")
    texts = [str(known).strip() for known in names]
    found = [i for i, known in enumerate(names) if plain_name(known) == plain_name(name)]
    found = found or [i for i, text in enumerate(texts) if text == str(name).strip()]
    if len(found) == 1:
        return found[0]
    if found:
        raise StagewidgetsError(
            f"{role} names {quoted(name)}, but {len(found)} columns have that name. "
            "Rename or remove all but one."
        )
    folded = [text.casefold() for text in texts]
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {quoted(names[folded.index(nearest[0])])}?" if nearest else ""
    raise StagewidgetsError(
        f"{role} names {quoted(name)}, which is not among {among}.{hint} "
        f"The choices are {listing(names, 30)}."
    )


def find_variable(name: Any, variables: Iterable[Hashable], role: str) -> int:
    """Return the position of `name` in the order."""
    return find_name(name, list(variables), role, ORDERED)


def as_names(names: Any) -> list[Any]:
    """Accept one name or several."""
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def find_names(
    wanted: Any, names: Sequence[Hashable], role: str, among: str = "the columns"
) -> list[int]:
    """Return the positions of several names, refusing repeats."""
    positions = [find_name(name, names, role, among) for name in as_names(wanted)]
    for position in positions:
        if positions.count(position) > 1:
            raise StagewidgetsError(
                f"{role} names {quoted(names[position])} more than once. List it once."
            )
    return positions
