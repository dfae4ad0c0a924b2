"""Frames as `Records`, and short ways to an effect."""

import numpy as np
import pandas as pd

from stagewidgets.adjustment.estimate import draw_risks
from stagewidgets.adjustment.records import Records


def records_of(frame, treatment="treatment", outcome="outcome", counts=None, continuous=None):
    """Columns with over 10 values are continuous, and banded at their quartiles."""
    confounders = [name for name in frame if name not in (treatment, outcome, counts)]
    if continuous is None:
        continuous = [name for name in confounders if frame[name].nunique() > 10]
    rows = frame.groupby([*confounders, treatment, outcome], dropna=False, observed=True)
    sizes = rows[counts].sum() if counts else rows.size()
    distinct = sizes.index.to_frame(index=False)
    codes = np.zeros((len(distinct), len(confounders)), dtype=np.int16)
    for j, name in enumerate(confounders):
        column = distinct[name]
        if name in continuous:
            column = pd.qcut(column, 4, labels=False, duplicates="drop")
        codes[:, j] = pd.factorize(column, sort=True, use_na_sentinel=False)[0]
    arm, level = (distinct[name].to_numpy(int) for name in (treatment, outcome))
    return Records(
        codes,
        codes.max(axis=0) + 1,
        tuple(map(confounders.index, continuous)),
        distinct[continuous].to_numpy(float),
        arm,
        level,
        sizes.to_numpy(np.int64),
        max(arm.max() + 1, 2),
        max(level.max() + 1, 2),
    )


def risks_of(held, population="all", arms=(1, 0), event=1, draws=4000, seed=0):
    """The (draw, 2) risks of everyone."""
    everyone = np.zeros(len(held.counts), dtype=int)
    return draw_risks(held, arms, event, population, everyone, 1, (1, draws), seed)[0, :, 0]


def effect_of(held, *args, **options):
    """Draws of the risk difference."""
    return np.subtract(*risks_of(held, *args, **options).T)
