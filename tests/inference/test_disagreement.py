"""The tree's chance that the arms are alike, beside the doubly robust estimate."""

import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets.inference.effects.notes.disagreement import prior_chance_alike

from ..support import fit, trial


def chance_alike(prior, profiles):
    spec = fit(trial(), prior=prior)._spec
    return prior_chance_alike(spec, spec.question.contrast(spec.tree), np.array(profiles))


@pytest.mark.parametrize("profiles", [[0, 1], [1]])
def test_the_priors_chance_is_that_of_its_partitions(reference, profiles):
    listed = reference["prior_four_contexts"]
    stages, case = np.reshape(listed["partitions"], (-1, 2, 2))[:, profiles], listed["cases"][0]
    exact = (stages[..., 0] == stages[..., 1]).all(axis=1) @ case["probability"]
    prior = sw.Prior(case["kappa"], case["xi"])
    assert chance_alike(prior, profiles) == pytest.approx(exact, abs=0.012)


def test_rules_leave_the_arms_alike_unless_they_name_the_treatment():
    # No split; or one on z, and then none on either side.
    exact = 0.5 + 0.5 * 0.5 * 0.5**2
    assert chance_alike(sw.RulePrior(split=0.5), [0, 1]) == pytest.approx(exact, abs=0.012)


def test_both_estimates_say_that_they_answer_two_questions(stones):
    tree, robust = stones.ate(), stones.ate("doubly_robust")
    if_unlike = tree.prob_positive / (1 - tree.prob_zero)
    assert (tree.prob_zero, if_unlike) == pytest.approx((0.59, 0.91), abs=0.02)
    for effect in (tree, robust):
        assert "its prior gave about 20%" in effect.sentence()
        assert f"gives {robust.prob_positive:.0%} that it is raised" in effect.sentence()
        assert f"If they differ, the tree gives {if_unlike:.0%}." in effect._repr_html_()
    assert "two questions" not in fit(trial(2000)).ate().sentence()
