"""Labels, as Stata, SPSS, SAS and R attach them to codes and to columns."""

import json
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..base.checks import listing, quoted
from ..base.notes import Note
from .values import Level, as_number, plain_level, tidy_text

Aliases: TypeAlias = Mapping[str, Sequence[Level]]  # a value as shown: its code and its label

# Kept as JSON text, because pandas copies a frame's attrs deeply at every step.
_ATTRIBUTE, _TITLES = "value_labels", "column_labels"
_MEASUREMENT_VALUES = 20


@dataclass(frozen=True, eq=False)
class Labelled:
    """A table of codes, and by the position of each column, the labels of its codes and its own."""

    frame: pd.DataFrame
    labels: Mapping[int, Mapping[Any, str]] = field(default_factory=dict)
    titles: Mapping[int, str | None] = field(default_factory=dict)

    def aliases(self, position: int) -> Aliases:
        """Return each labelled code of a column with its label."""
        pairs = [(plain_level(c), tidy_text(x)) for c, x in self.labels.get(position, {}).items()]
        return {str(code): (code, label) for code, label in pairs if label}


def aliases_of(column: pd.Series, name: Hashable) -> Aliases:
    """Return the codes and labels behind a column's values, if it came from a labelled file."""
    stored = column.attrs.get(_ATTRIBUTE)
    return _decoded(stored).get(str(name), {}) if isinstance(stored, str) else {}


def column_labels(frame: pd.DataFrame) -> dict[Hashable, str]:
    """Return the labels that a file gave to its columns, for those that have one."""
    stored = frame.attrs.get(_TITLES)
    titles = _decoded(stored) if isinstance(stored, str) else {}
    return {name: str(titles[str(name)]) for name in frame.columns if str(name) in titles}


@lru_cache(maxsize=2)
def _decoded(stored: str) -> dict[str, Any]:
    try:
        return dict(json.loads(stored))
    except (ValueError, TypeError):  # another program's attribute of the same name
        return {}


def with_labels(table: Labelled, notices: list[Note]) -> pd.DataFrame:
    """Show codes by their labels, in the codes' order."""
    frame, aliases = table.frame, {}
    for position, name in enumerate(frame.columns):
        known = {code: str(label) for code, label in table.aliases(position).values()}
        if not known:
            continue
        rows, values = frame.iloc[:, position].factorize(sort=True)
        plain = [plain_level(value) for value in values.array]
        codes = list(dict.fromkeys(plain))  # texts can differ in stray spaces alone
        named = [code for code in codes if known.get(code)]
        if not named:
            continue
        if len(codes) - len(named) > _MEASUREMENT_VALUES:
            shown = list(map(str, codes))
            meanings = listing(f"{code} = {known[code]}" for code in named)
            notices.append(
                Note(
                    "labelled_numbers",
                    f"Column {quoted(name)} was kept as numbers, though it has {meanings}.",
                    "List such values in na_values if they are not measurements.",
                    {"na_values": {name: named}},
                    columns=(name,),
                )
            )
        else:
            shown = _distinct(codes, known)
            merged = np.array([*map(codes.index, plain), -1])
            categories = pd.Categorical.from_codes(merged[rows], shown)
            frame.isetitem(position, categories.set_categories([text for text in shown if text]))
        aliases[str(name)] = {
            text: (code, known[code])
            for text, code in zip(shown, codes, strict=True)
            if known.get(code)
        }
    if aliases:
        frame.attrs[_ATTRIBUTE] = json.dumps(aliases)
    titles = {str(frame.columns[j]): tidy_text(text or "") for j, text in table.titles.items()}
    if titles := {name: text for name, text in titles.items() if text not in ("", name)}:
        frame.attrs[_TITLES] = json.dumps(titles)
    return frame


def _distinct(codes: list[Level], labels: Mapping[Level, str]) -> list[str]:
    """Name each code by its label, adding the code wherever two would be read as one level."""

    def reading(text: str) -> Level:
        return as_number(text.casefold())

    shown = [labels.get(code) or str(code) for code in codes]
    # An added code can itself clash with a label, so look again.
    for _ in codes:
        uses = Counter(map(reading, shown))
        clashing = [
            i for i, code in enumerate(codes) if labels.get(code) and uses[reading(shown[i])] > 1
        ]
        if not clashing:
            break
        for i in clashing:
            shown[i] += f" ({codes[i]})"
    return shown
