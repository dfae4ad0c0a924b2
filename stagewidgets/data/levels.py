"""The rules that turn a column's values into ordered levels."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..base.checks import listing, quoted
from ..base.notes import Note
from ..errors import StagewidgetsError
from .labels import Aliases, aliases_of
from .na_values import Markers, far_code_notices, kept_marker_notices, marker_notice
from .values import Level, as_number, plain_level

MISSING_LEVEL = "(missing)"
POOLED_LEVEL = "(other)"

_YES = {"yes", "y", "true", "t", "checked", "sí", "si", "sì", "sim", "oui", "ja", "是"}
_NO = {"no", "n", "false", "f", "unchecked", "não", "nao", "non", "nein", "nee", "否"}
_BOUND = r"[-+]?(?:inf|∞|[0-9]*\.?[0-9]+(?:e[-+]?[0-9]+)?)"
_INTERVAL = re.compile(rf"([\[(\]])\s*({_BOUND})\s*[,;]\s*({_BOUND})\s*[\])\[]")
_GLANCE_ROWS = 20_000


@dataclass(frozen=True)
class Coded:
    """A column as positions in `levels`; -1 is missing."""

    codes: np.ndarray
    levels: tuple[Level, ...]
    declared: bool = False
    notices: tuple[Note, ...] = ()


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


def encode(column: pd.Series, name: Hashable, markers: Markers, many: bool = False) -> Coded:
    """Code a column: declared order for a Categorical, otherwise numeric or natural order.

    With `many`, it may have as many levels as a confounder that the tree pools.
    """
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    codes, values = _few_values(column, name, many)
    plain = [plain_level(value) for value in values]
    aliases = aliases_of(column, name)
    marked = markers.find(name, plain, aliases, declared)
    absent = {*marked, *(i for i, value in enumerate(plain) if value == "")}
    notices = []
    if marked and (cells := int(np.isin(codes, marked).sum())):
        notices.append(marker_notice(name, [plain[i] for i in marked], cells, markers))
    present = [value for i, value in enumerate(plain) if i not in absent]
    notices += kept_marker_notices(name, present, markers)
    notices += far_code_notices(name, _codes(present, aliases), aliases)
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


def without_unused(column: Coded) -> Coded:
    """Drop the levels that no row has."""
    occurs = np.bincount(column.codes + 1, minlength=len(column.levels) + 1)[1:] > 0
    codes = np.r_[np.cumsum(occurs) - 1, -1].astype(np.int16)[column.codes]
    return Coded(codes, tuple(compress(column.levels, occurs)), column.declared)


def too_many_levels(name: Hashable, count: str, limit: str) -> StagewidgetsError:
    """Build the refusal of an identifier or a measurement."""
    return StagewidgetsError(
        f"Column {quoted(name)} has {count} distinct values, so it looks like an identifier or "
        f"a measurement; the limit is {limit}. Leave it out, or cut it into bands with sw.band. "
        "Numbers can also go in confounders= as they are, or in Prior(covariates=...).",
        columns=[name],
    )


def factorize(column: pd.Series, name: Hashable) -> tuple[np.ndarray, pd.Index]:
    """Return each row's position among a column's distinct values, -1 if missing; and those."""
    try:
        return column.factorize()
    except (TypeError, NotImplementedError) as error:
        raise StagewidgetsError(
            f"Column {quoted(name)} holds lists or other containers. Give each row one value.",
            columns=[name],
        ) from error


def _few_values(column: pd.Series, name: Hashable, many: bool) -> tuple[np.ndarray, list[Any]]:
    limit = f"{limits.MAX_CONFOUNDER_LEVELS if many else limits.MAX_LEVELS:,} levels"
    # Room for variant spellings, and for levels that go with dropped rows.
    most = limits.MAX_CONFOUNDER_LEVELS if many else 10 * limits.MAX_LEVELS
    if isinstance(column.dtype, pd.CategoricalDtype):
        if len(column.cat.categories) > most:
            column = column.cat.remove_unused_categories()
        codes, values = column.cat.codes.to_numpy(), column.cat.categories
    else:
        # A glance refuses an identifier without hashing millions of values.
        if (
            len(column) > _GLANCE_ROWS
            and len(factorize(column.iloc[:_GLANCE_ROWS], name)[1]) > most
        ):
            raise too_many_levels(name, f"over {most:,}", limit)
        codes, values = factorize(column, name)
    if len(values) > most:
        raise too_many_levels(name, f"{len(values):,}", limit)
    # Arrow keeps NaN apart from null; both are missing here.
    return codes, ["" if value != value else value for value in values.array]


def _codes(values: list[Level], aliases: Aliases) -> np.ndarray:
    """Return the numbers among `values`, or behind their labels."""
    codes = [as_number(aliases.get(str(value), [value])[0]) for value in values]
    return np.array([code for code in codes if not isinstance(code, str) and abs(code) < 1e300])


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


def _unify_case(values: list[Level], name: Hashable) -> tuple[dict[Level, Level], list[Note]]:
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
            text = f"{prefix} were read as one level, {quoted(variants[-1])}."
            notices.append(Note("case_merged", text, columns=(name,)))
        else:
            text = (
                f"{prefix} differ only in case and were kept apart, as codes such as genotypes "
                "must be."
            )
            advice = "Recode them if they mean the same."
            notices.append(Note("case_kept", text, advice, columns=(name,)))
    return spelling, notices


def _is_one_word(word: str, variants: list[str]) -> bool:
    """Tell careless capitals (male, Male) from meaningful ones (AA, Aa; AaBb)."""
    if word in ("y", "n") or (len(word) > 1 and meaning(word) is not None):
        return True
    ordinary = all(v in (v.lower(), v.upper(), v.title(), v.capitalize()) for v in variants)
    genotype = re.fullmatch(r"(([a-z])\2)+", word)
    return ordinary and not genotype and len(set(filter(str.isalpha, word))) >= 3


def natural_key(level: Level) -> tuple[Any, ...]:
    """Sort numbers by size, also inside text: "<5", "5-9", "10-14", ">14"; "(-20, -5]"."""
    if not isinstance(level, str):
        return (0, level)
    level_text = level.casefold().replace("−", "-")
    if interval := _INTERVAL.fullmatch(level_text):
        low, high = (float(bound.replace("∞", "inf")) for bound in interval.groups()[1:])
        return (1, ["", low], 0 if interval[1] == "[" else 1, ["", high], level)
    side = -1 if level[0] in "<≤" else 1 if level[0] in ">≥" else 0
    text = level_text.lstrip("<≤>≥= ")
    parts: list[Any] = re.split(r"((?:(?:^|(?<=[(\[<≤>≥=]))-)?[0-9]+(?:\.[0-9]+)?)", text)
    parts[1::2] = map(float, parts[1::2])
    return (1, parts[:2], side, parts[2:], level)
