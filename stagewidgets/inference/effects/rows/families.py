"""Kinds of outcome: what learners predict, the scale of the correction, the words and the unit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy.special import expit, logit

from ....adjustment.records import Target
from ....adjustment.robust.links import Identity, Link, LogOdds
from ....adjustment.survival.follow_up import FollowUp
from ....base.checks import check_choice, quoted
from ....data.values import plain_level
from ....errors import StagewidgetsError
from ....model.contrast import Contrast
from ....model.specification import Specification
from ....model.wording import describe_levels
from .. import scales
from ..notes.follow_up import follow_up_notes
from ..notes.guards import outliers
from .sample import Sample

if TYPE_CHECKING:
    from ....base.notes import Note
    from ..query import EffectQuery

# A standardised difference d is about a risk ratio of exp(0.91 d) (VanderWeele and Ding 2017).
_LOG_RATIO_PER_SD = 0.91


@dataclass(frozen=True, eq=False)
class Family:
    """An outcome with levels, whose effect is on the chance of some. The other kinds refine it."""

    sample: Sample

    link: ClassVar[Link] = LogOdds()
    scales: ClassVar[Mapping[str, str]] = scales.SCALES
    ratio: ClassVar[str] = "risk_ratio"  # the plain ratio's scale
    noun: ClassVar[str] = "chance"  # in prose: "the chance of"
    term: ClassVar[str] = "risk"  # in tables
    factor: ClassVar[float] = 100.0  # from a difference to the figure that is shown
    unit: ClassVar[str] = "percentage points"  # of that figure
    has_events: ClassVar[bool] = True
    limits: ClassVar[tuple[float, float]] = (0.0, 1.0)  # of an arm's chance or mean
    most_predicted: ClassVar[float | None] = 1 + 1e-6  # predictions lie from 0 to it, if it is one
    needs_learners: ClassVar[bool] = False  # the tree's draws cannot stand in for them

    @property
    def spec(self) -> Specification:
        """The analysis."""
        return self.sample.spec

    @property
    def width(self) -> int:
        """The number of values predicted for a record under an arm."""
        return self.spec.tree.width(self.spec.question.roles()[1])

    def targets(self) -> dict[str, Target]:
        """Return what learners predict of the outcome."""
        sample, unseen = self.sample, self.spec.question.unseen is not None
        return {"outcome": Target(sample.outcome, self.width - unseen, sample.arm, sample.arms)}

    def gathered(self, predicted: Mapping[str, np.ndarray]) -> np.ndarray:
        """Lay out the predictions of `targets` as (record, arm, `width`)."""
        found = predicted["outcome"]
        return np.pad(found, ((0, 0), (0, 0), (0, self.width - found.shape[2])))

    def described(self) -> np.ndarray:
        """Return the (record, column) numbers by which imputation knows the outcome."""
        levels = np.arange(1, self.spec.tree.width(self.spec.question.roles()[1]))
        return (self.sample.outcome[:, None] == levels).astype(float)

    def response(self, predicted: np.ndarray, contrast: Contrast) -> tuple[np.ndarray, np.ndarray]:
        """Return (record,) values to average, and (side, record) expectations of them."""
        risks = [
            predicted[:, arm, contrast.event].sum(axis=1, dtype=float) for arm in contrast.arms
        ]
        return self.events(contrast).astype(float), np.stack(risks)

    def observed(self, contrast: Contrast, mass: np.ndarray) -> np.ndarray:
        """Return the (record,) values whose mean under `mass` is an arm's unadjusted figure."""
        return self.events(contrast).astype(float)

    def events(self, contrast: Contrast) -> np.ndarray:
        """Flag the records that are seen to have the event."""
        return np.isin(self.sample.outcome, contrast.event)

    def mirrored(self, contrast: Contrast) -> tuple[int, ...] | None:
        """Return the other levels, if an event is drawn as 1 less their chance, to mirror them."""
        if 0 not in contrast.event or self.spec.question.unseen in contrast.event:
            return None
        return tuple(i for i in range(self.width) if i not in (*contrast.event, contrast.unseen))

    def subject(self, contrast: Contrast) -> str:
        """Say what the effect is on: the words after "the chance of" or "the mean of"."""
        return contrast.words(self.spec.tree)[2]

    def worth(self, contrast: Contrast) -> tuple[float, ...]:
        """Return how much of a fully observed row one row of each side is worth."""
        return (1.0, 1.0)

    def assumption(self, contrast: Contrast) -> str:
        """Say what is assumed of this kind of outcome, if anything."""
        return ""

    def cautions(self, query: EffectQuery) -> list[Note]:
        """List what can go wrong only with this kind of outcome, in a doubly robust query."""
        return []

    def over_time(self) -> RiskByTime:
        """Return the family, if it has times to draw curves along."""
        raise StagewidgetsError(
            "Curves need a time to the event. Fit with time=, the column that says how long each "
            "row was followed."
        )

    def each_event(self) -> list[tuple[int, ...]]:
        """List the events of a table of all risks."""
        return [(level,) for level in self.spec.question.events(self.spec.tree)]

    def coherent(self, risks: np.ndarray) -> np.ndarray:
        """Scale the odds of (chain, draw, event) risks alike, so that their means sum to 1.

        Each is estimated against the rest, with a prior of its own, which tells in a small arm.
        """
        from scipy.optimize import brentq

        if abs(risks.mean(axis=(0, 1)).sum() - 1) < 1e-9:
            return risks
        odds = logit(np.clip(risks, 1e-15, 1 - 1e-15))
        return expit(odds + brentq(lambda c: expit(odds + c).mean(axis=(0, 1)).sum() - 1, -80, 80))

    @property
    def largest_effect(self) -> float:
        """How far apart two arms can be."""
        return self.limits[1] - self.limits[0]

    def check_scale(self, scale: str) -> str:
        """Return the scale that the user means."""
        return check_choice("scale", self.ratio if scale == "ratio" else scale, self.scales)

    def offered_scales(self, means: np.ndarray) -> list[str]:
        """List the scales on which (..., 2) means are worth comparing."""
        return list(self.scales)

    def has_ratio(self, observed: np.ndarray, draws: np.ndarray) -> bool:
        """Say whether two observed figures, with their draws, can be divided."""
        return bool((observed % 1).all())

    def risk_ratios(self, means: np.ndarray) -> np.ndarray:
        """Return the risk ratios that an E-value is for."""
        return scales.on_scale(means, "risk_ratio")

    def axis(self, scale: str) -> str:
        """Name a scale with its unit."""
        unit = self.unit if scale == "difference" else ""
        return f"{self.scales[scale]}{unit and f', in {unit}'}"

    def digits(self, draws: np.ndarray, scale: str, prob: float = 0.95) -> int | None:
        """Return the `digits` for figures that stand beside the effect with these draws."""
        return scales.digits_beside(draws, scale, prob, self.factor)

    def written(self, values: Sequence[float], scale: str, digits: int | None = None) -> list[str]:
        """Write an estimate and its bounds, to the digits that they support, without a unit."""
        return scales.written(values, scale, digits, self.factor)

    def level(self, value: float, digits: int | None = None) -> str:
        """Write one arm's chance or mean, to the `digits` of a difference."""
        return f"{100 * value:.{1 if digits is None else max(digits, 0)}f}%"


