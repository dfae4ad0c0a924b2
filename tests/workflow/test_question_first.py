"""From a treatment, an outcome and confounders to a posterior, and to a file and back."""

import io
import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets.cli import main

from ..support import WIDE, fit, trial, wide_trial
from .test_storage import npy, rewritten, saved

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")


@pytest.fixture(scope="module")
def wide():
    return fit(wide_trial(), **WIDE)


@pytest.mark.parametrize(("confounders", "prior"), [("abc", sw.Prior), ("abcz", sw.RulePrior)])
def test_the_default_prior_is_always_exact(confounders, prior):
    post = fit(wide_trial(), confounders=list(confounders))
    assert type(post.prior) is prior
    assert set(post.methods.values()) == {"exact"}
    assert post.ate().estimator == "doubly_robust"


def test_the_order_of_confounders_and_of_rows_does_not_move_the_effect(wide):
    other = fit(wide_trial()[::-1], confounders=WIDE["confounders"][::-1])
    np.testing.assert_allclose(other.ate().draws, wide.ate().draws, atol=1e-9)


def test_changing_the_prior_equals_fitting_with_it():
    data = wide_trial()
    analysis = sw.prepare(data, treatment="t", outcome="y", **WIDE, prior=sw.Prior())
    prior = sw.RulePrior(0.4, a=2, min_rows=20, max_depth=2)
    post = analysis.with_prior(prior).start(draws=200, chains=2, rng=0).finish(progress=False)
    np.testing.assert_array_equal(post.partitions(), fit(data, **WIDE, prior=prior).partitions())


def test_a_rule_run_can_be_stepped_and_extended(wide):
    run = sw.prepare(wide_trial(), treatment="t", outcome="y", **WIDE).start(
        draws=50, chains=2, rng=0
    )
    assert list(run.steps(iterations=20)) == [20, 40, 50]
    assert run.exact
    assert run.traces()["stages[y]"].shape == (50, 2)
    np.testing.assert_array_equal(run.posterior().sample_more(150).partitions(), wide.partitions())


def test_markov_settings_are_refused_under_the_rule_prior():
    with pytest.raises(sw.StagewidgetsError, match=r"drawn exactly.*method='mcmc'"):
        fit(trial(), prior=sw.RulePrior(), method="mcmc")


@pytest.mark.parametrize("bad", [{"split": 1}, {"a": 0}, {"min_rows": 1.5}, {"max_depth": -1}])
def test_a_bad_rule_prior_names_its_setting(bad):
    with pytest.raises(sw.StagewidgetsError, match=next(iter(bad))):
        sw.RulePrior(**bad)


def test_the_papers_prior_warns_before_sampling_a_large_tree(monkeypatch):
    monkeypatch.setattr(sw.Run, "finish", lambda *_, **__: pytest.fail("It sampled first."))
    data = pd.DataFrame(np.random.default_rng(0).integers(2, size=(300, 9)))
    with warnings.catch_warnings():
        warnings.simplefilter("error", sw.StagewidgetsWarning)
        with pytest.raises(sw.StagewidgetsWarning, match=r"RulePrior.*confounders=.*about \d+"):
            sw.fit(data)
    assert not sw.prepare(data, prior=sw.RulePrior()).warnings


def test_a_file_restores_every_result(wide):
    back = sw.load(io.BytesIO(saved(wide)))
    for attribute in ("prior", "continuous", "levels", "settings", "warnings"):
        assert getattr(back, attribute) == getattr(wide, attribute)
    for options in ({}, {"population": "overlap"}, {"where": {"z": 1}}, {"estimator": "posterior"}):
        np.testing.assert_array_equal(back.ate(**options).draws, wide.ate(**options).draws)
    np.testing.assert_array_equal(back.subgroups().draws, wide.subgroups().draws)
    for table in ("balance", "propensities", "coclustering", "stage_table"):
        pd.testing.assert_frame_equal(getattr(back, table)(), getattr(wide, table)())
    np.testing.assert_array_equal(
        back.sample_more(5).partitions(), wide.sample_more(5).partitions()
    )


def test_a_file_holds_no_raw_continuous_value(wide):
    raw = wide_trial()["x"].to_numpy()
    with zipfile.ZipFile(io.BytesIO(saved(wide))) as archive:
        text = archive.read("manifest.json").decode()
        arrays = [np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()[1:]]
    assert json.loads(text)["version"] == 3
    assert not any(f"{value:.4f}"[:-1] in text for value in raw)
    for spelling in (raw, (raw - raw.mean()) / raw.std(ddof=1)):
        assert not any(np.isin(spelling.round(10), a.astype(float).round(10)).any() for a in arrays)


@pytest.mark.parametrize(
    ("member", "change"),
    [
        ("6/splits.npy", np.zeros_like),
        ("6/splits.npy", lambda splits: splits + 50),
        ("6/starts.npy", np.flip),
        ("adjustment/propensity.npy", lambda chances: chances + 1),
    ],
)
def test_damaged_rules_and_predictions_are_refused(wide, member, change):
    content = rewritten(saved(wide), member, lambda old: npy(change(np.load(io.BytesIO(old)))))
    with pytest.raises(sw.StagewidgetsError, match="damaged"):
        sw.load(io.BytesIO(content))


@pytest.mark.usefixtures("unrendered")
def test_the_command_line_takes_confounders_and_the_rule_prior(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wide_trial().to_csv("rows.csv", index=False)
    question = ["report", "rows.csv", "--treatment", "t", "--outcome", "y", "--draws", "50"]
    assert (
        main([*question, "--confounders", "z,x", "a", "--max-depth", "2", "--save", "f.stg"]) == 0
    )
    assert "doubly robust estimate, adjusted for z, x and a" in capsys.readouterr().out
    assert sw.load("f.stg").prior == sw.RulePrior(max_depth=2)
    assert main([*question, "--confounders", "z", "--kappa", "2", "--split", "0.5"]) == 2
    assert "flags of one" in capsys.readouterr().err


def test_a_thin_table_cannot_show_that_the_treatment_does_nothing():
    data = wide_trial().assign(t=lambda table: table["a"])
    post = fit(data, confounders=["z", "x", "b"])
    with pytest.warns(sw.StagewidgetsWarning, match="no evidence of no effect"):
        assert post.independence_probability("y", "t") > 0.5
