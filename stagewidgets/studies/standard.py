"""What an analyst would otherwise do: stratify, or standardise a logistic regression."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from ..data.reading import Source
from ..inference.effects import cells_by_arm
from ..model.design import Design
from .greedy import design_of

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
    return stratify(design_of(data, order, options))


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
    return standardise(design_of(data, order, options))


def stratify(design: Design) -> float:
    """Run `stratified_ate` on a design."""
    contrast = design.question.contrast(design.tree)
    cells = cells_by_arm(design, contrast)
    compared = cells[:, contrast.arms]
    usable = compared.sum(axis=2).min(axis=1) > 0
    if not usable.any():
        return np.nan
    risks = compared[usable, :, 1] / compared[usable].sum(axis=2)
    return float(np.average(risks[:, 0] - risks[:, 1], weights=cells[usable].sum(axis=(1, 2))))


def standardise(design: Design) -> float:
    """Run `logistic_ate` on a design."""
    tree, contrast = design.tree, design.question.contrast(design.tree)
    cells = cells_by_arm(design, contrast)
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
