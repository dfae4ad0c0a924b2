"""What could change the answer: the confounders, one that was not measured, overlap and priors."""

from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any

import traitlets
from matplotlib.figure import Figure

from ...base.checks import Seed
from ...base.notes import silenced
from ...base.progress import reporting_progress
from ...results.effect import family_of_effect
from ...results.robustness import (
    UnmeasuredConfounder,
    interval_chart,
    limits_that_bite,
    reach,
    trimming_words,
)
from ...workflow.analysis import Analysis
from ...workflow.posterior import Posterior
from ...workflow.posterior.robustness import cannot_refit, uses_prior
from ..kit import layout, robustness_charts
from ..kit.terms import explained
from ..kit.views import Chart, Fold, Slider
from .prior_grid import PriorGrid

_FIRST_REFITS = 5
_LEAVING = (
    "The [doubly robust] estimate, refitted without each of the [confounders] that seem to matter "
    "most. One that moves it far shows how much may hang on another that was not measured."
)


class SensitivityExplorer(PriorGrid):
    """See how the effect moves: without each confounder, with a hidden one, and under priors.

    Parameters
    ----------
    analysis : Posterior or Analysis, optional
        From `fit`; or from `prepare`, for the grid of priors alone.
    rng : int, optional
    **settings
        The sampler's settings for the grid, as in `fit`.

    Attributes
    ----------
    posterior : Posterior or None
    asked : dict
        The effect to test, as `treated`, `control`, `event` and `population` for `Posterior.ate`.
    strength : float
        The slider's value: see `UnmeasuredConfounder`.
    analysis : Analysis or None
    settings : dict
        The sampler's settings for each fit of the grid.
    table : Sensitivity or None
        The grid's latest result.
    """

    posterior = traitlets.Instance(Posterior, allow_none=True)
    asked = traitlets.Dict()
    strength = traitlets.Float(0.02)

    def __init__(
        self, analysis: Posterior | Analysis | None = None, *, rng: Seed = 0, **settings: Any
    ) -> None:
        posterior = analysis if isinstance(analysis, Posterior) else None
        super().__init__(Analysis.of(posterior) if posterior else analysis, rng=rng, **settings)
        self._turn, self._most = object(), _FIRST_REFITS
        self._hidden_one: UnmeasuredConfounder | None = None
        self._without, self._trimmed = Chart("without"), Chart("trimmed")
        self._scale, self._possible = Chart("strengths"), Chart("possible")
        self._status, self._trimming = layout.text("refits"), layout.text("trimming")
        self._tipping, self._at = layout.text("tipping"), layout.text("at-strength")
        self._all, self._slider = (
            layout.button("Try every confounder"),
            Slider(percent=True, step=0.001),
        )
        traitlets.link((self, "strength"), (self._slider, "value"))
        self._leaving = layout.column(self._without, self._status, layout.strip(self._all))
        self._effects = layout.columns(
            layout.column(self._leaving, self._trimming, self._trimmed),
            layout.column(
                self._tipping,
                layout.field("Strength of an unmeasured confounder", self._slider),
                self._at,
                self._possible,
                self._scale,
            ),
        )
        self._waiting, self._priors = layout.text("waiting"), Fold("Priors", *self._body.children)
        self._body.children = [self._waiting, self._effects, self._priors.box]
        self._on(self._try_all, self._all)
        self._on(self._show_strength, self, trait="strength")
        for trait in ("posterior", "asked"):
            self._on(self._start_again, self, trait=trait)
        self._start_again()
        self.posterior = posterior

    def _start_again(self) -> None:
        with self._lock:
            self._turn, self._most, self._hidden_one = object(), _FIRST_REFITS, None
            layout.show(self._effects, False)
            waiting = ["Press Run to test the answer here."] * (self.posterior is None)
            self._waiting.value = layout.messages("info", waiting)
            if self.posterior is None:
                return self._offer_priors(True)
        self._refresh()

    def _try_all(self) -> None:
        self._most = len(self.posterior.confounders) if self.posterior else 0
        self._refresh()

    def _offer_priors(self, matter: bool) -> None:
        self._priors.title = "Priors" if matter else "Priors, which do not bear on this effect"
        self._priors.unfolded = matter

    def _draw(self) -> None:
        with self._lock:
            post, asked, turn = self.posterior, dict(self.asked), object()
            self._turn = turn
        if post is None or (post.contrast is None and not asked):
            return self._offer_priors(True)
        effect, trimmed = post.ate(**asked), post.trimmed(**asked)
        first = [note.text for note in effect.notes if note.leads]
        changed = limits_that_bite(trimmed)
        hidden, refusal = post.unmeasured_confounder(most=0, **asked), cannot_refit(effect)
        with self._lock:
            if turn is not self._turn:
                return None
            self._waiting.value = layout.messages("warning", first)
            self._family = family_of_effect(effect)
            self._offer_priors(uses_prior(effect))
            self._trimming.value = _titled("Trimming", trimming_words(trimmed))
            self._trimmed.spec = robustness_charts.intervals(interval_chart(changed))
            self._show_hidden(hidden)
            self._status.value = layout.messages(
                "info", [refusal or "Refitting without each confounder…"]
            )
            layout.show(self._trimmed, len(changed))
            layout.show(self._leaving, post.confounders)
            for part in (self._without, self._all):
                layout.show(part, False)
            layout.show(self._effects, True)
        if not refusal:
            self._in_background(partial(self._refit, post, asked, turn))

    def _refit(self, post: Posterior, asked: dict[str, Any], turn: object) -> None:
        """Show one more confounder at a time, for as long as somebody is looking."""

        def go_on(*progress: Any) -> None:
            with self._lock:
                if self._closed or self.hidden or turn is not self._turn:
                    self._dirty |= self.hidden
                    raise CancelledError

        total = len(post.confounders)
        wanted = min(self._most, total)
        with suppress(CancelledError), silenced(), reporting_progress(go_on):
            for most in range(1, wanted + 1):
                table = post.leave_one_out(most=most, **asked)
                hidden = post.unmeasured_confounder(most=most, **asked)
                with self._lock:
                    go_on()
                    self._without.spec = robustness_charts.intervals(interval_chart(table))
                    self._show_hidden(hidden)
                    more = f" Refitting: {most} of {wanted} done…" * (most < wanted)
                    self._status.value = layout.paragraph(explained(_LEAVING + more), "caption")
                    layout.show(self._without, True)
                    layout.show(self._all, most == wanted < total)

    def _show_hidden(self, hidden: UnmeasuredConfounder) -> None:
        self._hidden_one, self._slider.max = hidden, reach(hidden)
        self._tipping.value = _titled("An unmeasured confounder", hidden.sentence())
        self._show_strength()

    def _show_strength(self) -> None:
        with self._lock:
            if (hidden := self._hidden_one) is not None:
                self._at.value = layout.paragraph(hidden.sentence(self.strength))
                unit = self._family.factor, self._family.axis("difference")
                self._possible.spec = robustness_charts.possible(hidden, self.strength, *unit)
                self._scale.spec = robustness_charts.strengths(hidden, self.strength)
                self.error = ""

    def _picture(self, figure: Figure) -> bytes | None:
        if self.table is not None or self.posterior is None:
            return super()._picture(figure)
        (self._hidden_one or self.posterior.unmeasured_confounder(most=0)).plot(ax=figure)
        return None


def _titled(title: str, words: str) -> str:
    return layout.strong(title) + layout.paragraph(words)
