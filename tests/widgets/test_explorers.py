"""The Tree, Credible ball, Effects and Sensitivity pages, without a browser."""

import threading

import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets import widgets

from ..benchmarks.common import binary_table
from ..support import fit, trial

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning", "ignore:Glyph")


def test_the_selection_links_the_tree_the_heatmap_and_the_effects(make):
    studio = make(sw.Studio)
    studio.run(wait=True)
    studio.show("Tree")
    tree, post = studio.tree, studio.posterior
    tree.select("success", {"stone_size": "large", "treatment": "percutaneous"})
    studio.wait()
    assert tree.selection == {"variable": "success", "contexts": [2]}
    stages = post.point_estimate().stages("success")
    assert {int(name[3:]) for name in tree._tree.marks} == set(np.flatnonzero(stages == stages[2]))
    np.testing.assert_allclose(tree._heatmap.spec["values"], post.coclustering(), atol=5e-4)
    assert [row["chosen"] for row in tree._effects.spec["rows"]] == [False, True]
    np.testing.assert_array_equal(studio.effects.effect.draws, post.cate().draws[..., 1])


def test_the_ball_explorer_steps_through_every_bound(make, stones):
    explorer, ball = make(widgets.BallExplorer, stones), stones.credible_ball()
    for expected in (*ball.upper, *ball.lower, *ball.horizontal, *ball.members, ball.upper[0]):
        assert sw.partitions.vi(explorer.partition, expected) == 0
        explorer.step()
    explorer.wait()
    assert explorer.error == ""
    assert len(explorer._member.marks) == (explorer.partition != ball.estimate).sum()


def test_the_effect_explorer_filters_groups_and_pins(make):
    data = binary_table(3, 3000)
    first, second = (fit(data, prior=sw.Prior(kappa)) for kappa in (1, 20))
    explorer = make(widgets.EffectExplorer, first)
    explorer.pin()
    explorer.posterior = second
    explorer._uses["x0"].label = "only 1"
    explorer._scale.value, explorer._estimator.value, explorer._threshold.value = (
        "risk_ratio",
        "plugin",
        1.3,
    )
    explorer.wait()
    expected = second.ate("plugin", scale="risk_ratio", where={"x0": 1})
    assert expected.sentence() in explorer._sentence.value
    assert f"exceeds 1.3 is {expected.prob_above(1.3):.1%}" in explorer._sentence.value
    assert [row["label"] for row in explorer._groups.spec["rows"]] == ["x1 = 0", "x1 = 1"]
    dots = {
        mark["kind"]: mark["x"]
        for mark in explorer._distribution.spec["marks"]
        if mark["type"] == "dot"
    }
    assert dots == {
        "interval": expected.mean,
        "pinned": first.ate("plugin", scale="risk_ratio", where={"x0": 1}).mean,
    }


def test_the_sensitivity_page_gives_the_public_table(make):
    studio = make(sw.Studio, draws=30, rng=4)
    studio.sensitivity.run()
    studio.wait()
    expected = sw.sensitivity(
        studio.sampler.analysis, kappa=[0.1, 1.0, 5.0], xi=[0.0, 0.25, 1.0], draws=30, rng=4
    )
    assert studio.sensitivity.table.equals(expected)
    studio.prior_editor.prior = sw.Prior(a=3)
    assert "stale" in studio.sensitivity._stale.value


def test_cancelling_a_grid_between_fits_ends_its_thread(make, monkeypatch):
    sampled, release = threading.Event(), threading.Event()
    posterior = sw.Run.posterior

    def held_after_sampling(self):
        sampled.set()
        release.wait(120)
        return posterior(self)

    monkeypatch.setattr(sw.Run, "posterior", held_after_sampling)
    monkeypatch.setattr(widgets.pages.sensitivity, "available_threads", lambda: 1)
    explorer = make(widgets.SensitivityExplorer, sw.prepare(trial()), draws=10)
    explorer.run()
    assert sampled.wait(120)
    explorer.cancel()
    release.set()
    explorer.wait(30)
    assert (explorer.table, explorer.error) == (None, "")
