"""All that a doubly robust comparison of two arms knows of each record."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..design import Design

TREATED, CONTROL, OTHER = range(3)
LEAST_PROPENSITY = 0.01
_SIDES = {"treated": TREATED, "control": CONTROL}

# "all", "treated", "control" or "overlap"; or, for a known target, how much more of it than of
# the sample each (record,) stands for
Whom: TypeAlias = str | np.ndarray


def propensity_floors(arm_mass: np.ndarray) -> np.ndarray:
    """Return the least (arm,) propensity to divide by: 0.01, or a tenth of a rare arm's share."""
    return np.minimum(LEAST_PROPENSITY, np.maximum(arm_mass, 1) / arm_mass.sum() / 10)


def overlap_weight(treated: np.ndarray, control: np.ndarray) -> np.ndarray:
    """Return the overlap population's tilt (Li, Morgan and Zaslavsky 2018).

    Given propensities it is that of one row; given counts, that of them all.
    """
    return treated * control / np.maximum(treated + control, 1e-300)


@dataclass(frozen=True, eq=False)
class Assignment:
    """Which of two arms each record had, and how likely each was."""

    design: Design
    side: np.ndarray  # (record,) TREATED, CONTROL or OTHER
    propensity: np.ndarray  # (side, record) of each of the two arms, among all arms
    floors: np.ndarray  # (side,) the least propensity to divide by

    def weights(self, whom: Whom) -> np.ndarray:
        """Return the (record,) weights that make each arm resemble a population; 0 in others.

        They are not normalised, and are to be multiplied by the design's own.
        """
        treated, compared = self.side == TREATED, self.side != OTHER
        own = np.where(treated, *self.propensity)
        divisor = np.maximum(own, np.where(treated, *self.floors))
        if not isinstance(whom, str):
            return compared * whom / divisor
        if whom == "all":
            return compared / divisor
        if whom == "overlap":
            either = np.maximum(self.propensity, 1e-100)
            return compared * overlap_weight(*either) / np.where(treated, *either)
        side = _SIDES[whom]
        return np.where(self.side == side, 1, compared * self.propensity[side] / divisor)

    def presence(self, whom: Whom) -> np.ndarray:
        """Return how much each (record,) counts toward a population, beside the design's weight."""
        if not isinstance(whom, str):
            return whom
        if whom == "all":
            return np.ones(len(self.side))
        if whom == "overlap":
            # (arm − e)² averages to e(1 − e), and an error in e moves it only to second order.
            return self.weights(whom) ** 2
        return (self.side == _SIDES[whom]).astype(float)


@dataclass(frozen=True, eq=False)
class Evidence(Assignment):
    """Outcomes beside their predictions, whatever the outcome's family and the predictions' source.

    A record's augmented score for a side is its `predicted`, plus, if it is on that side,
    ``seen * (value - predicted) / max(propensity, floor)``.
    """

    value: np.ndarray  # (record,) 0 or 1, a measurement, or a pseudo-outcome; 0 where not seen
    seen: np.ndarray  # (record,) 0 where the outcome is missing, else 1 / the chance of seeing it
    predicted: np.ndarray  # (side, record) the expected value under each of the two arms
    # What each side's rows count against the prior: those soon lost rule out few events.
    worth: tuple[float, ...] = (1.0, 1.0)

    @property
    def expected(self) -> np.ndarray:
        """The (record,) prediction under the arm that it had."""
        return np.where(self.side == TREATED, *self.predicted)
