"""What the Data page says of each column before any is chosen."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ....base.checks import plural
from ....data.columns import plain_name
from ....data.confounders import column_kind
from ....data.levels import encode
from ....data.na_values import Markers
from ....errors import StagewidgetsError

_GLANCE_ROWS = 50_000
_LISTED_CHARACTERS = 48
_EDITED_LEVELS = 60


@dataclass(frozen=True, eq=False)
class Column:
    """One column of the table."""

    values: pd.Series = field(repr=False)
    markers: Markers
    label: str = ""  # the file's own description

    @property
    def name(self) -> Hashable:
        """Its name, as `fit` knows it."""
        return plain_name(self.values.name)

    @property
    def numeric(self) -> bool:
        """Whether it could be cut into bands."""
        return self.kind == "continuous" or (self.values.dtype.kind in "iuf" and self.size > 2)

    @cached_property
    def kind(self) -> str:
        """How it would serve as a confounder: "levels", "continuous" or "identifier"."""
        return column_kind(self.values, self.name, self.markers)

    @cached_property
    def unfit(self) -> str:
        """Why it is no confounder, if it plainly is none."""
        if self.kind == "identifier":
            return "like an identifier"
        if self.size < 2:
            return "constant"
        return "mostly missing" * bool(self.values.isna().mean() > 0.5)

    @cached_property
    def _distinct(self) -> list[Any]:
        try:
            return self.values.iloc[:_GLANCE_ROWS].dropna().drop_duplicates().tolist()
        except TypeError:  # lists, which `prepare` refuses by name
            return []

    @property
    def size(self) -> int:
        """Its number of values, at a glance."""
        return len(self._distinct)

    @cached_property
    def levels(self) -> dict[Any, int]:
        """The rows at each level; empty if there are too many levels to edit."""
        try:
            coded = encode(self.values, self.name, self.markers)
        except StagewidgetsError:
            return {}
        rows = np.bincount(coded.codes + 1, minlength=len(coded.levels) + 1)[1:].tolist()
        return dict(zip(coded.levels, rows, strict=True)) if len(rows) <= _EDITED_LEVELS else {}

    @cached_property
    def detail(self) -> str:
        """Its values, in a few words."""
        words = plural(self.size, "value")
        if self.kind == "continuous" and self.values.dtype.kind in "iuf":
            words = f"{self.values.min():.4g} to {self.values.max():.4g}"
        elif self.kind == "levels" and self.size <= _EDITED_LEVELS:
            listed = ", ".join(map(str, self.levels))
            words = listed if 0 < len(listed) <= _LISTED_CHARACTERS else words
        elif self.kind == "identifier":
            words += ", like an identifier"
        gaps = int(self.values.isna().sum())
        return words + f"; {gaps:,} missing" * bool(gaps)


def relabelled(chosen: Any, levels: Mapping[Any, Any]) -> Any:
    """Return a level, or a list of levels, under the new names in `levels`."""
    if isinstance(chosen, list):
        return [relabelled(level, levels) for level in chosen]
    # Beside a level in words, a number has become text.
    return next((new for old, new in levels.items() if str(old) == str(chosen)), chosen)
