"""All that a doubly robust comparison of two arms knows of each record."""

from dataclasses import dataclass

import numpy as np

from .design import Design

TREATED, CONTROL, OTHER = range(3)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Outcomes beside their predictions, whatever the outcome's family and the predictions' source.

    A record's augmented score for a side is its `predicted`, plus, if it is on that side,
    ``seen * (value - predicted) / max(propensity, floor)``.
    """

    design: Design
    side: np.ndarray  # (record,) TREATED, CONTROL or OTHER
    value: np.ndarray  # (record,) 0 or 1, a measurement, or a pseudo-outcome; 0 where not seen
    seen: np.ndarray  # (record,) 0 where the outcome is missing, else 1 / the chance of seeing it
    propensity: np.ndarray  # (side, record) of each of the two arms, among all arms
    predicted: np.ndarray  # (side, record) the expected value under each of the two arms
    floors: np.ndarray  # (side,) the least propensity to divide by
