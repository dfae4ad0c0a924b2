"""A staged tree behind scikit-learn's interface."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ..base.checks import check_choice
from ..data.confounders import FEW_VALUES
from ..data.levels import encode
from ..data.na_values import missing_markers
from ..data.options import Continuous
from ..model.prior import Prior
from ..model.rule_prior import RulePrior
from .analysis import prepare

# Text stays text, and a gap is summed out.
_AS_GIVEN: dict[str, Any] = {"dtype": None, "ensure_all_finite": "allow-nan"}


class StagedTreeClassifier(ClassifierMixin, BaseEstimator):
    """Predict a class by the posterior of a staged tree, whose last variable it is.

    Columns may hold numbers, text or categories, and gaps. In training a gap is a level of its
    own; in a column that had none, it is summed out.

    Parameters
    ----------
    prior : RulePrior or Prior, optional
        By default ``RulePrior()``.
    continuous : list or mapping, optional
        The columns to cut into bands, as in `fit`; those of an array are "x0", "x1" and so on.
        By default, numbers with fractions or over 10 values are cut into four.
    handle_unknown : {"error", "ignore"}
        Refuse a level that training never saw, or treat it as a gap.
    draws : int
        Draws in each of four chains. Predictions depend on them only under MCMC, and for
        contexts that the paper's prior has not seen.
    random_state : int or RandomState, optional
        The seed of those draws.

    Attributes
    ----------
    classes_ : ndarray
        The classes, sorted.
    posterior_ : Posterior
        The fit: see its `rules` and `relevance`. Its levels of the class are `classes_` in order.
    """

    def __init__(
        self,
        prior: Prior | RulePrior | None = None,
        *,
        continuous: Continuous = None,
        handle_unknown: str = "error",
        draws: int = 250,
        random_state: Any = None,
    ) -> None:
        self.prior = prior
        self.continuous = continuous
        self.handle_unknown = handle_unknown
        self.draws = draws
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to a table of predictors `X` and their classes `y`."""
        check_choice("handle_unknown", self.handle_unknown, ("error", "ignore"))
        target = getattr(y, "name", None) or "class"
        array, y = validate_data(self, _plain(X), y, **_AS_GIVEN)
        check_classification_targets(y)
        self.classes_, classes = np.unique(y, return_inverse=True)
        frame = self._frame(X, array)
        continuous = _measurements(frame) if self.continuous is None else self.continuous
        while target in frame.columns:
            target = f"{target}_"
        frame[target] = pd.Categorical.from_codes(classes, _labels(self.classes_))
        analysis = prepare(
            frame,
            continuous=continuous,
            prior=RulePrior() if self.prior is None else self.prior,
            learn=[target],
            missing="category",
            na_values=[],
        )
        seed = int(check_random_state(self.random_state).randint(2**31))
        self.posterior_ = analysis.start(draws=self.draws, rng=seed).finish(progress=False)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return each row's probability of each of `classes_`."""
        check_is_fitted(self)
        frame = self._frame(X, validate_data(self, _plain(X), reset=False, **_AS_GIVEN))
        return self.posterior_.predict(frame, handle_unknown=self.handle_unknown).to_numpy()

    def predict(self, X: Any) -> np.ndarray:
        """Return each row's most probable class."""
        most_probable = self.predict_proba(X).argmax(axis=1)
        return self.classes_[most_probable]

    def _frame(self, X: Any, array: np.ndarray) -> pd.DataFrame:
        """Name the columns, keeping a DataFrame's own types."""
        names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(array.shape[1])])
        frame = X.reset_index(drop=True) if isinstance(X, pd.DataFrame) else pd.DataFrame(array)
        return frame.set_axis(list(names), axis=1).infer_objects()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags


def _plain(X: Any) -> Any:
    """Keep scikit-learn's checks from casting a DataFrame's categories and gaps to numbers."""
    return X.astype(object).where(X.notna(), np.nan) if isinstance(X, pd.DataFrame) else X


def _measurements(frame: pd.DataFrame) -> list[Hashable]:
    return [
        name
        for name, column in frame.select_dtypes("number").items()
        if column.nunique() > FEW_VALUES or (column.dropna() % 1).any()
    ]


def _labels(classes: np.ndarray) -> list[Any]:
    """Return the classes, or their positions if reading them as levels would merge or drop any."""
    coded = encode(pd.Series(pd.Categorical(classes, classes)), "class", missing_markers([]))
    intact = np.array_equal(coded.codes, np.arange(len(classes)))
    return classes.tolist() if intact else list(range(len(classes)))
