"""One causal effect and its posterior."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..base.checks import check_number
from ..base.notes import Note, as_warnings, ranked
from ..inference.effects import scales
from ..inference.effects.comparison import Comparison
from ..inference.effects.rows.families import Family
from ..inference.effects.scales import EValue
from . import html

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLUMNS = ["mean", "sd", "lower", "upper", "prob_positive", "prob_zero", "prob_negative"]
# The notes that a quoted sentence must carry with it; the rest are only in `warnings`.
_SPOKEN = ("left_out", "no_events", "margins", "horizon", "disagreement")
_OFFER = "The effect can be given instead for those who have one: the overlap population."


class Effect:
    """The posterior of a causal effect, from `Posterior.ate` or one group of `Posterior.cate`.

    For a measured outcome, read "mean" wherever "risk" stands. On a ratio scale, "positive",
    "zero" and "negative" mean above, at and below 1.
    """

    def __init__(self, query: Comparison, risks: np.ndarray | None = None) -> None:
        self._query = query
        self._risks = query.risks[:, :, 0] if risks is None else risks
        self._draws = scales.on_scale(self._risks, query.scale)
        self._draws.flags.writeable = False

    @property
    def draws(self) -> np.ndarray:
        """The (chain, draw) array of effects."""
        return self._draws

    @property
    def estimator(self) -> str:
        """Which estimator was used: "doubly_robust", "posterior" or "plugin"."""
        return self._query.estimator

    @property
    def estimate(self) -> float:
        """The number to report: the mean of a difference, or the median of a ratio.

        Where that median is exactly 1, it is the ratio's geometric mean.
        """
        return float(scales.centre(self.draws, self._query.scale))

    @property
    def mean(self) -> float:
        """The posterior mean. With few events, that of a ratio can be huge; read `median`."""
        return float(self.draws.mean())

    @property
    def median(self) -> float:
        """The posterior median."""
        return float(np.median(self.draws))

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
        return self._on("risk_ratio")

    @property
    def odds_ratio(self) -> "Effect":
        """The same effect as a marginal odds ratio."""
        return self._on("odds_ratio")

    @property
    def ratio(self) -> "Effect":
        """The same effect as a ratio: of means for a measured outcome, and else of risks."""
        return self._on("ratio")

    def _on(self, scale: str) -> "Effect":
        return Effect(
            replace(self._query, scale=self._query.family.check_scale(scale)), self._risks
        )

    @property
    def contrast(self) -> str:
        """What is compared, and for whom, in words."""
        return self._query.description

    @property
    def method(self) -> str:
        """Which estimator this is, and what it is adjusted for, in a sentence."""
        return self._query.method

    @property
    def notes(self) -> list[Note]:
        """What to know beside the number, each with its `kind`, `text` and any `remedy`."""
        return list(self._notes)

    @cached_property
    def _notes(self) -> list[Note]:
        return ranked(self._query.notes(self._risks))

    @property
    def warnings(self) -> list[str]:
        """Where this effect rests on the prior or on extrapolation, and what to do."""
        return as_warnings(self._query.cautions())

    def interval(self, prob: float = 0.95) -> tuple[float, float]:
        """Return the equal-tailed credible interval that holds `prob`."""
        lower, upper = scales.interval(self.draws, prob)
        return float(lower), float(upper)

    def prob_above(self, value: float) -> float:
        """Return the probability that the effect exceeds `value`."""
        return float(np.mean(self.draws > check_number("value", value)))

    def e_value(self, prob: float = 0.95) -> EValue:
        """Say how strong an unmeasured confounder would have to be to explain the effect away.

        Parameters
        ----------
        prob : float
            The level of the interval.

        Returns
        -------
        EValue
            A named pair. `estimate` is the least risk ratio, with both the treatment and the
            outcome, that would move the estimated risk ratio to 1. `interval` would move the
            interval's nearer end to 1, and is 1 if the interval holds 1 already. For a measured
            outcome it is approximate: a difference of d standard deviations is taken as a risk
            ratio of exp(0.91 d).
        """
        ratios = self._query.family.risk_ratios(self._risks)
        estimate = float(scales.centre(ratios, "risk_ratio"))
        return scales.e_value(estimate, *scales.interval(ratios, prob).tolist())

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Tabulate the effect beside other estimates of it, the risks and the ratios.

        Parameters
        ----------
        prob : float
            The level of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            The first row is this effect, and the index's name states the contrast. The tree's
            estimate is followed by the doubly robust one, and that by the tree's if they
            disagree. The crude row compares the observed risks without adjustment, but under
            any weights, clusters and censoring. For ratios, read `median` rather than `mean`.
        """
        table = self._figures(prob)[[*COLUMNS, "median"]]
        table.insert(len(COLUMNS), "interval", scales.level_name(prob))
        return table.rename_axis(self.contrast)

    def table(self, prob: float = 0.95) -> pd.DataFrame:
        """Return `summary` as a report prints it: each row's `estimate` and interval."""
        return for_display(self._figures(prob)[["estimate", "lower", "upper"]], prob)

    def _figures(self, prob: float) -> pd.DataFrame:
        query, scale, family = self._query, self._query.scale, self._query.family
        treated, control, event = query.words

        def row(draws: np.ndarray, on: str, null: float | None = None) -> dict[str, np.ndarray]:
            figures = {"median": np.median(draws), "estimate": scales.centre(draws, on)}
            return scales.summarise(draws, prob, null) | figures

        estimates = {query.estimator: self._risks, **query.beside(self._risks)}
        rows = {
            f"{query.name} ({name})": row(
                scales.on_scale(of, scale), scale, scales.no_effect(scale)
            )
            for name, of in estimates.items()
        }
        # An observed risk of 0 or 1 gives no ratio.
        if (crude := query.crude()) and (scale == "difference" or family.has_ratio(*crude)):
            observed, draws = (scales.on_scale(risks, scale) for risks in crude)
            name = "crude difference" if scale == "difference" else f"crude {family.scales[scale]}"
            rows[name] = row(draws, scale) | {"mean": observed, "estimate": observed}
        rows[f"{family.term} of {event} if {treated}"] = row(self.risk_treated, "difference")
        rows[f"{family.term} of {event} if {control}"] = row(self.risk_control, "difference")
        for other in family.offered_scales(self._risks):
            if other != scale:
                rows[family.scales[other]] = row(scales.on_scale(self._risks, other), other)
        columns = [*COLUMNS, "median", "estimate"]
        return pd.DataFrame(list(rows.values()), list(rows), columns, dtype=float)

    def headline(self, prob: float = 0.95) -> str:
        """State the estimate, its interval at level `prob`, and the chance of each sign."""
        scale, whom, family = self._query.scale, self._query.whom, self._query.family
        treated, control, event = self._query.words
        estimate, low, high = family.written([self.estimate, *self.interval(prob)], scale)
        if scale == "difference":
            change = f"changes the {family.noun} of {event} by {estimate} {family.unit}".rstrip()
        else:
            what = "odds" if scale == "odds_ratio" else family.noun
            change = f"multiplies the {what} of {event} by {estimate}"
        up, none, down = scales.percentages(
            [self.prob_positive, self.prob_zero, self.prob_negative]
        )
        chances = f"{up} that it raises that {family.noun}"
        if self.prob_zero:
            chances += f", {none} that it has no effect"
        opening = f"{whom[0].upper()}{whom[1:]}, setting" if whom else "Setting"
        return (
            f"{opening} {treated} rather than {control} {change} "
            f"({scales.level_name(prob)} interval {low} to {high}). "
            f"The probability is {chances} and {down} that it lowers it."
        )

    def sentence(self, prob: float = 0.95) -> str:
        """State the effect in plain words, with its interval at level `prob`.

        It names the estimator and the confounders. Where much of the population has no
        comparison, it says that first.
        """
        first = []
        for note in self._notes:
            if note.leads:
                first += [note.text, *[_OFFER] * ("population" in note.remedy)]
        after = [note.text for note in self._notes if not note.leads and note.kind in _SPOKEN]
        return " ".join([*first, self.headline(prob), self.method, *after])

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
        title = f"Effect {query.whom}" if query.whom else "Average treatment effect"
        return distribution(self.draws, query.scale, query.family, prob, title, query.compared, ax)

    def __repr__(self) -> str:
        values, scale = (self.estimate, *self.interval()), self._query.scale
        figures = (
            [f"{x:.4f}" for x in values] if scale == "difference" else scales.written(values, scale)
        )
        return "<Effect: {} (95% interval {} to {}); {}>".format(*figures, self.contrast)

    def _repr_html_(self) -> str:
        return html.display("Causal effect", *display_parts(self), warnings=self.warnings)


def display_parts(effect: Effect, prob: float = 0.95) -> list[str | pd.DataFrame]:
    """Return the paragraphs and the table that show an effect, under its `warnings`."""
    others = [note.text for note in effect.notes if note.kind == "disagreement"]
    return [effect.headline(prob), " ".join([effect.method, *others]), effect.table(prob)]


def for_display(table: pd.DataFrame, prob: float) -> pd.DataFrame:
    """Put the intervals' level into the heads of their columns."""
    level = scales.level_name(prob)
    return table.rename(columns={"lower": f"{level} lower", "upper": f"{level} upper"})


def comparison(effect: Effect) -> Comparison:
    """Return what lies under an effect, for the package's own use."""
    return effect._query  # noqa: SLF001


def family_of_effect(effect: Effect) -> Family:
    """Return an effect's words, unit and formats, for the package's own use."""
    return comparison(effect).family
