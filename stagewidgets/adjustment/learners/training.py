"""One fold of one target: the rows that its learners see, and the records that they predict."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..records import Records, Target

# More training rows than this would cost time and barely move a doubly robust estimate, whose
# error is the product of two learners' errors. The update by cell always sees every row.
MOST_TRAINING_ROWS = 100_000
_MOST_MATRIX_VALUES = 2 * 10**7
_PREDICTED_AT_ONCE = 16_384


@dataclass(frozen=True, eq=False)
class Training:
    """The rows that a learner sees."""

    records: np.ndarray  # (row,)
    arm: np.ndarray
    label: np.ndarray
    counts: np.ndarray
    weight: np.ndarray  # counts times sampling weights, adding up to Kish's effective rows
    cluster: np.ndarray | None
    kept: np.ndarray  # (arm, class) share of the fold's training rows that are among them

    @property
    def varies(self) -> bool:
        """Whether there is anything to tell apart."""
        return len(self.label) > 0 and self.label.min() < self.label.max()

    def only(self, rows: np.ndarray) -> "Training":
        """Keep some of the rows."""
        columns = (self.records, self.arm, self.label, self.counts, self.weight)
        records, arm, label, counts, weight = (column[rows] for column in columns)
        cluster = None if self.cluster is None else self.cluster[rows]
        return Training(records, arm, label, counts, weight, cluster, self.kept)

    def unselected(self, prediction: np.ndarray) -> np.ndarray:
        """Correct (record, arm, class) probabilities for the rows that were not kept."""
        prediction = prediction / self.kept
        return prediction / np.einsum("rac->ra", prediction)[..., None]


@dataclass(frozen=True, eq=False)
class Fold:
    """One target, the rows to learn it from, and the records to predict it for."""

    records: Records
    target: Target
    counts: np.ndarray  # (record,) rows in the other folds that teach
    held: np.ndarray  # records with rows in this fold
    seed: int

    @property
    def mass(self) -> np.ndarray:
        """The (record,) training rows, times their sampling weights."""
        return self.counts * self.records.row_weight

    def training(self, width: int, repeated: bool = False) -> Training:
        """Choose the rows for a matrix of `width` columns. With `repeated`, every weight is 1."""
        target, counts, rng = self.target, self.counts, np.random.default_rng(self.seed)
        kept, most = np.ones((target.arms, target.width)), _most_rows(width)
        if (counts.sum() if repeated else np.count_nonzero(counts)) > most:
            counts, kept = subsample(target, counts, most, rng)
        records = np.flatnonzero(counts)
        counts = counts[records]
        weight = counts.astype(float)
        if self.records.weight is not None and len(records):
            each = self.records.weight[records]
            weight *= each * (counts @ each) / (counts @ each**2)
            if repeated:
                counts = rng.multinomial(counts.sum(), weight / weight.sum())
        if repeated:
            # Shuffled, as some learners validate on a stretch of rows, and records are sorted.
            records = rng.permutation(np.repeat(records, counts))
            counts = weight = np.ones(len(records))
        cluster = None if self.records.cluster is None else self.records.cluster[records]
        arm, label = target.arm[records], target.label[records]
        return Training(records, arm, label, counts, weight, cluster, kept)

    def averages(self) -> np.ndarray:
        """Predict (record, arm, class) without the confounders."""
        target, mass = self.target, self.mass
        if target.classes:
            totals = target.totals(mass) + 0.5 / target.classes
            means = totals / totals.sum(axis=1, keepdims=True)
        else:
            sums = target.totals(mass * target.label)
            sizes = target.totals(mass * (1 if target.exposure is None else target.exposure))
            pooled = np.full(sums.shape, sums.sum() / (sizes.sum() or 1))
            means = np.divide(sums, sizes, out=pooled, where=sizes > 0)
        return np.broadcast_to(means, (len(self.held), *means.shape))

    def blocks(self, width: int) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield the held records, and their places, few enough at a time for `width` columns."""
        step = min(_most_rows(width), _PREDICTED_AT_ONCE)
        for start in range(0, len(self.held), step):
            yield slice(start, start + step), self.held[start : start + step]


def subsample(
    target: Target, counts: np.ndarray, rows: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Keep about `rows` rows, sparing rare arms and classes.

    Returns the counts that are left, and the (arm, class) chance that a row was kept. Dividing
    a learner's probabilities by that chance undoes the selection, as in a case-control study.
    """
    totals = target.totals(counts)
    sizes = np.sort(totals.ravel())
    # The level to which the largest strata are cut, once the smaller ones are kept whole.
    level = np.max((rows - (np.cumsum(sizes) - sizes)) / np.arange(len(sizes), 0, -1))
    kept = np.minimum(level / np.maximum(totals, 1), 1)
    return rng.binomial(counts, kept.ravel()[target.stratum]), kept


def _most_rows(width: int) -> int:
    return min(MOST_TRAINING_ROWS, _MOST_MATRIX_VALUES // max(width, 1))
