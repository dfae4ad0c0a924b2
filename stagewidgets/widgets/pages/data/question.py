"""The lists from which the treatment, the outcome and the confounders are picked."""

from collections.abc import Mapping, Sequence

import ipywidgets as w

from ...kit import layout, terms
from ...kit.contrast import ContrastChooser
from ...kit.notices import Notice, Notices
from ...kit.views import Picker
from .choices import Choices
from .design import DesignForm

_PROMPTS = {
    "treatment": ("Treatment", "what was done"),
    "outcome": ("Outcome", "what followed"),
    "confounder": (terms.explained("[Confounders]"), "add what to adjust for"),
}


class QuestionForm:
    """A searchable list for each role, with a place for its problems under it."""

    def __init__(self) -> None:
        self.contrast, self.design = ContrastChooser(), DesignForm()
        self.rest, self.none = layout.button("All the rest"), layout.button("Remove all")
        self.pickers = {
            role: Picker(many=role == "confounder", placeholder=f"Search: {hint}")
            for role, (_, hint) in _PROMPTS.items()
        }
        self.notices = {role: Notices(f"{role}-notices") for role in _PROMPTS}
        labels = self.contrast.fields
        beside: dict[str, list[w.Widget]] = {
            "treatment": [labels["treated"], labels["control"]],
            "outcome": [labels["event"]],
            "confounder": [self.rest, self.none],
        }
        self.box = layout.column()
        for role, (caption, _) in _PROMPTS.items():
            picker = layout.field(caption, self.pickers[role], role)
            self.box.children += (layout.strip(picker, *beside[role]), self.notices[role])

    def show(self, choices: Choices, notices: Mapping[str, Sequence[Notice]]) -> None:
        """Show what is chosen, and each role's notices."""
        ends = choices.having("treatment", "outcome")
        options = [
            {
                "id": i,
                "name": str(column.name),
                "detail": " · ".join(filter(None, [column.label, column.detail])),
            }
            for i, column in enumerate(choices.columns)
        ]
        others = [option for option in options if option["id"] not in ends]
        self.design.show(choices, others, notices.get("design", ()))
        for role, picker in self.pickers.items():
            picker.options = others if role == "confounder" else options
            picker.chosen = choices.having(role)
            self.notices[role].show(notices.get(role, ()))
        self.none.disabled = not choices.having("confounder")
