"""The Data page's logic, and the wording of messages, without a browser."""

import re

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets import widgets
from stagewidgets.widgets.kit.plain import plain
from stagewidgets.widgets.kit.terms import explained

from ..support import assert_same_results, from_counts, trial
from .driving import edit, pick, press, replay, row, said, upload, visit_every_page

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")


def wide_table(rows=400):
    rng = np.random.default_rng(1)
    return trial(rows).assign(
        patient_id=range(rows),
        code=[f"p{i}" for i in range(rows)],
        age=rng.integers(20, 80, rows),
        health=rng.choice(["poor", "fair", "good", "refused"], rows),
        site="north",
        rare=np.where(np.arange(rows) < 20, np.arange(rows) % 2, np.nan),
    )


def ask(editor):
    pick(editor, "treatment", "t")
    pick(editor, "outcome", "y")


def test_a_wide_table_opens_with_nothing_chosen_and_no_error(make):
    studio = make(sw.Studio, wide_table())
    editor = studio.order_editor
    assert (editor.order, editor.problem) == ([], "Choose the treatment and the outcome.")
    assert studio.sampler._buttons["Run"].disabled
    assert visit_every_page(studio) == {}
    press(studio._blocked, "Go to the Data page")
    assert (studio._page, studio._blocked.items) == ("Data", [])
    ask(editor)
    assert "No confounder is chosen" in said(editor._form.notices["confounder"])


def test_guesses_are_marked_until_they_are_accepted(make):
    editor = make(widgets.OrderEditor, trial())
    assert [item["doubt"] for item in editor._list.items] == ["a guess"] * 3
    press(editor._form.notices["confounder"], "They are right")
    assert [item["doubt"] for item in editor._list.items] == [None] * 3
    assert not any(item["doubt"] for item in make(widgets.OrderEditor)._list.items)


def test_all_the_rest_leaves_out_what_cannot_be_a_confounder_and_says_so(make):
    editor = make(widgets.OrderEditor, wide_table())
    ask(editor)
    editor._form.rest.click()
    assert (editor.problem, editor.analysis.confounders) == ("", ["z", "age", "health"])
    note = said(editor._form.notices["confounder"])
    for words in ("identifier: 'patient_id', 'code'", "constant: 'site'", "missing: 'rare'"):
        assert words in note
    assert "continuous; banded in the tree as <" in row(editor, "age")["detail"]


def test_roles_place_the_variables_and_trying_one_loses_nothing(make):
    editor = make(widgets.OrderEditor, wide_table())
    pick(editor, "outcome", "y")
    pick(editor, "confounder", "z", "health")
    pick(editor, "treatment", "t")
    pick(editor, "confounder", "age")
    assert editor.order == ["z", "health", "age", "t", "y"]
    orders = {}
    for role, _ in row(editor, "z")["roles"][::-1]:
        edit(editor, "z", role=role)
        orders[role] = editor.order[2:]
        if role == "continuous covariate":
            assert "does not adjust" in row(editor, "z")["detail"]
    assert (orders["mediator"], orders["later"]) == (["t", "z", "y"], ["t", "y", "z"])
    assert editor.analysis.order == ["z", "health", "age", "t", "y"]


def test_the_code_reproduces_merged_levels_missing_marks_and_bands(make):
    data = wide_table()
    data.loc[:9, "age"] = 999
    before = data.copy()
    studio = make(sw.Studio, data, draws=50, chains=1, missing="drop")
    editor = studio.order_editor
    ask(editor)
    pick(editor, "confounder", "age", "health", "z")
    assert "999" in said(editor._notices)
    assert editor._notices.items[0]["remedies"] == ["Mark values of age as missing"]
    edit(editor, "age", codes="999", form="at", cuts="40 60")
    edit(editor, "health", level=2, fate="0")
    edit(editor, "health", level=3, fate="missing")
    studio.run(wait=True)
    post = studio.posterior
    assert post.levels["health"] == ["fair or poor", "good"]
    assert (post.levels["age"], list(post.continuous)) == (["<40", "40 to <60", "≥60"], ["age"])
    assert post.rows == ((data["age"] != 999) & (data["health"] != "refused")).sum()
    assert_same_results(replay(studio.code, data=data), post)
    assert data.equals(before)


