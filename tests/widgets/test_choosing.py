"""Reviewing confounders, naming variables, and the notes that reach the answer."""

import io

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets import widgets
from stagewidgets.workflow.report import report_page

from ..support import assert_same_results, trial
from .driving import edit, pick, position, press, replay, row, said, upload

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
ROLES = {"treatment": "t", "outcome": "y"}


def review(editor, **message):
    if "name" in message:
        message["id"] = position(editor, message.pop("name"))
    editor._review.view._handle_custom_msg(message, [])


def doubts(source):
    kinds = ("unreviewed", "unsure", "guessed", "left_out_as_later")
    return [(note.kind, note.weight, note.columns) for note in source.notes if note.kind in kinds]


@pytest.mark.usefixtures("unrendered")
def test_what_is_not_reviewed_is_named_on_the_answer_in_the_report_and_in_the_file(make):
    data = trial().assign(w=lambda d: d.index % 2, ill_after=lambda d: d.index // 2 % 2)
    studio = make(sw.Studio, data, confounders=["z"], draws=50, **ROLES)
    editor = studio.order_editor
    editor._form.rest.click()
    listed = [(item["name"], item["suspect"]) for item in editor._review.view.items]
    assert listed == [("ill_after", True), ("w", False)]
    studio.run(wait=True)
    studio.posterior.save(file := io.BytesIO())
    saved = sw.load(io.BytesIO(file.getvalue()))
    assert doubts(saved) == [
        ("unreviewed", 2, ("ill_after",)),
        ("unreviewed", 1, ("w",)),
    ]
    assert "'ill_after'" in said(studio.answer._first)
    assert "'w'" in said(studio.answer._others)
    for text in (report_page(saved), studio.code):
        assert "Adjusted for without a review" in text
    press(studio.answer._first, "Settle it on the Data page")
    assert studio._page == "Data"

    review(editor, others="before")
    review(editor, name="ill_after", timing="after")
    assert editor.analysis.confounders == ["z", "w"]
    assert doubts(editor.analysis) == [("left_out_as_later", 0, ("ill_after",))]
    editor._form.rest.click()
    assert editor.analysis.confounders == ["z", "w"]
    review(editor, name="ill_after", timing="unsure")
    assert editor.analysis.confounders == ["z", "w", "ill_after"]
    assert (doubts(editor.analysis), studio.stale) == ([("unsure", 1, ("ill_after",))], True)


def test_a_guess_says_what_it_left_out_until_it_is_accepted(make):
    studio = make(sw.Studio, trial().assign(age=lambda d: d.index * 0.1), draws=50)
    studio.run(wait=True)
    for place in (studio.order_editor._form.notices["confounder"], studio.answer._first):
        assert "'t' as treatment; 'y' as outcome; 'z' as confounder" in said(place)
        assert "The guess left out 'age'" in said(place)
    press(studio.order_editor._form.notices["confounder"], "They are right")
    assert doubts(studio.order_editor.analysis) == []


def test_readable_names_keep_the_contrast_and_reach_the_answer_and_the_code(make):
    data = trial()
    studio = make(sw.Studio, data, confounders=["z"], draws=200, treated=0, **ROLES)
    editor = studio.order_editor
    studio.run(wait=True)
    before = studio.posterior.ate().draws
    edit(editor, "t", label="Smoking")
    edit(editor, "t", level=0, called="went on")
    edit(editor, "t", level=1, called="quit")
    edit(editor, "y", level=1, called="died")
    edit(editor, "z", label='it\'s\n"odd"')
    assert editor.analysis.contrast == {"treated": "went on", "control": "quit", "event": "died"}
    for change, refusal in [
        ({"label": "y"}, "another column has that name"),
        ({"level": 0, "called": "Quit"}, "another level has that name"),
        ({"level": 0, "called": "NA"}, "it means missing"),
    ]:
        edit(editor, "t", **change)
        assert refusal in editor.error
    studio.run(wait=True)
    assert "Smoking = went on" in studio.answer._sentence.value
    np.testing.assert_array_equal(studio.posterior.ate().draws, before)
    assert_same_results(replay(studio.code, data=data), studio.posterior)
    assert list(data) == ["z", "t", "y"]


def test_names_start_from_a_files_labels_unless_a_program_gave_the_question(make, tmp_path):
    long = "Whether the patient was alive at the end of the study"
    trial().to_stata(
        path := tmp_path / "trial.dta",
        write_index=False,
        variable_labels={"t": "Surgery", "y": long, "z": "Surgery"},
    )
    editor = make(widgets.OrderEditor, path)
    assert (editor.order, row(editor, "y")["offered"]) == (["z", "Surgery", "y"], long)
    assert make(widgets.OrderEditor, path, **ROLES).order == ["z", "t", "y"]


def test_a_new_name_does_not_change_how_a_column_is_taken(make):
    data = trial().assign(age=lambda d: 20 + d.index % 30)
    editor = make(widgets.OrderEditor, data, confounders=["age"], **ROLES)
    edit(editor, "age", label="patient id")
    assert list(editor.analysis.continuous) == ["patient id"]


def test_a_note_offers_the_role_that_it_advises(make):
    twice = pd.concat([trial(200).assign(patient_id=range(200))] * 3, ignore_index=True)
    editor = make(widgets.OrderEditor, twice, confounders=["z"], **ROLES)
    press(editor._notices, "Take patient_id as the clusters")
    assert (editor.analysis.design, editor._notices.items) == ({"clusters": "patient_id"}, [])
    leaky = trial().assign(dead=lambda d: d["y"])
    editor = make(widgets.OrderEditor, leaky, confounders=["z", "dead"], **ROLES)
    press(editor._notices, "Leave dead out")
    assert editor.analysis.confounders == ["z"]


def test_notes_are_ranked_and_their_buttons_come_from_their_remedies(make):
    data = trial().assign(z=lambda d: pd.Categorical(d["z"].mask(d.index < 150), [0, 1, 2]))
    editor = make(widgets.OrderEditor, data, confounders=["z"], missing="drop", **ROLES)
    first, *_, last = editor._notices.items
    assert ("150" in first["text"], last["kind"]) == (True, "housekeeping")
    press(editor._notices, first["remedies"][0])
    assert editor.analysis.rows == 400
    upload(editor, "next.csv", trial().to_csv(index=False).encode())
    pick(editor, "confounder", "z")
    assert editor._notices.items == []
