"""Trees of cuts against a plain list of all of them, which shares no code with the package."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

from stagewidgets.rules.cut_posterior import CutPosterior, CutProblem
from stagewidgets.rules.cut_scope import search_cuts
from stagewidgets.rules.cuts import Cuts
from stagewidgets.rules.forest import Forest
from stagewidgets.rules.leaves import NormalLeaf

SCALES = (0.3, 1.0)
# Two thresholds of an ordered variable, a binary one, and one level of a third.
CUTS = Cuts(np.array([0, 0, 1, 2]), np.array([[0, 1, 1], [0, 0, 1], [0, 1, 0], [1, 0, 0]], bool))
CHANCES = (1 / 6, 1 / 6, 1 / 3, 1 / 3)


def small_problem():
    rng = np.random.default_rng(1)
    codes = np.array(list(product(range(3), range(2), range(3))))
    rows = rng.integers(1, 9, len(codes))
    weight = rows * rng.uniform(0.5, 1.5, len(codes))
    shift = 0.5 * (codes[:, 0] > 0) * codes[:, 1] + rng.normal(size=len(codes)) / np.sqrt(weight)
    values = np.column_stack([rows, weight, weight * shift])
    return CutProblem(codes, values, CUTS, [NormalLeaf(scale) for scale in SCALES], 10)


def listing(problem, candidates, depth, chances=CHANCES):
    """Return each tree's prior times likelihood, from the records' joint normal density."""
    rows, weight, score = problem.values.T
    answers = [CUTS.yes[cut][problem.codes[:, CUTS.variable[cut]]] for cut in range(len(CUTS))]

    def likelihood(inside):
        seen, noise = (score / weight)[inside], np.diag(1 / weight[inside])
        densities = [stats.multivariate_normal(cov=noise + s**2).pdf(seen) for s in (0, *SCALES)]
        return np.array(densities[1:]) / densities[0]

    def grow(inside, level):
        split = 0 if level == depth else 0.5 if level else 1
        trees, stop = {}, 1.0
        for cut in candidates if split else ():
            sides = inside & ~answers[cut], inside & answers[cut]
            if min(rows[side].sum() for side in sides) >= problem.min_rows:
                stop -= split * chances[cut]
                below = [grow(side, level + 1).items() for side in sides]
                for (no, first), (yes, second) in product(*below):
                    trees[(cut, *no, *yes)] = split * chances[cut] * first * second
        return trees | ({(-1,): stop * likelihood(inside)} if level else {})

    return {tree: joint.mean() for tree, joint in grow(rows > 0, 0).items()}


def as_forest(tree):
    return Forest(np.array(tree, np.int16), np.array([0, len(tree)]), np.full(len(CUTS), 2))


@pytest.mark.parametrize(("candidates", "depth"), [((0, 1, 2, 3), 3), ((0, 2, 3), 2), ((1,), 3)])
def test_the_posterior_is_that_of_the_list(candidates, depth):
    problem = small_problem()
    posterior, trees = CutPosterior(problem, candidates, depth), listing(problem, candidates, depth)
    total = sum(trees.values())
    assert posterior.log_evidence == pytest.approx(np.log(total), abs=1e-9)
    for tree in list(trees)[::7]:
        assert np.exp(posterior.log_probability(as_forest(tree))) == pytest.approx(
            trees[tree] / total
        )
    for most in (None, 2):
        best = max(joint for tree, joint in trees.items() if tree.count(-1) <= (most or 99))
        assert trees[tuple(posterior.most_probable(most).preorder)] == pytest.approx(best)


@pytest.mark.parametrize(("chances", "right"), [(CHANCES, True), ((1 / 4,) * 4, False)])
def test_draws_follow_the_list_and_not_a_wrong_one(chances, right):
    problem, n = small_problem(), 20_000
    forest = CutPosterior(problem, range(4), 3).draw(n, np.random.default_rng(0)).forest
    drawn = Counter(map(tuple, np.split(forest.preorder, forest.starts[1:-1])))
    trees = listing(problem, range(4), 3, chances)
    assert set(drawn) <= set(trees)
    expected = n * np.array(list(trees.values())) / sum(trees.values())
    seen, common = np.array([drawn[tree] for tree in trees]), expected >= 5
    pooled = [np.append(each[common], each[~common].sum()) for each in (seen, expected)]
    assert (stats.chisquare(*pooled).pvalue > 0.001) == right


def test_drawn_leaves_carry_the_sums_of_their_records():
    problem = small_problem()
    draws = CutPosterior(problem, (0, 1, 3), 3).draw(30, np.random.default_rng(0))
    leaves = draws.forest.route(CUTS.answers(problem.codes), renumber=False)
    sums = [problem.values[row == leaf].sum(axis=0) for row in leaves for leaf in np.unique(row)]
    np.testing.assert_allclose(draws.sums, sums)


def test_the_search_screens_many_cuts_and_goes_as_deep_as_the_rule():
    rng = np.random.default_rng(0)
    codes = rng.integers(2, size=(3000, 90))
    shift = 3.0 * codes[:, [5, 40, 61, 88]].all(axis=1) + rng.normal(size=len(codes))
    values = np.column_stack([np.ones((len(codes), 2)), shift - shift.mean()])
    cuts = Cuts(np.arange(90), np.tile([False, True], (90, 1)))
    found = search_cuts(CutProblem(codes, values, cuts, [NormalLeaf(1.0)], 25))
    assert found.depth == 4
    assert set(found.most_probable().preorder) == {-1, 5, 40, 61, 88}
