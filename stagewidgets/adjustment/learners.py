"""The learners. Each predicts one fold's rows, as (record, arm, class), from the other folds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..rules.posterior import RulePosterior
from ..rules.problem import RuleProblem
from .features import Encoding, indicators
from .folds import subsample
from .records import Records, Target

# More training rows than this would cost time and barely move a doubly robust estimate, whose
# error is the product of two learners' errors. The cell update always sees every row.
MOST_TRAINING_ROWS = 100_000
_MOST_MATRIX_VALUES = 10**7
_CELL_PRIOR_ROWS = 4
# A column this large has, in effect, no penalty; what is left keeps an eventless arm finite.
_UNPENALISED = 30.0
_MOST_NEWTON_COEFFICIENTS = 600
# In boxes. There are ten posteriors to sum, and a few deep rules are all that the others miss.
_RULE_BUDGET, _RULE_BUDGET_PER_RECORD = 30_000, 20


@dataclass(frozen=True, eq=False)
class Fold:
    """One target, the rows to learn it from, and the records to predict it for."""

    target: Target
    counts: np.ndarray  # (record,) training rows
    held: np.ndarray  # records with rows in this fold
    seed: int

    def training(self, most: int, repeated: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return counts with at most about `most` records, or rows if they are to be `repeated`.

        Also returns the (arm, class) share of rows that was kept.
        """
        if (self.counts.sum() if repeated else np.count_nonzero(self.counts)) <= most:
            return self.counts, np.ones((self.target.arms, self.target.classes))
        return subsample(self.target, self.counts, most, np.random.default_rng(self.seed))


def ridge(encoding: Encoding, fold: Fold) -> np.ndarray:
    """Predict by ridge logistic regression, with the arm unpenalised."""
    from sklearn.linear_model import LogisticRegression

    coefficients = (encoding.width + fold.target.arms) * (fold.target.classes - 1)
    solver = "newton-cholesky" if coefficients <= _MOST_NEWTON_COEFFICIENTS else "newton-cg"
    arm_columns = _UNPENALISED * np.eye(fold.target.arms)[:, 1:]
    return classify(LogisticRegression(solver=solver), encoding, arm_columns, fold)


def boosted_trees(encoding: Encoding, fold: Fold) -> np.ndarray:
    """Predict by a few shallow boosted trees, which find thresholds that bands would blur."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    model = HistGradientBoostingClassifier(
        learning_rate=0.3,
        max_iter=15,
        max_depth=3,
        l2_regularization=5.0,
        early_stopping=False,
        random_state=fold.seed,
    )
    return classify(model, encoding, indicators(fold.target.arms), fold)


def rule_trees(records: Records, fold: Fold) -> np.ndarray:
    """Predict by the rule prior's posterior on the bands, which finds interactions."""
    target = fold.target
    counts, kept = fold.training(MOST_TRAINING_ROWS)
    rows = np.flatnonzero(counts)
    problem = RuleProblem(
        np.column_stack([target.arm[rows].astype(np.int16), records.codes[rows]]),
        np.array([target.arms, *records.widths]),
        counts[rows, None] * (target.label[rows, None] == np.arange(target.classes)),
        keep=(0,),
    )
    posterior = RulePosterior(problem, budget=_RULE_BUDGET + _RULE_BUDGET_PER_RECORD * len(rows))
    held = records.codes[fold.held]
    by_arm = [posterior.predict(np.insert(held, 0, arm, axis=1)) for arm in range(target.arms)]
    return unselected(np.stack(by_arm, axis=1), kept)


def updated_by_cell(prediction: np.ndarray, profile: np.ndarray, fold: Fold) -> np.ndarray:
    """Move a prediction toward the training rows that have the same profile and arm."""
    target = fold.target
    wanted, place = np.unique(profile[fold.held], return_inverse=True)
    slot = np.full(len(profile), len(wanted))  # one spare slot takes all other profiles
    slot[wanted] = np.arange(len(wanted))
    strata = target.arms * target.classes
    seen = np.bincount(
        slot[profile] * strata + target.stratum, fold.counts, (len(wanted) + 1) * strata
    )
    seen = seen.reshape(-1, target.arms, target.classes)[place]
    rows = seen.sum(axis=2, keepdims=True)
    return (seen + _CELL_PRIOR_ROWS * prediction) / (rows + _CELL_PRIOR_ROWS)


def classify(
    model: Any, encoding: Encoding, arm_columns: np.ndarray, fold: Fold, repeated: bool = False
) -> np.ndarray:
    """Fit a scikit-learn classifier, and predict the held-out records under each arm.

    Counts become sample weights, or with `repeated`, copies of a row.
    """
    target, spare = fold.target, arm_columns.shape[1]
    most = min(MOST_TRAINING_ROWS, _MOST_MATRIX_VALUES // max(encoding.width + spare, 1))
    counts, kept = fold.training(most, repeated)
    rows = np.flatnonzero(counts)
    shape = (len(fold.held), target.arms, target.classes)
    if encoding.width + spare == 0 or len(np.unique(target.label[rows])) < 2:
        totals = target.totals(fold.counts) + 0.5 / target.classes
        return np.broadcast_to(totals / totals.sum(axis=1, keepdims=True), shape)

    weighting = {}
    if repeated:
        # Shuffled, as some learners validate on a stretch of their rows, and records are sorted.
        rows = np.random.default_rng(fold.seed).permutation(np.repeat(rows, counts[rows]))
    elif counts.max() > 1:
        weighting["sample_weight"] = counts[rows].astype(float)
    matrix = encoding.matrix(rows, spare)
    matrix[:, encoding.width :] = arm_columns[target.arm[rows]]
    model.fit(matrix, target.label[rows], **weighting)

    prediction = np.zeros(shape)
    for start in range(0, len(fold.held), most):
        block = slice(start, start + most)
        matrix = encoding.matrix(fold.held[block], spare)
        for arm in range(target.arms):
            matrix[:, encoding.width :] = arm_columns[arm]
            prediction[block, arm, model.classes_] = model.predict_proba(matrix)
    return unselected(prediction, kept)


def unselected(prediction: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Correct a prediction for the (arm, class) share of training rows that was `kept`."""
    prediction = prediction / kept
    return prediction / prediction.sum(axis=2, keepdims=True)
