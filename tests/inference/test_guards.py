"""Each guard names what was planted, keeps it in a saved file, and is quiet on a clean table."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.dummy import DummyClassifier

import stagewidgets as sw

from ..benchmarks.collected import CONFOUNDERS, followed, people
from ..support import fit, trial

QUESTION = {"treatment": "t", "outcome": "y", "confounders": CONFOUNDERS}


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    return followed(rng, people(rng, 1000))


def noise(rows=1000, seed=1):
    return np.random.default_rng(seed).normal(size=rows)


def of_kind(kind, source):
    return [note for note in source.notes if note.kind == kind]


def prepared(kind, table, *more, **options):
    asked = QUESTION | {"confounders": [*CONFOUNDERS, *more]} | options
    return of_kind(kind, sw.prepare(table, **asked))


def named(notes):
    return [(note.columns, note.leads) for note in notes]


def test_a_clean_table_has_nothing_to_say(table):
    others = {"id": range(1000), "site": np.arange(1000) % 20, "dose": table.t * table.age}
    assert fit(table.assign(**others), **QUESTION).ate().warnings == []


def test_an_outcome_in_disguise_is_named(table):
    table = table.assign(
        cause=np.where(table.y, np.where(table.sex, "heart", "other"), "alive"),
        died_on=np.where(table.y, noise(), np.nan),
    )
    assert named(prepared("gives_away", table, "cause")) == [(("cause",), True)]
    assert named(prepared("gives_away", table, "died_on", missing="model")) == [
        (("died_on",), True)
    ]


def test_a_measurement_may_have_a_strong_baseline_but_not_its_own_parts(table):
    before = 70 + 15 * noise()
    after = before + 3 * table.t + 4 * noise(seed=2)
    table = table.assign(before=before, after=after, logged=np.log(after))
    assert not prepared("gives_away", table.assign(y=after), "before")
    assert named(prepared("gives_away", table.assign(y=after), "logged")) == [(("logged",), True)]
    change = table.assign(y=(after - before).round(1))
    assert named(prepared("gives_away", change, "before", "after")) == [(("before", "after"), True)]


def test_a_time_may_follow_from_the_date_of_entry_only_without_an_event(table):
    entry = np.random.default_rng(1).uniform(0, 900, 1000)
    days = np.where(table.y, (1000 - entry) * expit(2 * noise()), 1000 - entry)
    table = table.assign(entry=entry, days=days, length=(days / 30).round(1))
    assert not prepared("gives_away", table, "entry", time="days")
    (note,) = prepared("gives_away", table, "length", time="days")
    assert note.columns == ("length",)
    assert "'days'" in note.text


def test_unequal_follow_up_is_no_confounder(table):
    event, lost = np.random.default_rng(1).random((2, 1000))
    table["fu_days"] = np.where(table.y, 1000 * event**2, 300 + 1200 * lost)
    assert named(prepared("gives_away", table, "fu_days")) == [(("fu_days",), True)]


def test_many_levels_give_nothing_away_by_chance(table):
    site = pd.Categorical(np.random.default_rng(1).integers(700, size=1000))
    assert not prepared("gives_away", table.assign(site=site), "site")


def test_an_unused_identifier_with_repeats_points_to_clusters(table):
    visits = pd.concat([table] * 3).reset_index(names="patient_id").assign(marker=noise(3000))
    (note,) = prepared("repeats", visits)
    assert (note.remedy, note.leads) == ({"clusters": "patient_id"}, True)
    assert not prepared("repeats", visits, clusters="patient_id")


@pytest.mark.parametrize(("copies", "leads"), [(50, False), (400, True)])
def test_copied_rows_are_counted(table, copies, leads):
    table["marker"] = noise()
    (note,) = prepared("repeats", pd.concat([table, table[:copies]]))
    assert note.text.startswith(f"{copies} rows of")
    assert note.leads == leads


def test_copies_show_even_among_few_levels_but_chance_ties_do_not(table):
    coarse = table.assign(age=table.age // 10, marker=table.marker > 1)
    assert not prepared("repeats", coarse)
    assert prepared("repeats", pd.concat([coarse] * 2))
    assert not prepared("repeats", followed(np.random.default_rng(1), pd.concat([table] * 3)))


def test_visits_without_an_identifier_are_noticed(table):
    visits = pd.concat([table] * 3).assign(y=(noise(3000) > 0) * 1)
    assert "one person's visits" in prepared("repeats", visits)[0].text


@pytest.mark.parametrize("label", ["Unknown", "9 - not recorded", "Lost to follow-up", "?"])
def test_an_unknown_outcome_has_a_remedy_that_works(table, label):
    table["y"] = np.where(table.index % 5 == 0, label, np.where(table.y, "won", "lost"))
    (note,) = prepared("unknown_outcome", table)
    assert (note.share, note.leads, note.columns) == (0.2, True, ("y",))
    assert not prepared("unknown_outcome", table, **note.remedy)


def test_censoring_is_no_unknown_outcome(table):
    table = table.assign(y=np.where(table.y, "died", "censored"), days=np.exp(noise()))
    assert prepared("unknown_outcome", table)
    assert not prepared("unknown_outcome", table, time="days", censored="censored")


def test_a_call_without_an_order_says_what_it_adjusts_for():
    table, roles = trial().assign(late=lambda d: d.index % 2), {"treatment": "t", "outcome": "y"}
    (note,) = of_kind("no_order", sw.prepare(table, **roles))
    assert note.text.endswith("to the left of 't': 'z'. It is not adjusted for 'late'.")
    for others in (roles | {"order": list(table)}, roles | {"confounders": ["z"]}, {}):
        assert not of_kind("no_order", sw.prepare(table, **others))


@pytest.mark.parametrize("name", ["PERWT", "expansion"])
def test_weights_are_told_from_counts(table, name):
    weighted = table.assign(**{name: (500 * np.exp(noise() / 2)).round()})
    (note,) = prepared("weights_as_counts", weighted, counts=name)
    assert note.leads
    assert not prepared("weights_as_counts", weighted, **note.remedy)
    cells = table.assign(age=table.age // 15, marker=table.marker > 1).value_counts() * 30
    assert not prepared("weights_as_counts", cells.reset_index(name=name), counts=name)


def saved_too(kind, post, tmp_path):
    post.save(tmp_path / "fit.stg")
    (note,), (again,) = (of_kind(kind, p.ate()) for p in (post, sw.load(tmp_path / "fit.stg")))
    assert (again.text, again.columns, again.leads) == (note.text, note.columns, note.leads)
    return note


def test_the_cause_of_a_lack_of_overlap_is_named(table, tmp_path):
    table["t"] *= table.age > 48
    assert saved_too("no_comparison", fit(table, **QUESTION), tmp_path).columns == ("age",)
    cells = trial().assign(a=lambda d: d.index % 2, t=lambda d: d.t * d.z)
    assert of_kind("no_comparison", fit(cells, confounders=["a", "z"]).ate())[0].columns == ("z",)


def test_a_learner_that_balances_nothing_is_caught(table, tmp_path):
    note = saved_too("imbalance", fit(table, **QUESTION, learner=DummyClassifier()), tmp_path)
    assert (note.columns[0], note.leads) == ("age", True)


def test_an_outlier_is_named_by_its_row(table, tmp_path):
    table = table.assign(y=table.t + noise()).set_axis([f"p{i}" for i in range(1000)])
    assert not of_kind("outlier", fit(table, **QUESTION).ate())
    table.loc["p3", "age"], table.loc["p17", "y"] = np.nan, 999
    note = saved_too("outlier", fit(table, **QUESTION), tmp_path)
    assert note.leads
    assert note.text.startswith("1 outlier in 'y', 999 (row 17, counting from 0), moves")
    assert "'p17'" in note.advice
