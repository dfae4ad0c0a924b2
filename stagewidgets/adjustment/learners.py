"""The learners beside regression. Each predicts a fold's rows as (record, arm, class)."""

import numpy as np

from ..rules.posterior import RulePosterior
from ..rules.problem import RuleProblem
from .features import Encoding
from .fitting import Fold
from .records import Records

_CELL_PRIOR_ROWS = 4
# In boxes. There are ten posteriors to sum, and a few deep rules are all that the others miss.
_RULE_BUDGET, _RULE_BUDGET_PER_RECORD = 30_000, 20


def boosted_trees(ranks: Encoding, fold: Fold) -> np.ndarray:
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
    return fold.classify(model, ranks)


def rule_trees(records: Records, fold: Fold) -> np.ndarray:
    """Predict by the rule prior's posterior on the bands, which finds interactions of any order."""
    target, training = fold.target, fold.training(len(records.widths))
    problem = RuleProblem(
        np.insert(records.codes[training.records], 0, training.arm, axis=1),
        np.array([target.arms, *records.widths]),
        training.counts[:, None] * (training.label[:, None] == np.arange(target.classes)),
        keep=(0,),
    )
    budget = _RULE_BUDGET + _RULE_BUDGET_PER_RECORD * len(training.records)
    posterior, held = RulePosterior(problem, budget=budget), records.codes[fold.held]
    by_arm = [posterior.predict(np.insert(held, 0, arm, axis=1)) for arm in range(target.arms)]
    return training.unselected(np.stack(by_arm, axis=1))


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
