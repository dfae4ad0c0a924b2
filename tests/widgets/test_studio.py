"""The widgets' logic, without a browser."""

import base64
import io
import re
import threading
from inspect import signature

import ipywidgets
import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets import widgets
from stagewidgets.widgets.pages.sampling.job import TimeLeft

from ..benchmarks.common import binary_table
from ..support import assert_same_results, awkward_table, fit, trial
from .driving import PATIENCE, edit, parts_of, press, replay, said, until, upload, visit_every_page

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
        covariates=["c"],
    )
    edit(studio.order_editor, "age", form="at", cuts="35, 50.5")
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
    assert list(errors) == ([] if post.treatment is not None else ["Answer", "For whom", "Effects"])
    assert studio.tree.selection["contexts"] == [last]


def test_changing_an_input_marks_results_as_stale(make):
    studio = make(sw.Studio, draws=20)
    changes = [
        lambda: setattr(studio.prior_editor, "prior", sw.Prior(xi=1)),
        lambda: setattr(studio.sampler._controls["rng"], "value", "12"),
        lambda: edit(studio.order_editor, "stone_size", remove=True),
    ]
    for change in changes:
        studio.run(wait=True)
        assert not studio.stale
        change()
        assert studio.stale


def test_changing_an_input_back_leaves_the_results_fresh(make):
    studio = make(sw.Studio, draws=20)
    studio.run(wait=True)
    kappa, editor = studio.prior_editor._sliders["kappa"], studio.order_editor
    kappa.value = 2
    assert studio.stale
    kappa.value = 1
    assert not studio.stale
    edit(editor, "stone_size", role="mediator")
    assert studio.stale
    edit(editor, "stone_size", role="confounder")
    assert not studio.stale


def test_a_new_run_never_shows_the_old_answer_as_its_own(make):
    studio = make(sw.Studio, method="mcmc", draws=20, tune=5)
    studio.run(wait=True)
    assert (studio._page, "open surgery" in studio.answer._sentence.value) == ("Answer", True)
    upload(studio.order_editor, "trial.csv", trial().to_csv(index=False).encode())
    studio.sampler.step()
    studio.wait()
    assert (studio._page, studio.answer.posterior) == ("Sampling", None)
    assert "the results are those of the run before" in studio.sampler._stale.value
    studio.sampler.resume()
    studio.wait()
    assert (studio._page, studio.sampler._stale.value) == ("Answer", "")
    assert "t = 1 rather than t = 0" in studio.answer._sentence.value


def test_another_table_ends_the_run_and_starts_from_the_usual_choices(make):
    studio = make(sw.Studio, method="mcmc", draws=20, tune=5, missing="category", contexts="all")
    editor, sampler = studio.order_editor, studio.sampler
    studio.run(wait=True)
    first = studio.posterior
    assert first.seed == 1
    sampler._controls["draws"].value = 1_000_000
    studio.run()
    until(lambda: sampler._job.run.kept)
    upload(editor, "trial.csv", trial().to_csv(index=False).encode())
    studio.wait()
    assert (sampler.state, studio.posterior) == ("idle", first)
    assert "The run on Kidney stones was ended" in sampler._monitor._words.value
    assert "results are of Kidney stones, not of the table" in sampler._stale.value
    assert sampler._buttons["Sample more"].disabled
    assert (editor._missing.index, editor._contexts.index) == (0, 0)


def test_export_and_the_code_follow_the_effects_page(make):
    data = trial()
    studio = make(sw.Studio, data, draws=200)
    studio.run(wait=True)
    studio.show("Effects")
    studio.wait()
    page, export = studio.effects, studio.export
    page._estimator.value, page._scale.value, page._prob.value = "plugin", "risk_ratio", 0.8
    page._population.value = "treated"
    studio.show("Export")
    studio.wait()
    assert studio.answer.asked == {"population": "treated"}
    export._table.value = "average effect"
    table = pd.read_csv(io.BytesIO(export._table_file()[1]))
    expected = studio.posterior.ate("plugin", scale="risk_ratio", population="treated")
    assert table[["lower", "upper"]].iloc[0].tolist() == pytest.approx(expected.interval(0.8))
    exec(studio.code, names := {"data": data})
    for effect in (names["explored"], page.effect):
        np.testing.assert_array_equal(effect.draws, expected.draws)
    np.testing.assert_array_equal(names["effect"].draws, studio.answer.effect.draws)


