"""Models of one person's effect that are finer than a shallow tree. They read codes alone."""

from collections.abc import Sequence

import numpy as np

from ..robust.evidence import Evidence
from ..threads import steady_arithmetic
from .grading import Grading, Lines, offered_cuts
from .posterior import Variation
from .signal import Signal

_MOST_FITTED = 50_000


def _some(mass: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    rows = np.flatnonzero(mass > 0)
    return rows if len(rows) <= _MOST_FITTED else np.sort(rng.choice(rows, _MOST_FITTED, False))


class Finer:
    """The outcome learners' own difference between the arms, learned again from the codes."""

    def __init__(
        self, variation: Variation, evidence: Sequence[Evidence], rng: np.random.Generator
    ) -> None:
        from sklearn.ensemble import HistGradientBoostingRegressor

        signal, self._lines = variation.signal, variation.gradual.lines
        rows = _some(signal.rows, rng)
        gaps = np.concatenate([np.subtract(*each.predicted) for each in evidence])
        self._model = HistGradientBoostingRegressor(
            max_iter=60,
            learning_rate=0.2,
            max_depth=4,
            min_samples_leaf=5,
            early_stopping=False,
            random_state=0,
        )
        with steady_arithmetic():
            self._model.fit(self._lines.at(signal.codes[rows]), gaps[rows], signal.rows[rows])

    def correction(self, codes: np.ndarray, coarse: np.ndarray) -> np.ndarray:
        """Return what to add to some rows' posterior means: half the way to this model."""
        finer = np.empty(len(codes))
        for rows, values in self._lines.in_chunks(codes):
            finer[rows] = self._model.predict(values)
        return (finer - coarse) / 2


def additive_guess(
    signal: Signal, gradings: Sequence[Grading], values: np.ndarray, codes: np.ndarray
) -> np.ndarray:
    """Carry (record,) values over to other codes by least squares, within their range."""
    lines = Lines.along(
        offered_cuts(gradings, signal.codes, signal.rows), gradings, signal.codes, signal.rows
    )
    some = _some(signal.rows, np.random.default_rng(0))
    known, wanted = (
        np.insert(lines.at(each), 0, 1, axis=1) for each in (signal.codes[some], codes)
    )
    root = np.sqrt(signal.rows[some])
    slopes = np.linalg.lstsq(root[:, None] * known, root * values[some])[0]
    return np.clip(wanted @ slopes, values.min(), values.max())


class Flagger:
    """Tells, from their codes, which rows are like the records that have a flag."""

    def __init__(self, codes: np.ndarray, flags: np.ndarray, mass: np.ndarray) -> None:
        self._always, self._tree = bool(flags.all()), None
        if flags.any() and not self._always:
            from sklearn.tree import DecisionTreeClassifier

            some = _some(mass, np.random.default_rng(0))
            self._tree = DecisionTreeClassifier(random_state=0)
            self._tree.fit(codes[some], flags[some], mass[some])

    def __call__(self, codes: np.ndarray) -> np.ndarray:
        """Flag (row, variable) codes."""
        if self._tree is None or not len(codes):
            return np.full(len(codes), self._always)
        return np.asarray(self._tree.predict(codes))
