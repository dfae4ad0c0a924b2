"""Refitting over a grid of priors."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import CancelledError, Executor
from dataclasses import replace
from functools import partial
from inspect import signature
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import Seed, resolve_seed
from ..base.notes import Note, warn
from ..base.parallel import run_tasks
from ..data.columns import as_names, find_name
from ..data.reading import Source
from ..errors import StagewidgetsError
from ..inference.diagnostics import R_HAT_LIMIT
from ..inference.effects import scales
from ..inference.effects.notes.positivity import compared_arms
from ..inference.effects.rows.families import family_of
from ..inference.effects.rows.held_out import cross_fitted, needs_cross_fit, robust_by_default
from ..inference.effects.rows.sample import Sample
from ..model.prior import Prior
from ..model.rule_prior import RulePrior
from ..model.specification import Specification
from ..results.facts import specification
from .analysis import Analysis, prepare
from .posterior import Posterior
from .posterior.stages import coded_posterior

_AXES = {Prior: ("kappa", "xi", "a"), RulePrior: ("split", "a", "min_rows", "max_depth")}
_SETTINGS = {name for names in _AXES.values() for name in names}
_UNSET = {"split": "learned", "max_depth": "any"}  # how a picture names None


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

        settings = [c for c in self.columns if c in _SETTINGS or c.startswith("lambda")]
        for given in filter(None, (x, y)):
            find_name(given, settings, "x or y", "the settings")
        free = sorted(
            (name for name in settings if name not in (x, y)),
            key=lambda c: self[c].nunique(dropna=False) == 1,
        )
        y, x = y or free.pop(0), x or free.pop(0)
        averaged = " (averaged over other settings)" if self.duplicated([x, y]).any() else ""
        if self.attrs.get("cross_fitted"):
            averaged = " (cross-fitted: the prior plays no part)"

        def grid(column: str) -> pd.DataFrame:
            means = pd.DataFrame(self).groupby([y, x], dropna=False)[column].mean().unstack()
            return means.rename(index=partial(_tick, y), columns=partial(_tick, x))

        unit, factor = self.attrs.get("unit", ""), self.attrs.get("factor", 1)
        title = f"Mean ATE{averaged}{unit and f', in {unit}'}"
        effects = {title: factor * grid("mean")} if "mean" in self else {}
        counts = {f"Mean stages of {c[7:-1]}": grid(c) for c in self if c.startswith("stages[")}
        return grid_heatmaps(effects, counts, ax)


def _tick(setting: str, value: float) -> float | str:
    return _UNSET[setting] if pd.isna(value) else value


def sensitivity(
    data: Source | Analysis,
    order: Sequence[Hashable] | None = None,
    *,
    kappa: Sequence[float] | None = None,
    xi: Sequence[float] | None = None,
    a: Sequence[float] | None = None,
    lam: Sequence[float] | Mapping[Hashable, Sequence[float]] | None = None,
    split: Sequence[float | None] | None = None,
    min_rows: Sequence[int] | None = None,
    max_depth: Sequence[int | None] | None = None,
    estimator: str | None = None,
    executor: Executor | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    **options: Any,
) -> Sensitivity:
    """Refit over a grid of priors, to see how much the answer depends on the prior.

    Parameters
    ----------
    data : DataFrame, path or Analysis
        It is read once. Each task takes the distinct rows of the columns in use to the executor:
        names, levels and counts, and the raw values of continuous confounders, measured outcomes,
        times and weights. That is as sensitive as the table. No index label or other column goes.
    order : list of column names, optional
        As in `fit`.
    kappa, xi, a : list of float, optional
        The values to try. A setting left out keeps its value in `prior`.
    lam : list of float, or mapping of covariate to list, optional
        The weights λ to try: for all the prior's covariates at once, or for each on its own.
    split, min_rows, max_depth : list, optional
        The values to try for a `RulePrior`, which also takes `a`; None is NaN in the table.
        Without `prior`, the settings named decide which prior it is.
    estimator : {"doubly_robust", "posterior", "plugin"}, optional
        Of the ATE; by default as in `Posterior.ate`. A cross-fitted estimate does not use the
        prior, so it is made once, and is the same in every row.
    executor : Executor or dask.distributed.Client, optional
        Where to run; by default on local threads. The results do not depend on it.
    rng : int or Generator, optional
        Every fit uses this seed, so `fit` with it reproduces any row.
    progress : bool, optional
        As in `fit`.
    **options
        Any other argument of `fit`, such as `treatment`, `outcome`, `confounders` or `prior`.

    Returns
    -------
    Sensitivity
        A row a prior: its settings; the ATE's mean, sd, 95% interval and sign probabilities;
        each learned variable's mean stage count; and the worst R-hat, NaN for exact draws.
        Its `attrs` hold the `seed`, whether the ATE was `cross_fitted`, and the `factor` that
        turns it into the `unit` of the heatmaps: percentage points, or for a mean its own.
    """
    sampling = {k: options.pop(k) for k in signature(Analysis.start).parameters if k in options}
    grid: dict[str, Any] = {"kappa": kappa, "xi": xi, "a": a, "lam": lam}
    grid |= {"split": split, "min_rows": min_rows, "max_depth": max_depth}
    if isinstance(data, Analysis):
        if options or order is not None:
            raise StagewidgetsError(
                "An Analysis has its own order and choices; pass only the grid."
            )
        analysis = data
    else:
        prior = options.pop("prior", None) or _implied_prior(grid)
        if isinstance(lam, Mapping) and isinstance(prior, Prior):
            prior = replace(prior, covariates={**dict.fromkeys(lam, 1.0), **prior.covariates})
        analysis = prepare(data, order, prior=prior, **options)
        warn(analysis.notes)
    table, notes = refit_over_grid(
        analysis, grid, sampling | {"rng": rng}, estimator, executor, progress
    )
    warn(notes)
    return table


def _implied_prior(grid: Mapping[str, Any]) -> Prior | RulePrior | None:
    named = {name for name, values in grid.items() if values is not None} - {"a"}
    if not named:
        return None
    return RulePrior() if named & set(_AXES[RulePrior]) else Prior()


def refit_over_grid(
    analysis: Analysis,
    grid: Mapping[str, Any],
    sampling: Mapping[str, Any],
    estimator: str | None,
    executor: Executor | None,
    progress: bool | None,
    abandoned: Callable[[], bool] | None = None,
) -> tuple[Sensitivity, list[Note]]:
    """Do `sensitivity`'s work, returning its warnings. Local fits end early once `abandoned`."""
    sampling = {**sampling, "rng": resolve_seed(sampling["rng"])}
    points, spec = _grid(analysis.prior, grid), specification(analysis)
    has_effect = analysis.treatment is not None
    cross_fits = has_effect and _is_cross_fitted(spec, estimator)
    tasks: list[tuple[Any, ...]] = []
    for _, prior in points:
        with_effect = has_effect and not (cross_fits and tasks)
        describe = partial(
            _describe, estimator=estimator, with_effect=with_effect, cross_fits=cross_fits
        )
        tasks.append((analysis.with_prior(prior), sampling, describe, abandoned))
    results = run_tasks(_refit, tasks, executor, progress, "Priors")
    if cross_fits:
        results = [results[0] | result for result in results]
    table = Sensitivity([row | result for (row, _), result in zip(points, results, strict=True)])
    table.attrs.update(seed=sampling["rng"], cross_fitted=cross_fits)
    if has_effect:
        family = family_of(Sample(spec))
        table.attrs.update(factor=family.factor, unit=family.unit)
    unsure = int((table["r_hat"] > R_HAT_LIMIT).sum())
    text = f"R-hat is above {R_HAT_LIMIT} in {unsure} of these fits."
    note = Note("r_hat", text, "Raise tune= and thin=.", arguments=("tune", "thin"))
    return table, [note] if unsure else []


