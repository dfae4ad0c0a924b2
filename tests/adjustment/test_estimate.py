"""The draws, from held-out predictions that the tests make up, so that the truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from stagewidgets.adjustment.design import Design
from stagewidgets.adjustment.robust.estimate import Estimator, Members, draw_means
from stagewidgets.adjustment.robust.evidence import Evidence, propensity_floors
from stagewidgets.adjustment.robust.links import Identity, LogOdds


def held_out(arm, outcome, propensity, risk, counts=1):
    """Two arms, from the chance of arm 1 and the (unit, arm) predictions."""
    arm, units = np.asarray(arm, dtype=int), len(arm)
    e, risk = np.broadcast_to(propensity, units), np.broadcast_to(risk, (units, 2))
    counts = np.broadcast_to(counts, units)
    floors = propensity_floors(np.bincount(1 - arm, counts, 2))
    value, seen = np.asarray(outcome, dtype=float), np.ones(units)
    return Evidence(
        Design(counts), 1 - arm, np.stack([e, 1 - e]), floors, value, seen, risk.T[::-1]
    )


def draw(held, population, group, groups, shape, seed=0, link=None):
    members = Members.of(group, groups, held.design.counts)
    return draw_means([Estimator(held, link or LogOdds(), population)], [members], shape, seed)


def risks_of(held, population="all", draws=4000, seed=0, link=None):
    """The (draw, 2) risks of everyone."""
    return draw(held, population, 0 * held.side, 1, (1, draws), seed, link)[0, :, 0]


def effect_of(held, *args, **options):
    return np.subtract(*risks_of(held, *args, **options).T)


def scores(held):
    """Each row's augmented weighting score."""
    (e, _), (m1, m0), a, y = held.propensity, held.predicted, 1 - held.side, held.value
    return m1 - m0 + a * (y - m1) / e - (1 - a) * (y - m0) / (1 - e)


def confounded(rows, seed=0):
    """Rows with their true propensities and risks. The effect differs with the propensity."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-2, 2, rows)
    e, risk = expit(x - 0.5), expit(np.c_[0.5 * x - 1, 1.5 * x])
    arm = (rng.random(rows) < e).astype(int)
    return held_out(arm, rng.random(rows) < risk[np.arange(rows), arm], e, risk)


def true_effects(held):
    return held.predicted[0] - held.predicted[1]


def test_mean_and_sd_are_those_of_augmented_weighting_by_hand():
    held = confounded(5000)
    score = scores(held)
    se, draws = score.std() / np.sqrt(5000), effect_of(held, draws=20_000)
    assert draws.mean() == pytest.approx(score.mean(), abs=se / 10)
    assert draws.std() == pytest.approx(se, rel=0.05)


@pytest.mark.parametrize("population", ["all", "treated", "control", "overlap", "target"])
def test_each_population_gets_its_own_effect(population):
    held = confounded(100_000)
    e = held.propensity[0]
    tilts = {"all": e**0, "treated": e, "control": 1 - e, "overlap": e * (1 - e), "target": e**3}
    truths = {name: np.average(true_effects(held), weights=tilt) for name, tilt in tilts.items()}
    draws = effect_of(held, tilts["target"] if population == "target" else population)
    assert abs(draws.mean() - truths[population]) < 3 * draws.std() < 0.02
    assert min(truths, key=lambda name: abs(truths[name] - draws.mean())) == population


@pytest.mark.parametrize("population", ["all", "treated", "control"])
def test_one_right_model_is_enough_and_none_is_not(population):
    held = confounded(100_000)
    e = held.propensity[0]
    tilt = {"all": None, "treated": e, "control": 1 - e}[population]
    truth = np.average(true_effects(held), weights=tilt)
    coin = {"propensity": np.full_like(held.propensity, 0.5)}
    backward = {"predicted": 1 - held.predicted}
    for wrong in (coin, backward):
        draws = effect_of(replace(held, **wrong), population)
        assert abs(draws.mean() - truth) < 3 * draws.std() < 0.03
    assert abs(effect_of(replace(held, **coin, **backward), population).mean() - truth) > 0.1


@pytest.mark.parametrize(("rows", "population"), [(20, "all"), (400, "treated"), (400, "overlap")])
def test_intervals_cover_in_small_groups(rows, population):
    groups, held = 400, confounded(400 * rows)
    e = held.propensity[0]
    tilt = {"all": None, "treated": e, "overlap": e * (1 - e)}[population]
    truth, group = np.average(true_effects(held), weights=tilt), np.arange(len(e)) // rows
    risks = draw(held, population, group, groups, (1, 400), 0)[0]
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
    group = np.where(held.side == 1, 0, -1)
    risks = draw(held, population, group, 2, (2, 1000), 0)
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
    assert held.weights("all") == pytest.approx([100, 1 / 0.999, 2, 100])
    assert held.weights("treated") == pytest.approx([1, 0.001 / 0.999, 1, 99.9])
    assert held.weights("overlap") == pytest.approx([0.999, 0.001, 0.5, 0.999])


def test_a_rare_arm_is_not_floored_away():
    held = held_out([1, 1, 0], [0, 1, 0], np.array([0.0005, 0.002, 0.001]), 0.5, [1, 1, 1998])
    assert held.weights("all")[:2] == pytest.approx([2000, 500])


def test_a_group_has_the_same_draws_alone_as_among_others():
    held = confounded(2000)
    group = np.arange(2000) % 3
    among = draw(held, "all", group, 3, (2, 50), 0)[:, :, 2]
    alone = draw(held, "all", (group == 2) - 1, 1, (2, 50), 0)[:, :, 0]
    np.testing.assert_array_equal(among, alone)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (50, [0.14538942, 0.20255926, 0.23601353, 0.13908994]),
        (3000, [0.39242407, 0.31911453, 0.37540829, 0.33225408]),
    ],
)
def test_the_same_predictions_and_seed_give_the_same_draws_for_good(rows, expected):
    """Saved fits rely on this. These are recorded draws: if they change, so do old files'."""
    turn = np.arange(rows)
    e, risk = 0.5 + 0.4 * np.sin(turn), 0.5 + 0.3 * np.cos(np.c_[turn, 2 * turn])
    held = held_out(turn % 2, turn % 3 == 0, e, risk, 1 + turn % 4)
    assert risks_of(held, draws=2, seed=7).ravel() == pytest.approx(expected, abs=1e-7)


