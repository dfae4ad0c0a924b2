"""Choosing a prior, while seeing what it implies."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import ipywidgets as w
import traitlets
from markupsafe import Markup
from matplotlib.figure import Figure

from ... import datasets, limits
from ...base.checks import plural
from ...errors import StagewidgetsError
from ...model.prior import Prior
from ...model.rule_prior import RulePrior, check_prior
from ...results.prior import PriorSummary
from ...workflow.analysis import Analysis, prepare
from ..kit import charts, layout, parts
from ..kit.panel import Panel, close_all, expect
from ..kit.plain import plain
from ..kit.terms import explained
from ..kit.views import Chart, Slider

_KINDS = {
    Prior: ("The paper's prior", "Any [contexts] may share a [stage]. It suits small trees."),
    RulePrior: ("The rule prior", "Each [stage] is a [rule]. It suits any size, and is exact."),
}
_WORDS = {
    "kappa": ("[κ], concentration", "Higher means more stages."),
    "xi": ("[ξ], distance penalty", "Higher keeps unlike contexts apart."),
    "split": ("ρ, chance of a split", "Higher means longer rules, and more of them."),
    "min_rows": ("Fewest rows to split", "A rule with fewer rows is never split."),
    "a": ("a, prior rows", "Higher pulls each stage's probabilities toward equal shares."),
}
_WEIGHT_WORDS = "Higher groups contexts with like values. It does not adjust for confounding."
_FORM_WORDS = "Pooled scores a stage's values all together; pairwise scores each pair of contexts."
_APART_WORDS = (
    "Otherwise both [arms] of a [profile] may share a stage, which means no effect there."
)
# Past this, sampling the paper's prior takes seconds, so it waits until that prior is chosen.
_COMPARED_CONTEXTS = 4_096


def _with_words(label: str, control: w.Widget, words: str, name: str) -> parts.VBox:
    box = layout.field(label, control, name)
    box.children[0].value = layout.strong(label)
    box.children += (layout.caption(words),)
    return box


class PriorEditor(Panel):
    """The two priors and their settings, beside the stages and the sharing that they imply.

    Parameters
    ----------
    analysis : Analysis, optional
        From `prepare`; it gives the tree and the covariates. By default the kidney stones.
    prior : Prior or RulePrior, optional
        Where the controls start; by default at the analysis's prior.
    hidden : bool
        Start hidden, and so work nothing out yet.

    Attributes
    ----------
    prior : Prior or RulePrior
        What the controls say. Set it to move them.
    analysis : Analysis or None
    """

    prior = traitlets.Union([traitlets.Instance(Prior, ()), traitlets.Instance(RulePrior)])
    analysis = traitlets.Instance(Analysis, allow_none=True)

    def __init__(
        self,
        analysis: Analysis | None = None,
        prior: Prior | RulePrior | None = None,
        *,
        hidden: bool = False,
    ) -> None:
        super().__init__()
        self.hidden = hidden
        self._latest: dict[type, Any] = {Prior: Prior(), RulePrior: RulePrior()}
        self._summaries: dict[type, tuple[Any, PriorSummary]] = {}
        self._overruled = False  # whether the kind of prior stays when the analysis changes
        self._sliders = {
            "kappa": Slider(value=1, min=-2, max=2, step=0.05, log=True),
            "xi": Slider(value=0.25, max=3),
            "split": Slider(value=0.5, min=0.05, max=0.95, step=0.05),
            "min_rows": Slider(value=10, min=0, max=200, step=1),
            "a": Slider(value=1, min=-1, max=2, step=0.05, log=True),
        }
        self._weights: dict[Hashable, Slider] = {}
        self._learn_split = layout.checkbox("Learn ρ from the data", True)
        self._apart = layout.checkbox("Keep the arms apart")
        self._form, self._variable = (
            parts.Dropdown(options=["pooled", "pairwise"]),
            parts.Dropdown(),
        )
        self._use = {
            kind: layout.button(f"Use {name.lower()}") for kind, (name, _) in _KINDS.items()
        }
        self._about = {kind: layout.text("about-prior") for kind in _KINDS}
        for kind, about in self._about.items():
            about.value = _card(kind, False, "")
        self._stages, self._sharing, self._note = Chart("stages"), Chart("sharing"), layout.text()
        self._arrange()
        self._on(self._read_controls, self._form, self._learn_split, self._apart)
        self._on(self._read_controls, *self._sliders.values())
        for kind, button in self._use.items():
            self._on(lambda kind=kind: self.set_trait("prior", self._latest[kind]), button)
        self._on(self._refresh, self._variable)
        self._on(self._take_prior, self, trait="prior")
        self._on(self._adopt, self, trait="analysis")
        analysis = expect(analysis, Analysis, "analysis", "prepare")
        analysis = analysis or prepare(datasets.kidney_stones())
        self.prior = analysis.prior if prior is None else check_prior(prior)
        self._overruled = prior is not None
        self.analysis = analysis

    def _arrange(self) -> None:
        boxes = {
            name: _with_words(explained(_WORDS[name][0]), slider, _WORDS[name][1], name)
            for name, slider in self._sliders.items()
        }
        self._split_box, self._weight_boxes = boxes["split"], layout.column()
        self._form_box = _with_words("Covariate form", self._form, _FORM_WORDS, "form")
        self._apart_box = parts.VBox([self._apart, layout.caption(_APART_WORDS)])
        self._own = {
            Prior: layout.column(boxes["kappa"], boxes["xi"], self._weight_boxes, self._form_box),
            RulePrior: layout.column(self._learn_split, boxes["split"], boxes["min_rows"]),
        }
        self._cards = {
            kind: layout.column(self._about[kind], layout.strip(button)).add_class("sw-card")
            for kind, button in self._use.items()
        }
        chooser = layout.strip(layout.field("What it implies for", self._variable, "variable"))
        self._body.children = [
            layout.columns(*self._cards.values()).add_class("sw-cards"),
            layout.columns(
                layout.column(*self._own.values(), boxes["a"], self._apart_box),
                layout.column(chooser, self._stages, self._sharing, self._note),
            ),
        ]

    def _adopt(self) -> None:
        """Follow the analysis's kind of prior and its covariates, keeping the other settings."""
        if (analysis := self.analysis) is not None:
            learned, weights = analysis.learned, analysis.prior.covariates
            with self._quietly():
                layout.offer(self._variable, [(str(name), name) for name in learned], learned[-1])
            papers, overruled = self._latest[Prior], self._overruled
            kept = {name: papers.covariates.get(name, weights[name]) for name in weights}
            self._latest[Prior] = replace(papers, covariates=kept)
            leading = self.prior if overruled and not weights else analysis.prior
            self.prior, self._overruled = self._latest[type(leading)], overruled
        self._set_controls()

    def _take_prior(self) -> None:
        prior = self._latest[type(self.prior)] = self.prior
        for kind, other in self._latest.items():
            # Both priors can keep the arms apart, so that choice holds for whichever is used.
            if {type(prior.apart), type(other.apart)} <= {str, type(None)}:
                self._latest[kind] = replace(other, apart=prior.apart)
        self._overruled = self.analysis is not None and type(self.prior) is not type(
            self.analysis.prior
        )
        self._set_controls()

    def _set_controls(self) -> None:
        prior, papers = self.prior, self._latest[Prior]
        with self._quietly():
            if list(self._weights) != list(papers.covariates):
                self._offer_weights(papers)
            for name, slider in self._sliders.items():
                if (value := getattr(prior, name, None)) is not None:
                    slider.value = value
            for covariate, slider in self._weights.items():
                slider.value = papers.covariates[covariate]
            self._form.value = papers.covariate_form
            self._learn_split.value = self._latest[RulePrior].split is None
            self._apart.value = prior.apart == "arms"
        for kind, box in self._own.items():
            layout.show(box, isinstance(prior, kind))
            layout.set_class(self._cards[kind], "chosen", isinstance(prior, kind))
            self._use[
                kind
            ].description = (
                f"{'Using' if isinstance(prior, kind) else 'Use'} {_KINDS[kind][0].lower()}"
            )
        self._use[RulePrior].disabled = bool(papers.covariates)
        layout.show(self._form_box, papers.covariates)
        layout.show(self._split_box, not self._learn_split.value)
        has_arms = self.analysis is not None and self.analysis.treatment is not None
        layout.show(self._apart_box, has_arms or self._apart.value)
        self._refresh()

    def _offer_weights(self, prior: Prior) -> None:
        old = self._weight_boxes.children
        self._weights = {name: Slider(max=5, step=0.05) for name in prior.covariates}
        self._weight_boxes.children = [
            _with_words(f"λ, weight of {name}", slider, _WEIGHT_WORDS, "weight")
            for name, slider in self._weights.items()
        ]
        self._on(self._read_controls, *self._weights.values())
        for box in old:
            close_all(box)

    def _read_controls(self) -> None:
        prior = self.prior
        values: dict[str, Any] = {
            k: slider.value for k, slider in self._sliders.items() if hasattr(prior, k)
        }
        if isinstance(prior, RulePrior):
            values["split"] = None if self._learn_split.value else values["split"]
            values["min_rows"] = round(values["min_rows"])
        else:
            values["covariates"] = {name: slider.value for name, slider in self._weights.items()}
            values["covariate_form"] = self._form.value
        if self._apart.value != (prior.apart == "arms"):
            values["apart"] = "arms" if self._apart.value else None
        self.prior, self.error = replace(prior, **values), ""

    def _summary(self, analysis: Analysis, prior: Prior | RulePrior) -> PriorSummary:
        key, known = (analysis, prior, self._variable.value), self._summaries.get(type(prior))
        if known is None or known[0] != key:
            known = key, analysis.with_prior(prior).prior_summary(self._variable.value)
            self._summaries[type(prior)] = known
        return known[1]

    def _draw(self) -> None:
        analysis, prior = self.analysis, self.prior
        if analysis is None:
            self._stages.spec = self._sharing.spec = {}
            for kind, about in self._about.items():
                about.value = _card(kind, False, "")
            self._note.value = layout.paragraph("Finish the Data page to see more.", "note")
            return
        summary = self._summary(analysis, prior)
        self._stages.spec = charts.prior_stages(summary)
        self._sharing.spec = charts.prior_sharing(summary)
        self._note.value = layout.paragraph(f"From {summary.draws:,} draws of the prior.", "note")
        recommended = Prior if analysis.prior.covariates else type(analysis.recommended_prior)
        for kind in sorted(_KINDS, key=lambda kind: not isinstance(prior, kind)):
            try:
                implies = self._implication(analysis, self._latest[kind])
            except StagewidgetsError as error:
                implies = plain(str(error))
            self._about[kind].value = _card(kind, kind is recommended, implies)

    def _implication(self, analysis: Analysis, prior: Prior | RulePrior) -> str:
        name, papers = self._variable.value, isinstance(prior, Prior)
        if not papers and analysis.prior.covariates:
            return "It takes no continuous covariates. Make them confounders to use it."
        contexts = analysis.overview()["contexts"].tolist()[analysis.order.index(name)]
        words = f"{name} has {plural(contexts, 'context')}"
        if not papers or prior == self.prior or contexts <= _COMPARED_CONTEXTS:
            words += (
                f", and this prior expects {self._summary(analysis, prior).mean_stages:,.1f} stages"
            )
        needs_chains = papers and contexts > limits.AUTO_EXACT_CONTEXTS
        return f"{words}." + " That needs MCMC, and leaves few rows to a stage." * needs_chains

    def _picture(self, figure: Figure) -> bytes | None:
        if self.analysis is None:
            return super()._picture(figure)
        self._summary(self.analysis, self.prior).plot(ax=figure)
        return None


def _card(kind: type, recommended: bool, implies: str) -> Markup:
    name, words = _KINDS[kind]
    title = (
        layout.strong(name) + Markup('<span class="sw-badge">recommended here</span>') * recommended
    )
    return title + layout.paragraph(explained(words)) + layout.paragraph(implies)
