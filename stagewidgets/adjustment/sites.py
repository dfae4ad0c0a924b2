"""Confounders of many levels, such as hospitals, and numbers that turn out to be such labels."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .records import Records, Target

_LABEL_BAR, _CONFOUNDING_BAR = 3.3, 2.0  # in standard errors
_MOST_FROM_A_LEVEL = 8.0  # so that one odd value, such as 0, does not make labels of the rest
_SMOOTH = 0.7
_LEAST_CHANCE = 1e-4


def sort_repeats(
    repeats: Iterable[np.ndarray], residuals: Mapping[str, np.ndarray], records: Records
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the columns whose values act as labels, and those of them that confound as labels.

    `residuals` are, for each target, (class, record) from curves alone.
    """
    names = np.repeat(list(residuals), [len(each) for each in residuals.values()])
    stacked, labels, confounding = np.concatenate(list(residuals.values())), [], []
    for level in repeats:
        if (scores := _foretold(level, stacked, records)).max() > _LABEL_BAR:
            labels.append(level)
            if scores[names[:, None] != names].max(initial=0) > _CONFOUNDING_BAR:
                confounding.append(level)
    return labels, confounding


def _foretold(level: np.ndarray, residuals: np.ndarray, records: Records) -> np.ndarray:
    """Score how well each kind of a row's residual is foretold by each kind at the same value.

    The row itself is held out. The (kind, kind) scores are standard normal if levels mean nothing.
    Where the neighbouring value does about as well, what is left is a curve, and the score is 0.
    """
    level, counts, residuals = _independent_units(level, residuals, records)

    def by_level(values: np.ndarray) -> np.ndarray:
        return np.bincount(level, counts * values)

    rows = np.maximum(by_level(np.ones(len(level))), 1)
    sds = np.sqrt(residuals**2 @ counts / counts.sum())
    residuals = residuals / np.where(sds > 0, sds, 1)[:, None]
    sums = [by_level(each) / np.sqrt(rows) for each in residuals]
    squares = [by_level(each**2) / rows for each in residuals]
    scores = np.zeros((len(residuals),) * 2)
    for a, b in zip(*np.triu_indices(len(residuals)), strict=True):
        own = residuals[a] * residuals[b]
        same, beside = (
            np.clip(terms, -_MOST_FROM_A_LEVEL, _MOST_FROM_A_LEVEL).sum()
            for terms in (sums[a] * sums[b] - by_level(own) / rows, sums[a][1:] * sums[b][:-1])
        )
        variance = (1 + (a == b)) * (squares[a] * squares[b] - by_level(own**2) / rows**2).sum()
        sign = 1 if a == b else np.sign(same)
        if sign * beside < _SMOOTH * sign * same:
            scores[a, b] = sign * same / np.sqrt(max(variance, 1))
    return scores


def _independent_units(
    level: np.ndarray, residuals: np.ndarray, records: Records
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return levels, counts and residuals, with the rows of a cluster at a level as one."""
    if records.cluster is None:
        return level, records.counts, residuals
    first, unit = _within_clusters(level, records.cluster)
    sums = np.array([np.bincount(unit, records.counts * each) for each in residuals])
    return level[first], np.ones(len(first)), sums


def _within_clusters(level: np.ndarray, cluster: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    pair = level.astype(np.int64) * (int(cluster.max()) + 1) + cluster
    return np.unique(pair, return_index=True, return_inverse=True)[1:]


def levelled(
    prediction: np.ndarray, target: Target, sites: Sequence[np.ndarray], records: Records
) -> np.ndarray:
    """Move (record, arm, class) predictions by the mean residual of the site's other rows.

    A site has few rows, so the best predictions shrink its effect. Shrunk in both the propensity
    and the outcome, it would go on confounding. This undoes that in the outcome, at some cost in
    noise. The other rows are those of other clusters.
    """
    weight = target.teaches * (1.0 if records.weight is None else records.weight)
    for level in sites:
        unit = None if records.cluster is None else _within_clusters(level, records.cluster)[1]
        room = prediction * (1 - prediction) if target.classes else np.ones_like(prediction)
        own_room = room[np.arange(len(level)), target.arm]
        moved = prediction.copy()
        for each, residual in enumerate(target.residuals(prediction)):
            pull, size = (
                _of_the_others(weight * values, records.counts, level, unit)
                for values in (residual, own_room[:, each])
            )
            step = np.divide(pull, size, out=np.zeros(len(level)), where=size > 1e-6)
            moved[..., each] += room[..., each] * step[:, None]
        prediction = moved
        if target.classes:
            prediction = np.maximum(prediction, _LEAST_CHANCE)
            prediction /= prediction.sum(axis=2, keepdims=True)
    return prediction


def _of_the_others(
    values: np.ndarray, counts: np.ndarray, level: np.ndarray, unit: np.ndarray | None
) -> np.ndarray:
    own = values if unit is None else np.bincount(unit, counts * values)[unit]
    return np.bincount(level, counts * values)[level] - own
