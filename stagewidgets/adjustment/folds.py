"""Which rows a learner sees: folds, and a subsample of a long table."""

import numpy as np

from .records import Records, Target

FOLDS = 5
# NumPy's hypergeometric stops here. Independent folds are then balanced to 1 part in 10,000.
_MOST_DEALT = 10**9


def split_into_folds(records: Records, rng: np.random.Generator) -> np.ndarray:
    """Return (fold, record) counts, with each pair of arm and outcome spread evenly.

    The rows of a record are dealt at random, like any others. An even share for each fold would
    let a learner read a held-out row off its training rows.
    """
    shares = np.zeros((FOLDS, len(records.counts)), dtype=np.int64)
    stratum = Target.outcome(records).stratum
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


def subsample(
    target: Target, counts: np.ndarray, rows: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Keep about `rows` rows, sparing rare arms and classes.

    Returns the counts that are left, and the (arm, class) chance that a row was kept. Dividing
    a learner's probabilities by that chance undoes the selection, as in a case-control study.
    """
    totals = target.totals(counts)
    sizes = np.sort(totals.ravel())
    # The level to which the largest strata are cut, once the smaller ones are kept whole.
    level = np.max((rows - (np.cumsum(sizes) - sizes)) / np.arange(len(sizes), 0, -1))
    kept = np.minimum(level / np.maximum(totals, 1), 1)
    return rng.binomial(counts, kept.ravel()[target.stratum]), kept
