"""Impossible paths leave the tree, and everything that follows from it."""

import io
from math import lgamma

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw

from ..support import fit, from_counts, trial

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
NEVER = [{"z": 0, "t": 1}]


def pathway():
    """Nobody with z = 0 is treated. Treatment lowers the risk of the others from 0.5 to 0.3."""
    counts = [[[1800, 200], [0, 0]], [[250, 250], [350, 150]]]
    return from_counts(counts, "zty")


def test_the_path_leaves_contexts_probabilities_and_simulations():
    post = fit(pathway(), counts="n", impossible=NEVER)
    tree = post.point_estimate()
    assert post.contexts("y").to_numpy().tolist() == [[0, 0], [1, 0], [1, 1]]
    assert tree.probability({"t": 1}, given={"z": 0}) == 0
    assert tree.stage_table("t")["P(1)"].tolist() == [0, 0.5]
    assert tree.sample(3000, rng=0).query("z == 0 and t == 1").empty
    with pytest.raises(sw.StagewidgetsError, match="impossible with z = 0"):
        tree.intervene({"t": 1})


def test_the_effect_is_of_those_who_can_receive_both_arms():
    post = fit(pathway(), counts="n", impossible=NEVER)
    with pytest.warns(sw.StagewidgetsWarning, match=r"leaves out the 66\.7%"):
        assert post.point_estimate().ate() == pytest.approx((150.5 - 250.5) / 501)
    assert np.isnan(post.point_estimate().cate()[0])
    assert post.ate().mean == pytest.approx(-0.2, abs=0.01)
    assert fit(pathway(), counts="n").ate().mean > 0  # filled from the prior


def test_the_dirichlet_spreads_over_the_possible_levels_alone():
    data = from_counts([[3, 1, 0], [2, 2, 1]], "zy")
    tree = sw.prepare(data, counts="n", impossible=[{"z": 0, "y": 2}]).event_tree()

    def log_m(*counts):
        share = 1 / len(counts)
        return sum(lgamma(share + n) - lgamma(share) for n in counts) - lgamma(1 + sum(counts))

    assert tree.probability({"y": 0}, given={"z": 0}) == pytest.approx(3.5 / 5)
    expected = log_m(4, 5) + log_m(3, 1) + log_m(2, 2, 1)
    assert tree.log_marginal_likelihood() == pytest.approx(expected)
    fitted = sum(n * np.log(n / 9) for n in (3, 1, 2, 2, 1))
    assert tree.bic() == pytest.approx(4 * np.log(9) - 2 * fitted)


def test_an_impossible_mediator_level_is_not_summed_over():
    counts = [[[0, 0], [30, 10], [10, 30]], [[20, 20], [0, 0], [5, 35]]]
    paths = [{"t": 0, "m": 0}, {"t": 1, "m": 1}]
    analysis = sw.prepare(from_counts(counts, "tmy"), counts="n", impossible=paths)
    risks = [(20.5 + 35.5) / 82, (10.5 + 30.5) / 82]
    assert analysis.event_tree().ate("t", "y") == pytest.approx(risks[0] - risks[1])


def test_unobserved_spares_an_outcome_that_did_not_happen():
    data = from_counts([[[50, 0], [0, 0]], [[20, 20], [30, 10]]], "zty")
    post = fit(data, counts="n", impossible="unobserved")
    assert len(post.contexts("y")) == 3
    assert post.point_estimate().probability({"y": 1}, given={"z": 0}) > 0


def test_a_row_on_an_impossible_path_is_named():
    data = pd.DataFrame({"z": [1, 0, 0], "t": [0, 0, 1], "y": [0, 1, 1]}, index=list("abc"))
    with pytest.raises(sw.StagewidgetsError, match=r"z = 0, t = 1 .* 1 row on it, such as row c"):
        fit(data, impossible=NEVER)
    tree = fit(pathway(), counts="n", impossible=NEVER).point_estimate()
    with pytest.raises(sw.StagewidgetsError, match=r"z = 0, t = 1, y = 1.*impossible"):
        tree.refit(data)


@pytest.mark.parametrize(
    ("impossible", "message"),
    [
        ("never", "'unobserved', or list paths"),
        ([{}], "list paths"),
        ([{"zz": 0}], "Did you mean 'z'"),
        ([{"z": 7}], "7 is not a level of 'z'"),
        ([{"z": []}], "no level for 'z'"),
        ([{"z": 0, "t": 1, "y": [0, 1]}], "leaves no level of 'y' for z = 0, t = 1"),
    ],
)
def test_bad_paths_get_a_clear_error(impossible, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        fit(pathway(), counts="n", impossible=impossible)


def test_a_large_empty_branch_prompts_a_notice_and_a_small_one_does_not():
    question = {"treatment": "t", "outcome": "y", "counts": "n"}
    analysis = sw.prepare(pathway(), **question)
    assert analysis.empty_branches() == NEVER
    assert any("impossible=[{'z': 0, 't': 1}]" in text for text in analysis.warnings)
    assert not sw.prepare(pathway(), **question, impossible=NEVER).empty_branches()
    small = pathway().assign(n=lambda table: table["n"] // 50)
    assert not sw.prepare(small, **question).empty_branches()


def test_bands_of_related_measurements_prompt_no_notice():
    data = trial().assign(age=np.linspace(20, 80, 400), years=np.linspace(0, 50, 400))
    analysis = sw.prepare(data, treatment="t", outcome="y", confounders=["age", "years"])
    assert not analysis.empty_branches()


def test_the_rule_prior_leaves_a_restricted_treatment_unstaged_and_refuses_an_outcome():
    post = fit(pathway(), counts="n", impossible=NEVER, prior=sw.RulePrior())
    assert post.learned == ["y"]
    assert post.ate().mean == pytest.approx(-0.2, abs=0.01)
    data = from_counts([[[9, 0], [9, 0]], [[5, 5], [7, 3]]], "zty")
    with pytest.raises(sw.StagewidgetsError, match=r"rule prior cannot.*prior=Prior\(\)"):
        fit(data, counts="n", impossible=[{"z": 0, "y": 1}], prior=sw.RulePrior())


@pytest.mark.parametrize("impossible", [NEVER, "unobserved"])
def test_impossible_paths_are_saved(impossible):
    post = fit(pathway(), counts="n", impossible=impossible)
    post.save(file := io.BytesIO())
    back = sw.load(io.BytesIO(file.getvalue()))
    assert back.impossible == impossible
    np.testing.assert_array_equal(back.ate().draws, post.ate().draws)
