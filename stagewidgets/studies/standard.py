"""What an analyst would otherwise do: stratify, or standardise a logistic regression."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from ..data.reading import Source
from ..errors import StagewidgetsError
from ..model.contrast import Contrast
from ..model.counts import pool
from ..model.specification import Specification
from .greedy import spec_of

# Keeps coefficients finite under separation, and is too small to matter otherwise.
_RIDGE = 1e-4
_NEWTON_STEPS = 100


def stratified_ate(data: Source, order: Sequence[Hashable] | None = None, **options: Any) -> float:
    """Average the observed differences within profiles, by the profiles' sizes.

    Parameters
    ----------
    data, order, **options
        As in `prepare`, with `treatment` and `outcome`.

    Returns
    -------
    float
        Profiles with an empty arm are left out. NaN if that is all of them.
    """
    return stratify(spec_of(data, order, options))


def logistic_ate(data: Source, order: Sequence[Hashable] | None = None, **options: Any) -> float:
    """Fit a main-effects logistic regression, and average its predicted differences.

    Parameters
    ----------
    data, order, **options
        As in `prepare`, with `treatment` and `outcome`.

    Returns
    -------
    float
        Profiles that cannot receive both arms are left out.
    """
    return standardise(spec_of(data, order, options))


def _counted(spec: Specification) -> tuple[Contrast, np.ndarray, np.ndarray]:
    """Count the known outcomes by (profile, arm, event or not), and all rows by profile."""
    contrast, collection = spec.question.contrast(spec.tree), spec.table.collection
    if contrast.beyond_tree or collection.weights is not None:
        unfit = "weights=" if collection.time is None else "time="
        raise StagewidgetsError(
            "This method only counts events, so it cannot take "
            f"{'a measured outcome' if spec.question.measured else unfit}. Use fit."
        )
    cells = _cells_by_arm(spec, contrast)
    sizes = cells.sum(axis=(1, 2))
    if contrast.unseen is not None:
        cells[..., 0] -= _cells_by_arm(spec, replace(contrast, event=(contrast.unseen,)))[..., 1]
    return contrast, cells, sizes


def stratify(spec: Specification) -> float:
    """Run `stratified_ate` on a specification."""
    contrast, cells, sizes = _counted(spec)
    compared = cells[:, contrast.arms]
    usable = compared.sum(axis=2).min(axis=1) > 0
    if not usable.any():
        return np.nan
    risks = compared[usable, :, 1] / compared[usable].sum(axis=2)
    return float(np.average(risks[:, 0] - risks[:, 1], weights=sizes[usable]))


def standardise(spec: Specification) -> float:
    """Run `logistic_ate` on a specification."""
    tree, (contrast, cells, sizes) = spec.tree, _counted(spec)
    profile, arm = np.indices(cells.shape[:2]).reshape(2, -1)
    codes = np.column_stack([tree.codes(contrast.treatment)[profile], arm])
    dummies = [np.eye(tree.width(j))[column, 1:] for j, column in enumerate(codes.T)]
    x = np.column_stack([np.ones(len(codes)), *dummies])
    rows, events = cells.sum(axis=2).ravel(), cells[..., 1].ravel()

    def cost(beta: np.ndarray) -> float:
        return rows @ np.logaddexp(0, x @ beta) - events @ x @ beta + _RIDGE * beta @ beta / 2

    beta = np.zeros(x.shape[1])
    for _ in range(_NEWTON_STEPS):
        risk = expit(x @ beta)
        curvature = (x.T * rows * risk * (1 - risk)) @ x + _RIDGE * np.eye(len(beta))
        step = np.linalg.solve(curvature, x.T @ (events - rows * risk) - _RIDGE * beta)
        while cost(beta + step) > cost(beta):
            step /= 2
        beta += step
        if np.abs(step).max() < 1e-8:
            break
    risks = expit(x @ beta).reshape(cells.shape[:2])
    effects = risks[:, contrast.treated] - risks[:, contrast.control]
    sizes = sizes * tree.possible(contrast.treatment)[:, contrast.arms].all(axis=1)
    return float(np.average(effects, weights=sizes)) if sizes.any() else np.nan


def _cells_by_arm(spec: Specification, contrast: Contrast) -> np.ndarray:
    """Count rows by (profile, arm, event or not)."""
    table, depth = spec.table, contrast.treatment
    arm = spec.counts.context_of_cell[depth] * spec.tree.width(depth) + table.cells[:, depth]
    event = np.isin(table.cells[:, contrast.outcome], contrast.event)
    shape = (spec.tree.size(depth), spec.tree.width(depth), 2)
    return pool(2 * arm + event, table.counts, int(np.prod(shape))).reshape(shape)
