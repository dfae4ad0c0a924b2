"""Gaps, weights, times and other kinds of outcome, from the Data page to the exported code."""

import re

import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets import widgets

from ..support import wide_trial
from .driving import edit, parts_of, position, row, said, visit_every_page

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
QUESTION = {"treatment": "t", "confounders": ["z", "x"]}
QUICK = {"draws": 100, "chains": 2}


@pytest.fixture(scope="module")
def data():
    table, rng = wide_trial(400), np.random.default_rng(2)
    return table.assign(
        x=table["x"].mask(table.index % 10 == 0),
        kg=60 + 3 * table["t"] + 2 * table["z"] + rng.normal(size=400),
        grade=table["y"] + table["a"] + table["b"],
        days=rng.integers(1, 900, 400),
        w=rng.uniform(1, 3, 400),
        ward=table.index % 40,
    )


def design(editor, role, name):
    editor._form.design.pickers[role]._handle_custom_msg({"add": position(editor, name)}, [])


def assert_answers_as_fit_does(studio, data, **options):
    studio.run(wait=True)
    assert visit_every_page(studio) == {}
    options = {"missing": "model", "rng": 1} | QUESTION | QUICK | options
    expected = sw.fit(data, **options).ate(**studio.answer.asked)
    exec(studio.code, names := {"data": data})
    for effect in (studio.answer.effect, studio.effects.effect, names["effect"]):
        np.testing.assert_array_equal(effect.draws, expected.draws)
    return expected


def test_a_measured_outcome_with_gaps_and_a_design_speaks_of_means(make, data):
    studio = make(sw.Studio, data, outcome="kg", **QUESTION, **QUICK)
    roles, statuses = {"weights": "w", "clusters": "ward", "strata": "z"}, []
    for role, name in roles.items():
        design(studio.order_editor, role, name)
    monitor = studio.sampler._monitor
    monitor._words.observe(lambda change: statuses.append(change["new"]), "value")
    effect = assert_answers_as_fit_does(studio, data, outcome="kg", **roles)
    assert any("Imputing" in status for status in statuses)
    assert (studio.posterior.rows, monitor._progress.value) == (400, 1)
    dot = next(mark for mark in studio.answer._estimates.spec["marks"] if mark["type"] == "dot")
    assert dot["x"] == pytest.approx(effect.mean)
    assert [scale for _, scale in studio.effects._scale.options] == ["difference", "ratio"]
    for page in (studio.answer, studio.effects):
        for part in parts_of(page._content):
            shown = re.sub("<.*?>", "", str(getattr(part, "spec", getattr(part, "value", ""))))
            assert not re.search("risk|percentage", shown, re.IGNORECASE)


def test_an_outcome_can_be_a_mean_bands_or_any_of_its_levels(make, data):
    studio = make(sw.Studio, data, outcome="grade", **QUESTION, **QUICK)
    editor = studio.order_editor
    assert "Choose: Event" in editor.problem
    edit(editor, "grade", form="continuous")
    assert editor.analysis.is_measured
    edit(editor, "grade", form="auto")
    editor._form.contrast.ticks.value = [2, 3]
    assert_answers_as_fit_does(studio, data, outcome="grade", event=[2, 3])
    studio.answer._contrast.ticks.value = [0]
    assert studio.effects.asked["event"] == 0

    editor = make(widgets.OrderEditor, data, outcome="kg", **QUESTION)
    edit(editor, "kg", form="at", cuts="62")
    editor._form.contrast.dropdowns["event"].value = "≥62"
    assert (editor.analysis.is_measured, editor.analysis.contrast["event"]) == (False, "≥62")


def test_times_give_curves_that_pass_through_the_answer(make, data):
    studio = make(sw.Studio, data, outcome="y", **QUESTION, **QUICK)
    editor, form = studio.order_editor, studio.order_editor._form.design
    design(editor, "time", "days")
    form.horizon.value = "a year"
    assert "The horizon must be a number" in said(form.notices)
    form.horizon.value = "365"
    edit(editor, "y", level=0, called="well when last seen")
    assert (editor.problem, form.censored.label) == ("", "well when last seen")
    edit(editor, "y", level=0, called="")
    assert "days" not in editor.order
    effect = assert_answers_as_fit_does(studio, data, outcome="y", time="days", horizon=365)
    lines = [mark for mark in studio.answer._curves.spec["marks"] if mark["type"] == "line"]
    risks = [dict(zip(line["x"][::2], line["y"][::2], strict=True))[365] for line in lines]
    assert risks[0] - risks[1] == pytest.approx(100 * effect.mean, abs=0.02)
    export = studio.export
    for name in ("risk over time", "baseline (Table 1)", "leaving out a confounder"):
        export._table.value = name
        assert export._table_file()[1].count(b"\n") > 2
    export._figure.value = "risk over time"
    assert b"<svg" in export._figure_file()[1]


def test_all_the_rest_passes_over_the_design_and_a_new_table_forgets_it(make, data):
    editor = make(widgets.OrderEditor, data, outcome="y", weights="w", **QUESTION)
    editor._form.rest.click()
    assert row(editor, "days")["doubt"] == "not reviewed"
    design(editor, "time", "days")
    assert not {"w", "days"} & set(editor.analysis.confounders)
    editor._source.examples.value = "Quitting smoking (NHEFS)"
    assert (editor.problem, editor.analysis.design) == ("", {})
