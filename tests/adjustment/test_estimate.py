"""The draws, from held-out predictions that the tests make up, so that the truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from stagewidgets.adjustment.cross_fit import HeldOut
from stagewidgets.adjustment.estimate import draw_risks, weights

from .tables import effect_of, risks_of


def held_out(arm, outcome, propensity, risk, counts=1):
    """Two arms and two levels, from the chance of arm 1 and the (unit, arm) risks of level 1."""
    arm, units = np.asarray(arm, dtype=int), len(arm)
    e, risk = np.broadcast_to(propensity, units), np.broadcast_to(risk, (units, 2))
    counts, outcome = np.broadcast_to(counts, units), np.asarray(outcome, dtype=int)
    both = np.stack([1 - risk, risk], axis=2)
    return HeldOut(np.arange(units), counts, arm, outcome, np.c_[1 - e, e], both, {})


def confounded(rows, seed=0):
    """Rows with their true propensities and risks. The effect differs with the propensity."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-2, 2, rows)
    e, risk = expit(x - 0.5), expit(np.c_[0.5 * x - 1, 1.5 * x])
    arm = (rng.random(rows) < e).astype(int)
    return held_out(arm, rng.random(rows) < risk[np.arange(rows), arm], e, risk)


def true_effects(held):
    return held.risk[:, 1, 1] - held.risk[:, 0, 1]


def test_mean_and_sd_are_those_of_augmented_weighting_by_hand():
    held = confounded(5000)
    e, (m0, m1), a, y = held.propensity[:, 1], held.risk[..., 1].T, held.arm, held.outcome
    score = m1 - m0 + a * (y - m1) / e - (1 - a) * (y - m0) / (1 - e)
    se, draws = score.std() / np.sqrt(5000), effect_of(held, draws=20_000)
    assert draws.mean() == pytest.approx(score.mean(), abs=se / 10)
    assert draws.std() == pytest.approx(se, rel=0.05)


@pytest.mark.parametrize("population", ["all", "treated", "control", "overlap", "target"])
def test_each_population_gets_its_own_effect(population):
    held = confounded(100_000)
    e = held.propensity[:, 1]
    tilts = {"all": e**0, "treated": e, "control": 1 - e, "overlap": e * (1 - e), "target": e**3}
    truths = {name: np.average(true_effects(held), weights=tilt) for name, tilt in tilts.items()}
    draws = effect_of(held, tilts["target"] if population == "target" else population)
    assert abs(draws.mean() - truths[population]) < 3 * draws.std() < 0.02
    assert min(truths, key=lambda name: abs(truths[name] - draws.mean())) == population


@pytest.mark.parametrize("population", ["all", "treated", "control"])
def test_one_right_model_is_enough_and_none_is_not(population):
    held = confounded(100_000)
    e = held.propensity[:, 1]
    tilt = {"all": None, "treated": e, "control": 1 - e}[population]
    truth = np.average(true_effects(held), weights=tilt)
    coin = {"propensity": np.full_like(held.propensity, 0.5)}
    backward = {"risk": held.risk[..., ::-1]}
    for wrong in (coin, backward):
        draws = effect_of(replace(held, **wrong), population)
        assert abs(draws.mean() - truth) < 3 * draws.std() < 0.03
    assert abs(effect_of(replace(held, **coin, **backward), population).mean() - truth) > 0.1


@pytest.mark.parametrize(("rows", "population"), [(20, "all"), (400, "treated"), (400, "overlap")])
def test_intervals_cover_in_small_groups(rows, population):
    groups, held = 400, confounded(400 * rows)
    e = held.propensity[:, 1]
    tilt = {"all": None, "treated": e, "overlap": e * (1 - e)}[population]
    truth, group = np.average(true_effects(held), weights=tilt), np.arange(len(e)) // rows
    risks = draw_risks(held, (1, 0), 1, population, group, groups, (1, 400), 0)[0]
    lower, upper = np.quantile(risks[..., 0] - risks[..., 1], [0.025, 0.975], axis=0)
    assert np.mean((lower < truth) & (truth < upper)) == pytest.approx(0.95, abs=0.035)


