"""SALSO (Dahl, Johnson and Müller 2022): a randomised search for the least expected loss.

The estimate's clusters are called groups here, to tell them from the drawn clusters. Each
drawn cluster keeps a short list of the groups that it meets and in how many items, so
placing an item touches only the clusters that hold it.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import Seed, check_count, resolve_seed, stream
from ..base.jit import available_threads, helper, kernel
from .clusters import Clusters, distinct_clusters
from .labels import as_draws, canonical
from .losses import expected_loss, increments

_SEARCH_LABELS = 2**22
_LEAST_DRAWS = 100
_ALL_RUNS_LABELS = 2**20
_DISSOLVED_GROUPS = 10
_GAIN = 1e-13


class _Estimate(NamedTuple):
    labels: np.ndarray  # (item,) group, or -1
    sizes: np.ndarray  # (group,)
    lengths: np.ndarray  # (cluster,) how many groups it meets
    meetings: np.ndarray  # (entry, 2): group and shared items, from the cluster's offset
    pull: np.ndarray  # (group,) scratch


def point_estimate(
    draws: ArrayLike,
    loss: str = "vi",
    rng: Seed = 0,
    *,
    runs: int | None = None,
    max_clusters: int | None = None,
) -> np.ndarray:
    """Search for the partition with the least expected loss.

    Parameters
    ----------
    draws : array_like
        (draw, item) labels. Beyond four million labels, evenly spaced draws guide the search,
        and all draws judge its results.
    loss : {"vi", "binder"}
        Variation of information (its true expectation) or Binder's loss.
    rng : int, Generator or None
        Seeds the search.
    runs : int, optional
        Independent searches, of which the best wins: 16, or 4 beyond a million labels.
    max_clusters : int, optional
        The most clusters allowed. Without it, very diffuse draws are best summed up by
        leaving most items alone.

    Returns
    -------
    ndarray of int
        Labels numbered by first appearance.
    """
    array = as_draws(draws)
    items = array.shape[1]
    step = increments(loss, items)
    if runs is None:
        runs = 16 if array.size <= _ALL_RUNS_LABELS else 4
    runs, seed = check_count("runs", runs), resolve_seed(rng)
    groups = items if max_clusters is None else check_count("max_clusters", max_clusters)
    groups = min(groups, items)
    guides = min(len(array), max(_SEARCH_LABELS // items, _LEAST_DRAWS))
    clusters = distinct_clusters(array[np.arange(guides) * len(array) // guides])

    def search(run: int) -> np.ndarray:
        generator = stream(seed, run)
        # Sequential allocation seldom builds large groups, so other runs start from a draw,
        # or from one group.
        start = np.full(items, 0 if run == 2 else -1)
        if run % 2:
            start[:] = array[generator.integers(len(array))]
            start[start >= groups] = -1
        return _search(clusters, step, start, groups, generator)

    with ThreadPoolExecutor(available_threads(), "stagewidgets") as pool:
        found = np.unique(canonical(np.array(list(pool.map(search, range(runs))))), axis=0)
    best = min(found, key=lambda labels: round(expected_loss(array, labels, loss), 11))
    return best.astype(np.int64)


def _search(
    clusters: Clusters, step: np.ndarray, start: np.ndarray, most: int, rng: np.random.Generator
) -> np.ndarray:
    items = len(start)
    estimate = _Estimate(
        labels=np.full(items, -1),
        sizes=np.zeros(most, dtype=np.int64),
        lengths=np.zeros(len(clusters.weights), dtype=np.uint32),
        meetings=np.zeros((clusters.offsets[-1], 2), dtype=np.uint32),
        pull=np.zeros(most),
    )
    labels, free = estimate.labels, np.full(items, -1)

    def place(chosen: np.ndarray, groups: np.ndarray = free, lift: bool = False) -> float:
        return _place(clusters, estimate, step, chosen, groups, lift)

    def sweeten() -> None:
        while place(rng.permutation(items)) < -_GAIN:
            pass

    def dissolve(members: np.ndarray) -> bool:
        before = labels.copy()
        change = place(rng.permutation(members), lift=True)
        if change > _GAIN:
            place(members, before)
        return change < -_GAIN

    place(rng.permutation(items), start)
    sweeten()
    improved = False
    for group in rng.permutation(np.flatnonzero(estimate.sizes > 1))[:_DISSOLVED_GROUPS]:
        improved |= dissolve(np.flatnonzero(labels == group))
    if improved:
        sweeten()
    return labels


@helper
def _shift(clusters: Clusters, estimate: _Estimate, item: int, group: int, sign: int) -> None:
    """Add an item to a group (`sign` 1), or take it out (-1)."""
    meetings = estimate.meetings
    estimate.sizes[group] += sign
    estimate.labels[item] = group if sign > 0 else -1
    for position in range(clusters.starts[item], clusters.starts[item + 1]):
        cluster = clusters.holding[position]
        entry = np.int64(clusters.offsets[cluster])
        end = entry + estimate.lengths[cluster]
        while entry < end and meetings[entry, 0] != group:
            entry += 1
        if entry == end:
            meetings[entry, 0], meetings[entry, 1] = group, 0
            estimate.lengths[cluster] += 1
        meetings[entry, 1] += sign
        if meetings[entry, 1] == 0:
            meetings[entry, 0], meetings[entry, 1] = meetings[end - 1, 0], meetings[end - 1, 1]
            estimate.lengths[cluster] -= 1


@helper
def _price(clusters: Clusters, estimate: _Estimate, step: np.ndarray, item: int) -> None:
    """Set `pull` to what each group would add to the loss by taking `item` from outside."""
    pull, meetings, home = estimate.pull, estimate.meetings, estimate.labels[item]
    for group in range(len(pull)):
        pull[group] = step[np.uint64(estimate.sizes[group] - (group == home))]
    for position in range(clusters.starts[item], clusters.starts[item + 1]):
        cluster = clusters.holding[np.uint64(position)]
        weight, offset = 2 * clusters.weights[cluster], clusters.offsets[cluster]
        for entry in range(np.uint64(offset), np.uint64(offset + estimate.lengths[cluster])):
            group = meetings[entry, 0]
            pull[group] -= weight * step[np.uint64(meetings[entry, 1] - (group == home))]


@kernel
def _place(
    clusters: Clusters,
    estimate: _Estimate,
    step: np.ndarray,
    items: np.ndarray,
    groups: np.ndarray,
    lift: bool,
) -> float:
    """Move each item to its entry in `groups`, or for -1 to the best; return the loss's change.

    With `lift`, all the items leave their groups before any is placed.
    """
    change = 0.0
    pull = estimate.pull
    for turn in range(-len(items) if lift else 0, len(items)):
        item = items[turn]
        home = estimate.labels[item]
        _price(clusters, estimate, step, item)
        goal = -1 if turn < 0 else groups[item]
        if turn >= 0 and goal < 0:
            goal = max(home, 0)
            for group in range(len(pull)):
                if pull[group] < pull[goal] - _GAIN:
                    goal = group
        if goal != home:
            for sign in range(-1, 2, 2):
                group = goal if sign > 0 else home
                if group >= 0:
                    change += sign * pull[group]
                    _shift(clusters, estimate, item, group, sign)
    return change
