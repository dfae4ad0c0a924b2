"""For each record with a gap, a record like it that has the value."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

# Fewer rows than this are too few to fit a model to, or to match within.
LEAST_DONORS = 30
# Of n rows, a donor is among the nearest √n, and at least this many on either side.
_REACH = 3
# A value that this share of rows has is no point on a scale, but a kind of its own.
_HEAP = 0.1
# Up to this many donors, values are blended in full.
_FULL_BLEND = 1000
# Equal rows must tie, whatever the rounding of a matrix product.
_DECIMALS = 4


def draw_donors(
    mean: np.ndarray,
    givers: np.ndarray,
    takers: np.ndarray,
    pools: Sequence[np.ndarray],
    counts: np.ndarray,
    mass: np.ndarray,
    rng: np.random.Generator,
    each: int = 1,
) -> np.ndarray:
    """Return (each, taker) draws of `givers` for `takers`: near in `mean`, and by `mass`.

    Each comes from the first of `pools` in which the taker's group has enough donors, or else from
    all. `mean`, which has a scale of about 1, the pools, `counts` and `mass` cover every record.
    """
    mean, donor = mean.round(_DECIMALS), np.full((each, len(takers)), -1)
    for pool in (*pools, np.zeros(len(mean), dtype=np.int8)):
        of_givers, of_takers = pool[givers], pool[takers]
        for group in np.unique(of_takers[donor[0] < 0]):
            among = givers[of_givers == group]
            waiting = np.flatnonzero((of_takers == group) & (donor[0] < 0))
            waiting = waiting[np.argsort(mean[takers[waiting]], kind="stable")]  # quicker to seek
            rows = counts[among].sum()
            if rows >= LEAST_DONORS or len(among) == len(givers):
                wanted = np.tile(mean[takers[waiting]], (each, 1))
                donor[:, waiting] = among[_near(mean[among], mass[among], rows, wanted, rng)]
    return donor


def blended(
    drawn: np.ndarray, short: np.ndarray, values: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """Turn (3, taker) positions among ascending `values`, which have `rows` each, into one.

    Plain copies would give a donor's arm and outcome away to learners that hold it out. These
    weights add up to 1, and so do their squares, so the mean and the spread of scores stay.
    The blend is then moved by what its donors' means fall `short` of the taker's.
    """
    shares = rows / rows.sum()
    ends = np.cumsum(shares)
    angle = np.pi / 3 * min(_FULL_BLEND / rows.sum(), 1) ** (1 / 3)
    weights = (1 + 2 * np.cos(angle + 2 * np.pi / 3 * np.arange(3))) / 3
    score = np.einsum("d,dt->t", weights, ndtri(ends - shares / 2)[drawn])
    position = np.minimum(ends.searchsorted(ndtr(score)), len(rows) - 1)
    moved = values[position] + np.einsum("d,dt->t", weights, short)
    nearest = np.rint(np.interp(moved, values, np.arange(len(values)))).astype(int)
    # The tails were drawn in, and so tie. No move goes on to the stray value at a tail's end.
    low, high = np.count_nonzero(values == values[0]) - 1, np.count_nonzero(values < values[-1])
    position = np.clip(nearest, np.minimum(position, low), np.maximum(position, high))
    return np.where((shares[drawn] < _HEAP).all(axis=0), position, drawn[0])


def _near(
    means: np.ndarray, mass: np.ndarray, rows: float, wanted: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Lay the donors end to end by their means, each as long as its mass, and pick points.

    Nearness is counted in rows and not in records, of which one may stand for a million rows.
    """
    order = np.argsort(means, kind="stable")
    means, ends = means[order], np.r_[0, np.cumsum(mass[order])]

    def among_ties(of: np.ndarray) -> np.ndarray:
        return rng.uniform(*(ends[means.searchsorted(of, side)] for side in ("left", "right")))

    def at(point: np.ndarray) -> np.ndarray:
        return np.clip(ends.searchsorted(point) - 1, 0, len(means) - 1)

    reach = min(max(_REACH, np.sqrt(rows) / 2) / rows, 1) * ends[-1]
    point = np.abs(among_ties(wanted) + rng.uniform(-reach, reach, wanted.shape))
    point = ends[-1] - np.abs(ends[-1] - point)
    # Ties are in the order of their values, so the end of a run of them is no fair draw from it.
    return order[at(among_ties(means[at(point)]))]