@pytest.mark.parametrize(
    ("role", "name", "message", "remedy"),
    [
        ("confounder", "patient_id", "looks like an identifier", "Leave patient_id out"),
        ("confounder", "patient_id", "looks like an identifier", "It is a measurement"),
        ("confounder", "code", "looks like an identifier", "Leave code out"),
        ("treatment", "score", "is a measurement", "Cut it in two at its median"),
    ],
)
def test_a_problem_stands_in_its_row_with_a_button_that_mends_it(make, role, name, message, remedy):
    studio = make(sw.Studio, wide_table().assign(score=np.sin(np.arange(400))))
    editor = studio.order_editor
    ask(editor)
    pick(editor, role, name)
    shown = row(editor, name)
    assert message in shown["problem"]
    assert not re.search(r"\w=|sw\.", shown["problem"])
    assert studio.sampler._buttons["Run"].disabled
    edit(editor, name, remedy=shown["remedies"].index(remedy))
    if role == "treatment":
        editor._form.contrast.dropdowns["treated"].index = 2
    assert (editor.problem, studio.sampler._buttons["Run"].disabled) == ("", False)


def test_the_contrast_is_asked_for_and_can_be_turned_round(make):
    editor = make(widgets.OrderEditor, trial().replace({"t": {0: 5, 1: 7}}))
    assert "Choose: Treated, Control" in said(editor._form.notices["treatment"])
    labels = editor._form.contrast.dropdowns
    labels["treated"].value = 7
    assert editor.analysis.contrast == {"treated": 7, "control": 5, "event": 1}
    labels["control"].value = 7
    assert editor.analysis.contrast == {"treated": 5, "control": 7, "event": 1}


def test_an_order_keeps_the_papers_model(make):
    data = trial().assign(years=lambda d: d.index % 12)
    order = ["years", "z", "t", "y"]
    analysis = make(widgets.OrderEditor, data, order, treatment="t", outcome="y").analysis
    assert (analysis.prior, analysis.levels["years"]) == (sw.Prior(), list(range(12)))


def test_uploads_that_fail_leave_the_table_and_lead_to_the_reading_options(make):
    editor = make(widgets.OrderEditor)
    upload(editor, "bad.csv", b"a,b\n1,2\n1,2,3\n")
    assert "'bad.csv': line 3" in said(editor._error)
    assert (editor.analysis.rows, editor._source._fold.unfolded) == (700, False)
    press(editor._error, "Set “Separator”")
    assert editor._source._fold.unfolded
    editor._source.upload._handle_custom_msg({"name": "big.csv", "size": 2**30, "offset": 0}, [])
    assert "the limit for uploads is 200 MB" in editor.error


def test_a_reading_option_keeps_the_roles(make):
    editor = make(widgets.OrderEditor)
    data = wide_table().assign(z=lambda d: np.array(["NA", "EU", "AS"])[d.index % 3])
    upload(editor, "wide.csv", data.to_csv(index=False).encode())
    ask(editor)
    pick(editor, "confounder", "health", "z")
    edit(editor, "health", level=2, fate="0")
    assert editor.analysis.levels["z"] == ["AS", "EU", "(missing)"]
    editor._source.options["na_values"].value = "(none)"
    assert editor.order == ["health", "z", "t", "y"]
    assert editor.analysis.levels["z"] == ["AS", "EU", "NA"]
    assert editor.analysis.levels["health"][0] == "fair or poor"


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (
            "It rests on the prior. Merge levels, or use where=.",
            "It rests on the prior. Merge levels.",
        ),
        (
            "R-hat is 1.3. Do not rely on it; raise tune= and thin=, or call sample_more().",
            "R-hat is 1.3. Do not rely on it.",
        ),
        (
            "The limit for method='exact' is 20. Use method='auto'.",
            "The limit for method exact is 20.",
        ),
        ("Rows were dropped. 'It. Has where=' is why.",) * 2,
        ("No rows. Such as dose = mg=5.",) * 2,
    ],
)
def test_messages_lose_their_python_and_keep_their_facts(message, words):
    assert plain(message) == words


