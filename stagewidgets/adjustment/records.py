"""The table that is adjusted: confounders and arm, by position; and what is predicted."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.grouping import group_codes
from .design import Design


@dataclass(frozen=True, eq=False, kw_only=True)
class Records(Design):
    """Distinct rows with their counts, sorted, so that the order of the table does not matter."""

    codes: np.ndarray  # (record, confounder) level, or band of a continuous confounder
    widths: np.ndarray | tuple[int, ...]  # (confounder,) how many levels or bands
    continuous: tuple[int, ...]  # which confounders have `values`
    values: np.ndarray  # (record, continuous) NaN where missing
    arm: np.ndarray  # (record,)
    arms: int
    nominal: tuple[int, ...] = ()  # those of `continuous` whose `values` are labels, from 0

    def profiles(self) -> np.ndarray:
        """Return a number for each record, shared by those with the same `codes`."""
        return group_codes(self.codes.T, len(self.counts))


@dataclass(frozen=True, eq=False)
class Target:
    """What a learner predicts from the confounders, under each arm.

    With two `classes` or more, that is the chance of each level of `label`. With none it is the
    mean of `label`, or, given `exposure`, the rate at which it is 1 per unit of exposure.
    """

    label: np.ndarray  # (record,)
    classes: int
    arm: np.ndarray  # (record,) all 0 when the arm is what is predicted
    arms: int
    known: np.ndarray | None = None  # (record,) only these teach, but all are predicted
    exposure: np.ndarray | None = None  # (record,)

    def tidied(self, weight: np.ndarray) -> "Target":
        """Say which records teach, and give the others a label that is safe to compute with."""
        known, exposure = self.teaches & (weight > 0), self.exposure
        if exposure is not None:
            known = known & ((exposure > 0) | (self.label > 0))
            # An event at time 0 has an infinite rate, so it is put at the earliest other time.
            least = exposure[known & (exposure > 0)].min(initial=np.inf)
            exposure = np.where(known & (exposure > 0), exposure, least if least < np.inf else 1.0)
        classes = self.classes if exposure is None else 0
        label = np.where(known, self.label, 0).astype(np.intp if classes else float)
        arm = self.arm.astype(np.intp, copy=False)
        return replace(self, label=label, classes=classes, arm=arm, known=known, exposure=exposure)

    @property
    def teaches(self) -> np.ndarray:
        """Whether each record's label is known."""
        return np.ones(len(self.arm), bool) if self.known is None else np.asarray(self.known, bool)

    @property
    def is_measured(self) -> bool:
        """Whether a mean is predicted, rather than chances or a rate."""
        return not self.classes and self.exposure is None

    def within(self, arm: int) -> "Target":
        """Return the target of one arm, which only that arm's records teach."""
        return replace(self, arm=0 * self.arm, arms=1, known=self.teaches & (self.arm == arm))

    def own(self, prediction: np.ndarray) -> np.ndarray:
        """Return (class, record): a (record, arm, class) prediction under each record's own arm."""
        return prediction[np.arange(len(self.arm)), self.arm].T

    def residuals(self, prediction: np.ndarray) -> np.ndarray:
        """Return (class, record): what a (record, arm, class) prediction leaves of known labels."""
        own = self.own(prediction)
        seen = self.label == np.arange(self.classes)[:, None] if self.classes else self.label
        return (seen - own * (1 if self.exposure is None else self.exposure)) * self.teaches

    @property
    def width(self) -> int:
        """The number of values predicted for a record under an arm."""
        return max(self.classes, 1)

    @property
    def stratum(self) -> np.ndarray:
        """Number each record's pair of arm and class."""
        return self.arm * self.classes + self.label if self.classes else self.arm

    def totals(self, counts: np.ndarray) -> np.ndarray:
        """Count rows by (arm, class)."""
        totals = np.bincount(self.stratum, counts, self.arms * self.width)
        return totals.reshape(self.arms, self.width)
