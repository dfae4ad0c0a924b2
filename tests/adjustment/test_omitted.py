"""The bound on a hidden confounder's bias, against populations in which that bias is known."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from stagewidgets.adjustment.design import Design
from stagewidgets.adjustment.omitted import Unexplained, influence
from stagewidgets.adjustment.robust.evidence import Evidence

X, U, T, Y = np.array(list(product([0, 1], repeat=4))).T


def population(propensity, risk, of_treated=False):
    """The effect and what is unexplained, exactly: knowing x and u, and knowing x alone."""
    mass = np.where(T, propensity, 1 - propensity) * np.where(Y, risk, 1 - risk)
    for known in (2 * X + U, X):

        def mean(values, among=1, known=known):
            sums = [np.bincount(known, mass * among * of) for of in (values, 1)]
            return (sums[0] / sums[1])[known]

        chances, risks = np.stack([mean(T), mean(1 - T)]), np.stack([mean(Y, T), mean(Y, 1 - T)])
        design = Design(np.ones(16), mass / mass.mean())
        evidence = Evidence(design, 1 - T, chances, np.zeros(2), Y, np.ones(16), risks)
        density = chances[0] if of_treated else np.ones(16)
        effect = np.average(risks[0] - risks[1], weights=mass * density)
        yield effect, Unexplained.of([evidence], [density])


@given(st.lists(st.floats(0.05, 0.95), min_size=12, max_size=12), st.booleans())
def test_no_hidden_confounder_passes_the_bound(chances, of_treated):
    chances = np.array(chances)
    propensity, risk = chances[2 * X + U], chances[4 + 4 * X + 2 * U + T]
    (truth, long), (biased, short) = population(propensity, risk, of_treated)
    assert abs(biased - truth) <= short.bias(*long.shares_beyond(short)) + 1e-7


def test_a_hidden_confounder_can_come_close_to_the_bound():
    (truth, long), (biased, short) = population(0.45 + 0.1 * U, 0.3 + 0.1 * T + 0.3 * U)
    assert biased - truth == pytest.approx(0.03)
    assert short.bias(*long.shares_beyond(short)) == pytest.approx(0.03, rel=0.02)
    strength = short.strength_for(0.2)
    assert short.bias(strength, strength) == pytest.approx(0.2)


def test_influence_finds_what_moves_the_effect_and_not_what_only_predicts():
    rng = np.random.default_rng(0)
    strong, weak, of_arm, of_outcome, twin = codes = rng.integers(5, size=(5, 4000))
    bent = (strong - 2) ** 2
    chance = expit(0.3 * bent + 0.1 * weak + 0.5 * of_arm + 0.3 * twin - 2.5)
    mean = bent + 0.5 * weak + 2 * of_outcome + twin
    ones = np.ones(4000)
    evidence = Evidence(
        Design(ones), ones, np.stack([chance, 1 - chance]), ones, ones, ones, np.stack([mean] * 2)
    )
    # Either of two copies of a confounder can be left out at no cost.
    found = influence(evidence, np.c_[codes.T, twin])
    assert np.argsort(-found)[:2].tolist() == [0, 1]
    assert found[2:].max() < found[1] / 3
