"""One chosen column: its role, how it is taken, and its names."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from ....base.checks import quoted
from ....data.confounders import column_kind
from ....errors import StagewidgetsError
from ...kit.layout import numbers_in
from .columns import Column

COVARIATE, LATER = "continuous covariate", "later"
IN_TREE = ("confounder", "treatment", "mediator", "outcome", LATER)
ROLES = (*IN_TREE, COVARIATE, "frequency")  # in the order of the list
LEFT_OUT, UNREVIEWED = "left out", "unreviewed"


@dataclass(eq=False)
class Variable:
    """A chosen column.

    `form` is "auto", "levels", "continuous", a number of bands, or "at" the typed `cuts`. `fates`
    sends a level to the one that it merges with, or to None for missing; `codes` are typed
    numbers that mean missing. `label` is a readable name for it, and `called` has those of its
    levels. A confounder that was taken in unseen has a `timing`: "unreviewed", and then "before",
    "after" or "unsure".
    """

    column: Column
    role: str
    guessed: bool = False
    form: str = "auto"
    cuts: str = ""
    codes: str = ""
    fates: dict[Any, Any] = field(default_factory=dict)
    label: str = ""
    called: dict[Any, str] = field(default_factory=dict)
    timing: str | None = None

    @property
    def name(self) -> Hashable:
        """Its name in the analysis."""
        return self.label or self.column.name

    @property
    def measured(self) -> bool:
        """Whether its values are taken as amounts, not as levels."""
        if self.role not in IN_TREE:
            return True
        if self.form == "auto":
            if self.role == "outcome":
                return self.column.numeric and self.column.kind != "levels"
            # Where to cut a treatment is the question itself: it is never guessed.
            return self.column.kind == "continuous" and self.role != "treatment"
        return self.form != "levels"

    @property
    def is_cut(self) -> bool:
        """Whether only its bands are used. A confounder or an outcome can keep its values."""
        if self.role == "outcome":
            return self.form == "at" or self.form.isdecimal()
        return self.measured and self.role in IN_TREE[1:]

    @property
    def bands(self) -> int | list[float] | None:
        """The number of bands or the cuts that the user set, if any."""
        if self.form == "at" and self.cuts.strip():
            return numbers_in(self.cuts, f"The cuts of {quoted(self.column.name)}")
        return int(self.form) if self.form.isdecimal() else None

    @property
    def changes(self) -> dict[Any, Any]:
        """The argument of `recode` for its merged levels and missing marks."""
        if self.measured:
            what = f"The missing codes of {quoted(self.column.name)}"
            codes = numbers_in(self.codes, what) if self.codes.strip() else []
            return dict.fromkeys(int(code) if code.is_integer() else code for code in codes)
        return {level: shown for level, shown in self.shown_levels.items() if shown is not level}

    @property
    def shown_levels(self) -> dict[Any, Any]:
        """What each of the column's levels is in the analysis; None if it is missing."""
        levels = self.column.levels
        shown = dict.fromkeys(levels)
        for target in levels:
            group = [x for x in levels if self.fates.get(x, x) == target]
            joined = " or ".join(map(str, group)) if len(group) > 1 else target
            shown |= dict.fromkeys(group, self.called.get(target, joined))
        return shown

    def call_level(self, level: Any, name: str) -> None:
        """Give a level a readable name, or with an empty one, its own again."""
        name, own = name.strip(), self.shown_levels[level]
        taken = [str(x).casefold() for x in self.shown_levels.values() if x not in (own, None)]
        if name.casefold() in taken or name in self.column.markers.texts(self.column.name):
            why = "another level has that name" if name.casefold() in taken else "it means missing"
            raise StagewidgetsError(
                f"A level of {quoted(self.name)} cannot be called {quoted(name)}, as {why}. "
                "Choose another name."
            )
        self.called = {x: y for x, y in (self.called | {level: name}).items() if y}

    def set_fate(self, level: Any, fate: Any) -> None:
        """Keep a level (its fate is itself), merge it with another, or make it missing (None)."""
        followers = [x for x, target in self.fates.items() if target == level]
        self.fates = {x: target for x, target in self.fates.items() if x != level}
        if fate != level:
            self.fates[level] = fate
            for follower in followers:
                self.set_fate(follower, follower if fate is None else fate)


def needs_stating(variable: Variable) -> bool:
    """Say whether `prepare` might take a column otherwise than the list shows it."""
    column = variable.column
    if variable.form != "auto" or (variable.measured and variable.codes):
        return True
    # A name is part of what tells codes from amounts.
    return (
        bool(variable.label)
        and column.kind != "identifier"
        and (column_kind(column.values, variable.label, column.markers) != column.kind)
    )
