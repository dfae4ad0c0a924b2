"""One causal effect and its posterior."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..base.checks import check_number
from ..inference import scales
from ..inference.effect_query import EffectQuery
from ..inference.effects import crude_risks
from ..inference.positivity import positivity_warnings
from . import html

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLUMNS = ["mean", "sd", "lower", "upper", "prob_positive", "prob_zero", "prob_negative"]


def contrast_words(query: EffectQuery) -> str:
    """Say what is compared with what."""
    treated, control, event = query.contrast.words(query.coded.spec.tree)
    return f"{scales.SCALES[query.scale]} of {event}: {treated} versus {control}"


def population_words(query: EffectQuery, group: str = "everyone") -> str:
    """Say whom an effect is about; empty for the whole sample."""
    treated, control, _ = query.contrast.words(query.coded.spec.tree)
    name = query.population.name
    conditions = [{"treated": treated, "control": control}.get(name), query.groups.restriction]
    conditions.append("" if group == "everyone" else group)
    among = ", ".join(dict.fromkeys(filter(None, conditions)))
    places = [
        "in the target population" * (name == "target"),
        among and f"among those with {among}",
    ]
    return ", ".join(filter(None, places))


def warnings_of(query: EffectQuery) -> list[str]:
    """Say how much of the query's population lacks a comparison."""
    arms = query.contrast.arms
    spec, profiles = query.coded.spec, query.groups.profiles
    return positivity_warnings(spec, arms, query.population.weights, profiles)


