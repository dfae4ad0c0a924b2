"""SALSO (Dahl, Johnson and Müller 2022): a randomised search for the least expected loss.

The estimate's clusters are called groups here, to tell them from the drawn clusters. Each
drawn cluster keeps a short list of the groups that it meets and in how many items, so
placing an item touches only the clusters that hold it. Under constraints the search's items are
blocks, each as heavy as the items in it.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import Seed, check_count, plural, resolve_seed, stream
from ..base.constraints import Constraints, Rivals
from ..base.jit import available_threads, helper, kernel
from ..errors import StagewidgetsError
from .clusters import Clusters, distinct_clusters
from .labels import as_draws, canonical
from .losses import expected_loss, increments

_SEARCH_LABELS = 2**22
_LEAST_DRAWS = 100
_ALL_RUNS_LABELS = 2**20
_DISSOLVED_GROUPS = 10
_GAIN = 1e-13
_BARRED = 1e9  # finite for the kernel, and beyond any loss


class _Items(NamedTuple):
    weights: np.ndarray  # (item,)
    step_row: np.ndarray  # (item,) its row of `steps`
    steps: np.ndarray  # (distinct weight, k): f(k + weight) − f(k) − f(weight)
    rivals: Rivals


class _Estimate(NamedTuple):
    labels: np.ndarray  # (item,) group, or -1
    sizes: np.ndarray  # (group,) weight
    lengths: np.ndarray  # (cluster,) how many groups it meets
    meetings: np.ndarray  # (entry, 2): group and shared weight, from the cluster's offset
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
    return search_least_loss(as_draws(draws), loss, Search(rng, runs, max_clusters))


@dataclass(frozen=True)
class Search:
    """How to search, as in `point_estimate`, and among which partitions."""

    rng: Seed = 0
    runs: int | None = None
    max_clusters: int | None = None
    constraints: Constraints | None = None


def search_least_loss(draws: np.ndarray, loss: str, search: Search) -> np.ndarray:
    """Do `point_estimate`'s work on (draw, item) labels that obey the search's constraints."""
    constraints = search.constraints or Constraints.none(draws.shape[1])
    blocks = _weigh_blocks(constraints, loss)
    items, leaders = len(blocks.weights), constraints.leaders
    default_runs = 16 if draws.size <= _ALL_RUNS_LABELS else 4
    runs = check_count("runs", default_runs if search.runs is None else search.runs)
    seed, groups = resolve_seed(search.rng), items
    if search.max_clusters is not None:
        groups = min(check_count("max_clusters", search.max_clusters), items)
    coarsest = _coarsest(constraints, draws, groups)[leaders]
    guides = min(len(draws), max(_SEARCH_LABELS // items, _LEAST_DRAWS))
    guiding = draws[np.arange(guides) * len(draws) // guides]
    clusters = distinct_clusters(guiding if constraints.free else guiding.take(leaders, axis=1))

    def run_once(run: int) -> np.ndarray:
        generator = stream(seed, run)
        # Sequential allocation seldom builds large groups, so other runs start from a draw,
        # or from as few groups as are allowed.
        start = coarsest if run == 2 else np.full(items, -1)
        if run % 2:
            start[:] = draws[generator.integers(len(draws)), leaders]
            start[start >= groups] = -1
        labels = _search(clusters, blocks, start, groups, generator)
        if labels.min() < 0:  # every group had a rival of some item
            labels = _search(clusters, blocks, coarsest, groups, generator)
        return labels[constraints.blocks]

    with ThreadPoolExecutor(available_threads(), "stagewidgets") as pool:
        found = np.unique(canonical(np.array(list(pool.map(run_once, range(runs))))), axis=0)
    best = min(found, key=lambda labels: round(expected_loss(draws, labels, loss), 11))
    return best.astype(np.int64)


def _weigh_blocks(constraints: Constraints, loss: str) -> _Items:
    weights = np.bincount(constraints.blocks)
    distinct, step_row = np.unique(weights, return_inverse=True)
    step = increments(loss, len(constraints.blocks))
    f = np.r_[0, np.cumsum(step)]
    k = np.arange(len(step))
    steps = [step if w == 1 else f[np.minimum(k + w, len(step))] - f[k] - f[w] for w in distinct]
    return _Items(weights, step_row, np.array(steps), constraints.rivals())


def _coarsest(constraints: Constraints, draws: np.ndarray, most: int) -> np.ndarray:
    """Return an allowed partition with few clusters, and at most `most`."""
    if not len(constraints.groups):
        return np.zeros(draws.shape[1], dtype=np.int64)
    drawn = canonical(draws[draws.max(axis=1).argmin()])
    labels = min(constraints.coarsest(most), drawn, key=np.max).astype(np.int64)
    if labels.max() >= most:
        raise StagewidgetsError(
            f"No partition into at most {plural(most, 'stage')} was found that keeps apart the "
            "contexts that must be, by apart= or because different levels are possible in them. "
            f"Allow at least {labels.max() + 1}."
        )
    return labels


def _search(
    clusters: Clusters, blocks: _Items, start: np.ndarray, most: int, rng: np.random.Generator
) -> np.ndarray:
    """Return a local optimum, or else labels with -1 for the items that found no group."""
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
        return _place(clusters, estimate, blocks, chosen, groups, lift)

    def sweeten() -> None:
        while place(rng.permutation(items)) < -_GAIN:
            pass

    def dissolve(members: np.ndarray) -> bool:
        before = labels.copy()
        change = place(rng.permutation(members), lift=True)
        if change > _GAIN:
            # Members that go back one by one could meet a rival on the way.
            place(members, before, lift=len(blocks.rivals.spans) > 0)
        return change < -_GAIN

    place(rng.permutation(items), start)
    if labels.min() < 0:
        return labels
    sweeten()
    improved = False
    for group in rng.permutation(np.flatnonzero(estimate.sizes > 1))[:_DISSOLVED_GROUPS]:
        improved |= dissolve(np.flatnonzero(labels == group))
    if improved:
        sweeten()
    return labels


@helper
def _shift(clusters: Clusters, estimate: _Estimate, item: int, group: int, weight: int) -> None:
    """Add an item's weight to a group, or with a negative one take it out."""
    meetings = estimate.meetings
    estimate.sizes[group] += weight
    estimate.labels[item] = group if weight > 0 else -1
    for position in range(clusters.starts[item], clusters.starts[item + 1]):
        cluster = clusters.holding[position]
        entry = np.int64(clusters.offsets[cluster])
        end = entry + estimate.lengths[cluster]
        while entry < end and meetings[entry, 0] != group:
            entry += 1
        if entry == end:
            meetings[entry, 0], meetings[entry, 1] = group, 0
            estimate.lengths[cluster] += 1
        meetings[entry, 1] += weight
        if meetings[entry, 1] == 0:
            meetings[entry, 0], meetings[entry, 1] = meetings[end - 1, 0], meetings[end - 1, 1]
            estimate.lengths[cluster] -= 1


