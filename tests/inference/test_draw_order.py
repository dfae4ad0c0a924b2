"""Saved effects come back draw for draw. Never change these values: files depend on them."""

from pathlib import Path

import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets.inference.effects.tree import draws as tree_draws
from stagewidgets.inference.effects.tree.draw_order import DrawOrder

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "version_1.stg"
TARGET = tuple(range(1, 10))
# The first and last draws that the release which wrote the file gave.
RELEASED = {
    ("posterior", "all"): (0.20618565645340634, 0.24127761248830876),
    ("posterior", "treated"): (0.20923699969283213, 0.2417169493990744),
    ("posterior", TARGET): (0.24748889941384364, 0.2736655652724016),
    ("plugin", "all"): (0.170368740500204, 0.26091001063993036),
}


@pytest.mark.parametrize("block_values", [2**19, 100, 1])
def test_a_saved_file_gives_its_draws_in_blocks_of_any_size(block_values, monkeypatch):
    monkeypatch.setattr(tree_draws, "_BLOCK_VALUES", block_values)
    post = sw.load(VERSION_1)
    for (estimator, population), expected in RELEASED.items():
        draws = post.ate(estimator, population=population).draws
        assert (draws[0, 0], draws[-1, -1]) == pytest.approx(expected, rel=1e-12)
    assert post.cate(by="dose").draws[-1, -1, -1] == pytest.approx(0.2768824399073416, rel=1e-12)


def test_each_stream_keeps_its_key_and_its_variates():
    def rng(*key):
        return np.random.default_rng(np.random.SeedSequence(7, spawn_key=key))

    shapes = np.array([[0.5, 3.5], [10.5, 2.5]])
    order = DrawOrder(7, chain=1)
    weights = order.bootstrap(shapes, 3)
    np.testing.assert_array_equal(weights, rng(3, 0, 1).standard_gamma(shapes, (3, 2, 2)))
    plain = rng(1, 2, 1).standard_gamma(shapes)
    boosted = rng(1, 3, 1).standard_gamma(shapes + 1)
    boosted *= np.exp(-rng(2, 3, 1).standard_exponential((2, 2)) / shapes)
    for depth, least, gammas in ((2, 0.05, plain), (3, 0.049, boosted)):
        expected = gammas / gammas.sum(axis=1, keepdims=True)
        np.testing.assert_allclose(order.stage_probabilities(depth, shapes, least), expected)


@pytest.mark.parametrize("least", [0.5, 1e-4])
def test_an_impossible_level_gets_no_probability(least):
    shapes = np.tile([least, 0, least], (50, 1))
    drawn = DrawOrder(0, 0).stage_probabilities(0, shapes, least)
    assert not drawn[:, 1].any()
    np.testing.assert_allclose(drawn.sum(axis=1), 1)
