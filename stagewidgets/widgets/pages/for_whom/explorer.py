"""For whom the treatment works: the stages of the effect, linked by one selection."""

from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

import ipywidgets as w
import traitlets
from matplotlib.figure import Figure

from ....base.notes import silenced
from ....base.progress import reporting_progress
from ....errors import StagewidgetsError
from ....plots.graphs.effect_tree import stage_id
from ....results.effect_stages import EffectStages, untitled
from ....workflow.posterior import Posterior
from ...kit import layout, parts
from ...kit.asking import Asking, arms_of
from ...kit.charts import Spec
from ...kit.contrast import POPULATION_WORDS
from ...kit.notices import Notice, Remedies
from ...kit.views import Chart, Heatmap, Picture
from .linked import Linked
from .rivals import Rivals

_ANY = -1
_BETTER = {"not stated": "", "a higher outcome": "higher", "a lower outcome": "lower"}
_SEARCHING = "Looking for stages of the effect…"
_CHECK = (
    "The search is repeated without each fifth of the rows, which are then sorted by the effect "
    "predicted for them. Each third gets a [doubly robust] estimate that does not trust the prior."
)
_BALANCE = (
    "How far this stage's [arms] differ in each level, before and after weighting, which leaves "
    "the worth of the effective rows. In a small stage, chance alone gives differences over 0.1."
)