@helper
def _price(clusters: Clusters, estimate: _Estimate, blocks: _Items, item: int) -> None:
    """Set `pull` to what each group would add to the loss by taking `item` from outside."""
    pull, meetings, home = estimate.pull, estimate.meetings, estimate.labels[item]
    step, own = blocks.steps[blocks.step_row[item]], blocks.weights[item]
    for group in range(len(pull)):
        pull[group] = step[np.uint64(estimate.sizes[group] - own * (group == home))]
    for position in range(clusters.starts[item], clusters.starts[item + 1]):
        cluster = clusters.holding[np.uint64(position)]
        weight, offset = 2 * clusters.weights[cluster], clusters.offsets[cluster]
        for entry in range(np.uint64(offset), np.uint64(offset + estimate.lengths[cluster])):
            group = meetings[entry, 0]
            pull[group] -= weight * step[np.uint64(meetings[entry, 1] - own * (group == home))]


@helper
def _bar(rivals: Rivals, estimate: _Estimate, item: int) -> None:
    """Price out the groups that hold an item's rivals."""
    for span in range(rivals.starts[item], rivals.starts[item + 1]):
        for position in range(rivals.spans[span, 0], rivals.spans[span, 1]):
            group = estimate.labels[rivals.blocks[position]]
            if group >= 0:
                estimate.pull[group] = _BARRED


@kernel
def _place(
    clusters: Clusters,
    estimate: _Estimate,
    blocks: _Items,
    items: np.ndarray,
    groups: np.ndarray,
    lift: bool,
) -> float:
    """Move each item to its entry in `groups`, or for -1 to the best; return the loss's change.

    With `lift`, all the items leave their groups before any is placed. An item that is barred
    from its entry goes to the best group too; one barred from all stays out, at a great loss.
    """
    change = 0.0
    pull = estimate.pull
    for turn in range(-len(items) if lift else 0, len(items)):
        item = items[turn]
        home = estimate.labels[item]
        _price(clusters, estimate, blocks, item)
        _bar(blocks.rivals, estimate, item)
        goal = -1 if turn < 0 else groups[item]
        if turn >= 0 and (goal < 0 or pull[goal] == _BARRED):
            goal = max(home, 0)
            for group in range(len(pull)):
                if pull[group] < pull[goal] - _GAIN:
                    goal = group
            if pull[goal] == _BARRED:
                goal = -1
                change += _BARRED
        if goal != home:
            for sign in range(-1, 2, 2):
                group = goal if sign > 0 else home
                if group >= 0:
                    change += sign * pull[group]
                    _shift(clusters, estimate, item, group, sign * blocks.weights[item])
    return change
