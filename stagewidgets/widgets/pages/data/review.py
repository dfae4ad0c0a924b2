"""The review of confounders that were taken in unseen, and the notes on what is left in doubt."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

import pandas as pd

from ....base.checks import listing, plural
from ....base.notes import Note
from ....data.cautions.after_treatment import Sign, suspects
from ...kit.views import Review
from .choices import Choices
from .variable import LEFT_OUT, UNREVIEWED

DOUBTS = ("guessed", UNREVIEWED, "unsure")  # the kinds of note that the Data page can settle
_REASONS = 2
_NAMED = 20
_HARM = "Adjusting for what came after the treatment biases the answer."


class ReviewForm:
    """Asks when each such confounder was measured, the most suspicious first."""

    def __init__(self) -> None:
        self.view = Review()
        self._judged: Any = None
        self._signs: dict[int, list[Sign]] = {}

    def answer(self, choices: Choices, message: dict[str, Any]) -> None:
        """Take the user's word on one column, or on all that are unsuspected and unmarked."""
        if "id" in message:
            return choices.place(message["id"], message["timing"])
        for position in choices.under_review:
            if position not in self._signs and choices.variables[position].timing == UNREVIEWED:
                choices.place(position, message["others"])

    def follow(self, choices: Choices) -> None:
        """Rank the columns under review, and list them."""
        positions = choices.under_review
        roles = {r: i for r in ("treatment", "outcome", "frequency") for i in choices.having(r)}
        if (asked := (choices.columns, sorted(positions), roles)) != self._judged:
            self._judged, self._signs = asked, _signs(choices, positions, dict(roles))
        self.view.items = [
            {
                "id": i,
                "name": str(choices.name(i)),
                "reason": " ".join(sign.reason for sign in self._signs.get(i, [])[:_REASONS])
                or choices.columns[i].detail,
                "suspect": i in self._signs,
                "timing": choices.variables[i].timing,
            }
            for i in dict.fromkeys([*self._signs, *positions])
        ]

    def notes(self, choices: Choices) -> Iterator[Note]:
        """Name what is guessed, unreviewed or unsure, for whoever reads the answer."""
        yield from _guess(choices)

        def marked(timing: str, suspect: bool | None = None) -> tuple[Hashable, ...]:
            return tuple(
                choices.name(item["id"])
                for item in self.view.items
                if item["timing"] == timing and suspect in (None, item["suspect"])
            )

        if names := marked(UNREVIEWED, suspect=True):
            words = "Adjusted for without a review, despite signs of coming after the treatment"
            text = f"{words}: {listing(names, _NAMED)}. {_HARM}"
            yield Note(UNREVIEWED, text, leads=True, columns=names)
        if names := marked(UNREVIEWED, suspect=False):
            words = f"Nobody has confirmed that {plural(len(names), 'confounder')} came before"
            yield Note(UNREVIEWED, f"{words} the treatment: {listing(names)}.", columns=names)
        if names := marked("unsure"):
            words = "Adjusted for, but not known to have come before the treatment"
            yield Note("unsure", f"{words}: {listing(names, _NAMED)}. {_HARM}", columns=names)
        if names := tuple(choices.names(LEFT_OUT)):
            text = f"Left out, as measured after the treatment: {listing(names, _NAMED)}."
            yield Note("left_out_as_later", text, columns=names, housekeeping=True)


def passed_over(choices: Choices) -> str:
    """Say which columns "All the rest" did not take, and why."""
    reasons = defaultdict(list)
    for position in choices.unused if choices.took_the_rest else ():
        reasons[choices.columns[position].unfit].append(choices.name(position))
    return " ".join(f"Left out, being {why}: {listing(of)}." for why, of in reasons.items() if why)


def _signs(choices: Choices, positions: list[int], roles: dict[str, int]) -> dict[int, list[Sign]]:
    if not positions:
        return {}
    # A name that repeats is refused when the table is prepared, if it is chosen.
    place = {column.name: i for i, column in enumerate(choices.columns)}
    frame = pd.DataFrame({name: choices.columns[i].values.array for name, i in place.items()})
    names = {role: choices.columns[i].name for role, i in roles.items()}
    counts = names.pop("frequency", None)
    labels = {column.name: column.label for column in choices.columns}
    candidates = [choices.columns[i].name for i in positions if i in place.values()]
    found = suspects(frame, candidates, names, labels, counts)
    return {place[name]: signs for name, signs in found.items()}


def _guess(choices: Choices) -> Iterator[Note]:
    guessed = {
        role: [choices.name(i) for i in choices.having(role) if choices.variables[i].guessed]
        for role in ("treatment", "outcome", "confounder")
    }
    if not any(guessed.values()):
        return
    roles = "; ".join(
        f"{listing(names)} as {role}{'s' * (len(names) > 1)}"
        for role, names in guessed.items()
        if names
    )
    text = f"Only a guess, from the columns' places and values: {roles}."
    if unused := [choices.name(i) for i in choices.unused]:
        text += f" The guess left out {listing(unused)}."
    columns = tuple(name for names in guessed.values() for name in names)
    yield Note("guessed", text, leads=True, columns=columns)
