"""Frames as `Records`, and short ways to an effect."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stagewidgets.adjustment.cross_fit import predict_held_out
from stagewidgets.adjustment.design import Design
from stagewidgets.adjustment.records import Records, Target
from stagewidgets.adjustment.robust.estimate import Estimator, Members, draw_means
from stagewidgets.adjustment.robust.evidence import (
    CONTROL,
    OTHER,
    TREATED,
    Evidence,
    propensity_floors,
)
from stagewidgets.adjustment.robust.links import LogOdds


@dataclass(frozen=True, eq=False, kw_only=True)
class Table(Records):
    """Records with their outcome: levels if it is whole numbers, and otherwise measurements."""

    outcome: np.ndarray

    def targets(self):
        levels = max(self.outcome.max() + 1, 2) if self.outcome.dtype.kind == "i" else 0
        return {
            "treatment": Target(self.arm, self.arms, 0 * self.arm, 1),
            "outcome": Target(self.outcome, levels, self.arm, self.arms),
        }


@dataclass(frozen=True, eq=False)
class HeldOut:
    records: Table
    propensity: np.ndarray  # (record, arm)
    risk: np.ndarray  # (record, arm, level)
    mixture: dict


def cross_fit(records, seed, learner=None, **options):
    found = predict_held_out(records, records.targets(), seed, learner, **options)
    propensity, risk = (each.values.astype(float) for each in found.values())
    return HeldOut(records, propensity[:, 0], risk, {k: v.mixture for k, v in found.items()})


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
    arm, value = distinct[treatment].to_numpy(int), distinct[outcome].to_numpy()
    return Table(
        codes=codes,
        widths=codes.max(axis=0) + 1,
        continuous=tuple(map(confounders.index, continuous)),
        values=distinct[continuous].to_numpy(float),
        arm=arm,
        counts=sizes.to_numpy(np.int64),
        arms=max(arm.max() + 1, 2),
        outcome=value if value.dtype.kind == "f" else value.astype(int),
    )


def risks_of(held, population="all", arms=(1, 0), event=1, draws=4000, seed=0):
    """The (draw, 2) risks of everyone."""
    records, arms = held.records, list(arms)
    evidence = Evidence(
        design=Design(records.counts),
        side=np.select([records.arm == arm for arm in arms], [TREATED, CONTROL], OTHER),
        propensity=held.propensity.T[arms],
        floors=propensity_floors(np.bincount(records.arm, records.counts))[arms],
        value=(records.outcome == event) * 1.0,
        seen=np.ones(len(records.arm)),
        predicted=held.risk[..., event].T[arms],
    )
    everyone = Members.of(0 * records.arm, 1, records.counts)
    estimator = Estimator(evidence, LogOdds(), population)
    return draw_means([estimator], [everyone], (1, draws), seed)[0, :, 0]


def effect_of(held, *args, **options):
    """Draws of the risk difference."""
    return np.subtract(*risks_of(held, *args, **options).T)
