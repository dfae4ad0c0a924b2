"""The risk of an event by a horizon, when follow-up may end before either.

Each record gets a pseudo-outcome, whose mean given arm and confounders is that risk if either
the censoring or the events are predicted rightly (Robins and Rotnitzky 1992; for competing
events, Ozenne et al. 2020). Events are weighted by the chance of being followed that long, and
those who are censored get their predicted risk from then on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..records import Target
from .risk_sets import RiskSets

# No record's chance of being followed is taken as under this share of its arm's.
_LEAST_FOLLOWED = 0.05
_HARDLY_FOLLOWED = 0.02
# Predicted risks are updated at this many event times before the horizon, and as many after.
# The weights use every time, so the grid costs no bias where censoring is predicted rightly.
_KNOTS = 32
_WIDEST_SCORE = 7.0
_LEAST_SURVIVAL = 1e-8
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class FollowUp:
    """How long each record was followed, and how that ended."""

    time: np.ndarray  # (record,) not negative
    ending: np.ndarray  # (record,) the outcome's level at that time
    arm: np.ndarray  # (record,)
    arms: int
    levels: int
    censored: int  # the level that means no event; every other is a cause
    mass: np.ndarray  # (record,) count times sampling weight

    def targets(self, horizon: float) -> dict[str, Target]:
        """Return what learners predict: the rate of each ending that occurs by the horizon.

        A record's exposure is its arm's hazard of that ending up to its time, or to the horizon.
        It is 0 if the record ended before anyone in its arm had that ending.
        """
        targets = {}
        for level in range(self.levels):
            in_time = self.time < horizon if level == self.censored else self.time <= horizon
            label = (self.ending == level) & in_time & (self.mass > 0)
            if label.any():
                exposure = np.zeros(len(self.time))
                for arm, sets in enumerate(self._risk_sets):
                    exposure[self.arm == arm] = sets.exposure(level, horizon)
                targets[f"ending {level}"] = Target(
                    label.astype(np.intp), 0, self.arm.astype(np.intp), self.arms, exposure=exposure
                )
        return targets

    def at(
        self, rates: np.ndarray, horizon: float, causes: tuple[int, ...], arms: tuple[int, int]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return (record,) pseudo-outcomes, and (side, record) predicted risks, by the horizon.

        `rates` are (record, arm, level) held-out relative hazards. The risk is that of any of
        `causes`; other events compete. Records in neither of `arms` have the value 0.
        """
        return next(self.along(rates, horizon, causes, arms, [horizon]))

    def along(
        self,
        rates: np.ndarray,
        horizon: float,
        causes: tuple[int, ...],
        arms: tuple[int, int],
        times: Sequence[float] | np.ndarray,
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield what `at` returns for each of some ascending times, in one pass.

        The hazards are those fitted for `horizon`, where the two agree exactly.
        """
        members = [self.arm == arm for arm in arms]
        walks = [
            _Arm(self._risk_sets[arm], own, rates[:, arm], horizon, causes).walk(times)
            for arm, own in zip(arms, members, strict=True)
        ]
        for sides in zip(*walks, strict=True):
            value = np.zeros(len(self.time))
            for own, (own_value, _) in zip(members, sides, strict=True):
                value[own] = own_value
            yield value, np.stack([predicted for _, predicted in sides])

    def observed_shares(self, time: float, arms: Sequence[int]) -> tuple[float, ...]:
        """Return the share of each arm's event-free time before `time` that was observed."""
        return tuple(self._risk_sets[arm].observed_share(time) for arm in arms)

    def out_of_sight(self, rates: np.ndarray, horizon: float, arm: int) -> np.ndarray:
        """Return the (record,) chance, under an arm, of outliving nearly all follow-up of its like.

        That counts only before the horizon. No weight can stand for what happens after it.
        """
        sets = self._risk_sets[arm]
        hazards = _Arm(sets, self.arm == arm, rates[:, arm], horizon, ())
        steps = np.searchsorted(hazards.loss, -np.log(_HARDLY_FOLLOWED) / hazards.loss_rate)
        last = sets.steps_by(horizon, self.censored)
        total = np.zeros(len(steps))
        for level, hazard in hazards.hazards.items():
            total += hazards.rates[level] * hazard[np.minimum(steps, last)]
        return np.exp(-total) * (steps <= last)

    @cached_property
    def _risk_sets(self) -> list[RiskSets]:
        members = (self.arm == arm for arm in range(self.arms))
        return [
            RiskSets.of(self.time[own], self.ending[own], self.mass[own], self.censored)
            for own in members
        ]


class _State(NamedTuple):
    """What is known after some steps, before the censorings of the last of them."""

    steps: int
    survival: np.ndarray  # (record,) predicted chance of no event so far
    risk: np.ndarray  # (record,) predicted chance of one of the causes so far
    weight: np.ndarray  # (member,) 1 / the chance of being followed so far; 0 if ended
    # The censoring martingale's integrals against 1 / survival, and against risk / survival.
    # The risk to come is (risk at the end − risk) / survival, so they serve for any end.
    per_risk: np.ndarray
    offset: np.ndarray


class _Arm:
    """One arm's hazards: they predict for every record, and correct its own members."""

    def __init__(
        self,
        sets: RiskSets,
        own: np.ndarray,
        rates: np.ndarray,
        horizon: float,
        causes: tuple[int, ...],
    ) -> None:
        self.sets, self.own, self.causes = sets, np.flatnonzero(own), causes
        self.horizon, self.records = horizon, len(own)
        self.event = sets.ending != sets.censored
        levels = np.unique(sets.ending[self.event]).tolist()
        self.rates = {level: self._calibrated(level, rates[:, level]) for level in levels}
        self.hazards = {
            level: sets.baseline(level, rate[self.own]) for level, rate in self.rates.items()
        }
        # Times are counted in steps, so an event at step k has happened after k + 1 of them.
        self.event_steps = np.unique(sets.step[self.event & (sets.mass > 0)]) + 1
        self.events_by = np.cumsum(
            np.bincount(sets.step + 1, sets.mass * self.event, len(sets.times) + 1)
        )
        self.loss_rate = np.ones(self.records)
        if not self.event.all():
            self.loss_rate = self._calibrated(sets.censored, rates[:, sets.censored])
        self.loss = sets.baseline(sets.censored, self.loss_rate[self.own])
        self.most_loss = sets.baseline(sets.censored) - np.log(_LEAST_FOLLOWED)
        self.event_weight = self.event * self._inverse_followed(sets.step)

    def walk(self, times: Sequence[float] | np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the (member,) pseudo-outcomes and (record,) predicted risks by each time."""
        everyone, members = np.ones(self.records), np.ones(len(self.own))
        state = _State(0, everyone, 0 * everyone, members, 0 * members, 0 * members)
        knots, counted = self._knots(), self.event_weight * np.isin(self.sets.ending, self.causes)
        for time in times:
            passed = self.event_steps[self.event_steps <= self.sets.steps_by(time)]
            last = passed[-1] if len(passed) else 0
            while knots and knots[0] <= last:
                state = self._advanced(state, knots.pop(0))
            # The walk goes on from the knot, so that no answer depends on the other times asked.
            end = state if state.steps == last else self._advanced(state, last)
            correction = end.risk[self.own] * end.per_risk - end.offset
            yield counted * (self.sets.step < last) + correction, end.risk

    def _calibrated(self, level: int, rate: np.ndarray) -> np.ndarray:
        """Refit the slope of log rates.

        An arm's own hazard falls as its frail members leave, so rates against it are too flat.
        """
        score = np.log(np.maximum(rate.astype(float), _TINY))
        score = np.clip(score - np.median(score[self.own]), -_WIDEST_SCORE, _WIDEST_SCORE)
        return np.exp(self.sets.slope(level, score[self.own], self.horizon) * score)

    def _knots(self) -> list[int]:
        """Choose event steps with like shares of the events between them."""
        knots: set[int] = set()
        early = self.event_steps <= self.sets.steps_by(self.horizon)
        for steps in (self.event_steps[early], self.event_steps[~early]):
            if len(steps) > _KNOTS:
                events = self.events_by[steps]
                steps = steps[np.searchsorted(events, np.linspace(events[0], events[-1], _KNOTS))]
            knots.update(steps.tolist())
        return sorted(knots)

    def _inverse_followed(self, steps: np.ndarray | int) -> np.ndarray:
        """Return 1 / each member's chance of escaping the censorings of the first steps."""
        hazard = self.loss_rate[self.own] * self.loss[steps]
        return np.exp(np.minimum(hazard, self.most_loss[steps]))

    def _advanced(self, state: _State, steps: int) -> _State:
        """Move on to a later event step."""
        total, wanted = np.zeros(self.records), np.zeros(self.records)
        for level, hazard in self.hazards.items():
            added = self.rates[level] * (hazard[steps] - hazard[state.steps])
            total += added
            if level in self.causes:
                wanted += added
        survival = state.survival * np.exp(-total)
        risk = state.risk + (state.survival - survival) * wanted / (total + _TINY)

        ended = self.sets.step < steps
        followed = np.where(self.event, ~ended, self.sets.step >= steps - 1)
        weight = followed * self._inverse_followed(steps - 1)
        lost = state.weight - weight - self.event_weight * (ended & (state.weight > 0))
        # Those lost on the way have, on average, outlived half of the events before the last step.
        before, inside, after = self.events_by[[state.steps, steps - 1, steps]]
        late = (inside - before) / (after - before + _TINY) / 2
        per_risk, offset = state.per_risk, state.offset
        for share, alive, so_far in (
            (1 - late, state.survival, state.risk),
            (late, survival, risk),
        ):
            scaled = share * lost / np.maximum(alive[self.own], _LEAST_SURVIVAL)
            per_risk, offset = per_risk + scaled, offset + scaled * so_far[self.own]
        return _State(steps, survival, risk, weight, per_risk, offset)
