"""Four of the paper's simulation studies. The defaults are its grids."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Unpack

import numpy as np
import pandas as pd

from .. import partitions
from ..model.prior import Prior
from ..results.tree import StagedTree
from ..workflow.posterior import Posterior
from .generators import four_variable_tree, six_variable_tree, stage_covariate
from .replicates import Fitting, Rows, replicate_fits, sample, spec_on


def prior_sensitivity(
    n: Sequence[int] = (500, 1000, 2500, 5000, 7500, 10_000),
    xi: Sequence[float] = (0, 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1),
    kappa: Sequence[float] = (0.01, 0.05, 0.1, 0.5, 1, 5),
    replicates: int = 5,
    **fitting: Unpack[Fitting],
) -> pd.DataFrame:
    """Count the stages of the six-variable tree's last variable under a grid of priors.

    Parameters
    ----------
    n, xi, kappa : sequence
        Sample sizes and prior settings. All priors see the same data.
    replicates : int
        Data sets for each size.
    **fitting
        `draws`, `rng`, `executor` and `progress`, as for every study.

    Returns
    -------
    DataFrame
        `stages` is the posterior median number of stages; the truth has 8.
    """
    priors = [Prior(kappa=k, xi=x) for x, k in product(xi, kappa)]
    return replicate_fits(partial(_count_stages, priors=priors), {"n": n}, replicates, **fitting)


def _count_stages(rng: np.random.Generator, n: int, priors: list[Prior], draws: int) -> Rows:
    truth = six_variable_tree()
    spec = spec_on(truth, truth.sample(n, rng), learn=["X6"])
    seed, rows = int(rng.integers(2**53)), []
    for prior in priors:
        post = sample(spec.with_prior(prior), draws, seed)
        stages = float(np.median(post.partitions().max(axis=2) + 1))
        rows.append({"xi": prior.xi, "kappa": prior.kappa, "stages": stages})
    return rows


def _recovery(post: Posterior, truth: StagedTree) -> Rows:
    estimate, rows = post.point_estimate(), []
    for variable in post.learned:
        found, true = estimate.stages(variable), truth.stages(variable)
        hamming = partitions.hamming(found, true)
        rows.append(
            {
                "variable": variable,
                "rand": partitions.rand_index(found, true),
                "hamming": hamming,
                "recovered": hamming == 0,
            }
        )
    return rows


def covariate_benefit(
    n: Sequence[int] = (500,),
    lam: Sequence[float] = (0, 0.5),
    replicates: int = 100,
    *,
    covariate_form: str = "pooled",
    **fitting: Unpack[Fitting],
) -> pd.DataFrame:
    """Recover the four-variable tree with and without a covariate that follows X3's stages.

    Parameters
    ----------
    n, lam : sequence
        Sample sizes and covariate weights. All weights see the same data.
    covariate_form : {"pooled", "pairwise"}
        As in `Prior`.
    replicates, **fitting
        As in `prior_sensitivity`.

    Returns
    -------
    DataFrame
        For X3 and X4, the VI estimate's `rand` index and `hamming` distance from the truth,
        and whether it was `recovered` exactly.
    """
    priors = [Prior(covariates={"Z": weight}, covariate_form=covariate_form) for weight in lam]
    return replicate_fits(
        partial(_with_one_covariate, priors=priors), {"n": n}, replicates, **fitting
    )


def _with_one_covariate(rng: np.random.Generator, n: int, priors: list[Prior], draws: int) -> Rows:
    truth = four_variable_tree()
    data = truth.sample(n, rng)
    data["Z"] = stage_covariate(truth, data, "X3", [0, 1, -1], [0.5, 0.1, 0.1], rng)
    spec, seed = spec_on(truth, data, priors[0]), int(rng.integers(2**53))
    return [
        {"lambda": prior.covariates["Z"]} | row
        for prior in priors
        for row in _recovery(sample(spec.with_prior(prior), draws, seed), truth)
    ]


def covariate_weights(
    n: Sequence[int] = (1000,),
    lam: Sequence[float] = (0, 0.25, 0.5, 1, 2.5, 5),
    replicates: int = 10,
    *,
    covariate_form: str = "pooled",
    **fitting: Unpack[Fitting],
) -> pd.DataFrame:
    """Recover the six-variable tree under each pair of weights for two covariates.

    Z4 and Z5 are Gaussian with sd 1, their means the stage numbers (0 to 3) of X4 and of X5.
    Neither follows the stages of X6.

    Parameters
    ----------
    n, lam, covariate_form, replicates, **fitting
        As in `covariate_benefit`.

    Returns
    -------
    DataFrame
        As from `covariate_benefit`, for X4, X5 and X6, by `lambda_4` and `lambda_5`.
    """
    priors = [
        Prior(covariates={"Z4": first, "Z5": second}, covariate_form=covariate_form)
        for first, second in product(lam, repeat=2)
    ]
    return replicate_fits(
        partial(_with_two_covariates, priors=priors), {"n": n}, replicates, **fitting
    )


def _with_two_covariates(rng: np.random.Generator, n: int, priors: list[Prior], draws: int) -> Rows:
    truth = six_variable_tree()
    data = truth.sample(n, rng)
    for number in (4, 5):
        data[f"Z{number}"] = stage_covariate(truth, data, f"X{number}", range(4), rng=rng)
    spec, seed = spec_on(truth, data, priors[0], ["X4", "X5", "X6"]), int(rng.integers(2**53))
    return [
        {"lambda_4": prior.covariates["Z4"], "lambda_5": prior.covariates["Z5"]} | row
        for prior in priors
        for row in _recovery(sample(spec.with_prior(prior), draws, seed), truth)
    ]


def consistency(
    n: Sequence[int] = (500, 1000, 2500, 5000, 10_000),
    replicates: int = 25,
    **fitting: Unpack[Fitting],
) -> pd.DataFrame:
    """Measure the errors of the effects on the six-variable tree as the sample grows.

    Parameters
    ----------
    n, replicates, **fitting
        As in `prior_sensitivity`.

    Returns
    -------
    DataFrame
        The posterior mean's absolute `ate_error`, and its `cate_error` averaged over profiles.
    """
    return replicate_fits(_effect_errors, {"n": n}, replicates, **fitting)


def _effect_errors(rng: np.random.Generator, n: int, draws: int) -> Rows:
    truth = six_variable_tree()
    post = sample(spec_on(truth, truth.sample(n, rng)), draws, rng)
    errors = np.abs(
        post.cate(estimator="posterior").draws.mean(axis=(0, 1)) - truth.cate().to_numpy()
    )
    return [
        {"ate_error": abs(post.ate("posterior").mean - truth.ate()), "cate_error": errors.mean()}
    ]