def test_only_our_own_words_are_explained():
    words = explained("[Stages] of {}", "<b>[stage]")
    assert words.count("<dfn") == 1
    assert words.endswith("Stages</dfn> of &lt;b&gt;[stage]")


def test_recode_merges_in_order_and_keeps_numbers_as_numbers():
    sizes = pd.Series(pd.Categorical(["S", "L", "M", "?"], ["S", "M", "L", "?"]), name="size")
    merged = sw.recode(sizes, {"S": "S or M", "M": "S or M", "?": None})
    assert list(merged.cat.categories) == ["S or M", "L"]
    assert merged.cat.codes.tolist() == [0, 1, 0, -1]
    weights = pd.Series([61.5, 99.9, 70], dtype="float32", name="kg")
    np.testing.assert_array_equal(sw.recode(weights, {99.9: None}), [61.5, np.nan, 70])
    for column, changes, message in [
        (sizes, {"XL": "L"}, "'XL' is not a level of 'size'"),
        (weights, {999: None}, "'kg' has no value 999"),
        (sizes, ["S"], "must be a mapping"),
    ]:
        with pytest.raises(sw.StagewidgetsError, match=message):
            sw.recode(column, changes)


def falls():
    """Nobody who was not assessed is referred."""
    counts = [[[700, 300], [0, 0]], [[100, 150], [210, 190]]]
    return from_counts(counts, ["assessed", "referred", "fall"])


def test_a_branch_is_marked_impossible_by_hand_or_from_its_notice(make):
    roles = {"treatment": "referred", "outcome": "fall", "counts": "n"}
    studio = make(sw.Studio, falls(), confounders=["assessed"], draws=200, **roles)
    editor, form = studio.order_editor, studio.order_editor._impossible

    def mark(*levels):
        for level in levels:
            option = next(o for o in form.picker.options if o["name"] == level)
            form.picker._handle_custom_msg({"add": option["id"]}, [])
        press(form.notices, "Mark as impossible")

    mark("assessed = 1", "referred = 1")
    assert "the table has 400 rows on it" in editor.problem
    press(editor._form.notices["confounder"], "Allow assessed = 1, referred = 1")
    press(editor._notices, "Impossible: assessed = 0, referred = 1")
    assert editor.analysis.impossible == [{"assessed": 0, "referred": 1}]
    press(form.notices, "Allow it again")
    assert not editor.analysis.impossible
    mark("referred = 1", "assessed = 0")
    studio.run(wait=True)
    assert studio.answer.error == ""
    assert studio.answer.effect.mean == pytest.approx(190 / 400 - 150 / 250, abs=0.015)
    assert_same_results(replay(studio.code, data=falls()), studio.posterior)


def test_a_suggested_order_and_arms_kept_apart_reach_the_code(make):
    data = wide_table().assign(w=lambda d: (d["health"] == "good") & (d["z"] == 1))
    studio = make(sw.Studio, data, draws=50, chains=1)
    editor, priors = studio.order_editor, studio.prior_editor
    priors._apart.value = True  # under the paper's prior, which the larger tree will replace
    ask(editor)
    pick(editor, "confounder", "w", "age", "health", "z")
    editor._ordering.button.click()
    studio.wait()
    assert "Data alone seldom settle a causal order" in said(editor._ordering.notices)
    press(editor._ordering.notices, "Use this order")
    best = sw.search_order(data, [["w", "age", "health", "z"], ["t"], ["y"]]).best
    assert editor.order == best != ["w", "age", "health", "z", "t", "y"]
    studio.run(wait=True)
    post = studio.posterior
    assert (post.order, post.prior) == (best, sw.RulePrior(apart="arms"))
    stages = post.partitions("y")
    assert (stages[..., ::2] != stages[..., 1::2]).all()
    assert_same_results(replay(studio.code, data=data), post)
