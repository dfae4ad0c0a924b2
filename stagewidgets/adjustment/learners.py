"""The learners beside regression. Each predicts a fold's rows as (record, arm, class)."""

import numpy as np

from ..rules.posterior import RulePosterior
from ..rules.problem import RuleProblem
from .features import Encoding
from .fitting import Fold
from .records import Records

_CELL_PRIOR_ROWS = 4
_MOST_SEARCHED = 24
# In boxes. There are ten posteriors to sum, and a few deep rules are all that the others miss.
_RULE_BUDGET, _RULE_BUDGET_PER_RECORD = 30_000, 20


def strongest_confounders(records: Records, fold: Fold) -> np.ndarray:
    """Return those on which the dearer searches are spent: the best by χ², on training rows."""
    everyone = np.arange(len(records.widths))
    if len(everyone) <= _MOST_SEARCHED or not fold.target.classes:
        return everyone
    training, classes, excess = fold.training(len(everyone)), fold.target.classes, []
    for codes, width in zip(records.codes[training.records].T, records.widths, strict=True):
        cell = codes.astype(np.intp) * classes + training.label
        seen = np.bincount(cell, training.counts, width * classes).reshape(width, classes)
        expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / max(seen.sum(), 1)
        freedom = (width - 1) * (classes - 1)
        excess.append(((seen - expected) ** 2 / (expected + 1e-9)).sum() - freedom)
    return np.argsort(-np.round(excess, 6), kind="stable")[:_MOST_SEARCHED]


def boosted_trees(ranks: Encoding, strongest: np.ndarray, fold: Fold) -> np.ndarray:
    """Predict by a few shallow boosted trees, which find thresholds that bands would blur."""
    from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

    loss = "squared_error" if fold.target.exposure is None else "poisson"
    kind = HistGradientBoostingClassifier if fold.target.classes else HistGradientBoostingRegressor
    model = kind(
        loss="log_loss" if fold.target.classes else loss,
        learning_rate=0.3,
        max_iter=15,
        max_depth=3,
        l2_regularization=5.0,
        early_stopping=False,
        random_state=fold.seed,
    )
    return fold.classify(model, ranks.only(ranks.features_of(strongest)))


def rule_trees(records: Records, fold: Fold) -> np.ndarray:
    """Predict by the rule prior's posterior on the bands, which finds interactions of any order."""
    target, training = fold.target, fold.training(len(records.widths))
    if not len(training.records):
        return fold.frequencies()
    problem = RuleProblem(
        np.insert(records.codes[training.records], 0, training.arm, axis=1),
        np.array([target.arms, *records.widths]),
        training.counts[:, None] * (training.label[:, None] == np.arange(target.classes)),
        keep=(0,),
    )
    budget = _RULE_BUDGET + _RULE_BUDGET_PER_RECORD * len(training.records)
    posterior, held = RulePosterior(problem, budget=budget, threads=1), records.codes[fold.held]
    by_arm = [posterior.predict(np.insert(held, 0, arm, axis=1)) for arm in range(target.arms)]
    return training.unselected(np.stack(by_arm, axis=1))


def updated_by_cell(prediction: np.ndarray, profile: np.ndarray, fold: Fold) -> np.ndarray:
    """Move a prediction toward the training rows that have the same profile and arm."""
    target = fold.target
    wanted, place = np.unique(profile[fold.held], return_inverse=True)
    slot = np.full(len(profile), len(wanted))  # one spare slot takes all other profiles
    slot[wanted] = np.arange(len(wanted))
    strata = target.arms * target.width
    cell, mass = slot[profile] * strata + target.stratum, fold.mass

    def totals(values: np.ndarray) -> np.ndarray:
        sums = np.bincount(cell, values, (len(wanted) + 1) * strata)
        return sums.reshape(-1, target.arms, target.width)[place]

    if target.exposure is not None:
        expected = totals(mass * target.exposure) * prediction
        events = totals(mass * target.label)
        return prediction * (events + _CELL_PRIOR_ROWS) / (expected + _CELL_PRIOR_ROWS)
    rows = totals(mass)
    seen = rows if target.classes else totals(mass * target.label)
    rows = rows.sum(axis=2, keepdims=True)
    return (seen + _CELL_PRIOR_ROWS * prediction) / (rows + _CELL_PRIOR_ROWS)
