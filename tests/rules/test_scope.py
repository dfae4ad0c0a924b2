import numpy as np
import pytest
from scipy.special import gammaln

from stagewidgets.rules.boxes import score_boxes
from stagewidgets.rules.lattice import layer_sizes
from stagewidgets.rules.posterior import RulePosterior
from stagewidgets.rules.problem import RuleProblem, Scope
from stagewidgets.rules.scope import DEFAULT_BUDGET, choose_scope

from .listing import every_profile

ACTIVE = [7, 31, 58]


def among_idle(rule, rows=3000, **options):
    """Sixty-three binary predecessors, of which a rule on three raises the risk."""
    rng = np.random.default_rng(0)
    codes = rng.integers(2, size=(rows, 63))
    events = rng.random(rows) < 0.2 + 0.4 * rule.reduce(codes[:, ACTIVE], axis=1)
    return RuleProblem(codes, np.full(63, 2), np.eye(2, dtype=int)[events.astype(int)], **options)


@pytest.mark.parametrize(
    ("rule", "budget", "leaves"),
    [(np.bitwise_and, 20_000, 4), (np.bitwise_xor, 1_500_000, 8)],
    ids=["conjunction", "exclusive-or"],
)
def test_a_rule_on_three_is_found_among_sixty_idle(rule, budget, leaves):
    posterior = RulePosterior(among_idle(rule), budget=budget)
    tree = posterior.most_probable()
    assert posterior.limited
    assert np.flatnonzero(tree.uses()[0]).tolist() == ACTIVE
    assert tree.leaf_counts().tolist() == [leaves]
    assert np.delete(posterior.relevance(), ACTIVE).max() < 0.05


@pytest.mark.parametrize("budget", [1, 300, 20_000])
def test_kept_predecessors_survive_any_budget(budget):
    scope = choose_scope(among_idle(np.bitwise_and, keep=(62,), first=3), budget)
    assert {3, 62} <= set(scope.candidates)


@pytest.mark.parametrize("widths", [[2] * 30, [200] * 6, [2, 150, 3, 40] * 5, [4] * 200])
def test_a_scope_stays_within_its_budget(widths):
    rng = np.random.default_rng(1)
    problem = RuleProblem(
        rng.integers(widths, size=(500, len(widths))), np.array(widths), rng.poisson(2, (500, 3))
    )
    scope = choose_scope(problem, 100_000)
    sizes = layer_sizes(problem.widths[list(scope.candidates)])
    assert 1000 < sizes[: (scope.depth or len(sizes)) + 1].sum() <= 100_000


def test_fourteen_binary_predecessors_need_no_limit():
    codes = every_profile([2] * 14)
    problem = RuleProblem(codes, np.full(14, 2), np.full((len(codes), 2), 3))
    assert choose_scope(problem, DEFAULT_BUDGET) == Scope(tuple(range(14)), None)


def test_wider_scopes_hold_more_evidence():
    problem = among_idle(np.bitwise_and)
    scopes = [Scope((7, 31), None), Scope((7, 31, 58), 2), Scope((0, 7, 31, 58), 3)]
    assert (np.diff([RulePosterior(problem, scope).log_evidence for scope in scopes]) > 0).all()


def test_many_cells_and_large_counts_are_counted_and_predicted():
    rng = np.random.default_rng(2)
    widths = np.array([3, 2, 40, 50, 4])
    codes = rng.integers(widths, size=(20_000, 5))
    counts = rng.poisson(np.where(codes[:, [0]] == 1, [1e6, 3e6], [2e6, 2e6]))
    problem = RuleProblem(codes, widths, counts)
    for candidates in [(0, 1, 4), (0, 1, 2, 3, 4)]:
        boxes = score_boxes(problem, candidates, 2)
        expected = np.array([counts[codes[:, 0] == level].sum(axis=0) for level in range(3)])
        np.testing.assert_array_equal(boxes.counts[1:4], expected)
        log_m = (gammaln(expected + 0.5) - gammaln(0.5)).sum(1) - gammaln(expected.sum(1) + 1)
        np.testing.assert_allclose(boxes.log_m[1:4], log_m, rtol=1e-12)
        risks = RulePosterior(problem, Scope(candidates, 2)).predict(codes)[:, 1]
        np.testing.assert_allclose(risks, np.where(codes[:, 0] == 1, 0.75, 0.5), atol=1e-4)