def measured(rows, seed=0):
    """`confounded`, with a skewed outcome in the tens of thousands."""
    held, rng = confounded(rows, seed), np.random.default_rng([seed, 1])
    held = replace(held, predicted=50_000 * held.predicted)
    return replace(held, value=held.expected * rng.gamma(2, 0.5, rows))


def test_a_mean_and_its_sd_are_those_of_augmented_weighting_by_hand():
    held = measured(5000)
    score, draws = scores(held), effect_of(held, draws=20_000, link=Identity())
    se = score.std() / np.sqrt(5000)
    assert draws.mean() == pytest.approx(score.mean(), abs=se / 10)
    assert draws.std() == pytest.approx(se, rel=0.05)


@pytest.mark.parametrize("stratified", [False, True])
@pytest.mark.parametrize("clustered", [False, True])
def test_the_variance_under_a_design_is_the_linearised_one(clustered, stratified):
    held, rng = measured(6000), np.random.default_rng(1)
    cluster = np.argsort(np.argsort(scores(held) + rng.normal(0, 1e5, 6000))) // 50
    unit, stratum = cluster if clustered else np.arange(6000), cluster // 30 * stratified
    weight = rng.uniform(0.5, 1.5, 6000)
    design = Design(
        held.design.counts, weight, cluster if clustered else None, stratum if stratified else None
    )
    mean = np.average(scores(held), weights=weight)
    influence, variance = weight * (scores(held) - mean) / weight.sum(), 0
    for each in np.unique(stratum):
        own = stratum == each
        totals = np.bincount(unit[own], influence[own])[np.unique(unit[own])]
        variance += len(totals) * totals.var(ddof=1)
    draws = effect_of(replace(held, design=design), draws=20_000, link=Identity())
    assert draws.mean() == pytest.approx(mean, abs=variance**0.5 / 10)
    assert draws.std() == pytest.approx(variance**0.5, rel=0.05)


def test_with_few_clusters_the_interval_is_student_s_on_their_means():
    rng, cluster = np.random.default_rng(0), np.arange(400) // 50
    value = rng.normal(size=8)[cluster] + rng.normal(size=400)
    held = held_out(cluster % 2, value, 0.5, 0.0)
    held = replace(held, design=Design(held.design.counts, cluster=cluster))
    means = np.bincount(cluster, value) / 50
    expected = stats.ttest_ind(means[1::2], means[::2]).confidence_interval()
    lower, upper = np.quantile(effect_of(held, draws=40_000, link=Identity()), [0.025, 0.975])
    assert (lower + upper) / 2 == pytest.approx(np.mean(expected), abs=0.01)
    # The jackknife errs on the wide side, by 7/6 in variance for two arms of four.
    assert (upper - lower) / np.ptp(expected) == pytest.approx((7 / 6) ** 0.5, rel=0.03)


def test_clusters_without_events_do_not_claim_certainty():
    held = held_out(np.arange(400) % 2, np.zeros(400), 0.5, 0.01)
    held = replace(held, design=Design(held.design.counts, cluster=np.arange(400) // 10))
    assert np.quantile(risks_of(held)[:, 0], 0.975) == pytest.approx(2.5 / 200, rel=0.15)


def test_imputations_are_pooled_by_rubin_s_rules():
    copies = [measured(2000, seed) for seed in range(20)]
    estimates = [scores(held).mean() for held in copies]
    within = np.mean([scores(held).var() / 2000 for held in copies])
    members = [Members.of(np.zeros(2000, int), 1, np.ones(2000, int))] * 20
    means = draw_means([Estimator(c, Identity(), "all") for c in copies], members, (1, 20_000), 0)
    draws, total = means[..., 0] - means[..., 1], within + 1.05 * np.var(estimates, ddof=1)
    assert draws.mean() == pytest.approx(np.mean(estimates), abs=total**0.5 / 10)
    assert draws.std() == pytest.approx(total**0.5, rel=0.06)
