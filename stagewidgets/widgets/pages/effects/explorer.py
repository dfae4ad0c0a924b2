"""Exploring the average and the conditional effects."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import traitlets
from matplotlib.figure import Figure

from ....errors import StagewidgetsError
from ....inference.effects.scales import SCALES, level_name, no_effect
from ....model.rule_prior import RulePrior
from ....results.conditional import ConditionalEffects, most_populous
from ....results.effect import Effect, family_of_effect
from ....workflow.posterior import Posterior
from ...kit import layout, parts, result_charts
from ...kit.asking import Asking
from ...kit.branches import words
from ...kit.notices import Notice, Remedies
from ...kit.panel import close_all
from ...kit.plain import plain
from ...kit.views import Chart
from .figures import ESTIMATORS, figures
from .grouping import LISTED, Crossed, InTurn, grouping_kind

_REMEMBERED = 4
_USUAL_PROB = 0.95
_AVERAGE = "the average"
_ABOUT = (
    "The [arms] are compared within each [profile], and then averaged. Each group's effect is "
    "adjusted for the other [confounders]. Among many groups, some stand out by chance."
)


class EffectExplorer(Asking):
    """The effect in words and as a distribution, overall and by group.

    It starts with the estimator that `Posterior.ate` would use. None of its controls needs a new
    run, not even another pair of arms.

    Parameters
    ----------
    posterior : Posterior, optional
        With a treatment and an outcome.

    Attributes
    ----------
    asked : dict
        The arms, the event and the population, as arguments of `Posterior.ate`.
    view : dict
        The `estimator`, `scale`, `where` and `prob` that are chosen, unless they are the usual.
    """

    view = traitlets.Dict(read_only=True)

    def __init__(self, posterior: Posterior | None = None) -> None:
        super().__init__()
        self._estimator, self._scale = (
            parts.Dropdown(options=[(label, value) for value, label in labels.items()])
            for labels in ({"": "automatic"} | ESTIMATORS, SCALES)
        )
        self._prob = parts.Dropdown(
            options=[(level_name(p), p) for p in (0.5, 0.8, 0.9, 0.95, 0.99)], value=_USUAL_PROB
        )
        self._threshold, self._profile = parts.FloatText(0, step=1), parts.Dropdown()
        self._pin = layout.button("Pin this run")
        self._pinned: Posterior | None = None
        self._grouping: Crossed | InTurn | None = None
        self._design: Any = None
        self._known: list[tuple[Any, ConditionalEffects]] = []
        self._listed: list[str] = []
        self._marked: list[str] = []
        self._grouping_fields = layout.strip()
        self._sentence, self._table = layout.text("sentence"), layout.text("figures")
        self._distribution, self._groups = Chart("distribution"), Chart("groups")
        self._on(self._refresh, self._prob, self._threshold, self._profile)
        self._on(self._rescale, self._scale)
        self._on(self._regroup, self._estimator)
        self._on(self._publish, self._scale, self._prob)
        self._on(lambda: self.unpin() if self._pinned else self.pin(), self._pin)
        self._on(self._click, self._groups, trait="message")
        controls = layout.strip(
            *self._question_fields,
            layout.field("Estimator", self._estimator, "estimator"),
            layout.field("Scale", self._scale, "scale"),
            layout.field("Interval", self._prob, "prob"),
            layout.field("Chance of exceeding", self._threshold, "threshold"),
            self._pin,
        )
        chooser = layout.strip(layout.field("Group", self._profile, "profile"))
        about = layout.caption(_ABOUT)
        views = layout.columns(
            layout.column(chooser, self._distribution, self._table),
            layout.column(self._grouping_fields, self._groups, about),
        )
        self._begin(posterior, controls, self._first, self._sentence, self._others, views)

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
        """Show the effect in the group that holds `profile`; with None, the average.

        Where several subgroups hold it, they are marked, and the average is shown.
        """
        self._catch_up()
        if self._grouping is None:
            return
        profile = profile or {}
        in_turn = isinstance(self._grouping, InTurn)
        self._marked = [words({name: level}) for name, level in profile.items() if in_turn]
        wanted, options = self._grouping.holding(profile), self._profile.options
        self._profile.index = next((i for i, (_, of) in enumerate(options) if of == wanted), 0)
        self._refresh()

    @property
    def _options(self) -> dict[str, Any]:
        return self._contrast.labels | {
            "estimator": self._estimator.value or None,
            "population": self._population.value,
            "where": self._grouping.where if self._grouping else {},
        }

    def _cate(self, post: Posterior) -> ConditionalEffects:
        assert self._grouping is not None
        key = (post, self._grouping.by, self._options)
        cate = next((cate for known, cate in self._known if known == key), None)
        if cate is None:
            cate = self._grouping.effects(post, **self._options)
            self._known = [*self._known, (key, cate)][-_REMEMBERED:]
        return cate

    def _on_scale(self, effect: Effect) -> Effect:
        """Turn a difference into what the Scale control asks for, which needs no new draws."""
        scale = self._scale.value
        return effect if scale == "difference" else getattr(effect, scale)

    def _offer_measures(self, post: Posterior) -> None:
        """Offer only the scales and the estimators that this kind of outcome has."""
        effect = post.ate(**self._contrast.labels)
        family = family_of_effect(effect)
        scales = family.offered_scales(np.stack([effect.risk_treated, effect.risk_control], -1))
        estimators = {"": "automatic"} | ({} if family.needs_learners else ESTIMATORS)
        with self._lock, self._quietly():
            layout.offer(self._scale, [(family.scales[scale], scale) for scale in scales])
            layout.offer(self._estimator, [(words, name) for name, words in estimators.items()])

    def _effect(self, post: Posterior) -> Effect:
        if post.treatment is None:
            raise StagewidgetsError("There is no effect without a treatment and an outcome.")
        if self._contrast.lacking:
            raise StagewidgetsError(f"Choose above: {', '.join(self._contrast.lacking)}.")
        group = self._profile.value
        return self._on_scale(self._cate(post)[group] if group else post.ate(**self._options))

    def _offer_choices(self, post: Posterior) -> None:
        super()._offer_choices(post)
        self._known, self._marked = [], []
        question = (post.treatment, post.outcome, post.partial_contrast, post.design)
        kind = grouping_kind(post)
        design = (question, kind, [(name, post.levels[name]) for name in post.confounders])
        if design != self._design:
            self._design, self._grouping, old = design, kind(post), self._grouping_fields.children
            self._estimator.index = 0
            if post.is_measured or self._scale.value not in SCALES:
                self._scale.index, self._threshold.value = 0, 0
            self._grouping_fields.children = self._grouping.fields
            self._on(self._regroup, *self._grouping.controls)
            for box in old:
                close_all(box)
        self._offer_groups(post)

    def _offer_groups(self, post: Posterior) -> None:
        groups = []
        if self._grouping is not None and post.treatment is not None:
            groups = self._grouping.groups(post)
        layout.offer(self._profile, [(_AVERAGE, {}), *((words(group), group) for group in groups)])
        self._publish()

    def _publish(self) -> None:
        chosen = {
            "estimator": self._estimator.value,
            "scale": self._scale.value if self._scale.index else None,
            "where": self._options["where"],
            "prob": None if self._prob.value == _USUAL_PROB else self._prob.value,
        }
        self.set_trait("view", {name: value for name, value in chosen.items() if value})

    def _adopt(self) -> None:
        super()._adopt()
        if self.view:  # it must not outlive the table that it names, even while this is hidden
            self._catch_up()

    def _read_question(self) -> None:
        super()._read_question()
        self._regroup()

    def _regroup(self) -> None:
        with self._quietly():
            self._offer_groups(self._shown())
        self._refresh()

    def _rescale(self) -> None:
        scale = self._scale.value
        self._threshold.step = 1 if scale == "difference" else 0.1
        self._threshold.value = no_effect(scale)
        self._refresh()

    def _click(self, message: dict[str, Any], buffers: Any) -> None:
        label = self._listed[message["row"]]
        self._profile.label = _AVERAGE if label == self._profile.label else label

    def _draw_posterior(self, post: Posterior) -> None:
        try:
            if not self._contrast.lacking:
                self._offer_measures(post)
            if self._profile.value and not self._contrast.lacking:
                self._drop_absent_groups(post)
            self._draw_effect(post)
            self._draw_groups(post)
        except StagewidgetsError:
            # Nothing of the earlier choice may stay, to be taken for this one's.
            self._distribution.spec = self._groups.spec = {}
            self._sentence.value = self._table.value = ""
            self._show_notes([])
            raise

    def _drop_absent_groups(self, post: Posterior) -> None:
        """Stop offering groups that have no effect: without rows, or barred from an arm."""
        labels = {_AVERAGE, *self._cate(post).labels}
        with self._lock, self._quietly():
            layout.offer(
                self._profile, [each for each in self._profile.options if each[0] in labels]
            )

    def _draw_effect(self, post: Posterior) -> None:
        scale, prob, threshold = self._scale.value, self._prob.value, self._threshold.value
        if scale != "difference" and threshold <= 0:
            raise StagewidgetsError(f"A ratio to exceed must be above 0; got {threshold:g}.")
        effect = self._effect(post)
        pinned, about_pinned = self._pinned_effect(post, effect)
        said = effect.headline(prob)
        if threshold != no_effect(scale):
            above = effect.prob_above(threshold / result_charts.unit(effect, scale))
            family = family_of_effect(effect)
            limit = f"{threshold:g} {family.unit * (scale == 'difference')}".strip()
            said += f" The chance that the {family.scales[scale]} exceeds {limit}"
            said += f" is {above:.1%}."
        self._show_notes(effect.notes, last=about_pinned)
        self._sentence.value = layout.paragraph(said, "lead") + layout.paragraph(effect.method)
        title = self._profile.label if self._profile.value else "Average treatment effect"
        self._distribution.spec = result_charts.distribution(
            effect, pinned, title, scale, prob, threshold
        )
        self._table.value = figures(effect, pinned, scale, prob)

    def _pinned_effect(self, post: Posterior, effect: Effect) -> tuple[Effect | None, list[Notice]]:
        if self._pinned is None or self._pinned is post:
            return None, []
        try:
            pinned = self._effect(self._pinned)
        except StagewidgetsError as error:
            return None, [Notice("warning", plain(f"The pinned run cannot be compared: {error}"))]
        comparable = family_of_effect(pinned).unit == family_of_effect(effect).unit
        if not comparable or pinned.contrast != effect.contrast:
            other = Notice("warning", f"The pinned run is of {pinned.contrast}.")
            return pinned if comparable else None, [other]
        then, now = map(_prior_words, (self._pinned, post))
        return pinned, [Notice("info", f"The pinned run had {then}; this one has {now}.")]

    def _remedies(self) -> Remedies:
        choose = partial(setattr, self._estimator, "value")
        return {
            **super()._remedies(),
            **{
                f"estimator={name}": (f"Use the {words} estimate", partial(choose, name))
                for name, words in ESTIMATORS.items()
            },
        }

    def _draw_groups(self, post: Posterior) -> None:
        if self._grouping is None or not self._grouping.by:
            self._groups.spec = {}
            return
        self._drop_absent_groups(post)
        cate = self._cate(post)
        summary = cate.summary()
        sizes = summary[["rows_treated", "rows_control"]].to_numpy().sum(axis=1)
        shown, cut = most_populous(sizes, LISTED)
        effects = {label: self._on_scale(each) for label, each in cate.effects(shown).items()}
        self._listed = list(effects)
        self._groups.spec = result_charts.ridges(
            effects,
            [self._profile.label, *self._marked],
            f"By group{cut}",
            self._scale.value,
            self._prob.value,
            summary["empty_arm"].iloc[shown].tolist(),
        )

    def _picture(self, figure: Figure) -> bytes | None:
        self.effect.plot(prob=self._prob.value, ax=figure)
        return None


def _prior_words(post: Posterior) -> str:
    prior = post.prior
    if isinstance(prior, RulePrior):
        return "the rule prior"
    return f"κ = {prior.kappa:.3g}, ξ = {prior.xi:.3g} and a = {prior.a:.3g}"
