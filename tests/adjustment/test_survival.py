"""Pseudo-outcomes of censored times, against product limits and known risks."""

import numpy as np
import pytest

from stagewidgets.adjustment.survival.follow_up import FollowUp


def aalen_johansen(time, ending, mass, horizon, causes):
    """The textbook's loop. Ending 0 is censoring."""
    survival, risk = 1.0, 0.0
    for now in np.unique(time[(time <= horizon) & (ending > 0)]):
        at_risk = mass[time >= now].sum()
        risk += survival * mass[(time == now) & np.isin(ending, causes)].sum() / at_risk
        survival *= 1 - mass[(time == now) & (ending > 0)].sum() / at_risk
    return risk


def unconfounded(rows, levels, decimals, weighted=True):
    rng = np.random.default_rng(rows)
    arm = rng.integers(3, size=rows)
    time = np.round(rng.exponential(1 + arm), decimals)
    mass = rng.uniform(0.2, 5, rows) if weighted else np.ones(rows)
    return FollowUp(time, rng.integers(levels, size=rows), arm, 3, levels, 0, mass)


def mean_in(follow, arm, value):
    return np.average(value[follow.arm == arm], weights=follow.mass[follow.arm == arm])


@pytest.mark.parametrize("rows", [20, 900])
@pytest.mark.parametrize("decimals", [0, 1, 8])
@pytest.mark.parametrize(("levels", "causes"), [(2, (1,)), (3, (2,)), (4, (1, 3))])
def test_equal_rates_give_the_product_limit(rows, decimals, levels, causes):
    follow = unconfounded(rows, levels, decimals)
    rates = np.broadcast_to(np.arange(1.0, 1 + 3 * levels).reshape(3, levels), (rows, 3, levels))
    times = [0, 0.3, 1, 2.5, 100]
    for time, (value, _) in zip(times, follow.along(rates, 1, causes, (2, 0), times), strict=True):
        for arm in (2, 0):
            own = follow.arm == arm
            expected = aalen_johansen(
                follow.time[own], follow.ending[own], follow.mass[own], time, causes
            )
            assert mean_in(follow, arm, value) == pytest.approx(expected, abs=1e-7)


def confounded(rows, loss=1.0):
    """Exponential times, with their true (record, arm, level) rates and risks by time 1."""
    rng = np.random.default_rng(0)
    x, arm = rng.uniform(-1.5, 1.5, rows), rng.integers(2, size=rows)
    base = np.array([[0.3 * loss, 0.6, 0.3], [0.7 * loss, 0.4, 0.3]])
    rates = base * np.exp(x[:, None, None] * np.array([0.9, 1.0, -0.5]))
    times = rng.exponential(1 / rates[np.arange(rows), arm])
    total = rates[..., 1:].sum(axis=2)
    risk = rates[..., 1] / total * -np.expm1(-total)
    follow = FollowUp(times.min(axis=1), times.argmin(axis=1), arm, 2, 3, 0, np.ones(rows))
    return follow, rates, risk


@pytest.mark.parametrize(
    ("flat", "right"), [([], True), ([0], True), ([1, 2], True), ([0, 1, 2], False)]
)
def test_either_model_is_enough(flat, right):
    follow, rates, risk = confounded(60_000)
    rates[..., flat] = 1
    value, _ = follow.at(rates, 1, (1,), (1, 0))
    error = (value - risk[:, 1])[follow.arm == 1]
    assert (abs(error.mean()) < 3 * error.std() / np.sqrt(len(error))) == right


def test_flattened_rates_are_stretched_back():
    follow, rates, risk = confounded(60_000)
    _, predicted = follow.at(rates**0.6, 1, (1,), (1, 0))
    assert np.abs(predicted - risk.T[::-1]).mean() < 0.01


def test_without_censoring_the_value_is_the_outcome():
    follow, rates, _ = confounded(500, loss=1e-12)
    value, _ = follow.at(rates, 1, (1,), (0, 1))
    np.testing.assert_allclose(value, (follow.ending == 1) & (follow.time <= 1), atol=1e-9)


def test_a_curve_passes_through_the_answer_at_its_horizon():
    follow, rates, _ = confounded(2000)
    curve = list(follow.along(rates, 1, (1,), (0, 1), [0.2, 0.77, 1, 3]))
    for on_curve, alone in zip(curve[2], follow.at(rates, 1, (1,), (0, 1)), strict=True):
        np.testing.assert_array_equal(on_curve, alone)


def test_exposures_add_up_to_the_endings_before_the_horizon():
    follow = unconfounded(900, 3, 1)
    targets = follow.targets(1)
    assert list(targets) == ["ending 0", "ending 1", "ending 2"]
    assert not targets["ending 0"].label[follow.time >= 1].any()
    assert targets["ending 1"].label[follow.time == 1].any()
    for target in targets.values():
        np.testing.assert_allclose(
            np.bincount(follow.arm, follow.mass * target.exposure),
            np.bincount(follow.arm, follow.mass * target.label),
        )