class ForWhomExplorer(Asking):
    """The stages of the effect. Click one to see its people, its arms and their balance.

    Parameters
    ----------
    posterior : Posterior, optional
        With a treatment and an outcome.

    Attributes
    ----------
    stage : int
        The selected stage: a row of `EffectStages.rules`. Observe it, or set it.
    asked : dict
        The arms and the event, as on the Answer page. Stages are always found among everyone.
    options : dict
        What the other controls ask, as arguments of `Posterior.effect_stages`.
    """

    stage = traitlets.CInt()
    options = traitlets.Dict(read_only=True)

    def __init__(self, posterior: Posterior | None = None) -> None:
        super().__init__()
        self._linked: Linked | None = None
        self._key: Any = None  # what `_linked` answers
        self._subject: Any = None  # what `options` are about
        self._detailed: Any = None
        self._cell: list[int] = []
        self._by, self._better = parts.Dropdown(), parts.Dropdown(options=list(_BETTER.items()))
        self._which, self._rivals = parts.Dropdown(), Rivals()
        self._verdict, self._sentence = layout.text("verdict"), layout.text("for-whom")
        self._tree, self._heatmap = Picture("effect-tree"), Heatmap("companions")
        self._arms, self._pair = layout.text("arms"), layout.text("pair")
        self._people, self._balance = Chart("people"), Chart("stage-balance")
        self._relevance, self._thirds = Chart("effect-relevance"), Chart("thirds")
        self._check, self._checked = layout.button("Check on held-out rows"), layout.text("checked")
        self._link()
        self._begin(posterior, *self._arrange())

    def _link(self) -> None:
        self._on(self._click, self._tree, self._heatmap, trait="message")
        self._on(self._read_options, self._by, self._better)
        self._on(self._refresh, self._rivals.level, self._rivals.member)
        self._on(lambda: self._select(self._which.value), self._which)
        self._on(lambda: self._select(self.stage), self, trait="stage")
        self._on(self._new_subject, self, trait="asked")
        self._on(partial(self._in_background, self._run_check), self._check)

    def _arrange(self) -> list[w.Widget]:
        self._by_field = layout.field("Divide by", self._by, "divide-by")
        self._which_field = layout.field("Stage", self._which, "which-stage")
        controls = layout.strip(
            *self._contrast.fields.values(),
            self._by_field,
            layout.field("What is better", self._better, "better"),
            self._which_field,
        )
        self._within = layout.columns(
            self._people, layout.column(self._balance, layout.caption(_BALANCE))
        )
        checking = layout.column(
            layout.strip(self._check), self._checked, self._thirds, layout.caption(_CHECK)
        )
        self._sharing = layout.column(self._heatmap, self._pair)
        self._doubts = layout.column(
            layout.columns(layout.column(checking, self._relevance), self._sharing),
            self._rivals.box,
        )
        self._results = layout.column(
            layout.columns(self._tree, self._arms), self._within, self._doubts
        )
        return [self._first, self._verdict, self._sentence, self._others, controls, self._results]

    @property
    def stages(self) -> EffectStages:
        """The stages on show."""
        return self._shown().effect_stages(**self._arguments)

    @property
    def _arguments(self) -> dict[str, Any]:
        return arms_of(self.asked, "event") | self.options

    @property
    def _wanted(self) -> tuple[Any, ...]:
        return self.posterior, self.asked, self.options

    def _run_check(self) -> None:
        with self._lock:
            if (linked := self._linked) is None:
                return
            self._checked.value = layout.messages("info", ["Searching again, five times over…"])
        words = ""
        spec: Spec = {}
        try:
            with silenced():
                words, spec = linked.check()
        finally:
            with self._lock:
                if linked is self._linked:
                    self._checked.value = words and layout.paragraph(words, "lead")
                    self._thirds.spec = spec

    def _adopt(self) -> None:
        self._clear()
        self._new_subject()
        super()._adopt()

    def _new_subject(self) -> None:
        """Drop the options once they may mean something else, as "better" with another event."""
        if (post := self.posterior) is None:
            return
        event = self.asked.get("event", post.partial_contrast.get("event"))
        if (subject := (post.outcome, event, post.confounders)) != self._subject:
            self._subject = subject
            names = [(str(name), place) for place, name in enumerate(post.confounders)]
            with self._quietly():
                self._by.options = [("any confounder", _ANY), *names]
                self._by.index = self._better.index = 0
            layout.show(self._by_field, len(names) > 1)
            self.set_trait("options", {})

    def _read_options(self, **more: Any) -> None:
        place, better = self._by.value, self._better.value
        by = {} if place == _ANY else {"by": [self._shown().confounders[place]]}
        self.set_trait("options", by | ({"better": better} if better else {}) | more)
        self._refresh()

    def _remedies(self) -> Remedies:
        notes = self._linked.stages.notes if self._linked else ()
        return dict(self.remedies) | {
            note.kind: ("Show them all", partial(self._read_options, **note.remedy))
            for note in notes
            if "max_stages" in note.remedy
        }

    def _click(self, message: dict[str, Any], buffers: Any) -> None:
        if (linked := self._linked) is None:
            return
        if "cell" in message:
            self._select(linked.together.index[message["cell"][0]][0], message["cell"])
        elif (stage := linked.stage_at(message["vertex"])) is not None:
            self._select(stage)

    def _select(self, stage: int, cell: list[int] | None = None) -> None:
        with self._lock, self._quietly():
            self.stage, self._cell = stage, cell or []
        self._refresh()

    def _clear(self) -> None:
        """Leave nothing of other stages, to be taken for these."""
        with self._lock, self._quietly():
            if self._linked is not None:
                self.stage = 0
            self._linked = self._key = self._detailed = None
            self._verdict.value = self._sentence.value = self._checked.value = ""
            self._thirds.spec, self._cell = {}, []
            self._show_notes([])
            for part in (self._results, self._which_field):
                layout.show(part, False)

    def _draw_posterior(self, post: Posterior) -> None:
        self._draw_first()
        if (linked := self._linked) is None:
            return
        self._draw_stage(linked)
        if linked.stages.is_judged:  # last, as they take longest
            self._heatmap.spec = linked.heatmap(self.stage, self._cell)
            layout.show(self._sharing, self._heatmap.spec)
            self._pair.value = linked.pair(self._cell)
            self._relevance.spec = linked.relevance()
            with self._quietly():
                self._rivals.show(linked.stages)
            layout.show(self._doubts, True)

    def _draw_first(self) -> None:
        """Find the stages unless they are on show, and show the sentence and the tree."""
        if (wanted := self._wanted) == self._key:
            return
        self._clear()
        if self._shown().treatment is None:
            raise StagewidgetsError("There is no effect without a treatment and an outcome.")

        def go_on(title: str, done: int, total: int) -> None:
            if self._closed or wanted != self._wanted:
                raise CancelledError
            self._say(f"{_SEARCHING} {title}: {done:,} of {total:,}")

        self._say(_SEARCHING)
        with suppress(CancelledError), reporting_progress(go_on):
            linked = Linked(self.stages)
            said, svg = linked.sentence(), untitled(linked.stages).to_svg()
            with self._lock, self._quietly():
                if wanted == self._wanted:
                    self._linked, self._key = linked, wanted
                    self._show(linked, *said, svg)
        self._say("")

    def _show(self, linked: Linked, verdict: str, rest: str, svg: str) -> None:
        notes, several = linked.stages.notes, len(linked.rules) > 1
        first = []
        if (population := self.asked.get("population", "all")) != "all":
            whom = POPULATION_WORDS[population]
            words = f"The answer is for {whom}. These stages and their effects are for everyone."
            first.append(Notice("info", words))
        self._show_notes([note for note in notes if note.leads or note.text not in rest], first)
        self._verdict.value = layout.paragraph(verdict, "headline")
        self._sentence.value = layout.paragraph(rest, "lead")
        self._tree.svg, self._tree.marks = svg, {}
        self._tree.title = "Stages of the effect: choose one" if several else "One stage: everyone"
        self._which.options, self._arms.value = linked.names(), ""
        for part in (self._within, self._doubts):
            layout.show(part, False)
        layout.show(self._which_field, several)
        layout.show(self._results, True)

    def _draw_stage(self, linked: Linked) -> None:
        stage, count = self.stage, len(linked.rules)
        if not 0 <= stage < count:
            raise StagewidgetsError(f"stage runs from 0 to {count - 1}; got {stage}.")
        if (linked, stage) == self._detailed:
            return
        # A lone stage's people are everyone, and its balance is the answer's.
        balance = linked.stages.balance(stage) if count > 1 else None
        self._arms.value = linked.arms(stage, balance)
        if balance is not None:
            self._tree.marks = {stage_id(stage): "chosen"}
            self._people.spec = linked.people(stage)
            self._balance.spec = linked.balance(stage, balance)
        layout.show(self._within, count > 1)
        with self._lock, self._quietly():
            if linked is self._linked and stage == self.stage:
                self._which.index = stage
            self._detailed = linked, stage

    def _picture(self, figure: Figure) -> bytes | None:
        return self.stages.plot().to_bytes(dpi=96)
