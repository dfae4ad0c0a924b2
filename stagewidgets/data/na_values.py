"""Which values mean "missing", and which look as if they should."""

import re
import string
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..base.checks import listing, plural, quoted
from ..base.notes import Note
from ..errors import StagewidgetsError
from .columns import as_names
from .labels import Aliases, aliases_of
from .values import Level, as_number, plain_level

NaValues: TypeAlias = Sequence[str | float] | Mapping[Hashable, Sequence[str | float]] | None

NA_VALUES = frozenset(
    [
        *("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "."),
        *(f".{letter}" for letter in string.ascii_lowercase),  # Stata's
        *("#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#SPILL!", "#CALC!"),
    ]
)
# Surveys code "refused" and "don't know" as 77, 88, 97 to 99, 999 and so on, or below zero.
_USUAL_CODE = re.compile(r"-[1-9]|-?(9+[5-9]|7{2,}|8{2,}|6{3,}|9{2,}\.9+)")


@dataclass(frozen=True)
class Markers:
    """The user's `na_values`. Where there are none, the usual texts serve."""

    everywhere: frozenset[Level] | None = None
    by_column: Mapping[str, frozenset[Level]] = field(default_factory=dict)

    def listed(self, name: Hashable) -> frozenset[Level] | None:
        """Return what the user listed for a column, each number also as a number."""
        return self.by_column.get(str(name).strip(), self.everywhere)

    def texts(self, name: Hashable) -> frozenset[Level]:
        """Return what means missing in a column of text."""
        listed = self.listed(name)
        return NA_VALUES if listed is None else listed

    def find(
        self, name: Hashable, values: Sequence[Level], aliases: Aliases, declared: bool
    ) -> list[int]:
        """Return the positions of the values that are missing, as shown or by code or label."""
        # Declaring "NA" as a category is how a frame says that it is a level.
        wanted = (self.listed(name) if declared else self.texts(name)) or frozenset()
        return [
            i
            for i, value in enumerate(values)
            if not wanted.isdisjoint(_spellings(value, *aliases.get(str(value), ())))
        ]


def _spellings(*values: Level) -> set[Level]:
    # As text, or True would pass for 1.
    found = [str(value) if isinstance(value, bool) else value for value in values]
    return {*found, *map(as_number, found)} - {""}


def missing_markers(na_values: Any) -> Markers:
    """Check `na_values`: texts, codes and labels, for every column or by column."""

    def checked(values: Any) -> frozenset[Level]:
        values = as_names(values)
        if not all(map(pd.api.types.is_scalar, values)):
            raise StagewidgetsError(
                "na_values must list texts or numbers, as in ['NA', 99], or give such a list for "
                f"each column, as in {{'income': [99]}}; got {na_values!r}."
            )
        levels = [plain_level(value) for value in values]
        return frozenset({*_spellings(*levels), *map(str, levels)})

    if isinstance(na_values, Markers):
        return na_values
    if isinstance(na_values, Mapping):
        return Markers(None, {str(name).strip(): checked(of) for name, of in na_values.items()})
    return Markers(None if na_values is None else checked(na_values))


def without_listed(
    column: pd.Series,
    name: Hashable,
    markers: Markers,
    notices: list[Note],
    aliases: Aliases | None = None,
) -> pd.Series:
    """Return `column` with the values that the user listed made missing."""
    if not (listed := markers.listed(name)):
        return column
    aliases, candidates = aliases or aliases_of(column, name), column
    if column.dtype.kind in "iuf":  # spare a measurement's many values a look at each
        named = [code for code, label in aliases.values() if label in listed]
        codes = np.array([x for x in (*listed, *named) if not isinstance(x, str)], dtype=float)
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        candidates = column[np.isin(numbers, [*codes, *codes.astype(np.float32)])]
    try:
        values = pd.Index(candidates.dropna().unique())
    except (TypeError, NotImplementedError):  # lists, which no marker matches
        return column
    plain = [plain_level(value) for value in values.array]
    marked = markers.find(name, plain, aliases, declared=True)
    if not marked:
        return column
    gone = column.isin(values[marked])
    notices.append(marker_notice(name, [plain[i] for i in marked], int(gone.sum()), markers))
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_categories(list(values[marked]))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iub":
        column = column.convert_dtypes()
    return column.mask(gone)


def marker_notice(name: Hashable, found: Iterable[Level], cells: int, markers: Markers) -> Note:
    """Report that values such as ``NA`` were read as missing."""
    shown = listing(sorted(set(found), key=str))
    said = f"Column {quoted(name)}: {shown} read as missing in {plural(cells, 'row')}"
    if markers.listed(name) is None:
        advice, remedy = "To keep it as a level, pass na_values=[].", {"na_values": list[str]()}
        return Note("read_as_missing", f"{said}.", advice, remedy, columns=(name,))
    return Note("listed_missing", f"{said}, as na_values asks.", columns=(name,), housekeeping=True)


def kept_marker_notices(name: Hashable, levels: Iterable[Level], markers: Markers) -> list[Note]:
    """Report an ``NA`` that became a level only because the user listed something else."""
    kept = [level for level in levels if level in NA_VALUES] if markers.listed(name) else []
    if not kept:
        return []
    text = f"Column {quoted(name)}: {listing(kept)} kept as a level."
    advice = "Your na_values replaces the usual list: add it there if it means missing."
    return [Note("kept_marker", text, advice, columns=(name,), arguments=("na_values",))]


def far_code_notices(name: Hashable, numbers: np.ndarray, aliases: Aliases) -> list[Note]:
    """Report values such as 99 or -9 that lie far from a column's other `numbers`."""
    values = np.unique(numbers[np.isfinite(numbers)])
    ends = [plain_level(value) for value in np.unique([*values[:9], *values[-9:]])]
    suspects = [value for value in ends if _USUAL_CODE.fullmatch(str(value))]
    far = _beyond_a_gap(values, suspects, 1) + _beyond_a_gap(values, suspects, -1)
    if not far:
        return []
    far.sort()
    labels = {code: f" ({quoted(label)})" for code, label in aliases.values() if label}
    shown = ", ".join(f"{code}{labels.get(code, '')}" for code in far)
    text = f"Column {quoted(name)} has {shown}, far from its other values."
    advice = (
        f"If that means missing, pass na_values={far}, or na_values={{{name!r}: {far}}} for this "
        "column alone."
    )
    return [Note("far_code", text, advice, {"na_values": {name: far}}, columns=(name,))]


def _beyond_a_gap(values: np.ndarray, suspects: list[Any], side: int) -> list[Any]:
    """Return the suspects at the top (1) or the bottom (-1) that stand apart from the rest."""
    inward = values[::-side]
    run = next((i for i, value in enumerate(inward) if value not in suspects), len(inward))
    for count in range(min(run, len(inward) - 1), 0, -1):
        edge, rest = inward[count - 1], inward[count:]
        others = rest[~np.isin(rest, suspects)]
        if not len(others) or np.sign(edge) != side:
            continue
        gap = abs(edge - rest[0])
        step = np.median(np.abs(np.diff(others))) if len(others) > 1 else 1
        far = gap > max(np.ptp(others), 4)
        if side < 0 <= rest[0] and len(others) > 1:
            # Below zero, any break in the steps will do: -1, 0, 1 is a scale, but not -1, 1, 2.
            far |= gap >= 2 and gap > (step if rest[0] <= 1 else 4 * step)
        if far:
            return [plain_level(value) for value in inward[:count]]
    return []
