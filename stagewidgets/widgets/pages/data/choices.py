"""What the user has chosen on the Data page, and the call of `prepare` that it amounts to."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ....base.checks import listing, quoted
from ....data.confounders import BANDS
from ....data.values import as_number
from ....errors import StagewidgetsError
from .columns import Column
from .variable import IN_TREE, LATER, LEFT_OUT, ROLES, UNREVIEWED, Variable, needs_stating

DESIGN = ("time", "weights", "clusters", "strata")
_LONGEST_NAME = 40


@dataclass(eq=False)
class Choices:
    """The chosen variables, by their columns' positions.

    They are kept in one order and shown by role, so trying a role and going back loses nothing.
    `ordered` asks for the paper's model, as `order=` does; `stages_only` needs no question.
    If `labelled`, variables start with the file's own labels as their names. The columns of the
    `design` stand apart, as a stratum or a cluster can be a confounder too.
    """

    columns: Sequence[Column]
    ordered: bool = False
    stages_only: bool = False
    labelled: bool = False
    took_the_rest: bool = False
    variables: dict[int, Variable] = field(default_factory=dict)
    design: dict[str, int] = field(default_factory=dict)
    horizon: str = ""  # as typed
    censored: Any = None  # the outcome's own level at the end of an uneventful follow-up

    def having(self, *roles: str) -> list[int]:
        """Return the positions of the variables with these roles, in the order of the list."""
        return [i for role in roles for i, chosen in self.variables.items() if chosen.role == role]

    def names(self, *roles: str) -> list[Hashable]:
        """Return the names of the variables with these roles, in the order of the list."""
        return [self.name(i) for i in self.having(*roles)]

    def name(self, position: int) -> Hashable:
        """Return a column's name in the analysis."""
        return (self.variables.get(position) or self.columns[position]).name

    @property
    def unused(self) -> list[int]:
        """The columns that have no role."""
        used = {*self.variables, *self.design.values()}
        return [i for i in range(len(self.columns)) if i not in used]

    @property
    def under_review(self) -> list[int]:
        """The confounders that were taken in unseen, with those since left out."""
        listed = ("confounder", LEFT_OUT)
        return [i for i, v in self.variables.items() if v.timing and v.role in listed]

    @property
    def outcome_levels(self) -> dict[Any, Any]:
        """What each of the outcome's own levels is in the analysis, unless it is missing."""
        shown = [self.variables[i].shown_levels for i in self.having("outcome")]
        return {x: y for levels in shown for x, y in levels.items() if y is not None}

    def place(self, position: int, timing: str) -> None:
        """Say when a confounder was measured. One that came after the treatment is left out."""
        if position in self.under_review:
            variable = self.variables[position]
            variable.timing = timing
            variable.role = LEFT_OUT if timing == "after" else "confounder"

    def call(self, position: int, label: str) -> None:
        """Give a variable a readable name, or with an empty one, its own again."""
        if self._is_taken(label := label.strip(), position):
            raise StagewidgetsError(
                f"{quoted(self.name(position))} cannot be called {quoted(label)}, as another "
                "column has that name. Choose another."
            )
        self.variables[position].label = label

    def _is_taken(self, label: str, position: int) -> bool:
        others = [i for i in range(len(self.columns)) if i != position]
        names = {name for i in others for name in (self.name(i), self.columns[i].name)}
        return bool(label) and label in {str(name).strip() for name in names}

    def assign(self, position: int, role: str, guessed: bool = False) -> None:
        """Give a column a role. A treatment or an outcome replaces the one before."""
        if role in ("treatment", "outcome"):
            for other in set(self.having(role)) - {position}:
                del self.variables[other]
        if position not in self.variables:
            label = self.columns[position].label
            suits = self.labelled and 0 < len(label) <= _LONGEST_NAME
            label = label if suits and not self._is_taken(label, position) else ""
            self.variables[position] = Variable(self.columns[position], role, label=label)
        variable = self.variables[position]
        variable.role, variable.guessed = role, guessed
        if variable.timing == "after":
            variable.timing = "unsure"

    def set_design(self, role: str, position: int) -> None:
        """Take a column as the time, weights, clusters or strata, and as no unseen confounder."""
        self.design[role] = position
        if position in self.having("confounder", "frequency", LEFT_OUT):
            variable = self.variables[position]
            if variable.guessed or variable.timing or role in ("time", "weights"):
                del self.variables[position]

    def pick(self, role: str, message: dict[str, int]) -> None:
        """Follow a role's list, in which the user would "add" or "remove" a column."""
        if role in DESIGN and "add" in message:
            self.set_design(role, message["add"])
        elif role in DESIGN:
            self.design.pop(role, None)
        elif "add" in message:
            self.assign(message["add"], role)
            self.variables[message["add"]].timing, self.ordered = None, False
        else:
            self.variables.pop(message["remove"], None)

    def accept_guesses(self) -> None:
        """Take the guessed roles as the user's own."""
        for variable in self.variables.values():
            variable.guessed = False

    def remove_confounders(self) -> None:
        """Remove them all, with their review."""
        self.took_the_rest = False
        for position in self.having("confounder", LEFT_OUT):
            del self.variables[position]

    def move(self, position: int, onto: int) -> None:
        """Put a variable in the place of another, which makes way."""
        order = list(self.variables)
        place = order.index(onto)
        order.remove(position)
        order.insert(place, position)
        self.variables = {i: self.variables[i] for i in order}

    def arrange(self, order: Sequence[Hashable]) -> None:
        """Put the variables in the tree in this order."""
        positions = {variable.name: i for i, variable in self.variables.items()}
        self.variables = {
            positions[name]: self.variables[positions[name]] for name in order
        } | self.variables

    def carry_to(self, columns: Sequence[Column]) -> "Choices":
        """Return the same choices among the columns of the table as it is now read."""
        carried = replace(self, columns=columns, variables={})
        positions = {column.name: i for i, column in enumerate(columns)}
        # A name changes with the encoding or the header, but the column stays in its place.
        moved = {
            old: positions.get(column.name, old)
            for old, column in enumerate(self.columns)
            if column.name in positions or len(columns) == len(self.columns)
        }
        carried.design = {role: moved[old] for role, old in self.design.items() if old in moved}
        for old, variable in self.variables.items():
            if old in moved:
                column = columns[moved[old]]
                levels = [*column.levels, None] if variable.fates or variable.called else []
                carried.variables[moved[old]] = replace(
                    variable,
                    column=column,
                    fates={x: y for x, y in variable.fates.items() if x in levels and y in levels},
                    called={x: name for x, name in variable.called.items() if x in levels},
                )
        return carried

    def add_the_rest(self) -> None:
        """Make a confounder, still to be reviewed, of each unchosen column that can be one."""
        for position in self.unused:
            if not self.columns[position].unfit:
                self.assign(position, "confounder")
                self.variables[position].timing = UNREVIEWED
        self.ordered, self.took_the_rest = False, True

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
        """Return the cuts of the amounts of which only bands are used."""
        return {v.column.name: v.bands or BANDS for v in self.variables.values() if v.is_cut}

    def recodes(self) -> dict[Hashable, dict[Any, Any]]:
        """Return the changes to each column's levels."""
        chosen = [self.variables[i] for i in self.having(*ROLES)]
        return {v.column.name: changes for v in chosen if (changes := v.changes)}

    def renames(self) -> dict[Hashable, Hashable]:
        """Return the readable name of each column that has one."""
        return {v.column.name: v.label for v in self.variables.values() if v.label}

    def arguments(self) -> dict[str, Any]:
        """Return the arguments of `prepare` that name columns."""
        if len(counts := self.names("frequency")) > 1:
            raise StagewidgetsError(f"Only one column can be the frequency: {listing(counts)}.")
        single = {"treatment": self.names("treatment"), "outcome": self.names("outcome")}
        arguments: dict[str, Any] = {
            role: names[0] for role, names in (single | {"counts": counts}).items() if names
        }
        arguments |= {role: self.name(self.design[role]) for role in DESIGN if role in self.design}
        if "time" in self.design:
            arguments |= self._follow_up()
        confounders = [self.variables[i] for i in self.having("confounder")]
        outcomes = [v for i in self.having("outcome") if not (v := self.variables[i]).is_cut]
        if self.question_first:
            arguments["confounders"] = self.names("confounder")
            stated = [v for v in (*confounders, *outcomes) if needs_stating(v)]
        else:
            arguments = {"order": self.names(*IN_TREE), **arguments}
            any_measured = any(v.measured for v in (*confounders, *outcomes))
            stated = [
                v
                for v in (*confounders, *outcomes)
                if any_measured and (v.measured or v.form != "auto")
            ]
        if stated:
            arguments["continuous"] = {v.name: v.bands or v.measured for v in stated}
        return arguments

    def _follow_up(self) -> dict[str, Any]:
        arguments = {}
        if self.horizon.strip():
            if isinstance(horizon := as_number(self.horizon.strip()), str):
                raise StagewidgetsError(
                    f"The horizon must be a number, as in 365 or 2.5; got {quoted(horizon)}.",
                    arguments=["horizon"],
                )
            arguments["horizon"] = horizon
        if self.censored in self.outcome_levels:
            arguments["censored"] = self.outcome_levels[self.censored]
        return arguments
