"""The rules that turn a column's values into ordered levels."""

import math
import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .. import limits
from ..base.checks import listing, plural, quoted
from ..errors import StagewidgetsError
from .columns import as_names

Level: TypeAlias = bool | int | float | str

NA_VALUES: tuple[str, ...] = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", ".")
NA_VALUES += ("#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!")  # a spreadsheet's errors
MISSING_LEVEL = "(missing)"

_YES = {"yes", "y", "true", "t", "sí", "si", "sì", "sim", "oui", "ja", "是"}
_NO = {"no", "n", "false", "f", "não", "nao", "non", "nein", "nee", "否"}
# A leading zero marks a code, such as a postcode, which must keep its spelling.
_NUMBER = re.compile(r"[+-]?(0|[1-9][0-9]*)(\.[0-9]+)?")
_INVISIBLE = "\ufeff\u200b"
_GLANCE_ROWS = 20_000


@dataclass(frozen=True)
class Coded:
    """A column as positions in `levels`; -1 is missing."""

    codes: np.ndarray
    levels: tuple[Level, ...]
    declared: bool = False
    notices: tuple[str, ...] = ()


def missing_markers(na_values: Any) -> frozenset[str]:
    """Return the texts that mean "missing", besides a blank."""
    return frozenset(NA_VALUES if na_values is None else map(str, as_names(na_values)))


def tidy_text(text: str) -> str:
    """Strip stray spaces, and unify spellings that look identical."""
    return unicodedata.normalize("NFC", text).strip().strip(_INVISIBLE).strip()


