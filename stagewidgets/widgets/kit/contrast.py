"""Dropdowns for which arms to compare, and which outcome counts as the event."""

from collections.abc import Hashable, Mapping
from typing import Any

import ipywidgets as w

from ...results.facts import AnalysisFacts
from . import layout

CAPTIONS = {"treated": "Treated", "control": "Control", "event": "Event"}
POPULATION_WORDS = {
    "all": "everyone",
    "treated": "the treated",
    "control": "the controls",
    "overlap": "those who could get either",
}


class ContrastChooser:
    """Three dropdowns, which never offer one arm as both. Call `offer` after each change."""

    def __init__(self) -> None:
        self.dropdowns = {role: w.Dropdown() for role in CAPTIONS}
        self.fields = {r: layout.field(CAPTIONS[r], d, r) for r, d in self.dropdowns.items()}
        self.forget()

    @property
    def controls(self) -> list[w.Widget]:
        """What to listen to."""
        return list(self.dropdowns.values())

    @property
    def labels(self) -> dict[str, Any]:
        """What is settled so far."""
        return {role: label for role, label in self._shown.items() if label is not None}

    @property
    def lacking(self) -> list[str]:
        """The roles that have no label yet."""
        return [role for role, label in self._shown.items() if label is None]

    def forget(self) -> None:
        """Drop the choices, and hide the dropdowns until the next `offer`."""
        self._variables: dict[str, Hashable] = {}
        self._shown: dict[str, Any] = dict.fromkeys(CAPTIONS)
        for box in self.fields.values():
            layout.show(box, False)

    def offer(self, source: AnalysisFacts, wanted: Mapping[str, Any] | None = None) -> None:
        """Offer the levels. A choice stays while it can; otherwise `wanted`, or the source's."""
        names = (source.treatment, source.treatment, source.outcome)
        variables = dict(zip(CAPTIONS, names, strict=True))
        levels = {role: source.levels[name] for role, name in variables.items()}
        labels = source.partial_contrast | dict(wanted or {})
        for role, dropdown in self.dropdowns.items():
            if self._variables.get(role) == variables[role] and dropdown.value in levels[role]:
                labels[role] = dropdown.value
        # The arm that was just changed wins; the other takes its place, or the only one left.
        changed = labels["control"] != self._shown["control"] and labels["control"] is not None
        winner, other = ("control", "treated") if changed else ("treated", "control")
        rest = [level for level in levels[other] if level != labels[winner]]
        if labels[winner] is not None and labels[other] not in rest:
            vacated = self._shown[winner] if self._shown[winner] in rest else None
            labels[other] = rest[0] if len(rest) == 1 else vacated
        for role, dropdown in self.dropdowns.items():
            options: list[tuple[str, Any]] = [("choose…", None)] * (labels[role] is None)
            options += [(str(level), level) for level in levels[role]]
            if list(dropdown.options) != options:
                dropdown.options = options
            dropdown.index = [value for _, value in options].index(labels[role])
            layout.show(self.fields[role], True)
        self._variables, self._shown = variables, labels
