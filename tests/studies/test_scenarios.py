"""The populations behind the study of thin tables, and the study's own bookkeeping."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets import studies

from ..benchmarks import thin_tables


@pytest.mark.parametrize("name", studies.SCENARIOS)
def test_a_trial_finds_the_stated_effect_and_the_crude_difference_does_not(name):
    def difference(world):
        arms = replace(world, rows=200_000).sample(0).groupby("treatment")["outcome"]
        return arms.mean()[1] - arms.mean()[0], np.hypot(*arms.sem())

    world = studies.scenario(name)
    randomised, se = difference(replace(world, propensity=np.full_like(world.propensity, 0.5)))
    assert randomised == pytest.approx(world.ate, abs=4 * se)
    assert abs(difference(world)[0] - world.ate) > 10 * se


def test_the_studys_cheap_prior_gives_the_default_estimate():
    frame = thin_tables.data_set("additive_6", 0)
    roles = {"treatment": "treatment", "outcome": "outcome", "confounders": list(frame)[:6]}
    assert thin_tables.ours(frame, 0)["mean"] == sw.fit(frame, **roles, rng=0).ate().mean


def test_a_resumed_study_repeats_nothing_and_is_summarised_rightly(tmp_path, monkeypatch):
    seeds = []

    def known(frame, seed):
        seeds.append(seed)
        return {"mean": 0.1 * seed, "lower": 0.1 * seed - 0.15, "upper": 0.1 * seed + 0.15}

    monkeypatch.setattr(thin_tables, "SCENARIOS", ["no_effect"])
    monkeypatch.setitem(thin_tables.METHODS, "stagewidgets", known)
    with ThreadPoolExecutor(1) as executor:
        thin_tables.estimates("stagewidgets", 2, tmp_path, executor)
        results = thin_tables.estimates("stagewidgets", 3, tmp_path, executor)
    assert seeds == [0, 1, 2]
    row = thin_tables.summary(results).iloc[0]
    assert row[["coverage", "bias / sd", "rmse"]].tolist() == pytest.approx(
        [2 / 3, 1, (0.05 / 3) ** 0.5]
    )
    worse = results.assign(method="DoubleML", mean=2 * results["mean"])
    ratios = thin_tables.rmse_ratios(pd.concat([results, worse]))
    assert ratios.iloc[0].tolist() == pytest.approx([0.5, 0])