def plain_level(value: Any) -> Level:
    """Reduce a value to a bool, int, float or str. Whole floats become ints."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal) and math.isfinite(value):
        number = float(str(value)) if isinstance(value, np.floating) else float(value)
        return int(number) if number.is_integer() else number
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return tidy_text(value.decode(errors="replace") if isinstance(value, bytes) else str(value))


def as_number(level: Level) -> Level:
    """Read text that spells a plain number as that number."""
    if isinstance(level, str) and _NUMBER.fullmatch(level):
        whole, _, fraction = level.partition(".")
        return float(level) if fraction.strip("0") else int(whole)
    return level


def meaning(level: Level) -> bool | None:
    """Say whether a level means yes, no, or neither."""
    if isinstance(level := as_number(level), str):
        word = level.casefold()
        return True if word in _YES else False if word in _NO else None
    return bool(level) if level in (0, 1) else None


def find_level(value: Any, levels: Sequence[Level], variable: Hashable, role: str) -> int:
    """Return the position of the level that `value` names. It is never read as a position."""
    wanted = plain_level(value)
    for key in (lambda x: x, as_number, lambda x: str(x).casefold()):
        found = [i for i, level in enumerate(levels) if key(level) == key(wanted)]
        if len(found) == 1:
            return found[0]
    raise StagewidgetsError(
        f"{role}: {quoted(value)} is not a level of {quoted(variable)}. "
        f"Its levels are {listing(levels, 30)}."
    )


def encode(column: pd.Series, name: Hashable, markers: Collection[str]) -> Coded:
    """Code a column: declared order for a Categorical, otherwise numeric or natural order."""
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    codes, values = _factorize(column, name)
    plain = [plain_level(value) for value in values]
    # Declaring "NA" as a category is how a frame says that it is a level.
    marked = [i for i, value in enumerate(plain) if value in markers and not declared]
    absent = {*marked, *(i for i, value in enumerate(plain) if value == "")}
    notices = []
    if marked:
        found = {plain[i] for i in marked}
        notices.append(marker_notice(name, found, int(np.isin(codes, marked).sum())))
    present = [value for i, value in enumerate(plain) if i not in absent]
    unified = _unify_numbers(present)
    spelling, case_notices = _unify_case(list(dict.fromkeys(unified)), name)
    final = [spelling.get(value, value) for value in unified]
    levels = list(dict.fromkeys(final))
    if not declared:
        levels.sort(key=natural_key)
    position = {level: i for i, level in enumerate(levels)}
    remaining = iter(final)
    lookup = [-1 if i in absent else position[next(remaining)] for i in range(len(plain))]
    recoded = np.array([*lookup, -1], dtype=np.int16)[codes]
    return Coded(recoded, tuple(levels), declared, (*notices, *case_notices))


def marker_notice(name: Hashable, found: Collection[Any], cells: int) -> str:
    """Report that texts such as ``NA`` were read as missing."""
    return (
        f"Column {quoted(name)}: {listing(sorted(found))} read as missing in "
        f"{plural(cells, 'row')}. To keep it as a level, pass na_values=[]."
    )


def too_many_levels(name: Hashable, count: str, limit: str) -> StagewidgetsError:
    """Build the refusal of an identifier or a measurement."""
    return StagewidgetsError(
        f"Column {quoted(name)} has {count} distinct values, so it looks like an identifier or "
        f"a measurement; the limit is {limit}. Leave it out of the order, cut it into bands with "
        "sw.band, or give it to Prior(covariates=...)."
    )


def _factorize(column: pd.Series, name: Hashable) -> tuple[np.ndarray, list[Any]]:
    limit = f"{limits.MAX_LEVELS} levels"
    # Room for variant spellings, and for levels that go with dropped rows.
    most = 10 * limits.MAX_LEVELS
    if isinstance(column.dtype, pd.CategoricalDtype):
        if len(column.cat.categories) > most:
            column = column.cat.remove_unused_categories()
        codes, values = column.cat.codes.to_numpy(), column.cat.categories
    else:
        try:
            # A glance refuses an identifier without hashing millions of values.
            if len(column) > _GLANCE_ROWS and column.iloc[:_GLANCE_ROWS].nunique() > most:
                raise too_many_levels(name, f"over {most:,}", limit)
            codes, values = column.factorize()
        except (TypeError, NotImplementedError) as error:
            raise StagewidgetsError(
                f"Column {quoted(name)} holds lists or other containers. Give each row one value."
            ) from error
    if len(values) > most:
        raise too_many_levels(name, f"{len(values):,}", limit)
    # Arrow keeps NaN apart from null; both are missing here.
    return codes, ["" if value != value else value for value in values.array]


def _unify_numbers(values: list[Level]) -> list[Level]:
    read = [as_number(value) for value in values]
    fractions = {v for v, number in zip(values, read, strict=True) if isinstance(number, float)}
    spelt = [value for value in fractions if isinstance(value, str)]
    # Codes such as 250.1 and 250.10 differ, though their numbers do not.
    if len({as_number(value) for value in spelt}) < len(spelt):
        return [str(value) for value in values]
    if any(isinstance(number, str) for number in read):
        return [
            str(n if isinstance(n, int) and not str(v).startswith("+") else v)
            for v, n in zip(values, read, strict=True)
        ]
    if all(isinstance(number, bool) for number in read):
        return read
    return [int(number) if isinstance(number, bool) else number for number in read]


def _unify_case(values: list[Level], name: Hashable) -> tuple[dict[Level, Level], list[str]]:
    groups = defaultdict(list)
    for value in values:
        if isinstance(value, str):
            groups[value.casefold()].append(value)
    spelling: dict[Level, Level] = {}
    notices = []
    for word, variants in sorted(groups.items()):
        if len(variants) == 1:
            continue
        variants.sort()
        prefix = f"Column {quoted(name)}: {listing(variants)}"
        if _is_one_word(word, variants):
            spelling.update(dict.fromkeys(variants, variants[-1]))
            notices.append(f"{prefix} were read as one level, {quoted(variants[-1])}.")
        else:
            notices.append(
                f"{prefix} differ only in case and were kept apart, as codes such as genotypes "
                "must be. Recode them if they mean the same."
            )
    return spelling, notices


def _is_one_word(word: str, variants: list[str]) -> bool:
    """Tell careless capitals (male, Male) from meaningful ones (AA, Aa; AaBb)."""
    if len(word) > 1 and meaning(word) is not None:
        return True
    if word in ("y", "n"):
        return True
    ordinary = all(v in (v.lower(), v.upper(), v.title(), v.capitalize()) for v in variants)
    genotype = re.fullmatch(r"(([a-z])\2)+", word)
    return ordinary and not genotype and len(set(filter(str.isalpha, word))) >= 3


def natural_key(level: Level) -> tuple[Any, ...]:
    """Sort numbers by size, also inside text: "<5", "5-9", "10-14", ">14"."""
    if not isinstance(level, str):
        return (0, level)
    side = -1 if level[0] in "<≤" else 1 if level[0] in ">≥" else 0
    text = level.lstrip("<≤>≥= ").casefold()
    parts: list[Any] = re.split(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)", text)
    parts[1::2] = map(float, parts[1::2])
    return (1, parts[:2], side, parts[2:], level)
