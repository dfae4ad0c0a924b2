"""Means and variances of the continuous confounders: computed when asked, or read from a file."""

from dataclasses import dataclass

import numpy as np

from ....errors import StagewidgetsError
from .sample import Sample


@dataclass(frozen=True, eq=False)
class Summaries:
    """What a saved file holds in place of values. Columns are `CellTable.continuous`."""

    by_arm: np.ndarray  # (3, arm, column): rows with a value, their mean and their variance
    # (treated, control, population, 3, side, column): mean, variance, and mean after weighting
    compared: np.ndarray


def moments(values: np.ndarray, counts: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
    """Return the rows that have a value, and its mean and variance under weights of one row."""
    counts = counts * ~np.isnan(values)
    mass, values = counts * weight, np.nan_to_num(values)
    if not mass.any():
        return np.array([0, np.nan, np.nan])
    mean, rows = np.average(values, weights=mass), counts.sum()
    return np.array(
        [rows, mean, np.average((values - mean) ** 2, weights=mass) * rows / max(rows - 1, 1)]
    )


def by_arm(sample: Sample) -> np.ndarray:
    """Return `Summaries.by_arm`, of the values as observed and under the sampling weights."""
    if not sample.has_values:
        if sample.spec.stored_adjustment is None:
            raise StagewidgetsError("A saved fit of the prior alone holds no means. Fit again.")
        return sample.spec.stored_adjustment.summaries.by_arm
    counts, depths = sample.rows.counts, sample.spec.table.continuous
    found, weight = np.zeros((3, sample.arms, len(depths))), sample.design.row_weight
    for arm in range(sample.arms):
        own = sample.arm == arm
        for j, depth in enumerate(depths):
            found[:, arm, j] = moments(sample.values(depth)[own], counts[own], weight[own])
    return found
