"""Exploring the average and the conditional effects."""

from collections.abc import Hashable, Mapping
from typing import Any

import ipywidgets as w
import pandas as pd
from matplotlib.figure import Figure

from ...errors import StagewidgetsError
from ...inference.scales import SCALES, level_name, no_effect
from ...results.conditional import ConditionalEffects, most_populous
from ...results.effect import Effect
from ...workflow.posterior import Posterior
from ..kit import layout, result_charts
from ..kit.branches import branch_of, words
from ..kit.panel import Explorer, close_all
from ..kit.views import Chart

_ESTIMATORS = {
    "posterior": "posterior",
    "plug-in (the paper)": "plugin",
    "doubly robust": "doubly_robust",
}
_POPULATIONS = {"everyone": "all", "the treated": "treated", "the controls": "control"}
_ALL_PROFILES = 32
_LISTED = 24
_GROUP, _AVERAGE = "group by", "average over"


class EffectExplorer(Explorer):
    """The effect in words and as a distribution, overall and by group.

    Parameters
    ----------
    posterior : Posterior, optional
        With a treatment, an outcome and a contrast.
    """

    def __init__(self, posterior: Posterior | None = None) -> None:
        super().__init__()
        self._estimator = w.Dropdown(options=list(_ESTIMATORS.items()))
        self._scale = w.Dropdown(options=[(name, scale) for scale, name in SCALES.items()])
        self._prob = w.Dropdown(
            options=[(level_name(p), p) for p in (0.5, 0.8, 0.9, 0.95, 0.99)], value=0.95
        )
        self._population = w.Dropdown(options=list(_POPULATIONS.items()))
        self._threshold, self._profile = w.FloatText(0, step=0.01), w.Dropdown()
        self._pin = layout.button("Pin this run")
        self._pinned: Posterior | None = None
        self._uses: dict[Hashable, w.Dropdown] = {}
        self._levels: Any = None
        self._use_fields = layout.strip()
        self._sentence, self._table = layout.text("sentence"), layout.text("figures")
        self._distribution, self._groups = Chart("distribution"), Chart("groups")
        self._listed: list[str] = []
        self._on(
            self._refresh,
            self._estimator,
            self._prob,
            self._population,
            self._threshold,
            self._profile,
        )
        self._on(self._rescale, self._scale)
        self._on(lambda: self.unpin() if self._pinned else self.pin(), self._pin)
        self._on(self._click, self._groups, trait="message")
        controls = layout.strip(
            layout.field("Estimator", self._estimator, "estimator"),
            layout.field("Scale", self._scale, "scale"),
            layout.field("Interval", self._prob, "prob"),
            layout.field("Population", self._population, "population"),
            layout.field("Chance of exceeding", self._threshold, "threshold"),
            self._pin,
        )
        chooser = layout.strip(layout.field("Profile", self._profile, "profile"))
        views = layout.columns(
            layout.column(chooser, self._distribution),
            layout.column(self._use_fields, self._groups),
        )
        self._begin(posterior, controls, self._sentence, views, self._table)

    @property
    def effect(self) -> Effect:
        """The effect on show."""
        return self._effect(self._shown())

    @property
    def pinned(self) -> Posterior | None:
        """The run kept for comparison."""
        return self._pinned

    def pin(self) -> None:
        """Keep this run, to compare the next with."""
        self._pinned, self._pin.description = self._shown(), "Unpin"
        self._refresh()

    def unpin(self) -> None:
        """Let the pinned run go."""
        self._pinned, self._pin.description = None, "Pin this run"
        self._refresh()

    def choose(self, profile: Mapping[Hashable, Any] | None) -> None:
        """Show the effect in the group that holds `profile`; with None, the average."""
        self._catch_up()
        wanted = {name: (profile or {}).get(name) for name in self._by}
        options = [value for _, value in self._profile.options]
        self._profile.index = options.index(wanted) if wanted in options else 0

    @property
    def _by(self) -> list[Hashable]:
        return [name for name, use in self._uses.items() if use.index == 0]

    @property
    def _options(self) -> dict[str, Any]:
        where = {name: use.value for name, use in self._uses.items() if use.index > 1}
        return {"scale": self._scale.value, "population": self._population.value, "where": where}

    def _cate(self, post: Posterior) -> ConditionalEffects:
        return post.cate(self._by_group, by=self._by, **self._options)

    def _effect(self, post: Posterior, cate: ConditionalEffects | None = None) -> Effect:
        if self._profile.value:
            return (cate or self._cate(post))[self._profile.value]
        return post.ate(self._estimator.value, **self._options)

    @property
    def _by_group(self) -> str:
        return "plugin" if self._estimator.value == "plugin" else "posterior"

    def _offer_choices(self, post: Posterior) -> None:
        levels = [(name, post.levels[name]) for name in post.confounders]
        if levels != self._levels:
            self._levels, old = levels, self._use_fields.children
            few = not levels or len(post.overlap()) <= _ALL_PROFILES
            self._uses = {
                name: w.Dropdown(
                    options=[
                        (_GROUP, None),
                        (_AVERAGE, ()),
                        *((f"only {level}", level) for level in of),
                    ],
                    index=0 if few or i == 0 else 1,
                )
                for i, (name, of) in enumerate(levels)
            }
            self._use_fields.children = [
                layout.field(str(k), use, "use") for k, use in self._uses.items()
            ]
            self._on(self._regroup, *self._uses.values())
            for box in old:
                close_all(box)
        groups = []
        if by := self._by:
            profiles = branch_of(post, post.treatment, self._options["where"]).contexts
            groups = profiles[by].drop_duplicates().sort_values(by).head(1000).to_dict("records")
        layout.offer(
            self._profile, [("the average", {}), *((words(group), group) for group in groups)]
        )

    def _regroup(self) -> None:
        with self._quietly():
            self._offer_choices(self._shown())
        self._refresh()

    def _rescale(self) -> None:
        self._threshold.value = no_effect(self._scale.value)
        self._refresh()

    def _click(self, message: dict[str, Any], buffers: Any) -> None:
        label = self._listed[message["row"]]
        self._profile.label = "the average" if label == self._profile.label else label

    def _draw_posterior(self, post: Posterior) -> None:
        try:
            cate = self._cate(post) if self._by else None
            self._draw_effect(post, cate)
            self._draw_groups(cate)
        except StagewidgetsError:
            # Nothing of the earlier choice may stay, to be taken for this one's.
            self._distribution.spec = self._groups.spec = {}
            self._sentence.value = self._table.value = ""
            raise

    def _draw_effect(self, post: Posterior, cate: ConditionalEffects | None) -> None:
        scale, prob, threshold = self._scale.value, self._prob.value, self._threshold.value
        if scale != "difference" and threshold <= 0:
            raise StagewidgetsError(f"A ratio to exceed must be above 0; got {threshold:g}.")
        effect, pinned, notes = self._effect(post, cate), None, []
        if self._profile.value and self._by_group != self._estimator.value:
            notes.append("The doubly robust estimate is for averages; this is the posterior one.")
        if self._pinned is not None and self._pinned is not post:
            try:
                pinned = self._effect(self._pinned)
            except StagewidgetsError as error:
                notes.append(f"The pinned run cannot be compared here: {error}")
            if pinned is not None and pinned.contrast != effect.contrast:
                notes.append(f"The pinned run is of another contrast: {pinned.contrast}.")
        chance = f" The chance that the {SCALES[scale]} exceeds {threshold:g}"
        chance += f" is {effect.prob_above(threshold):.1%}."
        lead = layout.paragraph(
            effect.sentence(prob) + chance * (threshold != no_effect(scale)), "lead"
        )
        self._sentence.value = lead + layout.messages("warning", [*notes, *effect.warnings])
        title = self._profile.label if self._profile.value else "Average treatment effect"
        self._distribution.spec = result_charts.distribution(
            effect, pinned, title, scale, prob, threshold
        )
        summary = effect.summary(prob).rename_axis(None)
        self._table.value = layout.table("In figures", summary)
        if pinned is not None and self._pinned is not None:
            runs = {
                f"now: {post.prior}": summary.iloc[0],
                f"pinned: {self._pinned.prior}": pinned.summary(prob).iloc[0],
            }
            self._table.value = (
                layout.table("Against the pinned run", pd.DataFrame(runs).T.infer_objects())
                + self._table.value
            )

    def _draw_groups(self, cate: ConditionalEffects | None) -> None:
        if cate is None:
            self._groups.spec = {}
            return
        sizes = cate.summary()[["rows_treated", "rows_control"]].to_numpy().sum(axis=1)
        chosen, note = most_populous(sizes, _LISTED)
        effects = result_charts.labelled(cate, chosen)
        self._listed = list(effects)
        title = f"By group, {self._by_group} estimator{note}"
        self._groups.spec = result_charts.ridges(
            effects, self._profile.label, title, self._scale.value, self._prob.value
        )

    def _picture(self, figure: Figure) -> bytes | None:
        self.effect.plot(prob=self._prob.value, ax=figure)
        return None