class Mean(Family):
    """A measured outcome."""

    link = Identity()
    scales: ClassVar[Mapping[str, str]] = {
        "difference": "difference in means",
        "ratio": "ratio of means",
    }
    ratio = "ratio"
    noun = term = "mean"
    factor = 1.0
    unit = ""
    has_events = False
    limits = (-math.inf, math.inf)
    most_predicted = None
    needs_learners = True

    @property
    def width(self) -> int:
        """One mean."""
        return 1

    @property
    def _values(self) -> np.ndarray:
        return np.nan_to_num(np.asarray(self.sample.rows.measurement))

    def targets(self) -> dict[str, Target]:
        """Return the measurement."""
        return {"outcome": Target(self._values, 0, self.sample.arm, self.sample.arms)}

    def described(self) -> np.ndarray:
        """Return its value, its bands, and whether it is missing."""
        known, values = self.sample.known, self._values
        values = np.clip(values, *np.quantile(values[known], [0.005, 0.995]))
        scores = known * (values - values[known].mean()) / (values[known].std() or 1)
        return np.column_stack([scores, super().described()])

    def response(self, predicted: np.ndarray, contrast: Contrast) -> tuple[np.ndarray, np.ndarray]:
        """Return the measurements, and their predicted means."""
        return self._values, predicted[:, contrast.arms, 0].T.astype(float)

    def observed(self, contrast: Contrast, mass: np.ndarray) -> np.ndarray:
        """Return the measurements."""
        return self._values

    def cautions(self, query: EffectQuery) -> list[Note]:
        """Name the outliers that drive the effect."""
        return outliers(query)

    def each_event(self) -> list[tuple[int, ...]]:
        """List the mean alone, which has no event."""
        return [()]

    def coherent(self, risks: np.ndarray) -> np.ndarray:
        """Leave means as they are."""
        return risks

    def check_scale(self, scale: str) -> str:
        """Refuse the ratios of risks by name."""
        if isinstance(scale, str) and scale in set(scales.SCALES) - set(self.scales):
            name = self.spec.tree.names[self.spec.question.roles()[1]]
            raise StagewidgetsError(
                f"The outcome {quoted(name)} is a measurement, so it has no "
                f"{scales.SCALES[scale]}. For a ratio of means, pass scale='ratio'."
            )
        return super().check_scale(scale)

    def offered_scales(self, means: np.ndarray) -> list[str]:
        """Offer a ratio only of what cannot be negative."""
        is_positive = self._values.min() >= 0 and scales.are_positive(means)
        return list(self.scales) if is_positive else ["difference"]

    def has_ratio(self, observed: np.ndarray, draws: np.ndarray) -> bool:
        """Say whether both means are clearly above zero."""
        return scales.are_positive(draws) and scales.are_positive(observed)

    def risk_ratios(self, means: np.ndarray) -> np.ndarray:
        """Approximate them from the difference, in the outcome's standard deviations."""
        mass, values = self.sample.design.mass * self.sample.known, self._values
        variance = np.average((values - np.average(values, weights=mass)) ** 2, weights=mass)
        differences = scales.on_scale(means, "difference") / math.sqrt(variance)
        return np.exp(_LOG_RATIO_PER_SD * np.clip(differences, -100, 100))

    def level(self, value: float, digits: int | None = None) -> str:
        """Write a mean."""
        return self.written([value], "difference", digits)[0].removeprefix("+")


