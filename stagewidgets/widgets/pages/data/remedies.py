"""Which control a message of the library belongs beside, and the buttons that mend its cause."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ....base.checks import quoted
from ...kit.notices import Notice, Remedies
from .choices import Choices


@dataclass(frozen=True)
class Adviser:
    """Turns messages into notices. The page updates itself after any of their buttons."""

    choices: Choices
    general: Remedies
    unfold: Callable[[int], None]  # opens a row's levels

    def subject(self, message: str) -> int | None:
        """Return the chosen column that a message is about, if it names exactly one."""
        named = [i for i, v in self.choices.variables.items() if quoted(v.column.name) in message]
        return named[0] if len(named) == 1 else None

    def notice(self, kind: str, message: str) -> Notice:
        """Give a message its buttons."""
        position = self.subject(message)
        if position is None:
            return Notice.of(kind, message, self.general)
        variable = self.choices.variables[position]
        name, in_row = variable.column.name, partial(self.unfold, position)
        remedies: dict[str, Any] = dict(self.general)
        if variable.measured or variable.column.levels:
            remedies["na_values"] = (f"Mark values of {name} as missing", in_row)
            if "na_values=[]" in message and "na_values" in self.general:
                remedies["na_values"] = self.general["na_values"]
        notice = Notice.of(kind, message, remedies)
        if kind != "error":
            return notice
        buttons: dict[str, Any] = {}
        if variable.column.numeric and variable.column.kind != "levels" and not variable.measured:
            label, form = "It is a measurement", "continuous"
            if variable.role != "confounder":
                label, form = "Cut it in two at its median", "2"
            buttons[label] = partial(setattr, variable, "form", form)
        buttons[f"Leave {name} out"] = partial(self.choices.variables.pop, position, None)
        return replace(notice, buttons={**notice.buttons, **buttons})
