"""What the studies share: seeding by replicate, and fitting simulated data."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import product
from typing import Any, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd

from ..base.checks import Seed, check_count, resolve_seed, stream
from ..base.parallel import run_tasks
from ..data.options import TableOptions
from ..data.table import CellTable, tabulate
from ..errors import StagewidgetsError
from ..model.building import lay_on_tree
from ..model.prior import Prior
from ..model.specification import ModelOptions, Specification
from ..results.tree import StagedTree, coded_tree
from ..workflow.analysis import Analysis
from ..workflow.posterior import Posterior

Rows: TypeAlias = list[dict[str, Any]]


class Running(TypedDict, total=False):
    """The keywords of every study."""

    rng: Seed
    executor: Executor | None
    progress: bool | None


class Fitting(Running, total=False):
    """The keywords of a study that fits by `sample`."""

    draws: int


def replicate(
    trial: Callable[..., Rows],
    cells: Mapping[str, Sequence[Any]],
    replicates: int,
    *,
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run ``trial(generator, **cell)`` for each replicate of each cell of a grid."""
    seed = resolve_seed(rng)
    for name, values in cells.items():
        if isinstance(values, str) or not np.ndim(values) or not len(values):
            raise StagewidgetsError(f"{name} must list one or more values; got {values!r}.")
    tasks = [
        (trial, seed, dict(zip(cells, values, strict=True)), number)
        for values in product(*cells.values())
        for number in range(check_count("replicates", replicates))
    ]
    results = run_tasks(_run_trial, tasks, executor, progress, "Replicates")
    table = pd.DataFrame([row for rows in results for row in rows])
    table.attrs["seed"] = seed
    return table


def replicate_fits(
    trial: Callable[..., Rows],
    cells: Mapping[str, Sequence[Any]],
    replicates: int,
    *,
    draws: int = 2000,
    **running: Unpack[Running],
) -> pd.DataFrame:
    """Replicate a trial that also takes `draws`."""
    return replicate(partial(trial, draws=draws), cells, replicates, **running)


def replicate_stream(seed: int, cell: Mapping[str, Any], number: int) -> np.random.Generator:
    """Return the random numbers of one replicate of one cell."""
    # Keyed by the cell's values, not its place, so that a part of a study repeats the whole's rows.
    key = " ".join(value if isinstance(value, str) else f"{value:g}" for value in cell.values())
    return stream(seed, zlib.crc32(key.encode()), number)


def _run_trial(trial: Callable[..., Rows], seed: int, cell: dict[str, Any], number: int) -> Rows:
    generator = replicate_stream(seed, cell, number)
    return [cell | {"replicate": number} | row for row in trial(generator, **cell)]


def table_on(truth: StagedTree, data: pd.DataFrame, covariates: Sequence[str] = ()) -> CellTable:
    """Count simulated rows with all the truth's levels, even one that chance left out."""
    table = tabulate(data, truth.order, TableOptions(covariates))
    return lay_on_tree(coded_tree(truth).tree, table).table


def spec_on(
    truth: StagedTree, data: pd.DataFrame, prior: Prior | None = None, learn: Any = None
) -> Specification:
    """Set up the analysis of simulated rows, the last two variables as treatment and outcome."""
    prior = prior or Prior()
    table = table_on(truth, data, list(map(str, prior.covariates)))
    treatment, outcome = truth.order[-2:]
    return Specification.build(table, prior, ModelOptions(treatment, outcome, learn=learn))


def sample(spec: Specification, draws: int, rng: Seed) -> Posterior:
    """Run one chain, with half as many iterations of warm-up as draws."""
    run = Analysis(spec).start(draws=draws, tune=draws // 2, chains=1, init="random", rng=rng)
    return run.finish(progress=False, threads=1)
