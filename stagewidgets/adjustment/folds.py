"""Dealing rows into folds."""

import numpy as np

from .records import Records, Target

FOLDS = 5
_BANDS = 8
# NumPy's hypergeometric stops here. Independent folds are then balanced to 1 part in 10,000.
_MOST_DEALT = 10**9


def fold_strata(records: Records, outcome: Target | None) -> np.ndarray:
    """Return the groups that folds spread evenly: by arm, and level or band of the outcome."""
    arm = records.arm.astype(np.intp)
    if outcome is None:
        return arm
    band = outcome.label
    if not outcome.classes:
        order = np.argsort(band, kind="stable")
        rows = np.cumsum((records.counts * outcome.teaches)[order])
        cuts = order[np.searchsorted(rows, rows[-1] * np.arange(1, _BANDS) / _BANDS)]
        band = np.searchsorted(np.unique(band[cuts]), band)
    return arm * (band.max() + 2) + np.where(outcome.teaches, band, band.max() + 1)


def split_into_folds(records: Records, stratum: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return (fold, record) counts, with each stratum spread evenly and clusters kept whole.

    The rows of a record are dealt at random, like any others. An even share for each fold would
    let a learner read a held-out row off its training rows.
    """
    if records.cluster is not None and np.ptp(records.cluster) > 0:
        fold = _folds_of_clusters(records.cluster, stratum, records.counts, rng)[records.cluster]
        return (fold == np.arange(FOLDS)[:, None]) * records.counts.astype(np.int64)
    shares = np.zeros((FOLDS, len(records.counts)), dtype=np.int64)
    order = np.argsort(stratum, kind="stable")
    dealt = 0
    for members in np.split(order, np.flatnonzero(np.diff(stratum[order])) + 1):
        left = records.counts[members].astype(np.int64)
        total = int(left.sum())
        if total >= _MOST_DEALT:
            shares[:, members] = rng.multinomial(left, np.full(FOLDS, 1 / FOLDS)).T
            continue
        for fold in range(FOLDS):
            size = total // FOLDS + ((fold - dealt) % FOLDS < total % FOLDS)
            shares[fold, members] = taken = rng.multivariate_hypergeometric(left, size)
            left -= taken
        dealt += total
    return shares


def _folds_of_clusters(
    cluster: np.ndarray, stratum: np.ndarray, counts: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Deal clusters in turn, those of like make-up together, so that each kind is spread."""
    rows = np.bincount(cluster, counts)
    # Strata are ordered by arm first, so the clusters of one arm are neighbours here.
    make_up = np.bincount(cluster, counts * stratum) / np.maximum(rows, 1)
    present = rng.permutation(np.flatnonzero(rows))
    order = present[np.argsort(make_up[present], kind="stable")]
    turns = np.tile(np.arange(FOLDS), (len(order) // FOLDS + 1, 1))
    fold = np.zeros(len(rows), dtype=np.intp)
    fold[order] = rng.permuted(turns, axis=1).ravel()[: len(order)]
    return fold
