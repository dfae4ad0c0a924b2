"""Which control a note or an error belongs beside, and the buttons that mend its cause."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ....base.notes import Note
from ....errors import StagewidgetsError
from ...kit.notices import Notice, Remedies
from .choices import DESIGN, ROLES, Choices


@dataclass(frozen=True)
class Adviser:
    """Turns notes and errors into notices. The page updates itself after any of their buttons."""

    choices: Choices
    general: Remedies
    unfold: Callable[[int], None]  # opens a row's levels

    def subject(self, error: StagewidgetsError) -> int | None:
        """Return the chosen column that an error is about, if there is exactly one."""
        return self._position(error.columns)

    def is_of_design(self, columns: Sequence[Hashable], arguments: Sequence[str] = ()) -> bool:
        """Say whether something concerns the times, the weights, the clusters or the strata."""
        names = {self.choices.name(i) for i in self.choices.design.values()}
        return bool(names & set(columns) or {"horizon", "censored", *DESIGN} & set(arguments))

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
        return Notice.of_note(note, self._remedies(self._position(note.columns * in_row)))

    def refusal(self, error: StagewidgetsError) -> Notice:
        """Give an error its buttons."""
        notice = Notice.of_error(error, self._remedies(position := self.subject(error)))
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
