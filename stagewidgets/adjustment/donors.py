"""For each record with a gap, a record like it that has the value."""

from collections.abc import Sequence

import numpy as np

# Fewer rows than this are too few to fit a model to, or to match within.
LEAST_DONORS = 30
# A donor is within about this many rows of the taker, on either side.
_REACH = 3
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
) -> np.ndarray:
    """Return one of `givers` for each of `takers`: near it in `mean`, and drawn by `mass`.

    It comes from the first of `pools` in which the taker's group has enough donors, or else from
    all. `mean`, which has a scale of about 1, the pools, `counts` and `mass` cover every record.
    """
    mean, donor = mean.round(_DECIMALS), np.full(len(takers), -1)
    for pool in (*pools, np.zeros(len(mean), dtype=np.int8)):
        of_givers, of_takers = pool[givers], pool[takers]
        for group in np.unique(of_takers[donor < 0]):
            among = givers[of_givers == group]
            waiting = np.flatnonzero((of_takers == group) & (donor < 0))
            waiting = waiting[np.argsort(mean[takers[waiting]], kind="stable")]  # quicker to seek
            rows = counts[among].sum()
            if rows >= LEAST_DONORS or len(among) == len(givers):
                chosen = _near(mean[among], mass[among], rows, mean[takers[waiting]], rng)
                donor[waiting] = among[chosen]
    return donor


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

    reach = min(_REACH / rows, 1) * ends[-1]
    point = np.abs(among_ties(wanted) + rng.uniform(-reach, reach, len(wanted)))
    point = ends[-1] - np.abs(ends[-1] - point)
    # Ties are in the order of their values, so the end of a run of them is no fair draw from it.
    return order[at(among_ties(means[at(point)]))]
