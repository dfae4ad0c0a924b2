"""What an analyst would otherwise do: stratify, or standardise a logistic regression."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from ..data.reading import Source
from ..inference.effects.tree.estimators import cells_by_arm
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
    """
    return standardise(spec_of(data, order, options))


def stratify(spec: Specification) -> float:
    """Run `stratified_ate` on a specification."""
    contrast = spec.question.contrast(spec.tree)
    cells = cells_by_arm(spec, contrast)
    compared = cells[:, contrast.arms]
    usable = compared.sum(axis=2).min(axis=1) > 0
    if not usable.any():
        return np.nan
    risks = compared[usable, :, 1] / compared[usable].sum(axis=2)
    return float(np.average(risks[:, 0] - risks[:, 1], weights=cells[usable].sum(axis=(1, 2))))


def standardise(spec: Specification) -> float:
    """Run `logistic_ate` on a specification."""
    tree, contrast = spec.tree, spec.question.contrast(spec.tree)
    cells = cells_by_arm(spec, contrast)
    codes = tree.codes(contrast.treatment + 1)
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
    return float(np.average(effects, weights=cells.sum(axis=(1, 2))))
