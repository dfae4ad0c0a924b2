"""One arm's risk sets, and the proportional hazards that are fitted on them."""

from dataclasses import dataclass

import numpy as np

# A step of the hazard stays finite when it takes all who are left.
_MOST_LEAVING = 1 - 1e-15
_SLOPE_RANGE, _SLOPE_PRIOR_SD = (0.0, 3.0), 0.5


@dataclass(frozen=True, eq=False)
class RiskSets:
    """Who is followed at each distinct time. At a tie, events come before censorings."""

    times: np.ndarray  # (step,) ascending
    step: np.ndarray  # (record,) at which it ends
    ending: np.ndarray  # (record,)
    mass: np.ndarray  # (record,)
    censored: int

    @classmethod
    def of(
        cls, time: np.ndarray, ending: np.ndarray, mass: np.ndarray, censored: int
    ) -> "RiskSets":
        """Sort the records of one arm into steps."""
        times, step = np.unique(time, return_inverse=True)
        return cls(times, step, ending, mass, censored)

    def steps_by(self, time: float, level: int | None = None) -> int:
        """Count the steps up to a time. To be censored just then is to be followed until then."""
        return int(np.searchsorted(self.times, time, "left" if level == self.censored else "right"))

    def ended(self, level: int) -> np.ndarray:
        """Return the (step,) mass that ends in a level."""
        return self._by_step(self.mass * (self.ending == level))

    def exposure(self, level: int, horizon: float) -> np.ndarray:
        """Return the (record,) Nelson-Aalen hazard of a level, while at risk before the horizon."""
        hazard = _ratio(self.ended(level), self._sums(level, self.mass)[0])
        tied_event = (level == self.censored) & (self.ending != level)
        steps = np.minimum(self.step + 1 - tied_event, self.steps_by(horizon, level))
        return _running(hazard)[steps]

    def baseline(self, level: int, rate: np.ndarray | float = 1.0) -> np.ndarray:
        """Return the cumulative hazard of a level at rate 1, after 0, 1, 2... steps.

        It is Breslow's, with those who end at a step leaving one after another (Efron 1977).
        So at equal rates, ``exp(-hazard)`` is exactly Kaplan and Meier's product.
        """
        at_risk, leaving = self._sums(level, self.mass * rate)
        lost = -np.log1p(-np.minimum(_ratio(leaving, at_risk), _MOST_LEAVING))
        return _running(lost * _ratio(self.ended(level), leaving))

    def observed_share(self, time: float) -> float:
        """Return the share of the event-free time before `time` that censoring did not hide."""
        spans = np.diff(np.minimum(self.times, time), prepend=0)
        followed = self._by_step(self.mass)[::-1].cumsum()[::-1]
        escaping = 1 - _ratio(self._by_step(self.mass * (self.ending != self.censored)), followed)
        event_free = self.mass.sum() * np.cumprod(np.r_[1, escaping[:-1]]) * (followed > 0)
        whole = spans @ event_free
        return float(spans @ followed / whole) if whole > 0 else 1.0

    def slope(self, level: int, score: np.ndarray, horizon: float) -> float:
        """Return Cox's coefficient of a (record,) score, held near 1 where endings are few."""
        from scipy.optimize import brentq

        steps = self.steps_by(horizon, level)
        ends = (self.ending == level) & (self.step < steps) & (self.mass > 0)
        if not ends.any() or np.ptp(score) == 0:
            return 1.0
        used = np.unique(self.step[ends])
        # Each record that ends counts once, whatever the unit of the weights.
        share = self.mass * ends * (ends.sum() / self.mass[ends].sum())
        ended, observed = self._by_step(share)[used], share @ score
        # Of those tied at a step, this share is gone when the average one of them ends.
        gone = (1 - 1 / self._by_step(self._rivals(level))[used]) / 2

        def followed(values: np.ndarray) -> np.ndarray:
            at_risk, leaving = self._sums(level, values)
            return at_risk[used] - gone * leaving[used]

        def gradient(slope: float) -> float:
            weight = self.mass * np.exp(slope * score)
            expected = ended @ (followed(weight * score) / followed(weight))
            return observed - expected - (slope - 1) / _SLOPE_PRIOR_SD**2

        least, most = _SLOPE_RANGE
        if gradient(least) <= 0:
            return least
        return most if gradient(most) >= 0 else brentq(gradient, least, most, xtol=1e-8)

    def _rivals(self, level: int) -> np.ndarray:
        """Mark the records whose ending comes at the same point of a step as a level's."""
        return (self.ending == self.censored) == (level == self.censored)

    def _sums(self, level: int, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sum (record,) values by step: over those at risk of a level, and those who then leave."""
        here, leaving = self._by_step(values), self._by_step(values * self._rivals(level))
        later = _running(here[::-1])[-2::-1]
        return later + (leaving if level == self.censored else here), leaving

    def _by_step(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.step, values, len(self.times))


def _running(values: np.ndarray) -> np.ndarray:
    return np.concatenate([[0.0], np.cumsum(values)])


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)
