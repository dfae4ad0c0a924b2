"""Choosing a prior, while seeing what it implies."""

from collections.abc import Hashable
from dataclasses import replace

import ipywidgets as w
import traitlets
from matplotlib.figure import Figure

from ... import datasets
from ...model.prior import Prior
from ...workflow.analysis import Analysis, prepare
from ..kit import charts, layout
from ..kit.panel import Panel, close_all, expect
from ..kit.views import Chart, Slider

_WORDS = {
    "kappa": ("κ, concentration", "Higher means more stages."),
    "xi": (
        "ξ, distance penalty",
        "Higher keeps unlike contexts apart. At 0, likeness does not count.",
    ),
    "a": ("a, prior rows", "Higher pulls each stage's probabilities toward equal shares."),
}
_WEIGHT_WORDS = "Higher groups contexts with like values. It does not adjust for confounding."
_FORM_WORDS = "Pooled scores a stage's values all together; pairwise scores each pair of contexts."


def _explained(label: str, control: w.Widget, words: str, name: str) -> w.VBox:
    box = layout.field(label, control, name)
    box.children[0].value = layout.strong(label)
    box.children += (w.HTML(layout.paragraph(words, "caption")),)
    return box


class PriorEditor(Panel):
    """Sliders for the prior, beside the number of stages and the sharing that it implies.

    Parameters
    ----------
    analysis : Analysis, optional
        From `prepare`; it gives the tree and the covariates. By default the kidney stones.
    prior : Prior, optional
        Where the sliders start; by default at the analysis's prior.

    Attributes
    ----------
    prior : Prior
        What the sliders say. Set it to move them.
    analysis : Analysis or None
    """

    prior = traitlets.Instance(Prior, ())
    analysis = traitlets.Instance(Analysis, allow_none=True)

    def __init__(self, analysis: Analysis | None = None, prior: Prior | None = None) -> None:
        super().__init__()
        self._sliders = {
            "kappa": Slider(value=1, min=-2, max=2, step=0.05, log=True),
            "xi": Slider(value=0.25, max=3),
            "a": Slider(value=1, min=-1, max=2, step=0.05, log=True),
        }
        self._weights: dict[Hashable, Slider] = {}
        self._form = w.Dropdown(options=["pooled", "pairwise"])
        self._form_box = _explained("Covariate form", self._form, _FORM_WORDS, "form")
        self._weight_boxes = layout.column()
        self._variable = w.Dropdown()
        self._stages, self._sharing = Chart("stages"), Chart("sharing")
        self._note = layout.text()
        boxes = [_explained(_WORDS[k][0], s, _WORDS[k][1], k) for k, s in self._sliders.items()]
        chooser = layout.strip(layout.field("What it implies for", self._variable, "variable"))
        self._body.children = [
            layout.columns(
                layout.column(*boxes, self._weight_boxes, self._form_box),
                layout.column(chooser, self._stages, self._sharing, self._note),
            )
        ]
        self._on(self._read_controls, self._form, *self._sliders.values())
        self._on(self._refresh, self._variable)
        self._on(self._set_controls, self, trait="prior")
        self._on(self._adopt, self, trait="analysis")
        analysis = expect(analysis, Analysis, "analysis", "prepare") or prepare(
            datasets.kidney_stones()
        )
        self.prior = expect(prior, Prior, "prior", "Prior") or analysis.prior
        self.analysis = analysis

    def _adopt(self) -> None:
        """Keep the weights of covariates that are still there, and add those of new ones."""
        if self.analysis is not None:
            learned = self.analysis.learned
            with self._quietly():
                layout.offer(self._variable, [(str(name), name) for name in learned], learned[-1])
            weights = self.analysis.prior.covariates
            kept = {name: self.prior.covariates.get(name, weights[name]) for name in weights}
            self.prior = replace(self.prior, covariates=kept)
        self._set_controls()

    def _set_controls(self) -> None:
        prior = self.prior
        with self._quietly():
            if list(self._weights) != list(prior.covariates):
                old = self._weight_boxes.children
                self._weights = {name: Slider(max=5, step=0.05) for name in prior.covariates}
                self._weight_boxes.children = [
                    _explained(f"λ, weight of {name}", slider, _WEIGHT_WORDS, "weight")
                    for name, slider in self._weights.items()
                ]
                self._on(self._read_controls, *self._weights.values())
                for box in old:
                    close_all(box)
            for name, slider in self._sliders.items():
                slider.value = getattr(prior, name)
            for covariate, slider in self._weights.items():
                slider.value = prior.covariates[covariate]
            self._form.value = prior.covariate_form
        layout.show(self._form_box, prior.covariates)
        self._refresh()

    def _read_controls(self) -> None:
        values = {name: slider.value for name, slider in self._sliders.items()}
        weights = {name: slider.value for name, slider in self._weights.items()}
        self.prior = replace(
            self.prior, **values, covariates=weights, covariate_form=self._form.value
        )

    def _draw(self) -> None:
        if self.analysis is None:
            self._stages.spec = self._sharing.spec = {}
            self._note.value = layout.paragraph(
                "Mend the order to see what the prior implies.", "note"
            )
            return
        summary = self.analysis.with_prior(self.prior).prior_summary(self._variable.value)
        self._stages.spec = charts.prior_stages(summary)
        self._sharing.spec = charts.prior_sharing(summary)
        how = "exact" if summary.exact else "MCMC"
        self._note.value = layout.paragraph(
            f"From {summary.draws:,} {how} draws of the prior.", "note"
        )

    def _picture(self, figure: Figure) -> bytes | None:
        if self.analysis is None:
            return super()._picture(figure)
        self.analysis.with_prior(self.prior).prior_summary(self._variable.value).plot(ax=figure)
        return None
