"""The paper's comparison of methods, on random staged trees."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from ..base.checks import check_choice
from ..model.specification import Specification
from ..results.tree import StagedTree
from . import dags, greedy, standard
from .generators import PROBABILITIES, random_tree
from .replicates import Fitting, Rows, replicate_fits, sample, spec_on


def _standardised(spec: Specification, tree: StagedTree) -> float:
    """Average a tree's CATEs over the observed profiles, as every method here does."""
    return float(np.average(tree.cate(), weights=spec.counts.rows(spec.question.roles()[0])))


_RIVALS: dict[str, Callable[[Specification], float]] = {
    "bhc": lambda spec: _standardised(spec, greedy.climb(spec, greedy.merge_pairs)),
    "csbhc": lambda spec: _standardised(spec, greedy.climb(spec, greedy.merge_lines)),
    "tabu": lambda spec: _standardised(spec, dags.tabu_tree(spec)),
    "pc": lambda spec: _standardised(spec, dags.pc_tree(spec)),
    "dag_average": lambda spec: _standardised(spec, dags.averaged_tree(spec)),
    "stratification": standard.stratify,
    "logistic": standard.standardise,
}
_OURS = {"staged": "posterior", "staged_doubly_robust": "doubly_robust"}
METHODS = (*_OURS, *_RIVALS)
_RESAMPLES = 1000


def comparison(
    n: Sequence[int] = (500, 1000, 5000),
    q: Sequence[float] = (0, 0.5, 0.8),
    probabilities: Sequence[str] = PROBABILITIES,
    replicates: int = 100,
    *,
    methods: Sequence[str] = METHODS,
    **fitting: Unpack[Fitting],
) -> pd.DataFrame:
    """Estimate the ATE of random six-variable trees by every method, on the same data.

    No data set is discarded for having empty cells; each method's own page says how it
    treats them.

    Parameters
    ----------
    n, q, probabilities : sequence
        Sample sizes, and the settings of `random_tree`. Each replicate draws its own tree.
    methods : sequence of str
        Some of `METHODS`. "staged" is the "posterior" estimator under the default prior. "tabu"
        and "pc" need the ``studies`` extra.
    replicates, **fitting
        As in `prior_sensitivity`.

    Returns
    -------
    DataFrame
        Each `method`'s `estimate`, the `truth`, and the absolute `error`.
    """
    cells = {"probabilities": probabilities, "q": q, "n": n}
    trial = partial(_compare, methods=[check_choice("method", m, METHODS) for m in methods])
    return replicate_fits(trial, cells, replicates, **fitting)


def _compare(
    rng: np.random.Generator, probabilities: str, q: float, n: int, methods: list[str], draws: int
) -> Rows:
    tree = random_tree(6, q, probabilities, rng)
    spec, truth = spec_on(tree, tree.sample(n, rng)), tree.ate()
    estimates = {method: _RIVALS[method](spec) for method in methods if method in _RIVALS}
    if len(estimates) < len(methods):
        post = sample(spec, draws, rng)
        estimates |= {method: post.ate(_OURS[method]).mean for method in _OURS}
    return [
        {"method": m, "estimate": estimates[m], "truth": truth, "error": abs(estimates[m] - truth)}
        for m in methods
    ]


def paired_differences(
    results: pd.DataFrame,
    reference: str = "staged",
    by: Sequence[str] = ("probabilities", "q", "n"),
) -> pd.DataFrame:
    """Set each method's errors against a reference's on the same data sets.

    Parameters
    ----------
    results : DataFrame
        From `comparison`.
    reference : str
        The method to compare with.
    by : sequence of str
        The settings to keep apart; the others are pooled.

    Returns
    -------
    DataFrame
        For each method its `median_error` and `mean_error`; the mean paired `difference` from
        the reference, positive where the reference does better, with its standard error `se`;
        the difference of medians, with a paired bootstrap `median_se`; and the number of `pairs`.
    """
    errors = results.pivot(
        index=["probabilities", "q", "n", "replicate"], columns="method", values="error"
    )
    check_choice("reference", reference, list(errors.columns))
    rows, rng = [], np.random.default_rng(0)
    for key, cell in errors.groupby(list(by)) if by else [((), errors)]:
        for method in results["method"].unique():
            both = np.column_stack([cell[method], cell[reference]])
            both = both[~np.isnan(both).any(axis=1)]
            differences = pd.Series(both[:, 0] - both[:, 1])
            medians = np.median(rng.choice(both, (_RESAMPLES, len(both))), axis=1)
            rows.append(
                dict(zip(by, key, strict=True))
                | {
                    "method": method,
                    "median_error": np.median(both[:, 0]),
                    "mean_error": both[:, 0].mean(),
                    "difference": differences.mean(),
                    "se": differences.sem(),
                    "median_difference": np.median(both[:, 0]) - np.median(both[:, 1]),
                    "median_se": (medians[:, 0] - medians[:, 1]).std(),
                    "pairs": len(both),
                }
            )
    return pd.DataFrame(rows)
