"""Refitting over a grid of priors."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import CancelledError, Executor
from dataclasses import replace
from inspect import signature
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import Seed, resolve_seed
from ..base.parallel import run_tasks
from ..data.columns import as_names, find_name
from ..data.reading import Source
from ..errors import StagewidgetsError, warn
from ..inference import scales
from ..inference.diagnostics import R_HAT_LIMIT
from ..model.prior import Prior
from .analysis import Analysis, prepare


class Sensitivity(pd.DataFrame):
    """The table from `sensitivity`: a DataFrame that can also draw itself."""

    @property
    def _constructor(self) -> type["Sensitivity"]:
        return Sensitivity

    def heatmaps(self, x: str | None = None, y: str | None = None, *, ax: Any = None) -> np.ndarray:
        """Draw the mean effect and each variable's mean stage count over two settings.

        Parameters
        ----------
        x, y : str, optional
            The settings' columns; by default those that vary. Cells average over any other
            setting, so filter the table first to hold one fixed.
        ax : Axes or sequence of Axes, optional
            Where to draw.

        Returns
        -------
        ndarray of Axes
        """
        from ..plots.sensitivity import grid_heatmaps

        settings = [c for c in self.columns if c in ("kappa", "xi", "a") or c.startswith("lambda")]
        for given in filter(None, (x, y)):
            find_name(given, settings, "x or y", "the settings")
        free = sorted(
            (name for name in settings if name not in (x, y)), key=lambda c: self[c].nunique() == 1
        )
        y, x = y or free.pop(0), x or free.pop(0)
        averaged = " (averaged over other settings)" if self.duplicated([x, y]).any() else ""

        def grid(column: str) -> pd.DataFrame:
            return pd.DataFrame(self).pivot_table(column, y, x)

        effects = {f"Mean ATE{averaged}": grid("mean")} if "mean" in self else {}
        counts = {f"Mean stages of {c[7:-1]}": grid(c) for c in self if c.startswith("stages[")}
        return grid_heatmaps(effects, counts, ax)


def sensitivity(
    data: Source | Analysis,
    order: Sequence[Hashable] | None = None,
    *,
    kappa: Sequence[float] | None = None,
    xi: Sequence[float] | None = None,
    a: Sequence[float] | None = None,
    lam: Sequence[float] | Mapping[Hashable, Sequence[float]] | None = None,
    estimator: str = "posterior",
    executor: Executor | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    **options: Any,
) -> Sensitivity:
    """Refit over a grid of priors, to see how much the answer depends on the prior.

    Parameters
    ----------
    data : DataFrame, path or Analysis
        It is counted once, and only the counts go to the executor.
    order : list of column names, optional
        As in `fit`.
    kappa, xi, a : list of float, optional
        The values to try. A setting left out keeps its value in `prior`.
    lam : list of float, or mapping of covariate to list, optional
        The weights λ to try: for all the prior's covariates at once, or for each on its own.
    estimator : {"posterior", "plugin", "doubly_robust"}
        Of the ATE.
    executor : Executor or dask.distributed.Client, optional
        Where to run; by default on local threads. The results do not depend on it.
    rng : int or Generator, optional
        Every fit uses this seed, so `fit` with it reproduces any row.
    progress : bool, optional
        As in `fit`.
    **options
        Any other argument of `fit`, such as `treatment`, `outcome`, `prior` or `draws`.

    Returns
    -------
    Sensitivity
        A row a prior: its settings; the ATE's mean, sd, 95% interval and sign probabilities;
        each learned variable's mean stage count; and the worst R-hat, NaN for exact draws.
    """
    sampling = {k: options.pop(k) for k in signature(Analysis.start).parameters if k in options}
    if isinstance(data, Analysis):
        if options or order is not None:
            raise StagewidgetsError(
                "An Analysis has its own order and choices; pass only the grid."
            )
        analysis = data
    else:
        prior = options.pop("prior", None) or Prior()
        if isinstance(lam, Mapping):
            prior = replace(prior, covariates={**dict.fromkeys(lam, 1.0), **prior.covariates})
        analysis = prepare(data, order, prior=prior, **options)
        warn(analysis.warnings)
    grid = {"kappa": kappa, "xi": xi, "a": a, "lam": lam}
    table, messages = refit_over_grid(
        analysis, grid, sampling | {"rng": rng}, estimator, executor, progress
    )
    warn(messages)
    return table


def refit_over_grid(
    analysis: Analysis,
    grid: Mapping[str, Any],
    sampling: Mapping[str, Any],
    estimator: str,
    executor: Executor | None,
    progress: bool | None,
    abandoned: Callable[[], bool] | None = None,
) -> tuple[Sensitivity, list[str]]:
    """Do `sensitivity`'s work, returning its warnings. Local fits end early once `abandoned`."""
    sampling = {**sampling, "rng": resolve_seed(sampling["rng"])}
    points = _grid(analysis.prior, {k: grid.get(k) for k in ("kappa", "xi", "a")}, grid.get("lam"))
    tasks = [(analysis.with_prior(prior), sampling, estimator, abandoned) for _, prior in points]
    results = run_tasks(_summarise_fit, tasks, executor, progress, "Priors")
    table = Sensitivity([row | result for (row, _), result in zip(points, results, strict=True)])
    table.attrs["seed"] = sampling["rng"]
    unsure = int((table["r_hat"] > R_HAT_LIMIT).sum())
    message = f"R-hat is above {R_HAT_LIMIT} in {unsure} of these fits. Raise tune= and thin=."
    return table, [message] if unsure else []


def _grid(base: Prior, settings: dict[str, Any], lam: Any) -> list[tuple[dict[str, float], Prior]]:
    axes = {k: [getattr(base, k)] if v is None else as_names(v) for k, v in settings.items()}
    covariates: dict[str, list[Hashable]] = {}
    if isinstance(lam, Mapping):
        covariates = {f"lambda[{name}]": [name] for name in lam}
        axes |= dict(zip(covariates, map(as_names, lam.values()), strict=True))
    elif lam is not None:
        if not base.covariates:
            raise StagewidgetsError("lam= needs continuous covariates: see Prior(covariates=...).")
        covariates, axes["lambda"] = {"lambda": list(base.covariates)}, as_names(lam)
    for name, values in axes.items():
        if not values:
            raise StagewidgetsError(f"{name} is empty. Give it at least one value.")
    points = []
    for point in product(*axes.values()):
        row = dict(zip(axes, point, strict=True))
        weights = {name: row[axis] for axis, names in covariates.items() for name in names}
        changes = {name: row[name] for name in settings}
        points.append((row, replace(base, **changes, covariates={**base.covariates, **weights})))
    return points


def _summarise_fit(
    analysis: Analysis,
    sampling: dict[str, Any],
    estimator: str,
    abandoned: Callable[[], bool] | None,
) -> dict[str, Any]:
    run = analysis.start(**sampling)
    for _ in run.steps(threads=1):
        if abandoned and abandoned():
            raise CancelledError
    post = run.posterior()
    row: dict[str, Any] = {}
    if post.treatment is not None:
        summary = scales.summarise(post.ate(estimator).draws, 0.95, 0.0)
        row = {name: float(value) for name, value in summary.items()} | {"interval": "95%"}
    for name in post.learned:
        row[f"stages[{name}]"] = float(post.partitions(name).max(axis=2).mean() + 1)
    markov = "mcmc" in post.methods.values()
    return row | {"r_hat": post.diagnostics()["r_hat"].max() if markov else np.nan}
