"""Fitting a scikit-learn classifier to the training rows of a fold, and predicting its own."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .folds import subsample
from .records import Target

# More training rows than this would cost time and barely move a doubly robust estimate, whose
# error is the product of two learners' errors. The update by cell always sees every row.
MOST_TRAINING_ROWS = 100_000
_MOST_MATRIX_VALUES = 2 * 10**7
_PREDICTED_AT_ONCE = 16_384


class Columns(Protocol):
    """The features that a classifier is given."""

    @property
    def width(self) -> int:
        """The number of features."""

    def matrix(self, records: np.ndarray, arm: np.ndarray) -> np.ndarray:
        """Return the (record, feature) values of some records, as if they were in `arm`."""


@dataclass(frozen=True, eq=False)
class Training:
    """The rows that a learner sees."""

    records: np.ndarray  # (row,)
    arm: np.ndarray
    label: np.ndarray
    counts: np.ndarray
    kept: np.ndarray  # (arm, class) share of the fold's training rows that are among them
    exposure: np.ndarray | None = None

    def fit(self, model: Any, matrix: np.ndarray) -> None:
        """Fit a classifier, with counts as weights if there are any."""
        label, counts = self.label, self.counts.astype(float)
        if self.exposure is not None:
            label, counts = label / self.exposure, counts * self.exposure
        model.fit(matrix, label, **({"sample_weight": counts} if (counts != 1).any() else {}))

    def can_teach(self, columns: Columns) -> bool:
        """Say whether there is anything to tell apart, and anything to tell it by."""
        return columns.width > 0 and len(np.unique(self.label)) > 1

    def unselected(self, prediction: np.ndarray) -> np.ndarray:
        """Correct a (record, arm, class) prediction for the rows that were not kept."""
        if prediction.shape[2] == 1:
            return prediction
        prediction = prediction / self.kept
        return prediction / prediction.sum(axis=2, keepdims=True)


@dataclass(frozen=True, eq=False)
class Fold:
    """One target, the rows to learn it from, and the records to predict it for."""

    target: Target
    counts: np.ndarray  # (record,) rows in the other folds
    held: np.ndarray  # records with rows in this fold
    seed: int
    weight: np.ndarray | None = None  # (record,) of one row

    def training(self, width: int, repeated: bool = False) -> Training:
        """Choose the rows for a matrix of `width` columns. With `repeated`, every count is 1."""
        target, counts, rng = self.target, self.counts, np.random.default_rng(self.seed)
        kept, most = np.ones((target.arms, target.width)), _most_rows(width)
        if (counts.sum() if repeated else np.count_nonzero(counts)) > most:
            counts, kept = subsample(target, counts, most, rng)
        records = np.flatnonzero(counts)
        counts = counts[records]
        if self.weight is not None:
            records, counts = records[self.weight[records] > 0], counts[self.weight[records] > 0]
        if repeated and self.weight is not None and len(records):
            mass = counts * self.weight[records]
            counts = rng.multinomial(counts.sum(), mass / mass.sum())
        elif self.weight is not None and len(records):
            mass = counts * self.weight[records]
            counts = mass * mass.sum() / (mass @ self.weight[records])
        if repeated:
            # Shuffled, as some learners validate on a stretch of rows, and records are sorted.
            records = rng.permutation(np.repeat(records, counts))
            counts = np.ones(len(records), dtype=np.int64)
        exposure = None if target.exposure is None else target.exposure[records]
        return Training(records, target.arm[records], target.label[records], counts, kept, exposure)

    @property
    def mass(self) -> np.ndarray:
        """The (record,) weighted training rows."""
        return self.counts * (1.0 if self.weight is None else self.weight)

    def frequencies(self) -> np.ndarray:
        """Predict (record, arm, class) without the confounders."""
        target, mass = self.target, self.mass
        if target.classes:
            totals = target.totals(mass) + 0.5 / target.classes
            shares = totals / totals.sum(axis=1, keepdims=True)
        else:
            sums = target.totals(mass * target.label)
            sizes = target.totals(mass * (1 if target.exposure is None else target.exposure))
            pooled = np.full(sums.shape, sums.sum() / (sizes.sum() or 1))
            shares = np.divide(sums, sizes, out=pooled, where=sizes > 0)
        return np.broadcast_to(shares, (len(self.held), *shares.shape))

    def predict(self, model: Any, columns: Columns, training: Training) -> np.ndarray:
        """Predict (record, arm, class) by a fitted classifier. A class that it never saw has 0."""
        prediction = np.zeros((len(self.held), self.target.arms, self.target.width))
        step = min(_most_rows(columns.width), _PREDICTED_AT_ONCE)
        for start in range(0, len(self.held), step):
            records = self.held[start : start + step]
            for arm in range(self.target.arms):
                matrix = columns.matrix(records, np.full(len(records), arm))
                place = prediction[start : start + step, arm]
                if self.target.classes:
                    place[:, model.classes_] = model.predict_proba(matrix)
                else:
                    place[:, 0] = model.predict(matrix)
        return training.unselected(prediction)

    def classify(self, model: Any, columns: Columns, repeated: bool = False) -> np.ndarray:
        """Fit a classifier, and predict (record, arm, class)."""
        training = self.training(columns.width, repeated)
        if not training.can_teach(columns):
            return self.frequencies()
        training.fit(model, columns.matrix(training.records, training.arm))
        return self.predict(model, columns, training)


def _most_rows(width: int) -> int:
    return min(MOST_TRAINING_ROWS, _MOST_MATRIX_VALUES // max(width, 1))
