"""Each row's propensities and risks, from learners that never saw it (Chernozhukov et al. 2018)."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..base.checks import check_draw_memory, stream
from ..base.jit import available_threads
from .features import Features
from .fitting import Fold
from .folds import FOLDS, split_into_folds
from .learners import boosted_trees, rule_trees, strongest_confounders, updated_by_cell
from .mixing import mixing_weights, unshrunk
from .records import Records, Target
from .regression import regression
from .threads import in_order, steady_arithmetic
from .user_learner import check_learner, user_prediction

_FOLD_STREAM, _LEARNER_STREAM = 20, 21
_MOST_LEARNERS = 4

Predictions: TypeAlias = dict[str, np.ndarray]  # by learner: (record, arm, class)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Held-out predictions for each unit: the rows of one record that fell in one fold."""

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
    """Predict each fold from the others, and mix the learners by their held-out likelihood.

    `learner` replaces the built-in ones. ``tick(done, total)`` is called on the caller's thread.
    The result does not depend on `threads`.
    """
    predict = _predictor(records, learner)
    shares = split_into_folds(records, stream(seed, _FOLD_STREAM))
    held = [np.flatnonzero(share) for share in shares]
    record, counts = np.concatenate(held), shares[shares > 0]
    check_draw_memory(
        8 * (_MOST_LEARNERS + 2) * len(record) * records.arms * records.levels,
        f"Predicting {records.levels} outcome levels under {records.arms} arms for each row",
        "Merge levels of the treatment or the outcome.",
    )
    targets = {"treatment": Target.treatment(records), "outcome": Target.outcome(records)}
    fold_seeds = stream(seed, _LEARNER_STREAM).integers(2**31, size=FOLDS).tolist()

    def predict_fold(target: Target, fold: int) -> Predictions:
        return predict(Fold(target, records.counts - shares[fold], held[fold], fold_seeds[fold]))

    folds = [fold for fold in range(FOLDS) if len(held[fold])]
    jobs = [partial(predict_fold, target, fold) for target in targets.values() for fold in folds]
    done: list[Predictions] = []
    with steady_arithmetic(), closing(in_order(jobs, threads or available_threads())) as results:
        for result in results:
            # All are held until they are mixed, and they are the peak of memory on a long table.
            done.append({name: values.astype(np.float32) for name, values in result.items()})
            if tick is not None:
                tick(len(done), len(jobs))
        of_arm, of_outcome = done[: len(folds)], done[len(folds) :]
        propensity, on_treatment = _mixed(of_arm, targets["treatment"], record, counts)
        risk, on_outcome = _mixed(of_outcome, targets["outcome"], record, counts)
    mixture = {"treatment": on_treatment, "outcome": on_outcome}
    arm, outcome = records.arm[record], records.outcome[record]
    if learner is None:
        risk = unshrunk(risk, _joined(of_outcome, "regression"), arm, counts)
    return HeldOut(record, counts, arm, outcome, propensity[:, 0], risk, mixture)


def _predictor(records: Records, learner: Any) -> Callable[[Fold], Predictions]:
    """Choose the learners, and prepare what they share across folds."""
    features = Features(records)
    if learner is not None:
        check_learner(learner)
        name = type(learner).__name__
        return lambda fold: {name: user_prediction(learner, features.plain(fold.target.arms), fold)}
    profile = records.profiles()

    def predict(fold: Fold) -> Predictions:
        arms, strongest = fold.target.arms, strongest_confounders(records, fold)
        smooth = regression(features.curves(arms), features.factors(arms), strongest, fold)
        predictions = {
            "regression": smooth,
            "cells": updated_by_cell(smooth, profile, fold),
            "rules": rule_trees(records, fold),
        }
        if records.continuous:
            predictions["boosting"] = boosted_trees(features.ranks(arms), strongest, fold)
        return predictions

    return predict


def _mixed(
    folds: list[Predictions], target: Target, record: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, dict[str, float]]:
    """Return the best mixture's (unit, arm, class) prediction, and its weights."""
    names = list(folds[0])
    observed = (np.arange(len(record)), target.arm[record], target.label[record])
    weights = mixing_weights(np.stack([_joined(folds, name)[observed] for name in names]), counts)
    mixture = dict(zip(names, weights.tolist(), strict=True))
    mixed = np.asarray(sum(weight * _joined(folds, name) for name, weight in mixture.items()))
    return mixed / mixed.sum(axis=2, keepdims=True), mixture


def _joined(folds: list[Predictions], name: str) -> np.ndarray:
    return np.concatenate([fold[name] for fold in folds], dtype=float)
