"""Notebook displays, ArviZ and the command line."""

import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets.cli import main

from ..support import AWKWARD, awkward_fit, awkward_table, fit, trial
from .printing import Page

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")


@pytest.fixture(scope="module")
def awkward():
    return awkward_fit()


def test_displays_keep_text_as_text(awkward):
    analysis = sw.prepare(awkward_table().iloc[:, :3])
    results = [
        awkward,
        awkward.cate(),
        analysis,
        awkward.ate(),
        awkward.credible_ball(),
        analysis.prior_summary(),
    ]
    pages = [Page(result._repr_html_()) for result in results]
    assert not any(page.tags & {"script", "b"} for page in pages)
    for page in pages[:3]:
        assert [label for label in AWKWARD if label not in page.text] == []
    assert all("0x" not in repr(result) for result in results)


def test_the_posteriors_display_has_the_warnings_then_the_effect_and_the_tree():
    post = fit(trial().query("z == 1 or t == 0"))
    page, ate = Page(post._repr_html_()), post.ate()
    assert "svg" in page.tags
    assert page.text.index(post.warnings[0]) < page.text.index(ate.headline())
    assert page.text.count(ate.notes[0].text) == 1


def test_arviz_reads_the_export(awkward):
    import arviz_stats

    tree = awkward.to_arviz()
    ours = awkward.diagnostics().loc["ate", "ess_bulk"]
    assert float(arviz_stats.ess(tree, var_names=["ate"])["ate"]) == pytest.approx(ours)
    np.testing.assert_array_equal(tree["posterior"]["cate"], awkward.cate().draws)
    assert tree["posterior"]["profile"].values.tolist() == awkward.cate().labels


def test_the_command_line_writes_the_same_report(tmp_path, capsys):
    data = trial().assign(age=lambda d: np.sin(d.index).round(2), t=lambda d: d["t"] + 1)
    data.to_csv(source := tmp_path / "trial.csv", sep=";", decimal=",", index=False)
    arguments = "--order z,t,y --treatment t --outcome y --treated 2 --covariate age=0.5 --xi 0.5"
    files = ["--output", str(tmp_path / "a.html"), "--save", str(tmp_path / "a.stg")]
    assert main(["report", str(source), *arguments.split(), "--seed", "7", *files]) == 0
    prior = sw.Prior(xi=0.5, covariates={"age": 0.5})
    post = sw.fit(data, list("zty"), treatment="t", outcome="y", treated=2, prior=prior, rng=7)
    assert (tmp_path / "a.html").read_bytes() == post.report(tmp_path / "b.html").read_bytes()
    assert post.ate().sentence() in capsys.readouterr().out
    assert main(["report", str(tmp_path / "a.stg"), "-o", str(tmp_path / "c.html")]) == 0
    assert (tmp_path / "c.html").read_bytes() == (tmp_path / "a.html").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--order zz t y", "Did you mean 'z'"),
        ("--treatment z --outcome t", "event= for 't'"),
        ("--kappa 0", "kappa must be"),
        ("--output trial.csv", "would overwrite"),
    ],
)
def test_the_command_line_names_the_cause(arguments, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trial().assign(t=lambda d: d["t"] + 1).to_csv("trial.csv", index=False)
    assert main(["report", "trial.csv", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["trial.csv"]
