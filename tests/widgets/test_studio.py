"""The widgets' logic, without a browser."""

import base64
import io
import threading

import ipywidgets
import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets import widgets

from ..benchmarks.common import binary_table
from ..support import assert_same_results, awkward_table, fit, trial
from .driving import edit, replay, until, upload, visit_every_page

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning", "ignore:Glyph")


def test_the_code_reproduces_the_result(make):
    data = trial().assign(age=lambda d: 20 + d.index % 50, c=lambda d: np.sin(d.index))
    data.loc[0, "z"] = np.nan
    before = data.copy()
    studio = make(
        sw.Studio,
        data,
        ["age", "z", "t", "y"],
        treatment="t",
        outcome="y",
        method="mcmc",
        draws=40,
        thin=2,
        missing="category",
    )
    edit(studio.order_editor, "age", bands="at", cuts="35, 50.5")
    edit(studio.order_editor, "c", role="continuous covariate")
    studio.prior_editor._sliders["kappa"].value = 2.24
    studio.prior_editor._weights["c"].value = 0.5
    studio.run(wait=True)
    studio.sampler.sample_more()
    studio.wait()
    post = studio.posterior
    assert post.prior == sw.Prior(kappa=2.24, covariates={"c": 0.5})
    assert (post.levels["age"], post.settings["draws"]) == (["<35", "35 to <50.5", "≥50.5"], 80)
    studio.prior_editor.prior = sw.Prior(covariates={"c": 3})
    assert_same_results(replay(studio.code, data=data), post)
    assert data.equals(before)


def test_awkward_text_survives_every_page_and_the_code(make, tmp_path):
    table = awkward_table().rename(columns={"$^$": "'''\nraise SystemExit #"})
    table.to_csv(path := tmp_path / 'it\'s "odd".csv', index=False)
    roles = {
        "treatment": table.columns[1],
        "outcome": table.columns[2],
        "treated": "<script>",
        "event": "dir\\",
    }
    studio = make(
        sw.Studio,
        path,
        list(table.columns[:3]),
        covariates=[table.columns[3]],
        draws=50,
        tune=50,
        **roles,
    )
    studio.run(wait=True)
    studio.tree.select(table.columns[2], 3)
    assert visit_every_page(studio) == {}
    assert_same_results(replay(studio.code), studio.posterior)
    shown = "".join(
        w.value
        for w in ipywidgets.widgets.widget._instances.values()
        if isinstance(w, ipywidgets.HTML)
    )
    assert "&lt;script&gt;" in shown
    assert "<script>" not in shown + studio.tree._tree.svg
    assert "<b>$x$" not in shown


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (trial(), {"order": list("zty")}),
        (trial(), {"order": list("ty"), "treatment": "t", "outcome": "y"}),
        (trial(), {"order": list("zty"), "treatment": "z", "outcome": "y"}),
        (trial().set_axis([2, 0, 1], axis=1), {}),
        (trial().astype(bool), {}),
        (
            binary_table(9, 2000),
            {"order": list(binary_table(9, 1)), "treatment": "t", "outcome": "y"},
        ),
        (
            binary_table(21, 300),
            {
                "order": list(binary_table(21, 1)),
                "treatment": "t",
                "outcome": "y",
                "contexts": "observed",
            },
        ),
    ],
    ids=["structure", "no confounder", "mediator", "numbers", "booleans", "large", "sparse"],
)
def test_every_page_works_for_every_kind_of_tree(make, data, options):
    studio = make(sw.Studio, data, draws=20, tune=20, chains=2, **options)
    studio.run(wait=True)
    post = studio.posterior
    studio.tree.select(post.order[-1], last := len(post.contexts()) - 1)
    errors = visit_every_page(studio)
    assert list(errors) == ([] if post.treatment is not None else ["Effects"])
    vertex = f"v{len(post.order) - 1}_{last}"
    assert studio.tree._tree.marks[vertex] == "chosen"
    assert f'id="{vertex}"' in studio.tree._tree.svg


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("t", {"role": "confounder"}, "Choose a treatment too"),
        ("id", {"role": "confounder"}, "must come before the treatment 't'"),
        ("z", {"role": "mediator"}, "between the treatment and the outcome"),
        ("z", {"bands": "at", "cuts": "0,5"}, "must be numbers with spaces between"),
        ("word", {"role": "continuous covariate"}, "must hold numbers"),
    ],
)
def test_an_impossible_choice_is_explained_and_disables_run(make, name, changes, message):
    studio = make(sw.Studio, trial().assign(id=range(400), word="w"))
    items = studio.order_editor._list.items
    edit(studio.order_editor, name, **changes)
    assert message in studio.order_editor.problem
    assert studio.sampler._buttons["Run"].disabled
    studio.order_editor._list.items = items
    assert not studio.sampler._buttons["Run"].disabled


