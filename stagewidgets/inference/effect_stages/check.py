"""The doubly robust effect among held-out rows, by the effect that was predicted for them."""

from dataclasses import dataclass

import numpy as np

from ...adjustment.robust.estimate import Members
from ...adjustment.variation.thirds import THIRDS, held_out_thirds
from ...errors import StagewidgetsError
from .query import StageQuery

_MOST_IMPUTATIONS = 5


@dataclass(frozen=True, eq=False)
class Checked:
    """From the third with the lowest predictions to that with the highest."""

    rows: np.ndarray  # (third,)
    predicted: np.ndarray  # (third,)
    draws: np.ndarray  # (draw, third)

    @property
    def gap(self) -> np.ndarray:
        """Draws of the highest third's effect less the lowest's.

        Each fold helps to sort every other, which can double the variance where nothing varies.
        """
        gap = self.draws[:, -1] - self.draws[:, 0]
        return gap.mean() + np.sqrt(2) * (gap - gap.mean())


def check_stages(query: StageQuery) -> Checked:
    """Find the stages without each fold, and estimate the effect in each third of its rows."""
    signal, design, rng = query.variation.signal, query.overall.sample.design, query.stream("check")
    if not query.variation.is_judged:
        raise StagewidgetsError(
            "No stages could be searched for, so there is nothing to check. The sentence says why."
        )
    members, predicted = [], []
    for copy in range(min(len(query.codes), _MOST_IMPUTATIONS)):
        found = held_out_thirds(signal.imputation(copy), design, query.counts, query.gradings, rng)
        third, record = np.nonzero(found.counts)
        starts = np.searchsorted(third, np.arange(THIRDS + 1))
        members.append(Members(record, found.counts[third, record], starts))
        predicted.append(found.predicted)
    means, rows = query.robust_means(members), members[0].total(np.ones(len(query.counts)))
    # Only the order is being checked, so the predictions are given the overall level.
    level = query.robust.draws.mean() - np.mean(predicted)
    return Checked(
        rows.astype(np.int64), np.mean(predicted, axis=0) + level, means[..., 0] - means[..., 1]
    )
