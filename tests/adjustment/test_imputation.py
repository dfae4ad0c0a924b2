"""Completed copies against the values that were hidden, and against a known posterior."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from stagewidgets.adjustment.imputation.chain import impute
from stagewidgets.adjustment.records import Records


def records_with(arm, levels=(), numbers=(), gaps=None, **others):
    """Columns of levels, then of numbers, which have two bands. What is under a gap is spoilt."""
    values = np.array(numbers, dtype=float).reshape(len(numbers), len(arm)).T
    codes = np.column_stack([*levels, *(values.T > 0)]).astype(np.int16)
    codes = np.where(gaps, codes.max(axis=0) + 1, codes)
    given = {
        "codes": codes,
        "widths": codes.max(axis=0) + 1,
        "continuous": tuple(range(len(levels), codes.shape[1])),
        "values": np.where(gaps[:, len(levels) :], np.nan, values),
        "arm": arm,
        "counts": np.ones(len(arm), dtype=int),
        "arms": 2,
    }
    return Records(**given | others)


def completed(records, gaps, *arguments):
    """A copy of the records, with each gap filled from its donor."""
    codes, values = records.codes.copy(), records.values.copy()
    for j, donors in enumerate(impute(records, gaps, *arguments)):
        codes[gaps[:, j], j] = codes[donors, j]
        if j in records.continuous:
            column = values[:, records.continuous.index(j)]
            column[gaps[:, j]] = column[donors]
    return replace(records, codes=codes, values=values)


def coin(rng, chance):
    return (rng.random(len(chance)) < chance).astype(int)


def test_copies_restore_what_gaps_by_arm_and_outcome_hid():
    rng, rows = np.random.default_rng(0), 20_000
    z, x = rng.normal(size=(2, rows))
    x, kind = x + z, np.digitize(z + rng.normal(size=rows), [-1, 0, 1]) * 3 % 4
    arm = coin(rng, expit(x / 2))
    y = x * (2 * arm - 1) + (kind == 3) + rng.normal(size=rows)
    gaps = rng.random((rows, 3)) < expit(arm * y - 1)[:, None] * [0.6, 0.8, 0]
    records = records_with(arm, [kind], [x, z], gaps)
    copy = completed(records, gaps, y[:, None], 0, 0)

    def slopes(kind, x, kept=slice(None)):
        terms = np.column_stack([np.eye(5)[kind][:, :4], x, z, arm, arm * x])
        return np.linalg.lstsq(terms[kept], y[kept], rcond=None)[0]

    whole = slopes(kind, x)
    assert np.abs(slopes(kind, x, ~gaps.any(axis=1)) - whole).max() > 0.15
    np.testing.assert_allclose(slopes(copy.codes[:, 0], copy.values[:, 0]), whole, atol=0.08)
    np.testing.assert_array_equal(copy.codes[:, 1:], copy.values > 0)
    np.testing.assert_array_equal(copy.codes[~gaps], records.codes[~gaps])
    assert np.isnan(records.values).any()


def test_the_spread_between_copies_is_the_posterior_predictive():
    """With 30 of 100 known and 400 unknown, their count is beta-binomial, and not binomial."""
    level, counts = np.r_[0, 1, np.zeros(400, int)], np.r_[70, 30, np.ones(400, int)]
    gaps = (np.arange(402) >= 2)[:, None]
    records = records_with(np.zeros(402, int), [level], gaps=gaps, counts=counts)
    outcome = np.zeros((402, 1))
    shares = [completed(records, gaps, outcome, 0, copy).codes[2:].mean() for copy in range(400)]
    assert np.mean(shares) == pytest.approx(0.3, abs=0.01)
    assert np.std(shares) == pytest.approx(np.sqrt(0.21 * 500 / 101 / 400), rel=0.12)


def test_a_column_that_the_weights_tell_of_keeps_its_weighted_mean():
    rng, rows = np.random.default_rng(0), 8000
    x = rng.normal(size=rows)
    weight = np.exp(x / 2 + rng.normal(size=rows) / 2)
    gaps = (rng.random(rows) < expit(np.log(weight)))[:, None]
    records = records_with(np.zeros(rows, int), numbers=[x], gaps=gaps, weight=weight)
    filled = completed(records, gaps, np.zeros((rows, 1)), 0, 0).values[:, 0]
    assert np.average(filled - x, weights=weight) == pytest.approx(0, abs=0.06)


def test_a_site_among_hundreds_predicts_and_is_filled():
    rng, rows = np.random.default_rng(1), 6000
    site = rng.integers(300, size=rows)
    x = rng.normal(size=300)[site] + rng.normal(size=rows) / 2
    gaps = rng.random((rows, 2)) < [0.02, 0.3]
    records = records_with(site % 2, numbers=[site, x], gaps=gaps, nominal=(0,))
    copy = completed(records, gaps, np.zeros((rows, 1)), 0, 0)
    assert np.corrcoef(copy.values[gaps[:, 1], 1], x[gaps[:, 1]])[0, 1] == pytest.approx(0.8, 0.08)
    np.testing.assert_array_equal(copy.values[:, 0] % 2, site % 2)


@pytest.mark.parametrize("known", [0, 1, 2, 5, 35])
def test_an_almost_empty_column_is_filled_from_what_it_has(known):
    rng, rows = np.random.default_rng(known), 200
    x, level, arm = rng.normal(size=rows) * 1e200, rng.integers(40, size=rows), np.arange(rows) % 2
    gaps = np.repeat((np.arange(rows) >= known)[:, None], 2, axis=1)
    records = records_with(arm, [level], [x], gaps, cluster=np.arange(rows) % 3)
    for donors in impute(records, gaps, rng.normal(size=(rows, 2)), 0, 0):
        assert len(donors) == rows - known
        assert (donors < known).all() if known else (donors == np.arange(rows)).all()


def test_a_value_does_not_point_back_to_a_donor_with_the_same_outcome():
    """Cross-fitting would read a held-out row's outcome from its twin in another fold."""
    rng, rows = np.random.default_rng(0), 1000
    x, (arm, y) = rng.normal(size=rows), rng.integers(2, size=(2, rows))
    gaps = rng.random((rows, 1)) < 0.4
    copy = completed(records_with(arm, numbers=[x], gaps=gaps), gaps, y[:, None] * 1.0, 0, 0)
    filled = copy.values[gaps[:, 0], 0]
    twin = np.argsort(x)[np.sort(x).searchsorted(filled)]
    assert np.mean(y[twin] == y[gaps[:, 0]]) == pytest.approx(0.5, abs=0.08)
    assert filled.std() == pytest.approx(1, abs=0.15)


def test_a_heap_of_zeros_keeps_its_share_and_its_place():
    rng, rows = np.random.default_rng(0), 3000
    smoker = rng.integers(2, size=rows)
    packs, gaps = smoker * rng.lognormal(size=rows), rng.random((rows, 2)) < [0, 0.4]
    records = records_with(np.arange(rows) % 2, [smoker], [packs], gaps)
    filled = completed(records, gaps, np.zeros((rows, 1)), 0, 0).values[:, 0]
    assert np.mean((filled > 0) == smoker) > 0.98