def test_a_table_with_nothing_usable_opens_with_an_explanation(make):
    studio = make(sw.Studio, trial().iloc[:, :0].assign(id=range(400)))
    assert "No variable is in the tree" in studio.order_editor.problem
    assert visit_every_page(studio) == {}


def test_the_contrast_is_asked_for_and_can_be_turned_round(make):
    editor = make(widgets.OrderEditor, trial().replace({"t": {0: 5, 1: 7}}))
    assert "Choose: Treated, Control" in editor.problem
    editor._labels["treated"].value = 7
    assert editor.analysis.contrast == {"treated": 7, "control": 5, "event": 1}
    editor._labels["control"].value = 7
    assert editor.analysis.contrast == {"treated": 5, "control": 7, "event": 1}


def test_changing_an_input_marks_results_as_stale(make):
    studio = make(sw.Studio, draws=20)
    changes = [
        lambda: setattr(studio.prior_editor, "prior", sw.Prior(xi=1)),
        lambda: setattr(studio.sampler._controls["rng"], "value", "12"),
        lambda: edit(studio.order_editor, "stone_size", role="unused"),
    ]
    for change in changes:
        studio.run(wait=True)
        assert not studio.stale
        change()
        assert studio.stale


def test_a_late_result_never_replaces_a_newer_one(make, monkeypatch):
    summarising, release = threading.Event(), threading.Event()
    point_estimate = sw.Posterior.point_estimate

    def slow_for_the_old_run(self, *arguments):
        if self.prior.kappa == 1:
            summarising.set()
            release.wait(120)
        return point_estimate(self, *arguments)

    monkeypatch.setattr(sw.Posterior, "point_estimate", slow_for_the_old_run)
    studio = make(sw.Studio, draws=20)
    studio.run()
    assert summarising.wait(120)
    studio.prior_editor.prior = sw.Prior(kappa=3)
    studio.run()
    until(lambda: studio.posterior is not None)
    release.set()
    studio.wait()
    assert studio.posterior.prior.kappa == studio.tree.posterior.prior.kappa == 3
    assert "kappa=3" in studio.code


def test_step_pause_stop_and_sample_more_give_the_draws_of_one_run(make):
    analysis = sw.prepare(trial(), treatment="t", outcome="y")
    panel = make(
        widgets.SamplerPanel, analysis, method="mcmc", draws=100_000, tune=2, rng=3, pace="brisk"
    )
    panel.step()
    panel.wait()
    assert (panel.state, panel._job.run.iteration) == ("paused", 1)
    panel.stop()
    panel.wait()
    assert (panel.state, panel.posterior) == ("stopped", None)
    panel.sample_more()
    until(lambda: panel._job.run.kept)
    panel.pause()
    panel.wait()
    paused_at = panel._job.run.kept
    panel.resume()
    until(lambda: panel._job.run.kept > paused_at)
    panel.stop()
    panel.wait()
    kept = panel.posterior.settings["draws"]
    panel._controls["draws"].value = 10
    panel.sample_more()
    panel.wait()
    assert (panel.state, panel.stale) == ("done", False)
    assert_same_results(
        panel.posterior, fit(trial(), method="mcmc", draws=kept + 10, tune=2, chains=4, rng=3)
    )


def test_closing_ends_all_threads_and_frees_all_parts():
    threads, parts = set(threading.enumerate()), set(ipywidgets.widgets.widget._instances)
    studio = sw.Studio(method="mcmc", draws=1_000_000, chains=1, thin=1000)
    studio.run()
    studio.sensitivity.run()
    until(lambda: studio.sampler._job.run.kept)
    studio.close()
    until(lambda: set(threading.enumerate()) <= threads)
    assert set(ipywidgets.widgets.widget._instances) <= parts


