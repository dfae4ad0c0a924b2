"""What the pages about an effect share: which arms, which event, and among whom."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import traitlets

from ...base.notes import Note
from ...workflow.posterior import Posterior
from . import layout, parts
from .contrast import CAPTIONS, POPULATION_WORDS, ContrastChooser
from .notices import Notice, Remedies, notices_of
from .panel import Explorer


def arms_of(asked: Mapping[str, Any], *also: str) -> dict[str, Any]:
    """Return the arms that are asked about, and any other arguments named."""
    return {name: asked[name] for name in ("treated", "control", *also) if name in asked}


class Asking(Explorer):
    """An explorer with controls for the question, which need no new run.

    Attributes
    ----------
    asked : dict
        What the controls ask, as arguments of `Posterior.ate`.
    """

    asked = traitlets.Dict(read_only=True)

    def __init__(self) -> None:
        super().__init__()
        self._contrast = ContrastChooser()
        self._population = parts.Dropdown(options=[(v, k) for k, v in POPULATION_WORDS.items()])
        self._question_fields = [
            *self._contrast.fields.values(),
            layout.field("Among", self._population, "population"),
        ]
        self._first, self._others = map(self._new_notices, ("caveats", "other-warnings"))
        self._question: Any = None
        self._on(self._read_question, self._population, *self._contrast.controls)

    def ask(self, asked: Mapping[str, Any]) -> None:
        """Set the controls, from `treated`, `control`, `event` and `population`."""
        if asked != self.asked:
            self.set_trait("asked", dict(asked))
            self._offered = None
            if not self.hidden:
                self._catch_up()
            self._refresh()

    def _adopt(self) -> None:
        if (post := self.posterior) is not None:
            ends = [(name, post.levels.get(name)) for name in (post.treatment, post.outcome)]
            if (question := (ends, post.partial_contrast)) != self._question:
                self._question = question
                self.set_trait("asked", {})
        super()._adopt()

    def _offer_choices(self, post: Posterior) -> None:
        self._population.value = self.asked.get("population", "all")
        self._contrast.forget()
        if post.treatment is not None:
            self._contrast.offer(post, {r: self.asked[r] for r in CAPTIONS if r in self.asked})

    def _read_question(self) -> None:
        post = self._shown()
        if post.treatment is not None:
            with self._quietly():
                self._contrast.offer(post)
        labels, population = self._contrast.labels, self._population.value
        asked = {} if all(post.partial_contrast[r] == x for r, x in labels.items()) else labels
        self.set_trait("asked", asked | ({} if population == "all" else {"population": population}))
        self._refresh()

    def _show_notes(
        self, notes: Sequence[Note], first: Sequence[Notice] = (), last: Sequence[Notice] = ()
    ) -> None:
        """Show what must be read before the number, and after it the rest, with other notices."""
        remedies = self._remedies()
        self._first.show([*notices_of([n for n in notes if n.leads], remedies), *first])
        self._others.show([*notices_of([n for n in notes if not n.leads], remedies), *last])

    def _remedies(self) -> Remedies:
        choose = partial(setattr, self._population, "value")
        return {
            **self.remedies,
            **{
                f"population={name}": (f"Answer for {words}", partial(choose, name))
                for name, words in POPULATION_WORDS.items()
            },
        }
