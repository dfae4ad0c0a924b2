"""Dropdowns for which arms to compare, and which outcome counts as the event."""

from collections.abc import Hashable, Mapping
from typing import Any

import ipywidgets as w

from ...data.columns import as_names
from ...results.facts import AnalysisFacts, specification
from . import layout, parts
from .views import Ticks

CAPTIONS = {"treated": "Treated", "control": "Control", "event": "Event"}
POPULATION_WORDS = {
    "all": "everyone",
    "treated": "the treated",
    "control": "the controls",
    "overlap": "those who could get either",
}


class ContrastChooser:
    """Three dropdowns, which never offer one arm as both. Call `offer` after each change.

    An event that could be several levels has boxes to tick instead, and a measurement has none.
    """

    def __init__(self) -> None:
        self.dropdowns = {role: parts.Dropdown() for role in CAPTIONS}
        self.fields = {r: layout.field(CAPTIONS[r], d, r) for r, d in self.dropdowns.items()}
        self.ticks = Ticks()
        self._event_fields = [
            self.fields["event"],
            layout.field("Event: any of", self.ticks, "events"),
        ]
        self.fields["event"] = layout.column(*self._event_fields)
        self._events: list[Any] = []
        self.forget()

    @property
    def controls(self) -> list[w.Widget]:
        """What to listen to."""
        return [*self.dropdowns.values(), self.ticks]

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
        labels = source.partial_contrast | dict(wanted or {})
        levels = {role: source.levels[name] for role, name in variables.items()}
        levels["event"] = _events(source, labels["event"])
        for role in CAPTIONS:
            kept = [label for label in self._chosen(role) if label in levels[role]]
            if self._variables.get(role) == variables[role] and kept:
                labels[role] = kept if len(kept) > 1 else kept[0]
        # The arm that was just changed wins; the other takes its place, or the only one left.
        changed = labels["control"] != self._shown["control"] and labels["control"] is not None
        winner, other = ("control", "treated") if changed else ("treated", "control")
        rest = [level for level in levels[other] if level != labels[winner]]
        if labels[winner] is not None and labels[other] not in rest:
            vacated = self._shown[winner] if self._shown[winner] in rest else None
            labels[other] = rest[0] if len(rest) == 1 else vacated
        if not levels["event"]:
            del labels["event"]
        several = len(levels["event"]) > (1 if "time" in source.design else 2)
        self._events = levels["event"] * several
        for role, dropdown in self.dropdowns.items():
            layout.show(self.fields[role], role in labels)
            if role in labels and not (role == "event" and several):
                options: list[tuple[str, Any]] = [("choose…", None)] * (labels[role] is None)
                options += [(str(level), level) for level in levels[role]]
                if list(dropdown.options) != options:
                    dropdown.options = options
                dropdown.index = [value for _, value in options].index(labels[role])
        ticked = as_names(labels.get("event"))
        self.ticks.labels = list(map(str, self._events))
        self.ticks.value = [i for i, level in enumerate(self._events) if level in ticked]
        for box, shown in zip(self._event_fields, (not several, several), strict=True):
            layout.show(box, shown)
        self._variables, self._shown = variables, labels

    def _chosen(self, role: str) -> list[Any]:
        if role == "event" and self._events:
            return [self._events[i] for i in self.ticks.value]
        return [self.dropdowns[role].value]


def _events(source: AnalysisFacts, stated: Any) -> list[Any]:
    """List the outcome's levels that can be the event."""
    spec = specification(source)
    possible = [] if source.is_measured else spec.question.events(spec.tree)
    levels = enumerate(source.levels[source.outcome])
    return [level for i, level in levels if i in possible or level in as_names(stated)]
