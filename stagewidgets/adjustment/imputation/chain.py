"""Missing confounders, filled by chained predictive mean matching (van Buuren 2018, ch. 3 and 4).

Each copy has its own Bayesian bootstrap of the rows, under which it both fits its regressions and
draws its donors. So the spread between copies includes what is not known of the model.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...base.checks import stream
from ...base.grouping import first_of_each
from ..records import Records
from ..threads import steady_arithmetic
from .donors import LEAST_DONORS, blended, draw_donors

_STREAM = 30
_SWEEPS = 4
# With more levels than this, a predictor has random intercepts in place of indicators.
_MOST_INDICATORS = 24
# A level is drawn by halving the levels, at most this often, and then by its position.
_HALVINGS = 3
_MOST_TRAINING_CELLS = 4_000_000
_TAIL = 0.005
# Ridge penalties, in rows: on all slopes, and on what each arm adds to them.
_PENALTY, _ARM_PENALTY = 1.0, 30.0
# Under ridge, a column on this scale is in effect not shrunk.
_FREE = 5.0


def impute(
    records: Records, gaps: np.ndarray, outcome: np.ndarray, seed: int, number: int
) -> list[np.ndarray]:
    """Return the `number`-th imputation: for each confounder, the record that fills each gap.

    `gaps` is (record, confounder), and a record with a gap has a count of 1. `outcome` is
    (record, k), and describes the outcome without NaN. A column that is all gaps stays as it is.
    """
    donors, missing = [np.flatnonzero(gap) for gap in gaps.T], gaps.sum(axis=0)
    wanted = [j for j in np.argsort(missing, kind="stable").tolist() if 0 < missing[j] < len(gaps)]
    with steady_arithmetic():
        chain = _Chain(records, gaps, outcome, stream(seed, _STREAM, number))
        for _ in range(_SWEEPS if len(wanted) > 1 else 1):
            for j in wanted:
                donors[j] = chain.fill(j)
    return donors


@dataclass(frozen=True, eq=False)
class _Column:
    """A confounder as positions among its distinct values, and what each position predicts with."""

    position: np.ndarray  # (record,) changed in place as gaps are filled
    table: np.ndarray  # (position, feature); no features if there are too many levels
    measured: bool

    @classmethod
    def of(cls, records: Records, j: int, known: np.ndarray) -> "_Column":
        continuous = j in records.continuous
        raw = records.values[:, records.continuous.index(j)] if continuous else records.codes[:, j]
        position = np.zeros(len(raw), dtype=np.int32)
        distinct, position[known] = np.unique(raw[known], return_inverse=True)
        if continuous and j not in records.nominal and len(distinct) > 2:
            rows = np.bincount(position[known], records.counts[known])
            score = ndtri(np.clip((np.cumsum(rows) - rows / 2) / rows.sum(), _TAIL, 1 - _TAIL))
            line = np.empty(len(distinct))
            line[position[known]] = _standardised(raw[known])
            return cls(position, np.column_stack([line, (score**2 - 1) / 2]), True)
        if len(distinct) > _MOST_INDICATORS:
            return cls(position, np.zeros((len(distinct), 0)), False)
        return cls(position, np.eye(len(distinct))[:, int(len(distinct) <= 2) :], False)


class _Chain:
    """One copy in the making. A column predicts the others only once it has been filled."""

    def __init__(
        self, records: Records, gaps: np.ndarray, outcome: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._records, self._gaps, self._rng = records, gaps, rng
        self._mass = _bootstrap_mass(records, rng)
        self._pools = _pools(records, outcome)
        self._columns = [_Column.of(records, j, ~gap) for j, gap in enumerate(gaps.T)]
        fixed = _fixed_predictors(records, outcome)
        ends = np.cumsum([len(fixed), *(column.table.shape[1] for column in self._columns)])
        self._blocks = list(map(slice, ends[:-1], ends[1:]))
        self._matrix = np.zeros((len(gaps), ends[-1]), dtype=np.float32, order="F")
        self._matrix[:, : len(fixed)] = np.transpose(fixed)
        self._labels: dict[int, np.ndarray] = {}  # by confounder; the clusters are -1
        if records.cluster is not None:
            self._labels[-1] = records.cluster
        for j in np.flatnonzero(~gaps.any(axis=0)).tolist():
            self._admit(j)

    def fill(self, j: int) -> np.ndarray:
        """Draw confounder `j` afresh, and return the donor of each of its gaps."""
        column, gap = self._columns[j], self._gaps[:, j]
        takers, givers = np.flatnonzero(gap), np.flatnonzero(~gap)
        self._matrix[:, self._blocks[j]] = 0
        self._labels.pop(j, None)
        if column.measured:
            donor = self._by_value(column, givers, takers)
        else:
            donor = self._by_halves(column.position, givers, takers, _HALVINGS)
        column.position[takers] = column.position[donor]
        self._admit(j)
        return donor

    def _admit(self, j: int) -> None:
        column = self._columns[j]
        self._matrix.T[self._blocks[j]] = column.table.T.astype(np.float32).take(column.position, 1)
        if len(column.table) > _MOST_INDICATORS and not column.measured:
            self._labels[j] = column.position

    def _by_value(self, column: _Column, givers: np.ndarray, takers: np.ndarray) -> np.ndarray:
        known, values = column.position[givers], column.table[:, 0]
        mean = self._means(values[known], givers)
        drawn, rows = self._draw(mean, givers, takers, 3), self._records.counts[givers]
        short = mean[takers] - mean[drawn]
        position = blended(column.position[drawn], short, values, np.bincount(known, rows))
        return givers[first_of_each(known)[position]]

    def _by_halves(
        self, level: np.ndarray, givers: np.ndarray, takers: np.ndarray, halvings: int
    ) -> np.ndarray:
        """Draw donors of a level by a series of binary choices, as levels need have no order."""
        if not len(takers):
            return takers
        present = np.unique(level[givers])
        if len(present) <= 2 or not halvings:
            return self._draw(self._means(_standardised(level[givers]), givers), givers, takers)[0]
        upper = level >= present[len(present) // 2]
        donor = self._draw(self._means(_standardised(upper[givers]), givers), givers, takers)[0]
        chosen = upper[donor]
        for half in (False, True):
            within = givers[upper[givers] == half], takers[chosen == half]
            donor[chosen == half] = self._by_halves(level, *within, halvings - 1)
        return donor

    def _draw(
        self, mean: np.ndarray, givers: np.ndarray, takers: np.ndarray, each: int = 1
    ) -> np.ndarray:
        counts = self._records.counts
        return draw_donors(mean, givers, takers, self._pools, counts, self._mass, self._rng, each)

    def _means(self, response: np.ndarray, givers: np.ndarray) -> np.ndarray:
        """Predict the givers' `response` for every record."""
        if self._records.counts[givers].sum() < LEAST_DONORS or not response.any():
            return np.zeros(len(self._mass))
        mean = self._regression(response, givers)
        if self._labels:
            # A second round, because the first slopes have taken up some of the intercepts.
            shift = self._intercepts(response - mean[givers], givers)
            mean = self._regression(response - shift[givers], givers)
            mean += self._intercepts(response - mean[givers], givers)
        return mean

    def _regression(self, response: np.ndarray, givers: np.ndarray) -> np.ndarray:
        """Predict every record, by slopes that each arm may bend."""
        from sklearn.linear_model import ridge_regression

        def slopes(rows: np.ndarray | slice, of: np.ndarray, penalty: float) -> np.ndarray:
            return ridge_regression(
                matrix[rows], of[rows], penalty, solver="cholesky", check_input=False
            )

        arm, (_, width) = self._records.arm, self._matrix.shape
        if len(givers) > (most := max(_MOST_TRAINING_CELLS // width, 20 * width)):
            kept = np.sort(self._rng.choice(len(givers), most, replace=False))
            response, givers = response[kept], givers[kept]
        root = np.sqrt(self._mass[givers])
        matrix, response = self._matrix[givers] * root[:, None], response * root
        shared = slopes(slice(None), response, _PENALTY)
        residual, by_arm = response - matrix @ shared, np.tile(shared, (self._records.arms, 1))
        for each in np.unique(arm[givers]):
            by_arm[each] += slopes(arm[givers] == each, residual, _ARM_PENALTY)
        means = self._matrix @ by_arm.T.astype(np.float32)
        return means[np.arange(len(arm)), arm].astype(float)

    def _intercepts(self, residual: np.ndarray, givers: np.ndarray) -> np.ndarray:
        """Draw each record's random intercepts, with their variance found by moments."""
        counts, total = self._records.counts[givers], np.zeros(len(self._mass))
        for label in self._labels.values():
            left, own = residual - total[givers], label[givers]
            left = left - np.average(left, weights=counts)
            rows, sums = (np.bincount(own, w, label.max() + 1) for w in (counts, counts * left))
            squares = counts @ left**2
            between = (sums @ sums - squares) / max(rows @ (rows - 1), 1)
            if between > 0:
                within = max(squares / rows.sum() - between, between / 100)
                precision = rows / within + 1 / between
                drawn = self._rng.normal(sums / within / precision, precision**-0.5)
                total += drawn[label]
        return total


def _bootstrap_mass(records: Records, rng: np.random.Generator) -> np.ndarray:
    """Reweigh the records at random, a cluster at a time if there are clusters."""
    if (cluster := records.cluster) is None:
        mass = rng.gamma(records.counts)
    else:
        mass = records.counts * rng.exponential(size=cluster.max() + 1)[cluster]
    mass *= records.row_weight
    return np.maximum(mass * records.counts.sum() / mass.sum(), 1e-9)


def _fixed_predictors(records: Records, outcome: np.ndarray) -> list[np.ndarray]:
    """Return the arms, the outcome within each arm, and the weight, which may tell of the rest."""
    described = [np.ones(len(outcome)), *map(_standardised, outcome.T)]
    fixed = [
        (_FREE * each * (records.arm == arm)).astype(np.float32)
        for arm in range(records.arms)
        for each in described
    ]
    if records.weight is not None:
        fixed.append(_standardised(np.log(np.maximum(records.weight, 1e-9))))
    return fixed


def _pools(records: Records, outcome: np.ndarray) -> list[np.ndarray]:
    """Group the records by arm and outcome, then by arm: a donor is sought in that order.

    Matching within these keeps what a regression's mean misses, such as a spread that differs.
    """
    pool, cut = records.arm.astype(np.int64), False
    for column in outcome.T:
        if ((column == 0) | (column == 1)).all():
            pool = np.unique(2 * pool + (column == 1), return_inverse=True)[1]
        elif not cut:
            pool, cut = 3 * pool + np.digitize(column, np.quantile(column, [1 / 3, 2 / 3])), True
    return [pool, records.arm]


def _standardised(values: np.ndarray) -> np.ndarray:
    """Centre and scale, with the tails drawn in so that a stray value cannot lever a slope."""
    values = np.nan_to_num(values.astype(float))
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL])
    if low < high:
        values = np.clip(values, low, high)
    if values.min() == values.max():
        return np.zeros(len(values))
    values /= np.abs(values).max()  # or squares could overflow
    return (values - values.mean()) / values.std()
