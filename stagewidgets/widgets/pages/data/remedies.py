"""Which control a note or an error belongs beside, and the buttons that mend its cause."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ....base.notes import Note
from ....errors import StagewidgetsError
from ...kit.notices import Notice, Remedies
from .choices import DESIGN, Choices
from .variable import ROLES


@dataclass(frozen=True)
class Adviser:
    """Turns notes and errors into notices. The page updates itself after any of their buttons."""

    choices: Choices
    general: Remedies
    unfold: Callable[[int], None]  # opens a row's levels

    def place(self, error: StagewidgetsError) -> int | str:
        """Say where an error belongs: in a column's row, under the "design", or with the rest."""
        names = {self.choices.name(i) for i in self.choices.design.values()}
        if names & set(error.columns) or {"horizon", "censored", *DESIGN} & set(error.arguments):
            return "design"
        return "confounder" if (position := self._position(error.columns)) is None else position

    def _position(self, columns: Sequence[Hashable]) -> int | None:
        chosen = {i: self.choices.variables[i] for i in self.choices.having(*ROLES)}
        named = [i for i, v in chosen.items() if v.name in columns or v.column.name in columns]
        return named[0] if len(named) == 1 else None

    def _remedies(self, position: int | None) -> Remedies:
        variable = None if position is None else self.choices.variables[position]
        if (
            position is None
            or variable is None
            or not (variable.measured or variable.column.levels)
        ):
            return self.general
        mark = (f"Mark values of {variable.name} as missing", partial(self.unfold, position))
        return {**self.general, "na_values": mark}

    def notice(self, note: Note) -> Notice:
        """Give a note its buttons."""
        # A row's own controls can make a value missing, but cannot bring one back.
        in_row = note.kind != "read_as_missing"
        notice = Notice.of_note(note, self._remedies(self._position(note.columns * in_row)))
        return replace(notice, buttons={**self._role_changes(note), **notice.buttons})

    def _role_changes(self, note: Note) -> dict[str, Callable[[], Any]]:
        """Return buttons for a note that advises another role for a column, or none."""
        choices, buttons = self.choices, dict[str, Callable[[], Any]]()
        places = {choices.name(i): i for i in range(len(choices.columns))}
        for role, name in note.remedy.items():
            if role in DESIGN and name in places:
                buttons[f"Take {name} as the {role}"] = partial(
                    choices.set_design, role, places[name]
                )
            elif role == "counts" and name in places:
                buttons[f"Take {name} as the frequency"] = partial(
                    choices.assign, places[name], "frequency"
                )
        for name in note.columns if "confounders" in note.arguments else ():
            if name in choices.names("confounder"):
                buttons[f"Leave {name} out"] = partial(choices.variables.pop, places[name], None)
        return buttons

    def refusal(self, error: StagewidgetsError) -> Notice:
        """Give an error its buttons."""
        notice = Notice.of_error(error, self._remedies(position := self._position(error.columns)))
        if position is None:
            return notice
        variable = self.choices.variables[position]
        buttons: dict[str, Any] = {}
        if variable.column.numeric and variable.column.kind != "levels" and not variable.measured:
            label, form = "It is a measurement", "continuous"
            if variable.role not in ("confounder", "outcome"):
                label, form = "Cut it in two at its median", "2"
            buttons[label] = partial(setattr, variable, "form", form)
        buttons[f"Leave {variable.name} out"] = partial(self.choices.variables.pop, position, None)
        return replace(notice, buttons={**notice.buttons, **buttons})
