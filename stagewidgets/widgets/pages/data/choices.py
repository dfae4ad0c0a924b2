"""What the user has chosen on the Data page, and the call of `prepare` that it amounts to."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ....base.checks import listing, quoted
from ....data.confounders import BANDS
from ....errors import StagewidgetsError
from ...kit.layout import numbers_in
from .columns import Column

COVARIATE, LATER = "continuous covariate", "later"
IN_TREE = ("confounder", "treatment", "mediator", "outcome", LATER)
ROLES = (*IN_TREE, COVARIATE, "frequency")  # in the order of the list


@dataclass(eq=False)
class Variable:
    """A chosen column.

    `form` is "auto", "levels", "continuous", a number of bands, or "at" the typed `cuts`. `fates`
    sends a level to the one that it merges with, or to None for missing; `codes` are typed
    numbers that mean missing.
    """

    column: Column
    role: str
    guessed: bool = False
    form: str = "auto"
    cuts: str = ""
    codes: str = ""
    fates: dict[Any, Any] = field(default_factory=dict)

    @property
    def measured(self) -> bool:
        """Whether its values are taken as amounts, not as levels."""
        if self.role not in IN_TREE:
            return True
        if self.form == "auto":
            # Where to cut a treatment or an outcome is the question itself: it is never guessed.
            return self.column.kind == "continuous" and self.role not in ("treatment", "outcome")
        return self.form != "levels"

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
        changes = {level: None for level, fate in self.fates.items() if fate is None}
        for target in self.column.levels:
            group = [x for x in self.column.levels if self.fates.get(x, x) == target]
            if len(group) > 1:
                changes |= dict.fromkeys(group, " or ".join(map(str, group)))
        return changes

    def set_fate(self, level: Any, fate: Any) -> None:
        """Keep a level (its fate is itself), merge it with another, or make it missing (None)."""
        followers = [x for x, target in self.fates.items() if target == level]
        self.fates = {x: target for x, target in self.fates.items() if x != level}
        if fate != level:
            self.fates[level] = fate
            for follower in followers:
                self.set_fate(follower, follower if fate is None else fate)


@dataclass(eq=False)
class Choices:
    """The chosen variables, by their columns' positions.

    They are kept in one order and shown by role, so trying a role and going back loses nothing.
    `ordered` asks for the paper's model, as `order=` does; `stages_only` needs no question.
    """

    columns: Sequence[Column]
    ordered: bool = False
    stages_only: bool = False
    variables: dict[int, Variable] = field(default_factory=dict)

    def having(self, *roles: str) -> list[int]:
        """Return the positions of the variables with these roles, in the order of the list."""
        return [i for role in roles for i, chosen in self.variables.items() if chosen.role == role]

    def names(self, *roles: str) -> list[Hashable]:
        """Return the names of the variables with these roles, in the order of the list."""
        return [self.columns[i].name for i in self.having(*roles)]

    def assign(self, position: int, role: str, guessed: bool = False) -> None:
        """Give a column a role. A treatment or an outcome replaces the one before."""
        if role in ("treatment", "outcome"):
            for other in set(self.having(role)) - {position}:
                del self.variables[other]
        variable = self.variables.setdefault(position, Variable(self.columns[position], role))
        variable.role, variable.guessed = role, guessed

    def move(self, position: int, onto: int) -> None:
        """Put a variable in the place of another, which makes way."""
        order = list(self.variables)
        place = order.index(onto)
        order.remove(position)
        order.insert(place, position)
        self.variables = {i: self.variables[i] for i in order}

    def arrange(self, order: Sequence[Hashable]) -> None:
        """Put the variables in the tree in this order."""
        positions = {variable.column.name: i for i, variable in self.variables.items()}
        self.variables = {
            positions[name]: self.variables[positions[name]] for name in order
        } | self.variables

    def carry_to(self, columns: Sequence[Column]) -> "Choices":
        """Return the same choices among the columns of the table as it is now read."""
        carried = replace(self, columns=columns, variables={})
        positions = {column.name: i for i, column in enumerate(columns)}
        for old, variable in self.variables.items():
            # A name changes with the encoding or the header, but the column stays in its place.
            new = positions.get(
                variable.column.name, old if len(columns) == len(self.columns) else None
            )
            if new is not None:
                levels = [*columns[new].levels, None] if variable.fates else []
                fates = {x: y for x, y in variable.fates.items() if x in levels and y in levels}
                carried.variables[new] = replace(variable, column=columns[new], fates=fates)
        return carried

    def add_the_rest(self) -> dict[str, list[Hashable]]:
        """Make a confounder of each unchosen column that can be one. Return the others, by why."""
        left_out: dict[str, list[Hashable]] = {}
        for position, column in enumerate(self.columns):
            if position in self.variables:
                continue
            if column.kind == "identifier":
                left_out.setdefault("like an identifier", []).append(column.name)
            elif column.size < 2:
                left_out.setdefault("constant", []).append(column.name)
            elif column.values.isna().mean() > 0.5:
                left_out.setdefault("mostly missing", []).append(column.name)
            else:
                self.assign(position, "confounder")
        return left_out

    @property
    def lacking(self) -> list[str]:
        """Which of "treatment" and "outcome" is still to be chosen."""
        lacking = [role for role in ("treatment", "outcome") if not self.having(role)]
        alone = self.stages_only and len(lacking) == 2 and self.having(*IN_TREE)
        return [] if alone else lacking

    @property
    def question_first(self) -> bool:
        """Whether this is a call with confounders, not with an order."""
        plain = self.having("treatment") and not self.having("mediator", LATER)
        return bool(plain) and not self.ordered

    def bands(self) -> dict[Hashable, Any]:
        """Return the cuts of amounts from the treatment on, which cannot be continuous."""
        chosen = [self.variables[i] for i in self.having(*IN_TREE[1:])]
        return {v.column.name: v.bands or BANDS for v in chosen if v.measured}

    def recodes(self) -> dict[Hashable, dict[Any, Any]]:
        """Return the changes to each column's levels."""
        return {v.column.name: changes for v in self.variables.values() if (changes := v.changes)}

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of `prepare` that name columns."""
        if len(counts := self.names("frequency")) > 1:
            raise StagewidgetsError(f"Only one column can be the frequency: {listing(counts)}.")
        single = {"treatment": self.names("treatment"), "outcome": self.names("outcome")}
        arguments: dict[str, Any] = {
            role: names[0] for role, names in (single | {"counts": counts}).items() if names
        }
        confounders = [self.variables[i] for i in self.having("confounder")]
        if self.question_first:
            arguments["confounders"] = self.names("confounder")
            stated = [v for v in confounders if v.form != "auto" or (v.measured and v.codes)]
        else:
            arguments = {"order": self.names(*IN_TREE), **arguments}
            any_measured = any(v.measured for v in confounders)
            stated = [v for v in confounders if any_measured and (v.measured or v.form != "auto")]
        if stated:
            arguments["continuous"] = {v.column.name: v.bands or v.measured for v in stated}
        return arguments
