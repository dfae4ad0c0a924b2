"""Confounders of many levels, and numbers that are codes for them."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LinearRegression

from stagewidgets.adjustment.learners.builtin import Learners
from stagewidgets.adjustment.learners.features import Features

from .tables import cross_fit, effect_of, records_of


def sited(sites, rows, seed, sd=0.8, numbers=False):
    """Sites raise treatment and outcome alike, and treatment does nothing. Also their effects."""
    rng = np.random.default_rng(seed)
    site, quality = rng.integers(sites, size=rows), rng.normal(0, sd, sites)
    cause = quality[site]
    outcome = cause + rng.normal(size=rows) if numbers else rng.random(rows) < expit(cause - 1)
    frame = pd.DataFrame({"site": site, "treatment": rng.random(rows) < expit(cause)})
    return records_of(frame.assign(outcome=outcome)), quality


def sites_found(records):
    targets = {
        name: target.tidied(records.row_weight) for name, target in records.targets().items()
    }
    return Learners(records, Features(records), targets, 0).sites


def augmented(records, propensity, predicted):
    """The augmented weighting estimate and its standard error, from (record, arm) arrays."""
    own = np.eye(2)[records.arm]
    scores = np.diff(predicted + own / propensity * (records.outcome[:, None] - predicted))[:, 0]
    scores = np.repeat(scores, records.counts)
    return scores.mean(), scores.std() / np.sqrt(len(scores))


@pytest.mark.parametrize(
    ("sites", "rows", "numbers"), [(40, 2000, False), (1000, 8000, False), (1000, 8000, True)]
)
def test_codes_leave_little_bias_against_knowing_each_sites_effect(sites, rows, numbers):
    gaps = []
    for seed in range(12):
        records, quality = sited(sites, rows, seed, numbers=numbers)
        cause, held = quality[records.values[:, :1].astype(int)], cross_fit(records, seed)
        ours, se = augmented(records, held.propensity, held.risk[..., -1])
        means = np.tile(cause if numbers else expit(cause - 1), 2)
        gaps.append((ours - augmented(records, expit(cause * [-1, 1]), means)[0]) / se)
    assert abs(np.mean(gaps)) < 0.25


def test_numbers_that_repeat_are_sites_only_if_they_act_as_labels():
    assert sites_found(sited(40, 2000, 0)[0])[0].confounds
    assert sum(len(sites_found(sited(200, 2000, seed, sd=0)[0])) for seed in range(20)) <= 1
    rng = np.random.default_rng(0)
    age = rng.integers(20, 90, 20_000)
    treatment, outcome = rng.random((2, 20_000)) < expit(np.sin(age / 2.5))
    assert not sites_found(
        records_of(pd.DataFrame({"age": age}).assign(treatment=treatment, outcome=outcome))
    )


def test_a_value_that_clusters_share_with_no_other_is_not_a_site():
    records = sited(40, 2000, 0)[0]
    assert not sites_found(replace(records, cluster=records.values[:, 0].astype(int)))


def test_thousands_of_levels_take_little_memory():
    records = replace(sited(5000, 40_000, 0)[0], nominal=(0,))
    cross_fit(sited(40, 200, 0)[0], 0)  # compiling is not measured
    tracemalloc.start()
    held = cross_fit(records, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * len(records.counts) / 2
    draws = effect_of(held)
    assert abs(draws.mean()) < 3 * draws.std()


def test_sites_are_adjusted_for_under_a_users_learner_that_sees_few_of_them():
    records = replace(sited(500, 5000, 0, numbers=True)[0], nominal=(0,))
    held = cross_fit(records, 0, LinearRegression())
    effect, se = augmented(records, held.propensity, held.risk[..., 0])
    assert abs(effect) < 3 * se < 0.15
