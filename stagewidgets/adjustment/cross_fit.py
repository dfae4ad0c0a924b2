"""Each row's propensities and risks, from learners that never saw it (Chernozhukov et al. 2018)."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..base.checks import check_draw_memory, stream
from ..base.jit import available_threads
from .features import Features
from .fitting import Fold
from .folds import FOLDS, fold_strata, split_into_folds
from .learners import boosted_trees, rule_trees, strongest_confounders, updated_by_cell
from .mixing import mixture_for, unshrunk
from .records import Records, Target
from .regression import regression
from .threads import in_order, steady_arithmetic
from .user_learner import check_learner, serves, user_prediction

_FOLD_STREAM, _LEARNER_STREAM = 20, 21
_MOST_LEARNERS = 4

Predictions: TypeAlias = dict[str, np.ndarray]  # by learner: (record, arm, class)


@dataclass(frozen=True, eq=False)
class Predicted:
    """The held-out predictions of one target."""

    values: np.ndarray  # (record, arm, class) float32; a mean or a rate is one class
    mixture: dict[str, float]  # each learner's weight


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Held-out predictions for each record."""

    record: np.ndarray  # (unit,)
    counts: np.ndarray  # (unit,)
    arm: np.ndarray  # (unit,)
    outcome: np.ndarray  # (unit,)
    propensity: np.ndarray  # (unit, arm)
    risk: np.ndarray  # (unit, arm, level)
    mixture: dict[str, dict[str, float]]  # for "treatment" and "outcome", each learner's weight


def cross_fit(
    records: Records,
    seed: int,
    learner: Any = None,
    tick: Callable[[int, int], None] | None = None,
    threads: int | None = None,
) -> HeldOut:
    """Predict the arm and the outcome."""
    targets = {"treatment": Target.treatment(records), "outcome": Target.outcome(records)}
    found = predict_held_out(records, targets, seed, learner, tick, threads)
    propensity, risk = (each.values.astype(float) for each in found.values())
    return HeldOut(
        np.arange(len(records.counts)),
        records.counts,
        records.arm,
        records.outcome,
        propensity[:, 0] / propensity.sum(axis=2),
        risk / risk.sum(axis=2, keepdims=True),
        {name: each.mixture for name, each in found.items()},
    )


def affordable_deals(records: Records) -> int:
    """Say how many deals of the folds to average over, from the size of the table alone."""
    return 1


def predict_held_out(
    records: Records,
    targets: Mapping[str, Target],
    seed: int,
    learner: Any = None,
    tick: Callable[[int, int], None] | None = None,
    threads: int | None = None,
    deals: Iterable[int] = range(1),
) -> dict[str, Predicted]:
    """Predict each fold from the others, and mix the learners by how well they did.

    A record's prediction is the average over its rows and over the `deals`, each of which numbers
    a deal of the folds under `seed`. `learner` replaces the built-in ones where it can.
    ``tick(done, total)`` is called on the caller's thread. The result does not depend on `threads`.
    """
    deals, size = list(deals), len(records.counts)
    learner = None if learner is None else check_learner(learner)
    targets = {name: target.tidied() for name, target in targets.items()}
    for target in targets.values():
        check_draw_memory(
            8 * (_MOST_LEARNERS + 2) * size * target.arms * target.width,
            f"Predicting {target.width} outcome levels under {target.arms} arms for each row",
            "Merge levels of the treatment or the outcome.",
        )
    predict, stratum = _predictor(records, learner), fold_strata(records, targets.get("outcome"))
    folds = []
    for deal in deals:
        shares = split_into_folds(records, stratum, stream(seed, _FOLD_STREAM, deal))
        seeds = stream(seed, _LEARNER_STREAM, deal).integers(2**31, size=FOLDS).tolist()
        for share, fold_seed in zip(shares, seeds, strict=True):
            if len(held := np.flatnonzero(share)):
                folds.append((held, share[held], fold_seed))

    def predict_fold(target: Target, held: np.ndarray, rows: np.ndarray, seed: int) -> Predictions:
        counts = records.counts.astype(np.int64)
        counts[held] -= rows
        return predict(Fold(target, counts * target.known, held, seed, records.weight))

    jobs = [partial(predict_fold, target, *fold) for target in targets.values() for fold in folds]
    mass = records.counts * (1.0 if records.weight is None else records.weight)
    found: dict[str, Predicted] = {}
    with steady_arithmetic(), closing(in_order(jobs, threads or available_threads())) as results:
        for name, target in targets.items():
            averages: Predictions = {}
            for done, (held, rows, _) in enumerate(folds, len(found) * len(folds) + 1):
                share = (rows / records.counts[held] / len(deals))[:, None, None]
                for each, values in next(results).items():
                    if each not in averages:
                        averages[each] = np.zeros((size, *values.shape[1:]), np.float32)
                    averages[each][held] += share * values
                if tick is not None:
                    tick(done, len(jobs))
            found[name] = _mixed(averages, target, mass * target.known, name == "outcome")
    return found


def _predictor(records: Records, learner: Any) -> Callable[[Fold], Predictions]:
    """Choose the learners, and prepare what they share across folds."""
    features = Features(records)
    profile = records.profiles()

    def predict(fold: Fold) -> Predictions:
        if learner is not None and serves(learner, fold.target):
            columns = features.plain(fold.target.arms)
            return {type(learner).__name__: user_prediction(learner, columns, fold)}
        arms, strongest = fold.target.arms, strongest_confounders(records, fold)
        smooth = regression(features.curves(arms), features.factors(arms), strongest, fold)
        predictions = {"regression": smooth, "cells": updated_by_cell(smooth, profile, fold)}
        if fold.target.classes and records.weight is None:
            predictions["rules"] = rule_trees(records, fold)
        if records.continuous or "rules" not in predictions:
            predictions["boosting"] = boosted_trees(features.ranks(arms), strongest, fold)
        return predictions

    return predict


def _mixed(learners: Predictions, target: Target, mass: np.ndarray, unshrink: bool) -> Predicted:
    """Return the mixture that predicts best the records that have `mass`."""
    mixture = dict(zip(learners, mixture_for(list(learners.values()), target, mass), strict=True))
    mixed = np.asarray(sum(weight * learners[name] for name, weight in mixture.items()))
    if target.classes and unshrink and "regression" in learners and mass.any():
        mixed = unshrunk(
            mixed.astype(float), learners["regression"].astype(float), target.arm, mass
        )
    return Predicted(mixed.astype(np.float32), mixture)