def test_errors_in_callbacks_and_threads_appear_in_the_widget(make, monkeypatch):
    studio = make(sw.Studio)
    studio.sampler._controls["draws"].value = 0
    studio.sampler._buttons["Run"].click()
    assert "draws must be a whole number" in studio.sampler._error.value
    assert studio._page == "Sampling"
    studio.sampler._controls["draws"].value = 5
    monkeypatch.setattr(sw.Run, "traces", lambda self: 1 / 0)
    studio.run(wait=True)
    assert "ZeroDivisionError" in studio.sampler._error.value
    assert not studio.sampler._buttons["Run"].disabled


def test_compiling_is_announced(make):
    import numba

    def fresh():
        return 1

    fresh.__module__ = "stagewidgets.test"
    panel, said = make(widgets.TreeExplorer), []
    panel._notice.observe(lambda change: said.append(change["new"]), "value")
    panel._draw = numba.njit(fresh)
    panel._refresh()
    panel.wait()
    assert "Compiling the sampler" in said[0]
    assert said[-1] == ""


def test_uploads(make):
    editor = make(widgets.OrderEditor)
    upload(editor, "bad.csv", b"a,b\n1,2\n1,2,3\n")
    assert "'bad.csv': line 3" in editor.error
    assert editor.analysis.rows == 700
    editor._source.upload._handle_custom_msg({"name": "big.csv", "size": 2**30, "offset": 0}, [])
    assert "the limit for uploads is 200 MB" in editor.error
    upload(
        editor,
        "trial.csv",
        trial()
        .replace({"z": {0: "NA", 1: "EU"}})
        .assign(z2=lambda d: d.index % 3)
        .to_csv(index=False)
        .encode(),
    )
    assert (editor.error, editor.order) == ("", ["z2", "t", "y"])
    editor._source.options["na_values"].index = 1
    assert editor.analysis.levels["z"] == ["EU", "NA"]


def test_a_saved_posterior_opens_samples_more_and_refits(make, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = trial().assign(c=lambda d: np.sin(d.index))
    post = fit(
        data, method="mcmc", prior=sw.Prior(kappa=300, covariates={"c": 0.123456}), rng=2**60
    )
    post.save("old.stg")
    studio = make(sw.Studio)
    upload(studio.order_editor, "old.stg", (tmp_path / "old.stg").read_bytes())
    studio.wait()
    assert_same_results(studio.posterior, post)
    assert (studio.prior_editor.prior, studio.stale) == (post.prior, False)
    studio.sampler.sample_more()
    studio.wait()
    assert_same_results(studio.posterior, post.sample_more(200))
    assert_same_results(replay(studio.code), studio.posterior)
    studio.prior_editor._sliders["xi"].value = 1
    studio.run(wait=True)
    assert studio.posterior.prior == sw.Prior(300, 1, covariates={"c": 0.123456})
    assert_same_results(replay(studio.code), studio.posterior)


def test_every_download_can_be_made(make):

    post = fit(trial().assign(c=lambda d: np.sin(d.index)), prior=sw.Prior(covariates=["c"]))
    panel = make(widgets.ExportPanel, post)
    for name, _ in panel._figure.options:
        panel._figure.value = name
        assert b"<svg" in panel._figure_file()[1]
    for name, _ in panel._table.options:
        panel._table.value = name
        assert panel._table_file()[1].count(b"\n") > 1
    assert_same_results(sw.load(io.BytesIO(panel._saved()[1])), post)


@pytest.mark.parametrize("name", widgets.__all__)
def test_each_widget_stands_alone_with_a_picture_and_a_stable_repr(make, stones, name):
    takes_posterior = name in ("TreeExplorer", "BallExplorer", "EffectExplorer", "ExportPanel")
    for arguments in ([], [stones] * takes_posterior):
        widget = make(getattr(widgets, name), *arguments)
        widget.wait()
        bundle = widget._repr_mimebundle_()
        assert base64.b64decode(bundle["image/png"]).startswith(b"\x89PNG")
        assert (bundle["text/plain"], widget.error) == (f"<stagewidgets {name}>", "")
