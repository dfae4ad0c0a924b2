"""Point estimates under constraints, against a search of every allowed partition."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from stagewidgets import StagewidgetsError
from stagewidgets.base.constraints import Constraints
from stagewidgets.partitions import canonical, expected_loss
from stagewidgets.partitions.optimum import least_loss_partition
from stagewidgets.partitions.pairs import join_close
from stagewidgets.partitions.salso import Search, search_least_loss

from .. import oracle

ITEMS = 7
PARTITIONS = np.array(oracle.all_partitions(ITEMS))
JOINED = PARTITIONS[:, :, None] == PARTITIONS[:, None]


@cache
def example(seed):
    """Random constraints, the partitions that they allow, and a few of those as draws."""
    rng = np.random.default_rng(seed)
    while True:
        blocks = canonical(rng.integers(10, size=ITEMS)).astype(np.int64)
        constraints = replace(Constraints.none(ITEMS), blocks=blocks)
        opposed = np.zeros((ITEMS, ITEMS), dtype=bool)
        for groups in (np.zeros(ITEMS, dtype=int), rng.integers(3, size=ITEMS)):
            sides = np.maximum(rng.integers(-3, 3, size=ITEMS), -1)
            constraints = constraints.separating(sides, groups)
            named = np.outer(sides >= 0, sides >= 0)
            opposed |= named & np.equal.outer(groups, groups) & ~np.equal.outer(sides, sides)
        obeys = JOINED[:, np.equal.outer(blocks, blocks)].all(1) & ~JOINED[:, opposed].any(1)
        if obeys.sum() > 8 and opposed.any():
            allowed = PARTITIONS[obeys]
            return constraints, allowed, allowed[rng.integers(len(allowed), size=5)]


def among(labels, allowed):
    return (allowed == canonical(labels)).all(axis=1).any()


@pytest.mark.parametrize("seed", range(10))
def test_allowed_partitions_are_recognised_and_others_mended(seed):
    constraints, allowed, _ = example(seed)
    for labels in PARTITIONS[::13]:
        assert constraints.allows(labels) == among(labels, allowed)
        assert among(constraints.mend(labels), allowed)
    assert among(constraints.coarsest(), allowed)
    assert constraints.coarsest().max() == allowed.max(axis=1).min()


@pytest.mark.parametrize("loss", ["vi", "binder"])
@pytest.mark.parametrize("seed", range(10))
def test_estimates_are_the_best_allowed_partitions(seed, loss):
    constraints, allowed, draws = example(seed)
    losses = np.array([np.mean([getattr(oracle, loss)(p, d) for d in draws]) for p in allowed])
    sets = (np.arange(2**ITEMS)[:, None] >> np.arange(ITEMS) & 1).astype(bool)
    together = np.array([np.mean([len(set(d[chosen])) <= 1 for d in draws]) for chosen in sets])
    exact = least_loss_partition(together, loss, constraints)
    assert among(exact, allowed)
    assert expected_loss(draws, exact, loss) == pytest.approx(losses.min())
    stages = allowed.max(axis=1) + 1
    for most in (None, stages.min(), stages.min() + 1):
        found = search_least_loss(draws, loss, Search(max_clusters=most, constraints=constraints))
        few = stages <= (most or ITEMS)
        assert among(found, allowed[few])
        assert expected_loss(draws, found, loss) == pytest.approx(losses[few].min())
    with pytest.raises(StagewidgetsError, match=f"at least {stages.min()}"):
        search_least_loss(draws, loss, Search(0, None, stages.min() - 1, constraints))


@pytest.mark.parametrize("seed", range(10))
def test_thresholds_give_allowed_partitions(seed):
    constraints, allowed, draws = example(seed)
    together = np.mean(draws[:, :, None] == draws[:, None], axis=0)
    for threshold in (1e-13, 0.3, 0.5, 0.9, 1.0):
        assert among(join_close(together, threshold, constraints), allowed)


def test_a_chain_between_rivals_is_cut_at_its_weakest_link():
    together = np.eye(4)
    together[[0, 1, 2], [1, 2, 3]] = together[[1, 2, 3], [0, 1, 2]] = [0.7, 0.6, 0.65]
    ends_apart = Constraints.none(4).separating(np.array([0, -1, -1, 1]))
    assert join_close(together, 0.5).tolist() == [0, 0, 0, 0]
    assert join_close(together, 0.5, ends_apart).tolist() == [0, 0, 1, 1]
