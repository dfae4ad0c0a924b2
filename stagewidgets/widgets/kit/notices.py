"""Warnings and errors that come with a button for each remedy."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import traitlets

from .plain import arguments_in, plain
from .views import View, script

# For an argument that the library may advise: a button's label, and what the button does.
Remedies: TypeAlias = Mapping[str, tuple[str, Callable[[], Any]]]


@dataclass(frozen=True)
class Notice:
    """An "info", a "warning" or an "error", with its buttons by their labels."""

    kind: str
    text: str
    buttons: Mapping[str, Callable[[], Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, kind: str, message: str, remedies: Remedies) -> "Notice":
        """Put buttons in place of the arguments that a message of the library advises."""
        advised = [remedies[name] for name in arguments_in(message) if name in remedies]
        return cls(kind, plain(message), dict(advised))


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
