"""The stages of an effect, through `fit`."""

import io
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.special import expit

import stagewidgets as sw
from tests.support import fit

CONFOUNDERS = ["age", "sex", "region", "grade"]
QUESTION = {"treatment": "t", "outcome": "y", "confounders": CONFOUNDERS}


def planted(rows=2000, size=2.0, seed=0):
    """The effect is 1, and larger by `size` for women of 50 and over."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "age": rng.uniform(20, 80, rows),
            "sex": rng.choice(["f", "m"], rows),
            "region": rng.choice(["north", "south", "west"], rows),
            "grade": rng.integers(1, 5, rows),
        }
    )
    table["t"] = (rng.random(rows) < expit((table["age"] - 50) / 25)) * 1
    table["effect"] = 1 + size * ((table["age"] >= 50) & (table["sex"] == "f"))
    table["y"] = table["age"] / 20 + table["t"] * table["effect"] + rng.normal(size=rows)
    return table


def stages_of(table, **options):
    return fit(table, **QUESTION | options, prior=sw.RulePrior(max_depth=1)).effect_stages()


@pytest.fixture(scope="module")
def table():
    return planted().set_axis(np.arange(2000) * 2)


@pytest.fixture(scope="module")
def post(table):
    return fit(table, **QUESTION)


def test_a_planted_rule_is_found_and_agrees_with_the_answer(post, table):
    stages = post.effect_stages()
    rules = stages.rules()
    best = rules.loc[rules["mean"].idxmax()]
    assert stages.probability > 0.99
    assert set(best["rule"].split(" and ")) == {"age ≥ 50", "sex = f"}
    assert best["rows"] == (table["effect"] > 1).sum()
    assert rules["rows"].sum() == len(table)
    truth = np.where(rules.index == best.name, 3, 1)
    assert (abs(rules["mean"] - truth) < 3 * rules["sd"]).all()
    assert rules["mean"] @ rules["share"] == pytest.approx(post.ate().mean)
    np.testing.assert_allclose(rules["risk_treated"] - rules["risk_control"], rules["mean"])
    assert set(stages.relevance().index[:2]) == {"age", "sex"}
    assert stages.sentence().startswith(
        "The effect of t = 1 rather than t = 0 on the mean of y varies"
    )
    assert f"largest where {best['rule']}" in stages.sentence()


def test_without_variation_the_one_stage_is_the_answer():
    post = fit(planted(800, 0.0), **QUESTION)
    stages = post.effect_stages()
    [row] = stages.rules().itertuples()
    assert stages.probability < 0.5
    assert (row.rule, row.mean) == ("everyone", pytest.approx(post.ate().mean))
    assert (row.lower, row.upper) == pytest.approx(post.ate().interval())
    assert stages.sentence().startswith("There is no evidence")
    assert "could have been missed" in stages.sentence()
    assert stages.check().gap()["lower"] < 0
    assert stages.credible_ball().changes("upper").empty


def test_predictions_follow_the_truth_and_average_over_gaps(post, table):
    stages = post.effect_stages()
    found = stages.predict(table)
    assert found.index.equals(table.index)
    assert np.sqrt(np.mean((found["mean"] - table["effect"]) ** 2)) < 0.3
    assert found["mean"].mean() == pytest.approx(post.ate().mean)
    assert np.bincount(found["stage"]).tolist() == stages.rules()["rows"].tolist()
    gappy = stages.predict({"age": 70, "sex": None, "region": "west", "grade": 2}).iloc[0]
    assert 1.5 < gappy["mean"] < 2.5
    assert gappy["stage"] == -1
    assert stages.predict(table.iloc[:0]).empty
    with pytest.raises(sw.StagewidgetsError, match="east"):
        stages.predict(table.assign(region="east"))


def test_held_out_thirds_confirm_the_rule(post):
    check = post.effect_stages().check()
    thirds = check.summary()
    assert thirds["rows"].sum() == 2000
    # A quarter have the effect 3, so the highest third's is 2.5.
    np.testing.assert_allclose(thirds["mean"], [1, 1, 2.5], atol=0.3)
    assert check.sentence().startswith("Held-out rows confirm")
    assert len(check.plot(ax=Figure()).get_xticklabels()) == 3


def test_who_shares_a_stage_and_who_is_in_it(post):
    stages = post.effect_stages()
    best = int(stages.rules()["mean"].idxmax())
    together = stages.coclustering()
    assert np.allclose(together, together.T)
    assert together.loc[best].drop(columns=best, level="stage").to_numpy().max() < 0.01
    ball = stages.credible_ball()
    changes = ball.changes("horizontal").groupby("change")["rows"].sum()
    assert changes["lost"] == changes["gained"]
    assert ball.mass >= 0.95
    assert stages.people(best).loc[("sex", "m"), "stage"] == 0
    balance = stages.balance(best)
    assert sum(balance.attrs["rows"].values()) == stages.rules()["rows"][best]
    for draw in (ball.plot, stages.plot_coclustering, stages.plot_relevance):
        assert draw(ax=Figure()).has_data()
    assert "gained" in ball._repr_html_()


def test_results_survive_saving_and_pickling(post, table):
    stages, file = post.effect_stages(), io.BytesIO()
    post.save(file)
    file.seek(0)
    predicted = stages.predict(table)
    for again in (sw.load(file).effect_stages(), pickle.loads(pickle.dumps(stages))):
        pd.testing.assert_frame_equal(again.rules(), stages.rules())
        pd.testing.assert_frame_equal(again.predict(table), predicted)
        pd.testing.assert_frame_equal(again.balance(0), stages.balance(0))


def test_arguments_limit_the_search_or_are_refused(post):
    assert post.effect_stages(by="sex").rules()["rule"].tolist() == ["sex = f", "sex = m"]
    assert "varies with region or grade" in post.effect_stages(by=["region", "grade"]).headline()
    assert len(post.effect_stages(max_stages=2)) == 2
    assert post.effect_stages(treated=0, control=1).rules()["mean"].max() < 0
    assert "harm: raises" in post.effect_stages(better="lower").plot().to_svg()
    for name, value in {"by": "y", "max_stages": 1, "better": "up"}.items():
        with pytest.raises(sw.StagewidgetsError, match=name):
            post.effect_stages(**{name: value})


def test_profiles_follow_the_stages(post, table):
    cate, stages = post.cate(), post.effect_stages()
    summary = cate.summary()
    rows = summary["rows_treated"] + summary["rows_control"]
    assert cate.estimator == "stages"
    assert np.average(summary["mean"], weights=rows) == pytest.approx(
        stages.predict(table)["mean"].mean()
    )
    assert cate.overall.mean == post.ate().mean
    men = summary.xs("m", level="sex")
    assert ((men["lower"] < 1) & (men["upper"] > 1)).mean() > 0.9
    assert next(iter(cate)).mean == pytest.approx(summary["mean"].iloc[0])
    assert "stages of the effect" in next(iter(cate)).sentence()


@pytest.mark.parametrize("kind", ["gaps", "category", "survey", "time"])
def test_rows_as_collected(kind):
    table, rng, options = planted(700, 3.0), np.random.default_rng(1), {}
    if kind in ("gaps", "category"):
        table = table.mask(rng.random(table.shape) < 0.05 * table.columns.isin(["age", "grade"]))
        options = {"missing": "model" if kind == "gaps" else kind}
    elif kind == "survey":
        table = table.assign(w=rng.uniform(1, 3, 700), ward=np.arange(700) % 40)
        options = {"weights": "w", "clusters": "ward"}
    else:
        wait = rng.exponential(np.exp(1 - table["t"] * (table["effect"] - 1)))
        lost = rng.exponential(3, 700)
        table = table.assign(days=np.minimum(wait, lost), y=(wait < lost) * 1)
        options = {"time": "days", "horizon": 1}
    post = fit(table, **QUESTION | options, prior=sw.RulePrior(max_depth=1))
    stages = post.effect_stages()
    best = stages.rules().nlargest(1, "mean").iloc[0]
    assert "sex = f" in best["rule"]
    assert "age" in best["rule"]
    assert stages.rules()["rows"].sum() == 700
    assert np.corrcoef(stages.predict(table)["mean"], table["effect"])[0, 1] > 0.85
    assert stages.check().gap()["lower"] > 0
    assert np.isfinite(post.cate().draws).all()


def test_people_without_a_comparison_get_no_confident_stage():
    table = planted()
    table = table[(table["t"] == 0) | (table["region"] != "west")]
    stages = stages_of(table)
    assert stages.rules()["empty_arm"].all()
    assert "no comparison" in stages.sentence()
    assert (stages.predict(table)["empty_arm"] == (table["region"] == "west")).mean() > 0.95


def counted(risk, rows=1_000_000):
    """Expected counts of two binary confounders, of which the first is rare."""
    cells = pd.DataFrame(product(range(2), repeat=4), columns=["a", "b", "t", "y"])
    chances = {"a": 0.1, "b": 0.5, "t": 0.3 + 0.3 * cells["b"], "y": risk(cells)}
    shares = np.prod([np.where(cells[name], p, 1 - p) for name, p in chances.items()], axis=0)
    table = cells.assign(n=np.round(rows * shares).astype(int))
    return fit(
        table, treatment="t", outcome="y", confounders=["a", "b"], counts="n"
    ).effect_stages()


def test_records_with_counts_invent_no_variation():
    stages = counted(lambda c: 0.01 + 0.05 * c["b"] + 0.4 * c["a"] + 0.02 * c["t"])
    assert stages.probability < 0.05


def test_stages_that_follow_the_baseline_say_so():
    stages = counted(lambda c: (0.05 + 0.3 * c["a"]) * (1 + c["t"]), 20_000)
    assert stages.rules()["mean"].tolist() == pytest.approx([0.05, 0.35], abs=0.01)
    assert [note.kind for note in stages.notes] == ["follows_baseline"]


@pytest.mark.parametrize(("rows", "confounders"), [(40, CONFOUNDERS), (200, [])])
def test_too_little_to_divide_is_said_first(rows, confounders):
    table = planted(rows)
    stages = stages_of(table, confounders=confounders)
    assert stages.probability == 0.5
    assert stages.sentence().startswith("These data cannot say")
    assert stages.predict(table)["mean"].tolist() == pytest.approx([stages.overall.mean] * rows)
    assert stages.coclustering().shape == (1, 1)
    assert stages.credible_ball().radius == 0
    assert "everyone" in stages._repr_html_()


def test_users_text_stays_text():
    name = '<b>"$x$\\l'
    table = planted(600, 4.0).replace({"f": "<i>&f"}).rename(columns={"sex": name})
    shown = stages_of(table, confounders=["age", name])._repr_html_()
    assert "&lt;b&gt;" in shown
    assert "<b>" not in shown
    assert "<i>" not in shown


def test_a_profile_without_rows_is_predicted():
    table = planted(800, 4.0)
    post = fit(table.query("region != 'west' or grade != 1"), **QUESTION)
    empty = post.cate().summary().query("rows_treated + rows_control == 0")
    oldest = empty.xs(post.levels["age"][-1], level="age")
    assert oldest["empty_arm"].all()
    assert oldest["mean"].tolist() == pytest.approx([5, 1], abs=0.6)
    assert oldest["risk_control"].tolist() == pytest.approx([3.6, 3.6], abs=0.6)


def test_gaps_and_bands_are_worded():
    table = planted(800, 0.0)
    table["y"] += 4 * table["t"] * (table["grade"] == 1)
    gappy = stages_of(
        table.assign(age=table["age"].mask(table["grade"] == 1)),
        confounders=["age"],
        missing="category",
    )
    assert gappy.rules()["rule"].tolist() == ["age ≠ (missing)", "age = (missing)"]
    table = planted(800, 4.0)
    banded = stages_of(table.assign(age=sw.band(table["age"], [35, 50, 65])))
    assert "age ≥ 50" in banded.sentence()


def test_a_constant_confounder_is_described_by_its_one_level():
    people = stages_of(planted(400).assign(same="x"), confounders=["sex", "same"]).people(0)
    assert people.loc[("same", "x")].tolist() == [1, 1]
