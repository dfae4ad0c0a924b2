"""Each row's predictions, from learners that never saw it (Chernozhukov et al. 2018)."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..base.checks import check_draw_memory, stream
from ..base.jit import available_threads
from .folds import FOLDS, fold_strata, split_into_folds
from .learners.builtin import ByLearner, Learners, is_unshrunk
from .learners.features import Features
from .learners.measurements import check_size, fenced, pieces_of
from .learners.mixing import mix
from .learners.sites import Sites, levelled
from .learners.training import Fold
from .learners.user import check_learner, serves, user_prediction
from .records import Records, Target
from .threads import in_order, steady_arithmetic

_FOLD_STREAM, _LEARNER_STREAM = 20, 21
_MOST_LEARNERS = 6
_MOST_DEALS, _DEALT_VALUES = 3, 80_000


@dataclass(frozen=True, eq=False)
class Predicted:
    """The held-out predictions of one target."""

    values: np.ndarray  # (record, arm, class) float32; a mean or a rate is one class
    mixture: dict[str, float]  # each learner's weight


def affordable_deals(records: Records) -> int:
    """Say how many deals of the folds to average over, from the size of the table alone."""
    columns = (len(records.widths) + len(records.continuous)) * (records.arms - 1)
    values = len(records.counts) * columns
    return int(np.clip(_DEALT_VALUES // max(values, 1), 1, _MOST_DEALS))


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
    learner = None if learner is None else check_learner(learner)
    targets = {name: target.tidied(records.row_weight) for name, target in targets.items()}
    for target in targets.values():
        check_draw_memory(
            (4 * _MOST_LEARNERS + 24) * len(records.counts) * target.arms * target.width,
            f"Predicting {target.width} outcome levels under {target.arms} arms for each row",
            "Merge levels of the treatment or the outcome.",
        )
    parts = _parts(records, fold_strata(records, targets.get("outcome")), seed, list(deals))
    built_in = {
        name: fenced(target)
        for name, target in targets.items()
        if learner is None or not serves(learner, target)
    }
    targets |= built_in
    for target in targets.values():
        check_size(target)
    features, found = Features(records), dict[str, Predicted]()
    nominal = [Sites(features.labels[j], features.labels[j]) for j in records.nominal]

    pieces = {
        name: pieces_of(target, records.counts) if name in built_in else [target]
        for name, target in targets.items()
    }

    def predict(name: str, part: _Part) -> ByLearner:
        counts = records.counts.astype(np.int64)
        counts[part.held] -= part.rows
        folds = [
            Fold(records, each, counts * each.teaches, part.held, part.seed)
            for each in pieces[name]
        ]
        if name not in built_in:
            return {type(learner).__name__: user_prediction(learner, features.plain, folds[0])}
        made = [learners.predict(name, fold) for fold in folds]
        return {way: np.concatenate([each[way] for each in made], axis=1) for way in made[0]}

    jobs = [partial(predict, name, part) for name in targets for part in parts]
    threads = (threads or available_threads()) if learner is None else 1
    with steady_arithmetic(), closing(in_order(jobs, threads)) as results:
        learners = Learners(records, features, built_in, parts[0].seed)
        for name, target in targets.items():
            averages: ByLearner = {}
            for done, part in enumerate(parts, len(found) * len(parts) + 1):
                part.add_to(averages, next(results), len(records.counts))
                if tick is not None:
                    tick(done, len(jobs))
            values, mixture = mix(averages, pieces[name], records.mass, is_unshrunk(name, target))
            if is_unshrunk(name, target):
                # A user's learner sees only the commonest levels of a nominal confounder.
                sites = learners.sites if name in built_in else nominal
                values = levelled(values, target, sites, records)
            found[name] = Predicted(values.astype(np.float32), mixture)
    return found


@dataclass(frozen=True, eq=False)
class _Part:
    """One fold of one deal."""

    held: np.ndarray  # records with rows in it
    rows: np.ndarray  # how many
    share: np.ndarray  # of the record's rows in all deals
    seed: int

    def add_to(self, averages: ByLearner, predictions: ByLearner, records: int) -> None:
        for name, values in predictions.items():
            if name not in averages:
                averages[name] = np.zeros((records, *values.shape[1:]), np.float32)
            averages[name][self.held] += self.share[:, None, None] * values


def _parts(records: Records, stratum: np.ndarray, seed: int, deals: list[int]) -> list[_Part]:
    parts = []
    for deal in deals:
        folds = split_into_folds(records, stratum, stream(seed, _FOLD_STREAM, deal))
        seeds = stream(seed, _LEARNER_STREAM, deal).integers(2**31, size=FOLDS).tolist()
        for rows, fold_seed in zip(folds, seeds, strict=True):
            if len(held := np.flatnonzero(rows)):
                share = rows[held] / records.counts[held] / len(deals)
                parts.append(_Part(held, rows[held], share, fold_seed))
    return parts
