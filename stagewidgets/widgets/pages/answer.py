"""The answer to the user's question, with all that is needed to judge it."""

from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ...base.checks import plural
from ...base.notes import Note, news
from ...errors import StagewidgetsError
from ...inference.effects.curves import Curves
from ...results.effect import Effect, comparison, family_of_effect
from ...workflow.posterior import Posterior
from ...workflow.posterior.effects import curves_of
from ..kit import answer_charts, layout
from ..kit.asking import Asking, arms_of
from ..kit.terms import explained
from ..kit.views import Chart

_BALANCE = (
    "How far the [arms] differ in each [confounder], in standard deviations, before and after "
    "weighting. Within 0.1 is good."
)
_OVERLAP = "Rows by their [propensity]. Where one arm has none, the other has no comparison."


class AnswerPanel(Asking):
    """The effect in words and as a picture, with its checks and every warning.

    Parameters
    ----------
    posterior : Posterior, optional
        With a treatment and an outcome.

    Attributes
    ----------
    asked : dict
        What the controls ask, as arguments of `Posterior.ate`. None of it needs a new run.
    """

    def __init__(self, posterior: Posterior | None = None) -> None:
        super().__init__()
        self._sentence, self._method = layout.text("answer"), layout.text("method")
        self._figures, self._weighted = layout.text("risks"), layout.text("weighted")
        self._estimates, self._balance = Chart("estimates"), Chart("balance")
        self._overlap = Chart("overlap")
        self._curves, self._at_risk = Chart("curves"), layout.text("at-risk")
        self._over_time = layout.column(self._curves, self._at_risk)
        controls = layout.strip(*self._question_fields)
        self._checks = [
            layout.column(self._overlap, layout.caption(_OVERLAP)),
            layout.column(self._balance, self._weighted),
        ]
        self._results = layout.columns(
            layout.column(self._estimates, self._figures, self._method, self._checks[0]),
            layout.column(self._over_time, self._checks[1]),
        )
        self._begin(posterior, self._first, self._sentence, self._others, controls, self._results)

    @property
    def effect(self) -> Effect:
        """The effect on show."""
        return self._shown().ate(**self.asked)

    def _adopt(self) -> None:
        with self._lock:
            self._clear()
        super()._adopt()

    def _clear(self) -> None:
        """Leave nothing of an earlier answer, to be taken for this one's."""
        self._sentence.value = ""
        layout.show(self._results, False)
        self._show_notes([])

    def _draw_posterior(self, post: Posterior) -> None:
        asked = self.asked
        try:
            if post.treatment is None:
                raise StagewidgetsError("There is no answer without a treatment and an outcome.")
            self._draw_answer(post, post.ate(**asked), asked)
        except StagewidgetsError:
            self._clear()
            raise

    def _draw_answer(self, post: Posterior, effect: Effect, asked: dict[str, Any]) -> None:
        notes = _notes(post, effect)
        estimates, figures = answer_charts.estimates(effect), _figures(effect)
        checked = bool(post.confounders)
        if checked:
            balance = post.balance(**arms_of(asked, "population"))
            names = [
                f"{post.treatment} = {self._contrast.labels[arm]}" for arm in ("treated", "control")
            ]
            overlap = answer_charts.overlap(post.propensities(**arms_of(asked)), *names)
        with self._lock:
            if post is not self.posterior or asked != self.asked:
                return
            self._show_notes(notes)
            self._sentence.value = layout.paragraph(effect.headline(), "headline")
            self._estimates.spec, self._figures.value = estimates, figures
            self._method.value = _method(post, effect)
            if checked:
                self._balance.spec, self._overlap.spec = answer_charts.balance(balance), overlap
                self._weighted.value = _weighted(balance.attrs)
            for check in self._checks:
                layout.show(check, checked)
            self._curves.spec, self._at_risk.value = {}, ""
            layout.show(self._over_time, timed := "time" in post.design)
            layout.show(self._results, True)
        if timed:  # last, as they take longest
            curves = curves_of(post, **asked)
            with self._lock:
                if post is self.posterior and asked == self.asked:
                    self._curves.spec = answer_charts.risk_curves(curves)
                    self._at_risk.value = _at_risk(curves, effect)

    def _picture(self, figure: Figure) -> bytes | None:
        self.effect.plot(ax=figure)
        return None


def _notes(post: Posterior, effect: Effect) -> list[Note]:
    # The posterior repeats its default effect's notes; those of the effect on show serve.
    general = news(post.notes, post.ate().notes if post.contrast else ())
    return [
        replace(note, leads=True) if "draws" in note.arguments else note
        for note in (*effect.notes, *general)
    ]


def _figures(effect: Effect) -> str:
    estimate, interval = effect.e_value()
    family = family_of_effect(effect)
    digits = family.digits(effect.draws, "difference")
    return layout.facts(
        {
            f"{family.term} if treated": family.level(effect.risk_treated.mean(), digits),
            f"{family.term} if control": family.level(effect.risk_control.mean(), digits),
            explained("[E-value]"): f"{estimate:.2f}",
            "E-value of the interval": f"{interval:.2f}",
        }
    )


def _at_risk(curves: Curves, effect: Effect) -> str:
    times = [f"{time:,.10g}" for time in curves.times[curves.ticks]]
    rows = pd.DataFrame(curves.at_risk[:, curves.ticks], list(curves.arms), times)
    table = layout.table("Rows still followed", rows.rename_axis(curves.time_name), verbatim=True)
    cautions = [note.text for note in news(curves.notes, effect.notes) if not note.housekeeping]
    return table + layout.messages("warning", cautions)


def _method(post: Posterior, effect: Effect) -> str:
    estimator = "[doubly robust]" if effect.estimator == "doubly_robust" else "staged tree's"
    query = comparison(effect)
    words = explained(
        f"From {{}}, this is the {estimator} estimate{{}}. It is the causal effect only if no "
        "[confounder] is left out. {}",
        plural(post.rows, "row"),
        query.adjustment,
        " ".join(query.assumptions),
    )
    return layout.paragraph(words)


def _weighted(sizes: dict[Any, Any]) -> str:
    rows, effective = sizes["rows"], sizes["effective_rows"]
    counted = " and ".join(f"{effective[arm]:,.0f} of {rows[arm]:,.0f} {arm}" for arm in rows)
    return layout.paragraph(
        explained(_BALANCE + " Weighting leaves the worth of {} rows.", counted), "caption"
    )
