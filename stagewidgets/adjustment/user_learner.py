"""Any scikit-learn classifier, in place of the built-in learners."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import StagewidgetsError
from .features import Encoding
from .fitting import MOST_TRAINING_ROWS, Fold

_CALIBRATION_FOLDS = 3
_EXAMPLE = "such as sklearn.ensemble.RandomForestClassifier(min_samples_leaf=20)"


def check_learner(learner: Any) -> None:
    """Refuse what is not a scikit-learn classifier that can give probabilities."""
    from sklearn.base import clone, is_classifier

    if isinstance(learner, type):
        name = learner.__name__
        raise StagewidgetsError(f"learner must be an instance, {name}(); got the class {name}.")
    try:
        usable = is_classifier(clone(learner))
    except (TypeError, AttributeError, RuntimeError):
        usable = False
    if not usable:
        raise StagewidgetsError(
            f"learner must be a scikit-learn classifier, {_EXAMPLE}; got {learner!r}."
        )
    if not (hasattr(learner, "predict_proba") or hasattr(learner, "decision_function")):
        raise StagewidgetsError(
            f"learner {type(learner).__name__} has neither predict_proba nor decision_function, "
            f"so it gives no probabilities. Use one that does, {_EXAMPLE}."
        )


def user_prediction(learner: Any, encoding: Encoding, fold: Fold) -> np.ndarray:
    """Predict with a fresh copy of `learner`, seeded wherever the user left it unseeded."""
    from sklearn.base import clone
    from sklearn.calibration import CalibratedClassifierCV
    from sklearn.utils.validation import has_fit_parameter

    model, target = clone(learner), fold.target
    unseeded = [
        name
        for name, value in model.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    model.set_params(**dict.fromkeys(unseeded, fold.seed))
    # Copies of a row mean the same to every learner, and weights do not; so weights come last.
    repeated = fold.counts.sum() <= MOST_TRAINING_ROWS or not has_fit_parameter(
        model, "sample_weight"
    )
    if not hasattr(model, "predict_proba"):
        model, repeated = CalibratedClassifierCV(model, cv=_CALIBRATION_FOLDS, ensemble=False), True
        enough = target.totals(fold.counts).sum(axis=0) >= _CALIBRATION_FOLDS
        fold = replace(fold, counts=fold.counts * enough[target.label])
    name = type(learner).__name__
    try:
        prediction = fold.classify(model, encoding, repeated)
    except Exception as error:
        raise StagewidgetsError(
            f"learner {name} failed: {error}\nIt is given an array of numbers without names: "
            "indicators of levels, and standardised continuous values. Change it, or leave it out."
        ) from error
    if not (prediction >= 0).all():
        raise StagewidgetsError(
            f"learner {name} gave missing or negative probabilities. Use another, {_EXAMPLE}."
        )
    return prediction