def _is_cross_fitted(spec: Specification, estimator: str | None) -> bool:
    """Say whether the effect comes from held-out predictions, which no prior changes."""
    arms = compared_arms(spec)
    robust = robust_by_default(spec, arms) if estimator is None else estimator == "doubly_robust"
    return robust and needs_cross_fit(spec, arms)


def _grid(
    base: Prior | RulePrior, grid: Mapping[str, Any]
) -> list[tuple[dict[str, Any], Prior | RulePrior]]:
    settings, lam = _AXES[type(base)], grid.get("lam")
    allowed = (*settings, "lam") if isinstance(base, Prior) else settings
    for name, values in grid.items():
        if values is not None and name not in allowed:
            other = "RulePrior" if isinstance(base, Prior) else "Prior"
            raise StagewidgetsError(
                f"{name}= is a setting of {other}, and this grid is over {type(base).__name__}. "
                f"Vary {', '.join(allowed)} instead, or pass prior={other}() and its settings."
            )
    axes = {k: [getattr(base, k)] if grid.get(k) is None else as_names(grid[k]) for k in settings}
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
        if weights:
            changes["covariates"] = {**base.covariates, **weights}
        shown = {name: np.nan if value is None else value for name, value in row.items()}
        points.append((shown, replace(base, **changes)))
    return points


def _refit(
    analysis: Analysis,
    sampling: dict[str, Any],
    describe: Callable[[Posterior], dict[str, Any]],
    abandoned: Callable[[], bool] | None,
) -> dict[str, Any]:
    run = analysis.start(**sampling)
    for _ in run.steps(threads=1):
        if abandoned and abandoned():
            raise CancelledError
    return describe(run.posterior())


def _describe(
    post: Posterior, estimator: str | None, with_effect: bool, cross_fits: bool
) -> dict[str, Any]:
    row: dict[str, Any] = {}
    if with_effect:
        if cross_fits:  # left to `ate`, a worker process would show a bar of its own
            cross_fitted(coded_posterior(post), progress=False)
        summary = scales.summarise(post.ate(estimator).draws, 0.95, 0.0)
        row = {name: float(value) for name, value in summary.items()} | {"interval": "95%"}
    for depth, staging in coded_posterior(post).stagings.items():
        row[f"stages[{post.order[depth]}]"] = float(staging.stage_counts().mean())
    markov = "mcmc" in post.methods.values()
    return row | {"r_hat": post.diagnostics()["r_hat"].max() if markov else np.nan}
