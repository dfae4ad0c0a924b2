import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets.inference.diagnostics import convergence_notes, diagnose

from ..benchmarks.common import binary_table
from ..support import fit, from_counts, trial


def messages(trace):
    return " ".join(map(str, convergence_notes(diagnose({"x": trace}), *trace.shape)))


def test_an_autoregressive_trace_has_its_known_ess():
    noise = np.random.default_rng(0).normal(size=(4, 20_000))
    for draw in range(1, noise.shape[1]):
        noise[:, draw] += 0.8 * noise[:, draw - 1]
    row = diagnose({"x": noise}).loc["x"]
    assert row["ess_bulk"] == pytest.approx(noise.size * 0.2 / 1.8, rel=0.1)
    assert row["mcse_mean"] == pytest.approx(1 / 0.2 / noise.size**0.5, rel=0.1)
    assert messages(noise) == ""


def test_chains_that_disagree_get_a_warning_with_a_remedy():
    trace = np.random.default_rng(0).normal(size=(4, 500)) + np.arange(4)[:, None]
    assert "R-hat is above 1.01" in messages(trace)
    assert "tune=" in messages(trace)


def test_chains_stuck_in_different_places_are_not_taken_for_constant():
    assert "R-hat" in messages(np.repeat([[2], [3]], 500, axis=1))


def test_no_false_alarm_for_rounding_noise_in_a_constant_trace():
    assert messages(np.repeat([[-5000.0], [-5000.0 + 1e-12]], 500, axis=1)) == ""


def test_no_false_alarm_for_one_chain():
    post = fit(trial(), order=[*"zty"], method="mcmc", chains=1, draws=2000)
    assert post.warnings == []
    assert post.diagnostics()["r_hat"].isna().all()


def test_no_false_alarm_for_a_certain_partition():
    data = from_counts(np.array([[9000, 1000], [1000, 9000]]), "ty")
    post = fit(data, counts="n", method="mcmc", draws=1000)
    assert post.warnings == []
    assert post.diagnostics().loc["stages[y]"].fillna(-1).tolist() == [-1, -1, -1, 0]


def test_a_short_run_warns():
    with pytest.warns(sw.StagewidgetsWarning) as caught:
        sw.fit(binary_table(6, 5000), learn=["y"], moves=["split_merge"], tune=0, draws=50, rng=0)
    assert [str(warning.message)[:18] for warning in caught] == [
        "The chains disagre",
        "There are few effe",
    ]


def test_acceptance_rates_count_every_proposal():
    post = fit(trial(), method="mcmc", moves={"gibbs": 1, "split_merge": 3}, draws=400, tune=100)
    rates = post.acceptance().loc["y"]
    assert rates["proposed"].to_dict() == {"gibbs": 2 * 500 * 4, "split_merge": 2 * 500 * 3}
    assert rates["rate"].between(0, 1, inclusive="neither").all()
    assert fit(trial()).acceptance().empty


def test_a_split_merge_acceptance_is_a_change_of_partition():
    post = fit(trial(), method="mcmc", moves=["sequential"], tune=0, init="one", chains=1)
    changes = np.diff(post.partitions("y")[0], axis=0, prepend=0).any(axis=1).sum()
    assert post.acceptance().loc[("y", "sequential"), "accepted"] == changes
