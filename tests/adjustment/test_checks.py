"""Each check finds what was planted, and is quiet where there is only chance."""

import numpy as np
import pytest
from scipy.special import expit

from stagewidgets.adjustment.checks import Graded, causes, imbalances, outliers
from stagewidgets.adjustment.design import Design


def sides(arm, weight=1.0):
    return np.stack([arm, 1 - arm]) * weight


def test_right_weights_remove_the_imbalance_that_none_leave():
    rng, rows = np.random.default_rng(0), 3000
    age, site, idle = (rng.integers(levels, size=rows) for levels in (40, 8, 2))
    chance = expit((age - 20) / 20 + 1.5 * (site == 5))
    arm, design = rng.binomial(1, chance), Design(np.ones(rows))
    columns = [Graded(age, True), Graded(site, False), Graded(idle, False)]
    shares = np.array([(site[arm == side] == 5).mean() for side in (1, 0)])
    by_hand = (shares[0] - shares[1]) / np.sqrt(np.mean(shares * (1 - shares)))
    found = imbalances(columns, sides(arm), design)
    assert found[0] > 0.3
    assert found[1:] == pytest.approx([by_hand, 0])
    assert not imbalances(columns, sides(arm, 1 / np.where(arm, chance, 1 - chance)), design).any()


@pytest.mark.parametrize("size", [1, 10])
def test_chance_alone_seldom_unbalances_many_confounders_or_few_clusters(size):
    rng, cluster = np.random.default_rng(0), np.arange(200) // size
    alarms = np.zeros(2)
    for _ in range(100):
        arm = cluster % 2
        levels = [rng.choice(4, 200, p=[0.5, 0.3, 0.17, 0.03])[cluster] for _ in range(20)]
        columns = [Graded(each, False) for each in levels]
        designs = Design(np.ones(200), cluster=cluster), Design(np.ones(200))
        alarms += [imbalances(columns, sides(arm), design).any() for design in designs]
    assert alarms[0] <= 3
    assert (alarms[1] > 90) == (size > 1)


def test_the_causes_of_a_flag_are_found_among_copies_and_many_levels():
    rng, rows = np.random.default_rng(0), 2000
    a, b, many = (rng.integers(levels, size=rows) for levels in (2, 40, 500))
    near_copy = np.where(rng.random(rows) < 0.1, 1 - a, a)
    columns = [Graded(each, False) for each in (many, near_copy, a, b)]
    assert causes(columns, (a == 1) & (b > 25), Design(np.ones(rows))) == [3, 2]
    assert causes(columns, np.ones(rows, dtype=bool), Design(np.ones(rows))) == []


def test_outliers_do_not_hide_each_other():
    rng, rows = np.random.default_rng(0), 1000
    arm, residual, counts = np.arange(rows) % 2, rng.normal(size=rows), np.ones(rows)
    assert not len(outliers(residual, sides(arm), counts)[0])
    residual[[7, 9, 11]] = 999
    far, shift, sd = outliers(residual, sides(arm), counts)
    assert far.tolist() == [7, 9, 11]
    assert (shift, sd) == pytest.approx((3 * 999 / 500, np.sqrt(4 / rows)), rel=0.05)
