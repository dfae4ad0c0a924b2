"""The rivals for an effect: DoubleML on a stack of ridge, lasso and LightGBM, and BART.

Each takes a frame whose columns are `treatment`, `outcome` and confounders, and a population,
"all" or "treated". It returns the effect and its 95% interval.
"""

import warnings

import numpy as np
import pandas as pd
from doubleml import DoubleMLData, DoubleMLIRM
from lightgbm import LGBMClassifier, LGBMRegressor
from scipy.optimize import nnls
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.linear_model import LassoCV, LogisticRegressionCV, RidgeCV
from sklearn.model_selection import StratifiedKFold

_FOLDS = 5


def _learners(binary, seed):
    """Penalties are cross-validated. Chances get smaller trees than measurements, and fewer."""
    trees = {"random_state": seed, "n_jobs": 1, "verbose": -1, "max_bin": 63}
    if not binary:
        return [
            RidgeCV(np.logspace(-2, 4, 13)),
            LassoCV(alphas=20, cv=3),
            LGBMRegressor(n_estimators=200, num_leaves=15, min_child_samples=10, **trees),
        ]
    tuned = {"cv": 3, "scoring": "neg_log_loss", "random_state": seed}
    return [
        LogisticRegressionCV(Cs=np.logspace(-3, 0, 4), l1_ratios=[0], **tuned),
        LogisticRegressionCV(
            Cs=np.logspace(-2, -0.5, 4), l1_ratios=[1], solver="liblinear", tol=1e-2, **tuned
        ),
        LGBMClassifier(n_estimators=100, learning_rate=0.05, num_leaves=8, **trees),
    ]


def _stacked(x, y, teaching, folds, seed):
    """Held-out predictions, mixed by held-out error, which is cheaper than nested stacking."""
    binary = len(np.unique(y)) == 2
    each = np.zeros((len(y), 3))
    for train, test in folds:
        rows = train[teaching[train]]
        for k, model in enumerate(_learners(binary, seed)):
            model.fit(x[rows], y[rows])
            each[test, k] = model.predict_proba(x[test])[:, 1] if binary else model.predict(x[test])
    weights = nnls(each[teaching], y[teaching])[0]
    return each @ (weights / weights.sum())


def _arrays(frame, seed):
    x = pd.get_dummies(frame.drop(columns=["treatment", "outcome"])).astype(float)
    x = ((x - x.mean()) / x.std()).dropna(axis=1).to_numpy()
    t, y = frame["treatment"].to_numpy(int), frame["outcome"].to_numpy(float)
    strata = 2 * t + y if len(np.unique(y)) == 2 else t
    return x, t, y, list(StratifiedKFold(_FOLDS, shuffle=True, random_state=seed).split(x, strata))


def double_ml(frame, seed, population="all"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of each propensity that it clips at 0.01
        x, t, y, folds = _arrays(frame, seed)
        untreated = _stacked(x, y, t == 0, folds, seed)
        predictions = {
            "ml_m": _stacked(x, t, t >= 0, folds, seed),
            "ml_g0": untreated,
            # The effect on the treated does not depend on this one, so it is not paid for.
            "ml_g1": _stacked(x, y, t == 1, folds, seed) if population == "all" else untreated,
        }
        model = DoubleMLIRM(
            DoubleMLData.from_arrays(x, y, t),
            DummyRegressor(),
            DummyClassifier(),
            score={"all": "ATE", "treated": "ATTE"}[population],
            normalize_ipw=population == "all",
            draw_sample_splitting=False,
        )
        model.set_sample_splitting(folds)
        model.fit(external_predictions={"d": {k: v[:, None] for k, v in predictions.items()}})
    lower, upper = model.confint().to_numpy()[0]
    return {"mean": float(model.coef[0]), "lower": float(lower), "upper": float(upper)}


def bart(frame, seed, population="all"):
    """stochtree's BART at its default prior, with the stack's propensity as one more column."""
    from stochtree import BARTModel

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        x, t, y, folds = _arrays(frame, seed)
        x = np.column_stack([x, _stacked(x, t, t >= 0, folds, seed)])
        rows = np.flatnonzero((t == 1) | (population == "all"))
        general = {"random_seed": seed, "num_threads": 1}
        model = BARTModel()
        model.sample(
            X_train=np.column_stack([x, t]),
            y_train=y,
            X_test=np.column_stack([x, 1 - t])[rows],
            num_gfr=10,
            num_burnin=100,
            num_mcmc=400,
            general_params=general,
        )
    draws = (2 * t[rows] - 1) @ (model.y_hat_train[rows] - model.y_hat_test) / len(rows)
    lower, upper = np.quantile(draws, [0.025, 0.975])
    return {"mean": float(draws.mean()), "lower": float(lower), "upper": float(upper)}
