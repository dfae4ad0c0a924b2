"""Simulation-based calibration of the MCMC (Talts et al. 2018), beyond the exact sampler's reach.

A truth drawn from the prior is also a draw from the posterior of the data that it generates.
So its rank among the sampler's draws is uniform if the sampler is right.
"""

from functools import partial
from itertools import product
from typing import Unpack

import numpy as np
import pandas as pd

from ..base.checks import check_count
from ..data.table import CellTable
from ..errors import StagewidgetsError
from ..model.counts import log_marginal, pool
from ..model.prior import Prior
from ..model.specification import ModelOptions, Specification
from ..workflow.analysis import Analysis
from .replicates import Rows, Running, replicate

_CODES = np.array(list(product([0, 1], repeat=6)))
_DRAWS = 99
_BATCH, _BATCHES = 1000, 2000
_BINS = 10


def simulation_based_calibration(
    replicates: int = 1000,
    *,
    prior: Prior | None = None,
    fitted_prior: Prior | None = None,
    rows: int = 10,
    thin: int = 20,
    **running: Unpack[Running],
) -> pd.DataFrame:
    """Rank truths drawn from the prior among 99 MCMC draws, for an outcome with 64 contexts.

    Parameters
    ----------
    replicates : int
        The number of truths.
    prior : Prior, optional
        Without covariates; by default κ = 1 and ξ = 0.02. Truths come from the Chinese
        restaurant process by rejection, which shares no code with the sampler but needs ξ to
        be small or κ large.
    fitted_prior : Prior, optional
        A different prior to fit with: a control, whose ranks should not be uniform.
    rows : int
        In each context.
    thin : int
        Iterations between draws, enough to make them nearly independent.
    **running
        `rng`, `executor` and `progress`, as for every study.

    Returns
    -------
    DataFrame
        The truth's `rank`, 0 to 99, for each `quantity`: the number of stages, the size of the
        first context's stage, the distance within stages, the log marginal likelihood and the ATE.
    """
    prior = prior or Prior(xi=0.02)
    trial = partial(_rank_truth, prior=prior, fitted=fitted_prior or prior, thin=thin)
    return replicate(trial, {"rows": [check_count("rows", rows)]}, replicates, **running)


def _distance_within(labels: np.ndarray) -> np.ndarray:
    """Return Σ d(k, l) over pairs in one stage, for each row of labels."""
    first, second = np.triu_indices(len(_CODES), 1)
    differences = (_CODES[first] != _CODES[second]).sum(axis=1)
    by_context = np.ascontiguousarray(labels.T)
    return differences.astype(float) @ (by_context[first] == by_context[second]) / 6


def _prior_partition(prior: Prior, rng: np.random.Generator) -> np.ndarray:
    for _ in range(_BATCHES):
        labels = np.tile(np.arange(len(_CODES), dtype=np.int8), (_BATCH, 1))
        for context in range(1, len(_CODES)):
            beside = np.minimum(rng.random(_BATCH) * (context + prior.kappa), context).astype(int)
            labels[:, context] = labels[np.arange(_BATCH), beside]
        accepted = rng.exponential(size=_BATCH) >= prior.xi * _distance_within(labels)
        if accepted.any():
            return np.unique(labels[accepted.argmax()], return_inverse=True)[1]
    raise StagewidgetsError(f"{prior} cannot be drawn by rejection. Lower xi, or raise kappa.")


def _rank_truth(
    rng: np.random.Generator, rows: int, prior: Prior, fitted: Prior, thin: int
) -> Rows:
    truth = _prior_partition(prior, rng)
    risks = rng.beta(prior.a / 2, prior.a / 2, truth.max() + 1)[truth]
    events = rng.binomial(rows, risks)
    counts = np.column_stack([rows - events, events])
    cells = np.array(list(product([0, 1], repeat=7)), dtype=np.int16)
    table = CellTable(
        tuple(range(7)),
        ((0, 1),) * 7,
        cells,
        counts.ravel(),
        (),
        np.zeros((0, 2)),
        np.zeros((len(cells), 0, 2)),
    )
    analysis = Analysis(Specification.build(table, fitted, ModelOptions(5, 6, learn=[6])))
    run = analysis.start(method="mcmc", draws=_DRAWS, tune=500, thin=thin, chains=1, rng=rng)
    post = run.finish(progress=False, threads=1)

    labels = np.vstack([truth, post.partitions()[0]])
    ate = post.ate("posterior", population=np.ones(len(_CODES) // 2)).draws[0]
    quantities = {
        "stages": labels.max(axis=1),
        "first_stage_size": (labels == labels[:, :1]).sum(axis=1),
        "distance": _distance_within(labels),
        "log_marginal": np.round([log_marginal(pool(r, counts), prior.a).sum() for r in labels], 8),
        "ate": np.round(np.r_[np.mean(risks[1::2] - risks[::2]), ate], 14),
    }
    ranks = []
    for name, values in quantities.items():
        below, tied = np.sum(values[1:] < values[0]), np.sum(values[1:] == values[0])
        ranks.append({"quantity": name, "rank": int(below + rng.integers(tied + 1))})
    return ranks


def rank_uniformity(ranks: pd.DataFrame) -> pd.Series:
    """Return each quantity's p-value in a χ² test that its ranks are uniform in ten bins."""
    from scipy.stats import chisquare

    def p_value(values: pd.Series) -> float:
        return float(chisquare(np.bincount(values * _BINS // (_DRAWS + 1), minlength=_BINS)).pvalue)

    return ranks.groupby("quantity", sort=False)["rank"].agg(p_value).rename("p_value")
