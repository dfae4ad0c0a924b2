"""What the user has chosen on the Data page, and the call of `prepare` that it amounts to."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ....base.checks import listing, quoted
from ....data.confounders import BANDS, column_kind
from ....data.values import as_number
from ....errors import StagewidgetsError
from ...kit.layout import numbers_in
from .columns import Column

COVARIATE, LATER = "continuous covariate", "later"
IN_TREE = ("confounder", "treatment", "mediator", "outcome", LATER)
ROLES = (*IN_TREE, COVARIATE, "frequency")  # in the order of the list
LEFT_OUT, UNREVIEWED = "left out", "unreviewed"
DESIGN = ("time", "weights", "clusters", "strata")
_LONGEST_NAME = 40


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
        if position in self.having("confounder", LEFT_OUT):
            variable = self.variables[position]
            if variable.guessed or variable.timing or role in ("time", "weights"):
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
            stated = [v for v in (*confounders, *outcomes) if _needs_stating(v)]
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


def _needs_stating(variable: Variable) -> bool:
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
