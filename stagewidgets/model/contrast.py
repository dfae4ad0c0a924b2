"""Which arm is treated, which is control, and which outcome counts as the event."""

from dataclasses import dataclass, replace
from typing import Any

from ..base.checks import listing, quoted
from ..data.levels import MISSING_LEVEL, meaning
from ..errors import StagewidgetsError
from .event_tree import EventTree


@dataclass(frozen=True)
class Contrast:
    """Depths of the treatment and the outcome, and positions of the levels compared."""

    treatment: int
    outcome: int
    treated: int
    control: int
    event: int

    @property
    def arms(self) -> list[int]:
        """The two arms' positions, treated first."""
        return [self.treated, self.control]

    def words(self, tree: EventTree) -> tuple[str, str, str]:
        """Return the treated arm, the control arm and the event, in words."""
        return (
            tree.describe({self.treatment: self.treated}),
            tree.describe({self.treatment: self.control}),
            tree.describe({self.outcome: self.event}),
        )


@dataclass(frozen=True)
class Question:
    """As much of a contrast as the user has stated."""

    treatment: int | None = None
    outcome: int | None = None
    treated: int | None = None
    control: int | None = None
    event: int | None = None

    @classmethod
    def ask(cls, tree: EventTree, treatment: Any, outcome: Any) -> "Question":
        """Check a treatment and an outcome against the order."""
        if treatment is None and outcome is None:
            return cls()
        if treatment is None or outcome is None:
            raise StagewidgetsError("Give both treatment= and outcome=, or neither.")
        first, last = tree.depth_of(treatment, "treatment"), tree.depth_of(outcome, "outcome")
        if first == last:
            raise StagewidgetsError(f"{quoted(treatment)} cannot be both treatment and outcome.")
        if first > last:
            raise StagewidgetsError(
                f"The outcome {quoted(outcome)} comes before the treatment {quoted(treatment)}. "
                "Put causes first in the order."
            )
        for role, depth in (("treatment", first), ("outcome", last)):
            if tree.width(depth) < 2:
                raise StagewidgetsError(
                    f"The {role} {quoted(tree.names[depth])} is constant, always "
                    f"{quoted(tree.levels[depth][0])}, so there is nothing to compare. "
                    "It needs rows at two levels or more."
                )
        return cls(first, last)

    def roles(self) -> tuple[int, int]:
        """Return the depths of the treatment and the outcome."""
        if self.treatment is None or self.outcome is None:
            raise StagewidgetsError("Effects need a treatment= and an outcome=; none were given.")
        return self.treatment, self.outcome

    def refine(
        self, tree: EventTree, treated: Any = None, control: Any = None, event: Any = None
    ) -> "Question":
        """Let newly given labels override those stated before."""
        if treated is None and control is None and event is None:
            return self
        treatment, outcome = self.roles()
        arms = {
            role: tree.level_of(treatment, label, role)
            for role, label in (("treated", treated), ("control", control))
            if label is not None
        }
        if len(set(arms.values())) < len(arms):
            raise StagewidgetsError(
                f"treated and control are both {quoted(treated)}. Pick two arms."
            )
        earlier = {"treated": self.treated, "control": self.control}
        kept = {role: None if arm in arms.values() else arm for role, arm in earlier.items()}
        level = self.event if event is None else tree.level_of(outcome, event, "event")
        return replace(self, **(kept | arms), event=level)

    def implied(self, tree: EventTree) -> "Question":
        """Add what the labels mean, or leave no choice about. Never guess the sign."""
        treatment, outcome = self.roles()
        treated, control = self.treated, self.control
        arms = _real_levels(tree, treatment)
        if treated is None and control is None:
            treated = _level_meaning_yes(tree, treatment)
        if len(arms) == 2 and treated in arms and control is None:
            control = sum(arms) - treated
        elif len(arms) == 2 and control in arms and treated is None:
            treated = sum(arms) - control
        event = _level_meaning_yes(tree, outcome) if self.event is None else self.event
        return Question(treatment, outcome, treated, control, event)

    def contrast(self, tree: EventTree) -> Contrast:
        """Return the whole contrast, or ask for what is lacking."""
        (treatment, outcome), known = self.roles(), self.implied(tree)
        treated, control, event = known.treated, known.control, known.event
        if treated is not None and control is not None and event is not None:
            return Contrast(treatment, outcome, treated, control, event)
        needs = []
        if treated is None or control is None:
            two_arms = len(_real_levels(tree, treatment)) == 2
            needs.append(("treated=" if two_arms else "treated= and control=", treatment))
        if event is None:
            needs.append(("event=", outcome))
        asks = [
            f"{argument} for {quoted(tree.names[depth])}, whose levels are "
            f"{listing(tree.levels[depth], 30)}"
            for argument, depth in needs
        ]
        raise StagewidgetsError(
            f"The labels do not say what to compare. Pass {'; and '.join(asks)}."
        )


def _real_levels(tree: EventTree, depth: int) -> list[int]:
    return [i for i, level in enumerate(tree.levels[depth]) if level != MISSING_LEVEL]


def _level_meaning_yes(tree: EventTree, depth: int) -> int | None:
    levels = _real_levels(tree, depth)
    meanings = [meaning(tree.levels[depth][i]) for i in levels]
    if len(levels) == 2 and set(meanings) == {True, False}:
        return levels[meanings.index(True)]
    return None