@pytest.mark.parametrize(("events", "predicted"), [(0, 0.0), (0, 0.2), (100, 1.0), (6, 0.06)])
def test_without_confounding_an_arm_has_jeffreys_posterior(events, predicted):
    counts = np.array([100 - events, events, 50, 50])
    arm, outcome = np.array([[1, 1, 0, 0], [0, 1, 0, 1]])[:, counts > 0]
    held = held_out(arm, outcome, 0.5, [0.5, predicted], counts[counts > 0])
    jeffreys = stats.beta(events + 0.5, 100.5 - events)
    assert stats.kstest(risks_of(held)[:, 0], jeffreys.cdf).pvalue > 0.001


@pytest.mark.parametrize("population", ["all", "treated", "control", "overlap"])
def test_an_arm_without_rows_is_unknown_whatever_is_predicted(population):
    held = confounded(200)
    group = np.where(held.arm == 0, 0, -1)
    risks = draw_risks(held, (1, 0), 1, population, group, 2, (2, 1000), 0)
    for unknown in (risks[:, :, 0, 0], risks[:, :, 1, 0], risks[:, :, 1, 1]):
        assert stats.kstest(unknown.ravel(), stats.beta(0.5, 0.5).cdf).pvalue > 0.001


@pytest.mark.parametrize("population", ["all", "treated", "control", "overlap"])
@pytest.mark.parametrize("rows", [3, 30, 3000])
def test_risks_stay_probabilities_under_absurd_predictions(rows, population):
    rng = np.random.default_rng(rows)
    arm, outcome, e = rng.integers(2, size=(3, rows))
    risks = risks_of(held_out(arm, outcome, e, rng.integers(2, size=(rows, 2))), population)
    assert ((risks >= 0) & (risks <= 1)).all()
    assert (risks.std(axis=0) > 0).all()


def test_only_propensities_that_are_divided_by_are_floored():
    held = held_out([1, 0, 1, 0], [0, 0, 1, 1], np.array([0.001, 0.001, 0.5, 0.999]), 0.5)
    assert weights(held, (1, 0), "all") == pytest.approx([100, 1 / 0.999, 2, 100])
    assert weights(held, (1, 0), "treated") == pytest.approx([1, 0.001 / 0.999, 1, 99.9])
    assert weights(held, (1, 0), "overlap") == pytest.approx([0.999, 0.001, 0.5, 0.999])


def test_a_rare_arm_is_not_floored_away():
    held = held_out([1, 1, 0], [0, 1, 0], np.array([0.0005, 0.002, 0.001]), 0.5, [1, 1, 1998])
    assert weights(held, (1, 0), "all")[:2] == pytest.approx([2000, 500])


def test_effects_of_one_seed_agree_draw_by_draw():
    held = confounded(2000)
    risks = risks_of(held, "treated")
    np.testing.assert_array_equal(risks_of(held, "control", arms=(0, 1)), risks[:, ::-1])
    np.testing.assert_array_equal(risks_of(held, "treated", event=0), 1 - risks)
    group = np.arange(2000) % 3
    among = draw_risks(held, (1, 0), 1, "all", group, 3, (2, 50), 0)[:, :, 2]
    alone = draw_risks(held, (1, 0), 1, "all", (group == 2) - 1, 1, (2, 50), 0)[:, :, 0]
    np.testing.assert_array_equal(among, alone)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (50, [0.13872935, 0.19404671, 0.18021255, 0.13277984]),
        (3000, [0.38453603, 0.33459895, 0.39862284, 0.33306606]),
    ],
)
def test_the_same_predictions_and_seed_give_the_same_draws_for_good(rows, expected):
    """Saved fits rely on this. These are recorded draws: if they change, so do old files'."""
    turn = np.arange(rows)
    e, risk = 0.5 + 0.4 * np.sin(turn), 0.5 + 0.3 * np.cos(np.c_[turn, 2 * turn])
    held = held_out(turn % 2, turn % 3 == 0, e, risk, 1 + turn % 4)
    assert risks_of(held, draws=2, seed=7).ravel() == pytest.approx(expected, abs=1e-7)
