"""Any scikit-learn classifier or regressor, in place of the built-in learners."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import StagewidgetsError
from ..records import Target
from .features import Encoding, indicators
from .training import MOST_TRAINING_ROWS, Fold

_CALIBRATION_FOLDS = 3
_EXAMPLE = "such as sklearn.ensemble.RandomForestClassifier(min_samples_leaf=20)"


def check_learner(learner: Any) -> Any:
    """Return a copy of a scikit-learn regressor, or of a classifier that gives probabilities."""
    from sklearn.base import clone, is_classifier, is_regressor

    if isinstance(learner, type):
        name = learner.__name__
        raise StagewidgetsError(f"learner must be an instance, {name}(); got the class {name}.")
    try:
        learner = clone(learner)
        usable = is_classifier(learner) or is_regressor(learner)
    except (TypeError, AttributeError, RuntimeError):
        usable = False
    if not usable:
        raise StagewidgetsError(
            f"learner must be a scikit-learn classifier or regressor, {_EXAMPLE}; got {learner!r}."
        )
    scores = hasattr(learner, "predict_proba") or hasattr(learner, "decision_function")
    if is_classifier(learner) and not scores:
        raise StagewidgetsError(
            f"learner {type(learner).__name__} has neither predict_proba nor decision_function, "
            f"so it gives no probabilities. Use one that does, {_EXAMPLE}."
        )
    return learner


def serves(learner: Any, target: Target) -> bool:
    """Say whether a learner can predict a target: a classifier levels, and a regressor numbers."""
    from sklearn.base import is_classifier

    return target.exposure is None and is_classifier(learner) == bool(target.classes)


def user_prediction(learner: Any, encoding: Encoding, fold: Fold) -> np.ndarray:
    """Predict with a fresh copy of `learner`, seeded wherever the user left it unseeded."""
    from sklearn.base import clone
    from sklearn.calibration import CalibratedClassifierCV
    from sklearn.utils.validation import has_fit_parameter
    from threadpoolctl import threadpool_limits

    model, target = clone(learner), fold.target
    unseeded = [
        name
        for name, value in model.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    model.set_params(**dict.fromkeys(unseeded, fold.seed))
    # Copies of a row mean the same to every learner, and weights do not; so weights come last.
    plain = fold.records.weight is None and fold.counts.sum() <= MOST_TRAINING_ROWS
    repeated = plain or not has_fit_parameter(model, "sample_weight")
    if target.classes and not hasattr(model, "predict_proba"):
        model, repeated = CalibratedClassifierCV(model, cv=_CALIBRATION_FOLDS, ensemble=False), True
        enough = target.totals(fold.counts).sum(axis=0) >= _CALIBRATION_FOLDS
        fold = replace(fold, counts=fold.counts * enough[target.label])
    name = type(learner).__name__
    try:
        with threadpool_limits(1, "openmp"):
            prediction = _fit_and_predict(model, encoding, fold, repeated)
    except Exception as error:
        raise StagewidgetsError(
            f"learner {name} failed: {error}\nIt is given an array of numbers without names: "
            "indicators of levels, and standardised continuous values. Change it, or leave it out."
        ) from error
    if not (target.classes or np.isfinite(prediction).all()):
        raise StagewidgetsError(
            f"learner {name} gave missing or infinite predictions. Use another."
        )
    if target.classes and not (prediction >= 0).all():
        raise StagewidgetsError(
            f"learner {name} gave missing or negative probabilities. Use another, {_EXAMPLE}."
        )
    return prediction


def _fit_and_predict(model: Any, encoding: Encoding, fold: Fold, repeated: bool) -> np.ndarray:
    """Predict (record, arm, class). A class that the model never saw has a chance of 0."""
    target, arms = fold.target, indicators(fold.target.arms)
    width = encoding.width + arms.shape[1]
    rows = fold.training(width, repeated)
    if not (width and rows.varies):
        return fold.averages()
    matrix = np.hstack([encoding.matrix(rows.records), arms[rows.arm]])
    model.fit(matrix, rows.label, **({} if repeated else {"sample_weight": rows.weight}))
    prediction = np.zeros((len(fold.held), target.arms, target.width))
    for place, records in fold.blocks(width):
        for arm in range(target.arms):
            matrix = np.hstack([encoding.matrix(records), arms[np.full(len(records), arm)]])
            if target.classes:
                prediction[place, arm, model.classes_] = model.predict_proba(matrix)
            else:
                prediction[place, arm, 0] = np.ravel(model.predict(matrix))
    return rows.unselected(prediction) if target.classes else prediction
