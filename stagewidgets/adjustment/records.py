"""The table that is adjusted: confounders, arm and outcome, by position."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Records:
    """Distinct rows with their counts, sorted, so that the order of the table does not matter."""

    codes: np.ndarray  # (record, confounder) level, or band of a continuous confounder
    widths: np.ndarray | tuple[int, ...]  # (confounder,) how many levels or bands
    continuous: tuple[int, ...]  # which confounders have `values`
    values: np.ndarray  # (record, continuous) NaN where missing
    arm: np.ndarray  # (record,)
    outcome: np.ndarray  # (record,)
    counts: np.ndarray  # (record,)
    arms: int
    levels: int

    def profiles(self) -> np.ndarray:
        """Return a number for each record, shared by those with the same `codes`."""
        number, bound = np.zeros(len(self.counts), dtype=np.int64), 1
        for column, width in zip(self.codes.T, map(int, self.widths), strict=True):
            if bound * width >= 2**63:
                number, bound = np.unique(number, return_inverse=True)[1], len(number)
            number, bound = number * width + column, bound * width
        return np.unique(number, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Target:
    """What a learner predicts from the confounders: the arm, or the outcome given the arm."""

    label: np.ndarray  # (record,)
    classes: int
    arm: np.ndarray  # (record,) all 0 when the arm is what is predicted
    arms: int

    @classmethod
    def treatment(cls, records: Records) -> "Target":
        """Predict the arm."""
        return cls(
            records.arm.astype(np.intp), records.arms, np.zeros(len(records.arm), np.intp), 1
        )

    @classmethod
    def outcome(cls, records: Records) -> "Target":
        """Predict the outcome under each arm."""
        label, arm = records.outcome.astype(np.intp), records.arm.astype(np.intp)
        return cls(label, records.levels, arm, records.arms)

    @property
    def stratum(self) -> np.ndarray:
        """Number each record's pair of arm and label."""
        return self.arm * self.classes + self.label

    def totals(self, counts: np.ndarray) -> np.ndarray:
        """Count rows by (arm, class)."""
        totals = np.bincount(self.stratum, counts, self.arms * self.classes)
        return totals.reshape(self.arms, self.classes)
