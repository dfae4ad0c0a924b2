"""The controls and boxes of ipywidgets, made to cost the browser as few messages as they can.

A kernel's socket drops messages once a thousand wait on it, as they do while the server is busy,
and one lost widget leaves the whole output blank.
"""

import threading
from typing import Any

import ipywidgets as w
import traitlets

# Held while a widget's first state is sent, so that no change on another thread slips past it.
sending = threading.RLock()


class Late(w.DOMWidget):
    """A widget that is sent to the browser only when it is displayed, or one there refers to it."""

    def open(self) -> None:
        """Put off the opening that a widget's constructor asks for."""

    @property
    def model_id(self) -> str:
        """The name by which the browser knows the widget. To ask for it is to send the widget."""
        self._open_now()
        return self.comm.comm_id

    def _open_now(self) -> None:
        with sending:
            super().open()

    def notify_change(self, change: Any) -> None:
        """Pass a change on, after any first state that is being sent."""
        with sending:
            pass
        super().notify_change(change)


class Part(Late):
    """A part of a panel. The style sheet gives its look, so it needs no layout and no style."""

    @traitlets.default("keys")
    def _default_keys(self) -> list[str]:
        return [name for name in self.traits(sync=True) if name not in ("layout", "style")]


class Button(Part, w.Button):
    """A button."""


class Checkbox(Part, w.Checkbox):
    """A box to tick."""


class Dropdown(Part, w.Dropdown):
    """A list to choose from."""


class FloatProgress(Part, w.FloatProgress):
    """A progress bar."""


class FloatText(Part, w.FloatText):
    """A field for a number."""


class IntText(Part, w.IntText):
    """A field for a whole number."""


class Text(Part, w.Text):
    """A field for text."""


class HTML(Part, w.HTML):
    """A piece of markup."""


class HBox(Part, w.HBox):
    """Parts side by side."""


class VBox(Part, w.VBox):
    """Parts one above another."""