def test_no_list_goes_blank_on_returning_to_its_first_choice(make):
    studio = make(sw.Studio, draws=20)
    upload(studio.order_editor, "trial.csv", trial().to_csv(index=False).encode())
    studio.run(wait=True)
    visit_every_page(studio)
    # ipywidgets takes a value of None for no choice at all.
    lists = [part for part in parts_of(studio) if isinstance(part, ipywidgets.Dropdown)]
    assert len(lists) > 20
    assert [each.description for each in lists if each.options and each.value is None] == []


def test_no_press_of_step_is_lost_while_a_step_is_under_way(make):
    analysis = sw.prepare(trial(), list("zty"), treatment="t", outcome="y")
    panel = make(sw.widgets.SamplerPanel, analysis, method="mcmc", rng=0)
    button, went_off = panel._buttons["Step"], []
    button.observe(went_off.append, "disabled")
    with panel._lock:  # so that the first step cannot end before the last press
        for _ in range(3):
            button.click()
    panel.wait()
    assert (panel.state, panel._job.run.iteration, went_off) == ("paused", 3, [])


def test_a_step_after_the_end_goes_on_with_the_same_run(make):
    studio = make(sw.Studio, trial(), method="mcmc", draws=20, tune=5, thin=2, chains=2, rng=0)
    studio.run(wait=True)
    for state in ("paused", "done"):
        studio.sampler.step()
        studio.wait()
        assert studio.sampler.state == state
        assert not studio.sampler._buttons["Sample more"].disabled
    longer = fit(trial(), confounders=["z"], method="mcmc", draws=21, tune=5, thin=2)
    assert_same_results(studio.posterior, longer)


def test_hidden_pages_work_nothing_out(make, monkeypatch):
    asked = []
    for owner, name in [
        (sw.Analysis, "prior_summary"),
        (sw.Run, "traces"),
        *((sw.Posterior, name) for name in ("point_estimate", "credible_ball", "cate", "balance")),
    ]:
        monkeypatch.setattr(owner, name, lambda *_, name=name, **__: asked.append(name))
    studio = make(sw.Studio, draws=20)
    studio.show("Export")
    studio.run(wait=True)
    assert (asked, studio.posterior.rows) == ([], 700)
    studio.show("Prior")
    studio.wait()
    assert asked == ["prior_summary"]


def test_the_time_left_follows_the_speed_since_the_first_frame():
    clock = TimeLeft()
    assert [clock.words(30, 10, 1000), clock.words(30.1, 20, 1000)] == ["", ""]
    assert clock.words(32, 210, 1000) == "About 8 seconds left."
    assert clock.words(32, 210, 30_000) == "About 5 minutes left."


def test_the_prior_follows_the_tree_until_the_user_overrules_it(make):
    studio = make(sw.Studio, binary_table(5, 500), treatment="t", outcome="y", confounders=["x0"])
    editor, priors = studio.order_editor, studio.prior_editor
    priors._sliders["kappa"].value = 2
    editor._form.rest.click()
    assert studio.sampler.analysis.prior == sw.RulePrior()
    studio.show("Prior")
    studio.wait()
    papers, rules = (about.value for about in priors._about.values())
    assert ("recommended" in papers, "recommended" in rules) == (False, True)
    for card, prior in ((papers, sw.Prior(2)), (rules, sw.RulePrior())):
        expected = editor.analysis.with_prior(prior).prior_summary().mean_stages
        assert f"expects {expected:.1f} stages" in card
    priors._use[sw.Prior].click()
    edit(editor, "x0", remove=True)
    assert studio.sampler.analysis.prior == sw.Prior(2)