class RiskByTime(Family):
    """An event that is waited for, whose effect is on the chance of it by the horizon."""

    most_predicted = math.inf
    needs_learners = True

    @property
    def horizon(self) -> float:
        """The time by which the event counts."""
        return self.spec.table.collection.horizon or 0.0

    def follow_up(self, mass: np.ndarray | None = None) -> FollowUp:
        """Return the times and their endings, for everyone or for the records with some `mass`."""
        sample = self.sample
        time, ending = np.asarray(sample.rows.time), np.asarray(sample.rows.ending)
        mass = (sample.design.mass * sample.comparable if mass is None else mass) * sample.known
        censored = self.spec.question.censored or 0
        return FollowUp(time, ending, sample.arm, sample.arms, self.width, censored, mass)

    def targets(self) -> dict[str, Target]:
        """Return the rate of each event, and of being lost."""
        return self.follow_up().targets(self.horizon)

    def gathered(self, predicted: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return relative hazards."""
        rates = np.ones((len(self.sample.arm), self.sample.arms, self.width), dtype=np.float32)
        for level in range(self.width):
            if f"ending {level}" in predicted:
                rates[..., level] = predicted[f"ending {level}"][..., 0]
        return rates

    def described(self) -> np.ndarray:
        """Return each ending, and the rank of the time (White and Royston 2009)."""
        follow_up = self.follow_up()
        rank = np.searchsorted(np.sort(follow_up.time), follow_up.time) / len(follow_up.time)
        endings = follow_up.ending[:, None] == np.unique(follow_up.ending)[1:]
        return np.column_stack([-np.log1p(-rank), endings, super().described()])

    def response(self, predicted: np.ndarray, contrast: Contrast) -> tuple[np.ndarray, np.ndarray]:
        """Return pseudo-outcomes that allow for censoring, and the predicted risks."""
        arms = (contrast.treated, contrast.control)
        return self.follow_up().at(predicted, self.horizon, contrast.event, arms)

    def observed(self, contrast: Contrast, mass: np.ndarray) -> np.ndarray:
        """Return values whose mean is the Kaplan–Meier or Aalen–Johansen estimate."""
        arms = (contrast.treated, contrast.control)
        return self.follow_up(mass).at(self.gathered({}), self.horizon, contrast.event, arms)[0]

    def mirrored(self, contrast: Contrast) -> tuple[int, ...] | None:
        """Draw each event as itself."""
        return None

    def subject(self, contrast: Contrast) -> str:
        """Name the event and the horizon."""
        time = self.spec.table.collection.time
        return f"{super().subject(contrast)} by {time} = {plain_level(self.horizon)}"

    def worth(self, contrast: Contrast) -> tuple[float, ...]:
        """Return the share of each side's time before the horizon that was observed."""
        return self.follow_up().observed_shares(self.horizon, contrast.arms)

    def assumption(self, contrast: Contrast) -> str:
        """Say which events compete, and what is assumed of those who were lost."""
        follow_up, tree, said = self.follow_up(), self.spec.tree, []
        if rivals := [i for i in self.spec.question.events(tree) if i not in contrast.event]:
            said.append(
                f"Those who first have {describe_levels(tree, {contrast.outcome: rivals})} count "
                "as never having the event: it competes."
            )
        lost = (follow_up.ending == follow_up.censored) & (follow_up.time < self.horizon)
        if rows := int(self.sample.rows.counts[lost & self.sample.known].sum()):
            said.append(
                f"It assumes that those lost before the horizon ({rows:,}) fared like others with "
                "the same arm and confounders."
            )
        return " ".join(said)

    def cautions(self, query: EffectQuery) -> list[Note]:
        """Say where follow-up falls short of the horizon."""
        return follow_up_notes(query, self)

    def over_time(self) -> RiskByTime:
        """Return the family."""
        return self

    def coherent(self, risks: np.ndarray) -> np.ndarray:
        """Only keep the risks from exceeding 1 together, as some people have no event."""
        return risks if risks.mean(axis=(0, 1)).sum() < 1 else super().coherent(risks)


def family_of(sample: Sample) -> Family:
    """Return the family of a sample's outcome."""
    question = sample.spec.question
    if question.measured:
        return Mean(sample)
    return Family(sample) if question.censored is None else RiskByTime(sample)
