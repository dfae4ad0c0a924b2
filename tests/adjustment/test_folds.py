from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from stagewidgets.adjustment.folds import fold_strata, split_into_folds
from stagewidgets.adjustment.learners.training import subsample
from stagewidgets.adjustment.records import Records, Target

from .tables import records_of


def counted(most, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.integers(3, size=(300, 4)), columns=["a", "b", "treatment", "outcome"])
    return records_of(frame.assign(n=rng.integers(1, most + 1, 300)), counts="n")


@pytest.mark.parametrize("most", [1, 50, 6 * 10**8])
def test_every_row_is_in_one_fold_and_folds_are_balanced(most):
    records = counted(most)
    shares = split_into_folds(
        records, fold_strata(records, records.targets()["outcome"]), np.random.default_rng(0)
    )
    np.testing.assert_array_equal(shares.sum(axis=0), records.counts)
    totals = np.stack([records.targets()["outcome"].totals(share) for share in shares])
    assert (np.ptp(totals, axis=0) <= np.maximum(1, 2e-4 * totals.mean(axis=0))).all()
    assert np.ptp(shares.sum(axis=1)) <= max(1, 1e-4 * shares[0].sum())


def test_the_rows_of_a_record_fall_into_folds_as_independent_rows_do():
    frame = pd.DataFrame({"a": np.arange(4000), "treatment": 0, "outcome": 0, "n": 5})
    records = records_of(frame, counts="n")
    shares = split_into_folds(records, records.arm, np.random.default_rng(0))
    assert shares.var() == pytest.approx(5 * 0.2 * 0.8, rel=0.05)


@pytest.mark.parametrize("clusters", [2, 3, 10, 40])
def test_clusters_stay_whole_and_each_arms_are_spread_over_the_folds(clusters):
    cluster = np.arange(400) % clusters
    frame = pd.DataFrame({"a": np.arange(400), "treatment": cluster % 2, "outcome": 0})
    records = replace(records_of(frame), cluster=cluster)
    shares = split_into_folds(records, records.arm, np.random.default_rng(0))
    np.testing.assert_array_equal(shares.sum(axis=0), records.counts)
    folds = frame.assign(cluster=cluster, fold=shares.argmax(axis=0))
    assert (folds.groupby("cluster")["fold"].nunique() == 1).all()
    assert folds["fold"].nunique() == min(clusters, 5)
    assert folds.groupby("treatment")["fold"].nunique().min() == min(clusters // 2, 5)


def test_folds_share_the_largest_measurements_evenly():
    costs = np.random.default_rng(0).lognormal(size=400)
    records = records_of(pd.DataFrame({"treatment": 0, "outcome": costs}))
    strata = fold_strata(records, records.targets()["outcome"])
    shares = split_into_folds(records, strata, np.random.default_rng(0))
    assert shares[:, records.outcome > np.quantile(costs, 0.75)].sum(axis=1).tolist() == [20] * 5


def test_a_subsample_keeps_rare_classes_whole():
    target = Target(np.arange(3), 3, np.zeros(3, dtype=int), 1)
    counts, kept = subsample(
        target, np.array([10**11, 40, 10**6]), 20_040, np.random.default_rng(0)
    )
    assert kept[0] == pytest.approx([1e-7, 1, 1e-2])
    assert counts == pytest.approx([10_000, 40, 10_000], rel=0.04)


def test_profiles_stay_apart_beyond_64_bits():
    codes = np.zeros((4, 130), dtype=np.int16)
    codes[1, 0] = codes[2, -1] = 1
    confounders = {"codes": codes, "widths": (2,) * 130, "continuous": (), "values": codes[:, :0]}
    profile = Records(np.ones(4), **confounders, arm=np.zeros(4, dtype=int), arms=2).profiles()
    assert profile.tolist() == [0, 2, 1, 0]