def test_the_answer_gives_another_pair_of_arms_without_a_refit(make):
    data = trial(900).assign(
        t=lambda d: np.where(d.index % 3 == 0, "c", d["t"].map({0: "a", 1: "b"}))
    )
    roles = {"treatment": "t", "outcome": "y", "treated": "b", "control": "a"}
    studio = make(sw.Studio, data, draws=100, **roles)
    studio.run(wait=True)
    post, answer = studio.posterior, studio.answer
    answer._contrast.dropdowns["control"].value = "c"
    answer._population.value = "treated"
    studio.wait()
    expected = post.ate(treated="b", control="c", population="treated")
    assert (studio.posterior, studio.stale, answer.error) == (post, False, "")
    assert expected.headline() in answer._sentence.value
    risks = data.groupby("t")["y"].mean()
    dots = [mark["x"] for mark in answer._estimates.spec["marks"] if mark["type"] == "dot"]
    assert [dots[0], dots[-1]] == pytest.approx(
        [100 * expected.mean, 100 * (risks["b"] - risks["c"])]
    )
    assert f"{expected.e_value()[0]:.2f}" in answer._figures.value
    exec(studio.code, names := {"data": data})
    np.testing.assert_array_equal(names["effect"].draws, expected.draws)


def test_the_answer_says_first_what_the_data_cannot_answer(make):
    data = trial(900).assign(
        z=lambda d: d["z"].mask(d.index < 300, 2), t=lambda d: d["t"] * (d.index >= 300)
    )
    studio = make(sw.Studio, data, method="mcmc", draws=10, tune=0, rng=0)
    studio.run(wait=True)
    answer = studio.answer
    first = said(answer._first)
    assert "33.3%" in first
    assert "effective draws" in first or "too few draws" in first
    assert not re.search(r"\w=", first + said(answer._others))
    press(answer._first, "Answer for those who could get either")
    studio.wait()
    assert "33.3%" not in said(answer._first)
    assert studio.posterior.ate(population="overlap").headline() in answer._sentence.value
    press(answer._first, "Sample more")
    studio.wait()
    assert studio.posterior.settings["draws"] == 20


def test_a_late_result_never_replaces_a_newer_one(make, monkeypatch):
    summarising, release = threading.Event(), threading.Event()
    notes = sw.Posterior.notes.fget

    def slow_for_the_old_run(self):
        if self.prior.kappa == 1:
            summarising.set()
            release.wait(PATIENCE)
        return notes(self)

    monkeypatch.setattr(sw.Posterior, "notes", property(slow_for_the_old_run))
    studio = make(sw.Studio, draws=20)
    studio.run()
    assert summarising.wait(PATIENCE)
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
    assert "draws must be a whole number" in said(studio.sampler._error)
    assert studio._page == "Sampling"
    studio.sampler._controls["draws"].value = 5
    monkeypatch.setattr(sw.Run, "traces", lambda self: 1 / 0)
    studio.run(wait=True)
    assert "ZeroDivisionError" in said(studio.sampler._error)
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


@pytest.mark.parametrize("name", sorted(set(widgets.__all__) - {"Excerpt"}))
def test_each_widget_stands_alone_with_a_picture_and_a_stable_repr(make, stones, name):
    takes_posterior = "posterior" in signature(getattr(widgets, name)).parameters
    for arguments in ([], [stones] * takes_posterior):
        widget = make(getattr(widgets, name), *arguments)
        widget.wait()
        bundle = widget._repr_mimebundle_()
        assert base64.b64decode(bundle["image/png"]).startswith(b"\x89PNG")
        assert (bundle["text/plain"], widget.error) == (f"<stagewidgets {name}>", "")
