"""The rival on thin tables: DoubleML's interactive model, with boosted trees."""

import warnings

import numpy as np
from doubleml import DoubleMLData, DoubleMLIRM
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import StratifiedKFold

# Shallower and fewer than scikit-learn's 100 trees of 31 leaves, to suit a few thousand rows.
TREES = {"max_depth": 3, "max_iter": 50, "learning_rate": 0.1, "l2_regularization": 1.0}


def double_ml(frame, seed):
    """The ATE of `treatment` on `outcome` and its 95% interval; other columns are confounders."""
    boosted = HistGradientBoostingClassifier(**TREES, random_state=seed)
    data = DoubleMLData(frame.astype(float), "outcome", "treatment")
    model = DoubleMLIRM(data, boosted, boosted, normalize_ipw=True, draw_sample_splitting=False)
    strata = 2 * frame["treatment"] + frame["outcome"]
    folds = StratifiedKFold(5, shuffle=True, random_state=seed).split(np.zeros(len(frame)), strata)
    model.set_sample_splitting(list(folds))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of each propensity that it clips at 0.01
        model.fit()
    lower, upper = model.confint().to_numpy()[0]
    return {"mean": float(model.coef[0]), "lower": float(lower), "upper": float(upper)}