class Effect:
    """The posterior of a causal effect, from `Posterior.ate` or one group of `Posterior.cate`.

    On a ratio scale, "positive", "zero" and "negative" mean above, at and below 1.
    """

    def __init__(self, query: EffectQuery, group: int = 0, risks: np.ndarray | None = None) -> None:
        self._query, self._group = query, group
        self._risks = query.risks[:, :, group] if risks is None else risks
        self._draws = scales.on_scale(self._risks, query.scale)
        self._draws.flags.writeable = False

    @property
    def draws(self) -> np.ndarray:
        """The (chain, draw) array of effects."""
        return self._draws

    @property
    def mean(self) -> float:
        """The posterior mean."""
        return float(self.draws.mean())

    @property
    def sd(self) -> float:
        """The posterior standard deviation."""
        return float(scales.spread(self.draws))

    @property
    def prob_positive(self) -> float:
        """The probability that the treatment raises the risk."""
        return self.prob_above(scales.no_effect(self._query.scale))

    @property
    def prob_zero(self) -> float:
        """The probability of exactly no effect."""
        return float(np.mean(self.draws == scales.no_effect(self._query.scale)))

    @property
    def prob_negative(self) -> float:
        """The probability that the treatment lowers the risk."""
        return float(np.mean(self.draws < scales.no_effect(self._query.scale)))

    @property
    def risk_treated(self) -> np.ndarray:
        """The (chain, draw) risks had everyone been treated."""
        return self._risks[..., 0]

    @property
    def risk_control(self) -> np.ndarray:
        """The (chain, draw) risks had everyone been a control."""
        return self._risks[..., 1]

    @property
    def risk_ratio(self) -> "Effect":
        """The same effect as a risk ratio."""
        return Effect(replace(self._query, scale="risk_ratio"), self._group, self._risks)

    @property
    def odds_ratio(self) -> "Effect":
        """The same effect as a marginal odds ratio."""
        return Effect(replace(self._query, scale="odds_ratio"), self._group, self._risks)

    @property
    def contrast(self) -> str:
        """What is compared, and for whom, in words."""
        return ", ".join(filter(None, [contrast_words(self._query), self._whom]))

    @property
    def warnings(self) -> list[str]:
        """Where this effect rests on the prior."""
        return warnings_of(self._own_query)

    @property
    def _whom(self) -> str:
        return population_words(self._query, self._query.groups.words[self._group])

    @cached_property
    def _own_query(self) -> EffectQuery:
        return replace(self._query, groups=self._query.groups.only(self._group))

    def interval(self, prob: float = 0.95) -> tuple[float, float]:
        """Return the equal-tailed credible interval that holds `prob`."""
        lower, upper = scales.interval(self.draws, prob)
        return float(lower), float(upper)

    def prob_above(self, value: float) -> float:
        """Return the probability that the effect exceeds `value`."""
        return float(np.mean(self.draws > check_number("value", value)))

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Tabulate the effect beside the doubly robust and crude ones, the risks and the ratios.

        Parameters
        ----------
        prob : float
            The level of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            The first row is this effect, and the index's name states the contrast. The crude
            row compares the observed risks without adjustment, with a Bayesian bootstrap
            interval.
        """
        query, scale = self._own_query, self._query.scale
        spec, null = query.coded.spec, scales.no_effect(scale)
        treated, control, event = query.contrast.words(spec.tree)
        average = len(self._query.groups.starts) == 1
        label = "ATE" if average else "CATE"
        rows = {f"{label} ({query.estimator})": scales.summarise(self.draws, prob, null)}
        if average and query.has_rows and query.estimator != "doubly_robust":
            risks = replace(query, estimator="doubly_robust").risks[:, :, 0]
            if scale == "difference" or scales.are_probabilities(risks):
                draws = scales.on_scale(risks, scale)
                rows["ATE (doubly_robust)"] = scales.summarise(draws, prob, null)
        seed = query.coded.samples.settings.seed
        if crude := crude_risks(spec, seed, query.contrast, query.groups, self.draws.shape):
            observed, draws = (scales.on_scale(risks, scale) for risks in crude)
            name = "crude difference" if scale == "difference" else f"crude {scales.SCALES[scale]}"
            rows[name] = scales.summarise(draws, prob, None) | {"mean": observed}
        rows[f"risk of {event} if {treated}"] = scales.summarise(self.risk_treated, prob, None)
        rows[f"risk of {event} if {control}"] = scales.summarise(self.risk_control, prob, None)
        for other, name in scales.SCALES.items():
            if other != scale and scales.are_probabilities(self._risks):
                rows[name] = scales.summarise(scales.on_scale(self._risks, other), prob, None)
        table = pd.DataFrame(list(rows.values()), index=list(rows), columns=COLUMNS, dtype=float)
        table["interval"] = scales.level_name(prob)
        return table.rename_axis(self.contrast)

    def sentence(self, prob: float = 0.95) -> str:
        """State the effect in plain words, with its interval at level `prob`."""
        query = self._query
        treated, control, event = query.contrast.words(query.coded.spec.tree)
        lower, upper = self.interval(prob)
        level = f"{scales.level_name(prob)} interval"
        if query.scale == "difference":
            # A bound just short of zero must not round to it.
            digits = 1 if min(abs(x) for x in (lower, upper, self.mean, 1) if x) >= 0.01 else 2
            mean, low, high = (f"{100 * x:+.{digits}f}" for x in (self.mean, lower, upper))
            change = f"changes the risk of {event} by {mean} percentage points"
        else:
            low, high = f"{lower:.3g}", f"{upper:.3g}"
            what = "risk" if query.scale == "risk_ratio" else "odds"
            change = f"multiplies the {what} of {event} by {self.mean:.3g}"
        chances = f"{_percent(self.prob_positive)} that it raises the risk"
        if self.prob_zero:
            chances += f", {_percent(self.prob_zero)} that it has no effect"
        chances += f" and {_percent(self.prob_negative)} that it lowers it"
        opening = f"{self._whom[0].upper()}{self._whom[1:]}, setting" if self._whom else "Setting"
        return (
            f"{opening} {treated} rather than {control} {change} ({level} {low} to {high}). "
            f"The probability is {chances}."
        )

    def plot(self, *, prob: float = 0.95, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw the distribution, with any mass at no effect as a spike.

        Parameters
        ----------
        prob : float
            The level of the interval under the bars.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Axes
        """
        from ..plots.effects import distribution

        query = self._query
        title = f"Effect {self._whom}" if self._whom else "Average treatment effect"
        return distribution(self.draws, query.scale, prob, title, contrast_words(query), ax)

    def __repr__(self) -> str:
        lower, upper = self.interval()
        return (
            f"<Effect: {self.mean:.4f} (95% interval {lower:.4f} to {upper:.4f}); {self.contrast}>"
        )

    def _repr_html_(self) -> str:
        summary = self.summary().rename_axis(None)
        return html.display("Causal effect", self.sentence(), summary, warnings=self.warnings)


def _percent(chance: float) -> str:
    # Draws cannot show that something is certain.
    return "under 1%" if chance < 0.005 else "over 99%" if chance >= 0.995 else f"{chance:.0%}"
