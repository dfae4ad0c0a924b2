"""Coverage of `plan_effect` under the rule prior, where confounders are many and weak.

`python -m tests.benchmarks.plans results.jsonl` runs it.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import stagewidgets as sw

from . import coverage


def _two_steps(seed, confounders, rows, base=-1.0):
    """A first treatment, an illness that it affects, and a second treatment that follows that."""
    rng = np.random.default_rng(seed)
    x = rng.integers(2, size=(rows, confounders))

    def ill(frail, first):
        return expit(frail - 0.6 * first)

    def risk(frail, first, illness, second):
        return expit(base + frail + 0.6 * illness - 0.3 * first - 0.5 * second * illness)

    frail = 0.25 * (x.sum(axis=1) - confounders / 2)
    first = rng.binomial(1, expit(frail))
    illness = rng.binomial(1, ill(frail, first))
    second = rng.binomial(1, expit(frail + 0.6 * illness - 0.3))
    table = pd.DataFrame(x).add_prefix("x").assign(first=first, ill=illness, second=second)
    table["y"] = rng.binomial(1, risk(frail, first, illness, second))
    frail = 0.25 * (np.indices([2] * confounders).sum(axis=0).ravel() - confounders / 2)
    treated, untreated = (
        np.mean(ill(frail, a) * risk(frail, a, 1, a) + (1 - ill(frail, a)) * risk(frail, a, 0, 0))
        for a in (1, 0)
    )
    plans = {
        "plan": {"first": 1, "second": lambda past: past["ill"]},
        "other": {"first": 0, "second": 0},
    }
    fit = {"order": list(table), "prior": sw.RulePrior(), "learn": ["ill", "y"], "draws": 500}
    return coverage.Case(table, fit, treated - untreated, plans)


def two_weak_in_500(seed):
    return _two_steps(seed, 2, 500)


def five_weak_in_4000(seed):
    return _two_steps(seed, 5, 4000)


def seven_weak_in_20000(seed):
    return _two_steps(seed, 7, 20_000)


def seven_weak_in_4000(seed):
    return _two_steps(seed, 7, 4000)


def rare_event(seed):
    return _two_steps(seed, 3, 3000, base=-4.0)


def both_estimators(case, seed):
    post = coverage.fitted(case, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sw.StagewidgetsWarning)
        effect, tree = (
            post.plan_effect(**case.ate, estimator=name) for name in ("doubly_robust", "posterior")
        )
    lower, upper = tree.interval()
    return coverage.figures(effect) | {"tree covers": float(lower <= case.truth <= upper)}


def summary(results):
    return coverage.summary(results).join(results.groupby("design")["tree covers"].mean())


if __name__ == "__main__":
    designs = two_weak_in_500, five_weak_in_4000, seven_weak_in_20000, seven_weak_in_4000
    coverage.main([*designs, rare_event], both_estimators, summary)
