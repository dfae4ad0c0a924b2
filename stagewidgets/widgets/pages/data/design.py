"""How the rows were followed and drawn: times and a horizon; weights, clusters and strata."""

from collections.abc import Sequence
from typing import Any

from ...kit import layout, parts
from ...kit.notices import Notice, Notices
from ...kit.terms import explained
from ...kit.views import Fold, Picker
from .choices import Choices

_BY_LABELS = "as its labels say"
_PROMPTS = {
    "time": ("Time", "how long each was followed"),
    "weights": (explained("Sampling [weights]"), "how many each stands for"),
    "clusters": (explained("[Clusters]"), "what was drawn as a whole"),
    "strata": (explained("[Strata]"), "what was drawn within"),
}


class DesignForm:
    """Two folded groups of controls, which unfold when a program has chosen in them."""

    def __init__(self) -> None:
        self.pickers = {r: Picker(placeholder=hint) for r, (_, hint) in _PROMPTS.items()}
        self.horizon = parts.Text(placeholder="automatic", continuous_update=False)
        self.censored = parts.Dropdown()
        self.notices = Notices("design-notices")
        time, *drawn = (
            layout.field(caption, self.pickers[role], role)
            for role, (caption, _) in _PROMPTS.items()
        )
        self._timed = [
            layout.field(explained("[Horizon]"), self.horizon, "horizon"),
            layout.field("Level without an event", self.censored, "censored"),
        ]
        self._folds = {
            ("time",): Fold("Time to the event", layout.strip(time, *self._timed)),
            ("weights", "clusters", "strata"): Fold(
                "Weights, clusters and strata", layout.strip(*drawn)
            ),
        }
        self.box = layout.column(*(fold.box for fold in self._folds.values()), self.notices)

    def start(self, choices: Choices) -> None:
        """Fit the folds to a new table's first choices."""
        for roles, fold in self._folds.items():
            fold.unfolded = any(role in choices.design for role in roles)

    def read(self, choices: Choices) -> None:
        """Take the horizon and the level without an event from their controls."""
        choices.horizon = self.horizon.value
        choices.censored = self.censored.value if self.censored.index else None

    def show(
        self, choices: Choices, options: list[dict[str, Any]], notices: Sequence[Notice]
    ) -> None:
        """Offer the columns, and show what is chosen."""
        for role, picker in self.pickers.items():
            picker.options = options
            picker.chosen = [choices.design[role]] if role in choices.design else []
        timed = "time" in choices.design
        for box in self._timed:
            layout.show(box, timed)
        levels = choices.outcome_levels if timed else {}
        offered = {str(shown): level for level, shown in levels.items()}
        layout.offer(self.censored, [(_BY_LABELS, ""), *offered.items()])
        self.censored.label = str(levels.get(choices.censored, _BY_LABELS))
        self.horizon.value = choices.horizon
        self.notices.show(notices)
