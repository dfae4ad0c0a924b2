"""How often the intervals of the three estimators cover the true ATE."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from ..base.checks import Seed, check_choice
from ..inference.effects.tree.estimators import ESTIMATORS
from ..results.tree import StagedTree
from .generators import logistic_tree, six_variable_tree
from .replicates import Fitting, Rows, replicate_fits, sample, spec_on

_TRUTHS: dict[str, Callable[[Seed], StagedTree]] = {
    "staged": lambda rng: six_variable_tree(),
    "logistic_4": partial(logistic_tree, 4),
    "logistic_6": partial(logistic_tree, 6),
}


def calibration(
    n: Sequence[int] = (500, 5000),
    truths: Sequence[str] = tuple(_TRUTHS),
    replicates: int = 500,
    **fitting: Unpack[Fitting],
) -> pd.DataFrame:
    """Compute each estimator's 95% interval for the ATE, on data from known truths.

    Parameters
    ----------
    n : sequence of int
        Sample sizes.
    truths : sequence of str
        "staged" is the paper's six-variable tree. "logistic_4" and "logistic_6" draw a
        `logistic_tree` with that many confounders for each replicate.
    replicates, **fitting
        As in `prior_sensitivity`.

    Returns
    -------
    DataFrame
        Each `estimator`'s `mean`, `lower` and `upper`, and the `true_ate`.
    """
    names = [check_choice("Each truth", name, _TRUTHS) for name in truths]
    return replicate_fits(_cover, {"truth": names, "n": n}, replicates, **fitting)


def _cover(rng: np.random.Generator, truth: str, n: int, draws: int) -> Rows:
    tree = _TRUTHS[truth](rng)
    post, rows = sample(spec_on(tree, tree.sample(n, rng)), draws, rng), []
    for estimator in ESTIMATORS:
        ate = post.ate(estimator)
        lower, upper = ate.interval(0.95)
        row = {"estimator": estimator, "mean": ate.mean, "lower": lower, "upper": upper}
        rows.append(row | {"true_ate": tree.ate()})
    return rows


def calibration_summary(results: pd.DataFrame) -> pd.DataFrame:
    """Reduce a table from `calibration` to coverage, its standard error, width, bias and RMSE."""
    error = results["mean"] - results["true_ate"]
    groups = results.assign(
        covered=results["true_ate"].between(results["lower"], results["upper"]),
        width=results["upper"] - results["lower"],
        error=error,
        squared=error**2,
    ).groupby(["truth", "n", "estimator"], sort=False)
    summary = groups.agg(
        coverage=("covered", "mean"),
        coverage_se=("covered", "sem"),
        width=("width", "mean"),
        bias=("error", "mean"),
        rmse=("squared", "mean"),
        replicates=("error", "size"),
    )
    return summary.assign(rmse=np.sqrt(summary["rmse"])).reset_index()
