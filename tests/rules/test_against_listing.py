from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import chisquare

from stagewidgets.rules.forest import Forest
from stagewidgets.rules.posterior import RulePosterior
from stagewidgets.rules.problem import RuleProblem, Scope

from .listing import Listing, every_profile, inside


def problem(widths, levels=2, rows=120, **options):
    """A row a cell, so that codes repeat, with uneven profiles and a real dependence."""
    rng = np.random.default_rng(len(widths) + levels)
    profiles = every_profile(widths)
    codes = profiles[rng.choice(len(profiles), rows, p=rng.dirichlet(np.ones(len(profiles))))]
    values = np.where(rng.random(rows) < 0.4, codes.sum(axis=1), rng.integers(levels, size=rows))
    return RuleProblem(
        codes, np.array(widths), np.eye(levels, dtype=int)[values % levels], **options
    )


CASES = {
    "learned": (problem((2, 2, 2)), None),
    "fixed": (problem((2, 2, 2), split=0.35, a=2.5, min_rows=0), None),
    "three levels": (problem((3, 2, 2), levels=3, min_rows=1), None),
    "min_rows": (problem((2, 3, 3), min_rows=25), None),
    "max_depth": (problem((2, 3, 2, 2), max_depth=2), None),
    "depth three of four": (problem((2, 2, 2, 2), max_depth=3, min_rows=30), None),
    "depth zero": (problem((2, 3), max_depth=0), None),
    "constant predecessor": (problem((2, 1, 3)), None),
    "no predecessor": (problem(()), None),
    "too few rows": (problem((2, 2), rows=7), None),
    "prior only": (problem((2, 3, 2), prior_only=True, min_rows=20), None),
    "first split": (problem((2, 3, 2), first=2), None),
    "first split of few rows": (problem((2, 2), rows=7, first=0), None),
    "first split alone": (problem((2, 3, 2), first=0), Scope((0, 1), 1)),
    "fewer candidates": (problem((2, 3, 2, 2)), Scope((1, 3), None)),
    "shallower": (problem((2, 3, 2, 2)), Scope((0, 1, 3), 2)),
}


@cache
def solved(name):
    return RulePosterior(*CASES[name]), Listing(*CASES[name])


def preorders(forest):
    return [tuple(tree.tolist()) for tree in np.split(forest.preorder, forest.starts[1:-1])]


def fit_of_draws(posterior, listing):
    """The p-value of the draws' frequencies, with the rare trees pooled."""
    draws = 20_000
    seen = Counter(preorders(posterior.draw(draws, np.random.default_rng(0))[0]))
    observed = np.array([seen[tree] for tree in listing.preorders])
    assert observed.sum() == draws
    expected = draws * listing.probabilities
    groups = np.unique(np.where(expected < 10, -1, np.arange(len(expected))), return_inverse=True)[
        1
    ]
    if groups.max() == 0:
        return 1.0
    return chisquare(np.bincount(groups, observed), np.bincount(groups, expected)).pvalue


@pytest.mark.parametrize("name", CASES)
def test_sums_equal_those_over_all_trees(name):
    posterior, listing = solved(name)
    codes = every_profile(posterior.problem.widths)
    assert posterior.limited == (CASES[name][1] is not None)
    assert posterior.log_evidence == pytest.approx(listing.log_evidence, abs=1e-10)
    splits = posterior._lane_probabilities.reshape(len(listing.splits), -1).sum(axis=1)
    for found, expected in [
        (splits, listing.joint.sum(axis=0)),
        (posterior.predict(codes), listing.predict(codes)),
        (posterior.relevance(), listing.relevance()),
        (posterior.coclustering(codes), listing.coclustering(codes)),
        (posterior.coclustering(codes, codes[::-5]), listing.coclustering(codes)[:, ::-5]),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-11, rtol=0)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("max_leaves", [None, 1, 2, 3, 5])
def test_the_most_probable_tree_heads_the_list(name, max_leaves):
    posterior, listing = solved(name)
    sizes = np.array([len(leaves) for leaves in listing.leaves])
    allowed = sizes <= max(max_leaves or np.inf, sizes.min())
    modes = (listing.joint * allowed[:, None]).argmax(axis=0)
    found = listing.preorders.index(*preorders(posterior.most_probable(max_leaves)))
    assert allowed[found]
    assert listing.probabilities[found] == pytest.approx(listing.probabilities[modes].max())


@pytest.mark.parametrize("name", CASES)
def test_draws_have_the_listed_probabilities(name):
    posterior, listing = solved(name)
    assert fit_of_draws(posterior, listing) > 0.001
    forest, log_posterior = posterior.draw(50, np.random.default_rng(1))
    forest.check()
    codes = every_profile(posterior.problem.widths)
    listed = [listing.preorders.index(tree) for tree in preorders(forest)]
    np.testing.assert_allclose(np.exp(log_posterior), listing.probabilities[listed])
    for tree, (labels, index) in enumerate(zip(forest.labels(codes), listed, strict=True)):
        boxes = listing.leaves[index]
        assert forest.boxes(tree).tolist() == [list(box) for box in boxes]
        assert forest.leaf_counts()[tree] == len(boxes)
        assert forest.uses()[tree].tolist() == (np.array(boxes) >= 0).any(axis=0).tolist()
        leaves = np.argmax([inside(box, codes) for box in boxes], axis=0).tolist()
        assert forest.leaves(tree, codes).tolist() == leaves
        assert labels.tolist() == [list(dict.fromkeys(leaves)).index(leaf) for leaf in leaves]


@pytest.mark.parametrize("change", [{"split": 0.5}, {"a": 1.5}, {"min_rows": 30}])
def test_a_wrong_target_fails(change):
    right, listing = solved("learned")
    wrong = RulePosterior(replace(right.problem, **change))
    assert abs(wrong.log_evidence - listing.log_evidence) > 1e-3
    assert fit_of_draws(wrong, listing) < 1e-6


def test_draws_do_not_depend_on_how_they_are_asked_for():
    posterior, _ = solved("three levels")
    whole, _ = posterior.draw(300, np.random.default_rng(2))
    rng = np.random.default_rng(2)
    parts = [posterior.draw(n, rng)[0] for n in (100, 0)]
    posterior.shrink()
    parts.append(posterior.draw(200, rng)[0])
    assert preorders(Forest.join(parts)) == preorders(whole)
    assert preorders(whole[10:200:7]) == preorders(whole)[10:200:7]


@pytest.mark.parametrize(
    ("preorder", "starts"),
    [
        ([0, -1], [0, 2]),
        ([-1, -1], [0, 2]),
        ([0, 0, -1, -1, -1], [0, 5]),
        ([3, -1, -1], [0, 3]),
        ([2, -1], [0, 2]),
        ([-2], [0, 1]),
        ([-1], [0, 2]),
        ([-1], [0, 0, 1]),
        ([-1.0], [0, 1]),
    ],
)
def test_malformed_forests_are_refused(preorder, starts):
    with pytest.raises(ValueError, match=r"[Rr]ule tree"):
        Forest(np.array(preorder), np.array(starts), np.array([2, 3, 1])).check()


def test_codes_out_of_range_are_refused():
    with pytest.raises(ValueError, match="outside"):
        solved("learned")[0].predict(np.array([[0, 2, 0]]))
