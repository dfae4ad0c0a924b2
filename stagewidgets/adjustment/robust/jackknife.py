"""The stratified jackknife, which leaves out one cluster at a time (Krewski and Rao 1981)."""

from collections.abc import Callable

import numpy as np

from ...base.grouping import first_of_each, group_codes
from ..design import Design, effective_rows
from .bootstrap import Bootstrap, covariance_root


def jackknife_noise(
    design: Design,
    records: np.ndarray,
    counts: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    deviations: Callable[[np.ndarray], np.ndarray],
    bootstrap: Bootstrap,
) -> np.ndarray:
    """Draw the (side, draw) errors of estimates from `counts` rows of each of some records.

    `terms` are (term, record) and `weights` (side, record), both for one row. `deviations` turns
    (term, replicate) sums into how far each replicate's estimates lie from the whole sample's.
    """
    sums, factors = _replicates(design, records, counts, terms)
    moved = deviations(sums)
    root = covariance_root(np.einsum("sr,tr,r->st", moved, moved, factors))
    return bootstrap.student(_freedom(design, records, counts, weights), root)


def _replicates(
    design: Design, records: np.ndarray, counts: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Sum without each cluster, the rest of its stratum standing in for it.

    Also return what each replicate's squared deviation adds to the variance.
    """
    stratum, alike = design.strata[records], counts.astype(float)
    if design.cluster is not None:
        cluster = group_codes([design.cluster[records]], len(records))
        terms = np.stack([np.bincount(cluster, term * counts) for term in terms])
        stratum, alike = stratum[first_of_each(cluster)], np.ones(terms.shape[1])
    size = len(design.drawn)
    totals = np.stack([np.bincount(stratum, term * alike, size) for term in terms])
    # Clusters with none of these records count too: that is how a subgroup's size varies.
    absent = design.drawn - np.bincount(stratum, alike, size)
    others = np.flatnonzero(absent > 0.5)
    terms = np.hstack([terms, np.zeros((len(terms), len(others)))])
    stratum, alike = np.r_[stratum, others], np.r_[alike, absent[others]]
    drawn = design.drawn[stratum]
    change = (totals[:, stratum] - drawn * terms) / np.maximum(drawn - 1, 1)
    return totals.sum(axis=1)[:, None] + change, alike * (drawn - 1) / drawn


def _freedom(design: Design, records: np.ndarray, counts: np.ndarray, weights: np.ndarray) -> float:
    """Return the degrees of freedom, given (side, record) weights of one row.

    They are the clusters less the strata; or Welch's, if an arm's weight lies in few clusters.
    """
    strata = len(np.unique(design.strata[records]))
    if design.cluster is None:
        return max(float(counts.sum()) - strata, 1)
    cluster = design.cluster[records]
    sizes = np.maximum([effective_rows(np.bincount(cluster, w * counts)) for w in weights], 1.001)
    welch = (1 / sizes).sum() ** 2 / (1 / sizes**2 / (sizes - 1)).sum()
    return max(min(len(np.unique(cluster)) - strata, float(welch)), 1)
