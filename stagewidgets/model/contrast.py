"""Which arm is treated, which is control, and which outcome counts as the event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..base.checks import listing, quoted
from ..data.columns import as_names
from ..data.follow_up import LOST_LEVEL
from ..data.levels import MISSING_LEVEL, meaning
from ..data.table import CellTable
from ..errors import StagewidgetsError
from .event_tree import EventTree
from .wording import describe_levels


@dataclass(frozen=True)
class Contrast:
    """Depths of the treatment and the outcome, and positions of the levels compared."""

    treatment: int
    outcome: int
    treated: int
    control: int
    event: tuple[int, ...]  # any of these levels; none if the outcome is a measurement
    unseen: int | None = None  # the outcome's level that means missing, unless that is the event
    beyond_tree: str = ""  # why the tree alone cannot give this effect, if it cannot

    @property
    def arms(self) -> list[int]:
        """The two arms' positions, treated first."""
        return [self.treated, self.control]

    def words(self, tree: EventTree) -> tuple[str, str, str]:
        """Return the treated arm, the control arm and the event, in words."""
        return (
            tree.describe({self.treatment: self.treated}),
            tree.describe({self.treatment: self.control}),
            describe_levels(tree, {self.outcome: self.event})
            if self.event
            else str(tree.names[self.outcome]),
        )


@dataclass(frozen=True)
class Question:
    """As much of a contrast as the user has stated."""

    treatment: int | None = None
    outcome: int | None = None
    treated: int | None = None
    control: int | None = None
    event: tuple[int, ...] | None = None
    # What the table says of the outcome.
    unseen: int | None = None  # its level that means missing
    censored: int | None = None  # its level that means no event yet, if it is waited for
    measured: bool = False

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

    def of_table(self, table: CellTable) -> "Question":
        """Take note of the kind of outcome that a table has."""
        if self.outcome is None:
            return self
        collection, unseen = table.collection, table.gaps.get(self.outcome)
        measured = collection.measured == self.outcome
        if unseen == 1 and collection.missing == "category" and not measured:
            unseen = None  # a tick box: with one level beside it, a blank can only mean no
        return replace(self, unseen=unseen, censored=collection.censored, measured=measured)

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
        levels = self.event if event is None else self._event_levels(tree, outcome, event)
        return replace(self, **(kept | arms), event=levels)  # type: ignore[arg-type]

    def _event_levels(self, tree: EventTree, outcome: int, event: Any) -> tuple[int, ...]:
        name = tree.names[outcome]
        if self.measured:
            raise StagewidgetsError(
                f"The outcome {quoted(name)} is a measurement, so its effect is on the mean, and "
                f"it has no event. For its values as levels, fit with continuous={{{name!r}: "
                "False}; for a threshold, cut it first with sw.band."
            )
        levels = {tree.level_of(outcome, label, "event") for label in as_names(event)}
        possible = set(self.events(tree))
        if self.censored is not None and not levels <= possible:
            raise StagewidgetsError(
                f"event={event!r} is no event of {quoted(name)} that is waited for. Those are "
                f"{listing(tree.levels[outcome][i] for i in sorted(possible))}; if censoring was "
                "misread, name its level with censored=."
            )
        if not levels or (self.censored is None and len(levels) > 1 and levels >= possible):
            raise StagewidgetsError(
                f"event must name some of the levels of {quoted(name)}, but not all; got {event!r}."
            )
        return tuple(sorted(levels))

    def events(self, tree: EventTree) -> list[int]:
        """Return the outcome's levels that have a risk."""
        labels = tree.levels[self.roles()[1]]
        if self.censored is None:
            return [i for i in range(len(labels)) if i != self.unseen]
        idle = (self.unseen, self.censored)
        return [i for i, label in enumerate(labels) if i not in idle and label != LOST_LEVEL]

    def beyond_tree(self, tree: EventTree) -> str:
        """Say why the tree alone cannot give an effect; "" if it can."""
        if self.outcome is None or not (self.measured or self.censored is not None):
            return ""
        name = quoted(tree.names[self.outcome])
        if self.measured:
            return f"it has only bands of {name}"
        return f"it does not know when those who were lost might have had {name}"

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
        event = self.event
        if self.measured:
            event = ()
        elif event is None and self.censored is not None:
            event = causes if len(causes := tuple(self.events(tree))) == 1 else None
        elif event is None and (yes := _level_meaning_yes(tree, outcome)) is not None:
            event = (yes,)
        return replace(self, treated=treated, control=control, event=event)

    def any_contrast(self, tree: EventTree, arms: Sequence[int] | None = None) -> Contrast:
        """Return a contrast for what needs two arms but no event: theirs, or those stated."""
        known = self.implied(tree)
        if arms is not None:
            known = replace(known, treated=arms[0], control=arms[1])
        event = known.event if known.event is not None else tuple(self.events(tree)[-1:])
        return replace(known, event=event).contrast(tree)

    def contrast(self, tree: EventTree) -> Contrast:
        """Return the whole contrast, or ask for what is lacking."""
        (treatment, outcome), known = self.roles(), self.implied(tree)
        treated, control, event = known.treated, known.control, known.event
        if treated is not None and control is not None and event is not None:
            unseen = None if self.unseen in event else self.unseen
            why = self.beyond_tree(tree)
            return Contrast(treatment, outcome, treated, control, event, unseen, why)
        needs: list[tuple[str, int, Sequence[Any]]] = []
        if treated is None or control is None:
            two_arms = len(_real_levels(tree, treatment)) == 2
            argument = "treated=" if two_arms else "treated= and control="
            needs.append((argument, treatment, tree.levels[treatment]))
        if event is None:
            needs.append(("event=", outcome, [tree.levels[outcome][i] for i in self.events(tree)]))
        asks = [
            f"{argument} for {quoted(tree.names[depth])}, whose levels are {listing(levels, 30)}"
            for argument, depth, levels in needs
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
