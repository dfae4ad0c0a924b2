import numpy as np
import pytest

from stagewidgets import studies


@pytest.mark.parametrize("name", ["six_variables", "four_variables"])
def test_the_papers_trees(reference, name):
    expected = reference["simulation_trees"][name]
    tree = studies.six_variable_tree() if name == "six_variables" else studies.four_variable_tree()
    assert [tree.stages(variable).tolist() for variable in tree.order] == expected["stages"]
    chances = [tree.stage_table(variable)["P(yes)"].round(9).tolist() for variable in tree.order]
    assert chances == expected["prob_yes_by_stage"]


def test_the_true_ate(reference):
    expected = reference["simulation_trees"]["six_variables"]["true_ate"]
    assert studies.six_variable_tree().ate() == pytest.approx(expected, abs=5e-5)


def test_random_trees_are_networks_until_stages_join():
    networks = [studies.random_tree(q=0, rng=seed) for seed in range(40)]
    assert all(set(tree.dependences()["kind"]) == {"total"} for tree in networks)
    assert {tree.stages("X6").max() + 1 for tree in networks} == {2, 4, 8, 16, 32}
    joined = [studies.random_tree(q=0.8, rng=seed) for seed in range(40)]
    sizes = [np.mean([tree.stages("X6").max() for tree in trees]) for trees in (networks, joined)]
    assert sizes[1] < sizes[0] / 2


def test_a_logistic_truth_shares_no_stage_and_has_one_odds_ratio():
    risks = studies.logistic_tree(5, rng=0, effect=0.7).stage_table("X7")["P(yes)"].to_numpy()
    assert len(set(risks)) == 64
    np.testing.assert_allclose(np.diff(np.log(risks / (1 - risks)).reshape(-1, 2)), 0.7)


def test_a_covariate_follows_the_stages():
    tree = studies.four_variable_tree()
    data = tree.sample(20_000, rng=0)
    values = studies.stage_covariate(tree, data, "X3", [0, 1, -1], [0.5, 0.1, 0.1], rng=1)
    summary = values.groupby([data["X1"], data["X2"]], observed=True).agg(["mean", "std"])
    np.testing.assert_allclose(summary, [[0, 0.5], [1, 0.1], [0, 0.5], [-1, 0.1]], atol=0.04)
