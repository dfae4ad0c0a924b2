"""The posterior over how an effect varies, from evidence whose predictions are the true ones."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logsumexp

from stagewidgets.adjustment.design import Design
from stagewidgets.adjustment.robust.evidence import CONTROL, TREATED, Evidence
from stagewidgets.adjustment.variation.grading import Grading, Lines, offered_cuts
from stagewidgets.adjustment.variation.gradual import Gradual
from stagewidgets.adjustment.variation.posterior import GRADUAL, STAGES, Variation
from stagewidgets.adjustment.variation.signal import read_signal
from stagewidgets.adjustment.variation.thirds import held_out_thirds

GRADINGS = [Grading(16, 16, (4, 8, 12)), Grading(16, 16, (4, 8, 12)), Grading(2), Grading(2)]


def simulated(rng, n=600, effect=lambda codes: 0.0, kind="plain"):
    codes = np.column_stack([rng.integers(each.width, size=n) for each in GRADINGS])
    chance, noise = expit(codes[:, 0] / 8 - 1), rng.normal(size=n)
    treated, design, seen = rng.random(n) < chance, Design(np.ones(n, int)), np.ones(n)
    if kind == "uneven noise":
        noise *= np.exp(codes[:, 1] / 8)
    elif kind == "weights":
        weight = np.exp(codes[:, 1] / 6 + rng.normal(0, 0.5, n))
        design = replace(design, weight=weight / weight.mean())
    elif kind == "unseen":
        seen = (rng.random(n) < (kept := 1 - 0.7 * codes[:, 2])) / kept
    elif kind == "clusters":
        cluster, chance = np.arange(n) % 40, np.full(n, 0.5)
        codes[:, 1], treated = rng.integers(16, size=40)[cluster], (rng.random(40) < 0.5)[cluster]
        noise, design = noise + rng.normal(size=40)[cluster], replace(design, cluster=cluster)
    control = codes[:, 0] / 4.0
    evidence = Evidence(
        design=design,
        side=np.where(treated, TREATED, CONTROL),
        propensity=np.stack([chance, 1 - chance]),
        floors=np.full(2, 0.01),
        value=(control + treated * (0.5 + effect(codes)) + noise) * (seen > 0),
        seen=seen,
        predicted=np.stack([control + 0.5, control]),
    )
    return evidence, codes


def signal_of(*copies):
    evidence, codes = zip(*copies, strict=True)
    return read_signal(evidence, codes, GRADINGS, range(4), np.random.default_rng(0))


def test_cuts_are_edges_and_levels_without_repeats():
    gradings = [Grading(4, 3, (1, 2)), Grading(2), Grading(3), Grading(2)]
    codes = np.array([[0, 0, 0, 0], [1, 1, 1, 0], [2, 0, 2, 0], [3, 1, 0, 0]])
    cuts = offered_cuts(gradings, codes, np.ones(4))
    found = [
        (v, np.flatnonzero(yes).tolist()) for v, yes in zip(cuts.variable, cuts.yes, strict=True)
    ]
    assert found == [(0, [1, 2]), (0, [2]), (0, [3]), (1, [1]), (2, [2]), (2, [1]), (2, [0])]


def test_a_gradual_change_has_the_evidence_and_mean_of_the_joint_normal():
    signal = signal_of(simulated(np.random.default_rng(0), 120, lambda codes: codes[:, 1] / 10))
    lines, scales = Lines.along(signal.cuts, GRADINGS, signal.codes, signal.rows), (0.2, 1.0)
    x = lines.at(signal.codes)
    x -= np.average(x, axis=0, weights=signal.information)
    seen, noise = signal.score / signal.information, np.diag(1 / signal.information)
    logs, means = [], []
    for size in (1, 2, 4):
        sets = list(combinations(range(4), size))
        for chosen, scale in ((chosen, scale) for chosen in sets for scale in scales):
            prior = scale**2 / size * x[:, chosen] @ x[:, chosen].T
            logs.append(
                stats.multivariate_normal(cov=noise + prior).logpdf(seen) - np.log(6 * len(sets))
            )
            means.append(prior @ np.linalg.solve(noise + prior, seen))
    gradual, same = (
        Gradual(signal, lines, scales),
        stats.multivariate_normal(cov=noise).logpdf(seen),
    )
    assert gradual.log_evidence == pytest.approx(logsumexp(logs) - same)
    mean = np.exp(logs - logsumexp(logs)) @ means
    np.testing.assert_allclose(gradual.mean(signal.codes), mean, atol=1e-9)
    drawn = gradual.draw(4000, np.random.default_rng(0)) @ x.T
    assert np.abs((drawn.mean(axis=0) - mean) / drawn.std(axis=0)).max() < 4 / np.sqrt(4000)


@pytest.mark.parametrize("kind", ["plain", "uneven noise", "weights", "unseen", "clusters"])
def test_scores_vary_no_more_than_their_information_says(kind):
    rng, squares = np.random.default_rng(0), []
    for _ in range(150):
        signal = signal_of(simulated(rng, kind=kind))
        inside = (signal.codes[:, 1] >= 12) if kind != "unseen" else signal.codes[:, 2] == 1
        part, whole = signal.information @ inside, signal.information.sum()
        squares.append((signal.score @ inside) ** 2 / (part * (1 - part / whole)))
    # The mean of 150 squared normals has the sd 0.115.
    assert 0.65 < np.mean(squares) < 1.35


def test_imputations_that_disagree_carry_less_information_than_one():
    rng = np.random.default_rng(0)
    evidence, codes = simulated(rng)
    once = signal_of((evidence, codes)).information.sum()
    assert signal_of(*[(evidence, codes)] * 4).information.sum() == pytest.approx(once)
    guesses = [np.column_stack([codes[:, :3], rng.integers(2, size=len(codes))]) for _ in range(10)]
    assert signal_of(*[(evidence, guess) for guess in guesses]).information.sum() < 0.8 * once


@pytest.mark.parametrize(
    ("effect", "hypothesis"),
    [
        (lambda c: 2.0 * (c[:, 1] >= 8) * c[:, 3], STAGES),
        (lambda c: c[:, [0, 1]].sum(axis=1) / 8, GRADUAL),
    ],
)
def test_the_true_hypothesis_wins_and_its_averages_are_right(effect, hypothesis):
    rng = np.random.default_rng(0)
    evidence, codes = simulated(rng, 3000, effect)
    found = Variation(signal_of((evidence, codes)), GRADINGS, 8, rng, 200)
    assert found.chances[hypothesis] > 0.95
    group = (codes[:, 1] >= 8) * 1
    drawn = found.averages(codes, group, np.ones(len(codes)), 1000, rng)
    truth = [0.5 + effect(codes)[group == each].mean() for each in (0, 1)]
    assert (np.abs(drawn.mean(axis=0) - truth) < 3 * drawn.std(axis=0)).all()
    assert (drawn.std(axis=0) < 0.1).all()
    assert found.relevance()[0][1] > 0.45 > found.relevance()[0][2]


def test_thirds_deal_out_every_row_of_records_with_counts():
    level, side, event = np.array(list(product(range(2), repeat=3))).T
    risks = np.stack([0.2 + 0.6 * level, np.full(8, 0.2)])
    risk = risks[side, np.arange(8)]
    design = Design(np.round(1500 * np.where(event, risk, 1 - risk)).astype(int))
    evidence = Evidence(
        design=design,
        side=side,
        propensity=np.full((2, 8), 0.5),
        floors=np.full(2, 0.01),
        value=event * 1.0,
        seen=np.ones(8),
        predicted=risks,
    )
    signal = signal_of((evidence, np.outer(level, [0, 0, 1, 0])))
    thirds = held_out_thirds(signal, design, design.counts, GRADINGS, np.random.default_rng(0))
    assert (thirds.counts.sum(axis=0) == design.counts).all()
    np.testing.assert_allclose(thirds.counts.sum(axis=1), 2000, rtol=0.05)
    np.testing.assert_allclose(thirds.counts @ level / 2000, [0, 0.5, 1], atol=0.05)
    np.testing.assert_allclose(thirds.predicted, [0, 0.3, 0.6], atol=0.03)
