"""The For whom page shows what `effect_stages` gives."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets import widgets

from ..support import fit
from ..workflow.test_effect_stages import QUESTION, planted
from .driving import is_shown, press, said

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
SHALLOW = sw.RulePrior(max_depth=1)


@pytest.fixture(scope="module")
def table():
    return planted(800, size=3).replace({"sex": {"f": "<i>f"}})


@pytest.fixture(scope="module")
def post(table):
    return fit(table, **QUESTION, prior=SHALLOW)


def opened(make, post):
    page = make(widgets.ForWhomExplorer, post)
    page.wait()
    assert page.error == ""
    return page


def click(page, view, **message):
    view._handle_custom_msg(message, [])
    page.wait()


def dots(chart, kind):
    return [m["x"] for m in chart.spec["marks"] if (m["type"], m["kind"]) == ("dot", kind)]


def test_a_click_on_a_stage_shows_its_own_people_arms_and_balance(make, post, table):
    page, stages = opened(make, post), post.effect_stages()
    assert stages.headline() in page._verdict.value
    best = stages.rules()["mean"].idxmax()
    cut = float(re.fullmatch(r"age ≥ (\d+) and sex = <i>f", stages.rules()["rule"][best])[1])
    inside = table[(table["age"] >= cut) & (table["sex"] != "m")]
    click(page, page._tree, vertex=f"effect_s{best}")
    assert (page.stage, page._which.value) == (best, best)
    assert page._tree.marks == {f"effect_s{best}": "chosen"}
    assert "&lt;i&gt;f" in page._arms.value
    for rows in inside["t"].value_counts():
        assert f">{rows}<" in page._arms.value
    labels = [row["label"] for row in page._people.spec["rows"]]
    north = labels.index("region = north")
    for kind, people in (("estimate", inside), ("aside", table)):
        share = 100 * (people["region"] == "north").mean()
        assert dots(page._people, kind)[north] == pytest.approx(share)
    after = stages.balance(best)["after"].abs()
    assert sorted(dots(page._balance, "estimate")) == pytest.approx(sorted(after))

    together = stages.coclustering()
    click(page, page._heatmap, cell=[0, len(together) - 1])
    assert page.stage == together.index[0][0]
    assert f"probability {together.iloc[0, -1]:.2f}" in page._pair.value
    page.stage = 99
    page.wait()
    assert page.error == f"stage runs from 0 to {len(stages) - 1}; got 99."


def test_the_ball_follows_its_controls_and_the_check_waits_to_be_asked(make, post):
    page, stages = opened(make, post), post.effect_stages()
    page._rivals.level.value = 0.99
    page.wait()
    page._rivals.member.value = ("lower", 0)
    page.wait()
    ball = stages.credible_ball(0.99)
    assert page._rivals.distances.spec["rules"][0]["x"] == ball.radius
    lost, gained = ball.summary().loc[("lower", 0), ["lost", "gained"]].astype(int)
    assert re.search(f"replaces {lost} rules? with {gained}", page._rivals.about.value)
    assert page._thirds.spec == {}
    page._check.click()
    page.wait()
    assert stages.check().sentence() in page._checked.value
    assert dots(page._thirds, "estimate") == pytest.approx(list(stages.check().summary()["mean"]))
    page.ask({"treated": 0, "control": 1})
    page.wait()
    assert (page._thirds.spec, page._checked.value) == ({}, "")
    assert "effect of t = 0 rather than t = 1" in page._verdict.value


def test_where_nothing_varies_or_can_be_said_there_is_one_stage(make, table):
    stones = fit(sw.datasets.kidney_stones(), treatment="treatment", outcome="success")
    page = make(widgets.ForWhomExplorer, stones)
    page.wait()
    assert "do not say what to compare" in page.error
    page._contrast.dropdowns["treated"].value = "open surgery"
    page.wait()
    assert "There is no evidence" in page._verdict.value
    assert "could have been missed" in page._sentence.value
    assert (page._tree.svg.count('class="node vertex"'), is_shown(page._within)) == (1, False)
    page.posterior = fit(table.head(30), **QUESTION, prior=SHALLOW)
    page.wait()
    assert "cannot say" in page._verdict.value
    assert (is_shown(page._doubts), page.error) == (False, "")
    page.posterior = fit(table[["sex", "t"]], treatment=None, outcome=None)
    page.wait()
    assert (page._verdict.value, page.error[:18]) == ("", "There is no effect")


def test_people_without_a_comparison_are_flagged_and_more_stages_are_offered(make):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(3000, 5)), columns=list("abcdt"))
    kind = data[list("abcd")] @ [1, 2, 4, 8]
    data["t"] = data["t"].mask(kind == 15, 1)
    data["y"] = 3 * data["t"] * (7 * kind % 16) + rng.normal(size=3000)
    page = opened(make, fit(data, confounders=list("abcd"), prior=SHALLOW))
    assert len(page.stages) == 8
    press(page._others, "Show them all")
    page.wait()
    rules = page.stages.rules()
    assert len(page._which.options) == len(rules) == page.options["max_stages"] > 8
    for stage in (rules["empty_arm"].idxmax(), rules["empty_arm"].idxmin()):
        page.stage = stage
        page.wait()
        assert ("no comparison" in page._arms.value, page.error) == (rules["empty_arm"][stage], "")


@pytest.mark.parametrize("timed", [False, True])
def test_risks_with_a_design_and_gaps_are_shown_alike_after_loading(make, table, timed):
    rng = np.random.default_rng(1)
    data = table.assign(
        y=(table["y"] > 5.5) * 1,
        grade=table["grade"].mask(table.index % 20 == 0),
        w=rng.uniform(1, 2, len(table)),
        ward=table.index % 80,
        days=rng.integers(1, 400, len(table)),
    )
    design = {"time": "days", "horizon": 365} if timed else {"missing": "model", "weights": "w"}
    post = fit(data, **QUESTION, **design, clusters="ward", prior=SHALLOW)
    post.save(file := io.BytesIO())
    page, loaded = opened(make, post), opened(make, sw.load(io.BytesIO(file.getvalue())))
    assert len(page.stages) > 1
    shown = [float(risk) for risk in re.findall(r">([\d.]+)%<", page._arms.value)]
    risks = page.stages.rules().loc[0, ["risk_treated", "risk_control"]]
    assert shown == pytest.approx(list(100 * risks), abs=0.5)
    assert "percentage points" in page._arms.value
    assert (page._arms.value, page._people.spec) == (loaded._arms.value, loaded._people.spec)


def test_the_studio_shares_its_question_and_exports_the_stages(make, table):
    studio = make(sw.Studio, table, **QUESTION, prior=SHALLOW, draws=50, chains=2)
    studio.run(wait=True)
    studio.answer.ask({"treated": 0, "control": 1, "population": "treated"})
    page, export = studio.for_whom, studio.export
    studio.show("For whom")
    page._by.label, page._better.value = "sex", "lower"
    studio.wait()
    assert "The answer is for the treated" in said(page._first)
    assert "benefit" in page._tree.svg
    exec(studio.code, names := {"data": table})
    np.testing.assert_array_equal(names["stages"].draws, page.stages.draws)
    assert names["stages"].relevance().index.tolist() == ["sex"]
    assert (page.stages.rules()["mean"] < 0).all()
    page._contrast.dropdowns["treated"].value = 1
    assert studio.answer.asked == {"population": "treated"}

    studio.show("Export")
    studio.wait()
    for name in (name for name, _ in export._table.options if name.startswith("for whom")):
        export._figure.value = export._table.value = name
        assert b"<svg" in export._figure_file()[1]
        assert export._table_file()[1].count(b"\n") > 1
    export._table.value = "for whom: stages"
    assert b"sex = m" in export._table_file()[1]
