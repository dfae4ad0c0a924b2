"""Warnings and errors that come with a button for each remedy."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import traitlets

from ...base.notes import Note, ranked
from ...errors import StagewidgetsError
from .plain import plain
from .views import View, script

# A button's label and what it does, for a kind of note, an "argument=value" or an argument.
Remedies: TypeAlias = Mapping[str, tuple[str, Callable[[], Any]]]
WEIGHTS = ("housekeeping", "warning", "leading")


@dataclass(frozen=True)
class Notice:
    """An "info", an "error" or one of the `WEIGHTS`, with its buttons by their labels."""

    kind: str
    text: str
    buttons: Mapping[str, Callable[[], Any]] = field(default_factory=dict)

    @classmethod
    def of_error(cls, error: StagewidgetsError, remedies: Remedies) -> "Notice":
        """Show an error, with buttons in place of the arguments that it advises."""
        advised = [remedies[name] for name in error.arguments if name in remedies]
        return cls("error", plain(str(error)), dict(advised))

    @classmethod
    def of_note(cls, note: Note, remedies: Remedies) -> "Notice":
        """Show a note by its weight, with buttons in place of its advice."""
        valued = [f"{name}={value}" for name, value in note.remedy.items()]
        keys = [note.kind, *valued, *note.remedy, *note.arguments]
        buttons = dict(remedies[key] for key in keys if key in remedies)
        kind = "info" if note.kind == "disagreement" and not note.leads else WEIGHTS[note.weight]
        return cls(kind, note.text, buttons)


def notices_of(notes: Iterable[Note], remedies: Remedies) -> list[Notice]:
    """Rank notes by how much they threaten the answer, and give them their buttons."""
    return [Notice.of_note(note, remedies) for note in ranked(notes)]


class Notices(View):
    """A place for notices. Its panel passes the view's messages to `press`."""

    _esm = script("notices")
    items = traitlets.List(traitlets.Dict()).tag(sync=True)

    def __init__(self, name: str = "") -> None:
        super().__init__(name)
        self._notices: list[Notice] = []

    def show(self, notices: Iterable[Notice]) -> None:
        """Replace what is shown."""
        self._notices = list(notices)
        self.items = [
            {"kind": notice.kind, "text": notice.text, "remedies": list(notice.buttons)}
            for notice in self._notices
        ]

    def press(self, message: dict[str, Any], buffers: Any = None) -> None:
        """Do what a button says, unless its notice has gone in the meantime."""
        for notice in self._notices[message["notice"] :][:1]:
            if action := notice.buttons.get(message["label"]):
                action()
