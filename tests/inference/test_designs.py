"""Weights, clusters, gaps and groups through the public call, alone and together."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression

import stagewidgets as sw

from ..support import fit, from_counts, trial


def people(rows=1200, seed=0):
    """Age confounds. The treatment adds 2 to `m`, and 4 more where `group` is "b"."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"age": rng.normal(50, 10, rows), "sex": rng.integers(2, size=rows)})
    older = (data["age"] - 50) / 10
    data["group"] = rng.choice(["a", "b"], rows)
    data["t"] = (rng.random(rows) < expit(older)).astype(int)
    data["y"] = (rng.random(rows) < expit(older - data["t"])).astype(int)
    data["m"] = (
        20 + 3 * older + data["t"] * (2 + 4 * (data["group"] == "b")) + rng.normal(size=rows)
    )
    data["days"] = rng.exponential(100, rows).round()
    data["w"], data["ward"] = rng.uniform(1, 3, rows), rng.integers(4, size=rows)
    data["region"] = rng.choice(list("nesw"), rows)
    return data.set_axis(pd.Index([f"p{i}" for i in range(rows)]))


def ask(data, **options):
    return fit(data, **{"confounders": ["age", "sex"]} | options)


def reloaded(post):
    post.save(file := io.BytesIO())
    return sw.load(io.BytesIO(file.getvalue()))


def near(effect, truth):
    return abs(effect.mean - truth) < 3 * effect.sd


def kinds(result):
    return [note.kind for note in result.notes if note.leads]


@pytest.mark.parametrize("outcome", [{}, {"outcome": "m"}, {"time": "days", "horizon": 80}])
def test_every_option_at_once_survives_saving(outcome):
    data = people(400)
    data = data.mask(
        np.random.default_rng(0).random(data.shape)
        < 0.01 * data.columns.isin(["age", "sex", "y", "m", "days"])
    )
    design = {"weights": "w", "clusters": "ward", "strata": "region", "missing": "model"}
    post = ask(data, **design, **outcome)
    loaded = reloaded(reloaded(post))
    assert (post.rows, loaded.design, loaded.notes) == (400, post.design, post.notes)
    for choices in ({}, {"population": "overlap", "scale": "ratio"}, {"where": {"sex": 1}}):
        np.testing.assert_array_equal(loaded.ate(**choices).draws, post.ate(**choices).draws)
    assert loaded.ate().sentence() == post.ate().sentence()
    assert "weights w, 16 clusters of ward and 4 strata of region" in post.ate().method
    assert "were imputed" in post.ate().method
    pd.testing.assert_frame_equal(loaded.balance(), post.balance())
    pd.testing.assert_frame_equal(loaded.subgroups().summary(), post.subgroups().summary())
    pd.testing.assert_frame_equal(loaded.risks(), post.risks())
    assert "(missing)" not in post.cate(by="sex").summary().index


class TestWeights:
    def test_they_turn_the_sample_into_the_population(self):
        data = people().assign(w=lambda d: np.where(d["group"] == "b", 900, 100))
        post = ask(data, outcome="m", weights="w")
        assert near(post.ate(), 2 + 4 * 0.9)
        means = data.groupby("t").apply(lambda d: np.average(d["m"], weights=d["w"]))
        assert post.ate().summary().loc["crude difference", "mean"] == pytest.approx(np.ptp(means))
        treated = data[data["t"] == 1]
        age = post.balance().loc[("age", ""), "mean_treated"]
        assert age == pytest.approx(np.average(treated["age"], weights=treated["w"]))

    def test_their_size_is_no_evidence(self):
        data = people(300)
        large, small = (ask(data.assign(w=data["w"] * k), weights="w").ate() for k in (2**20, 1))
        np.testing.assert_array_equal(large.draws, small.draws)

    def test_the_tree_s_estimate_says_first_that_it_ignores_them(self):
        post = fit(trial().assign(w=lambda d: 1 + d["z"]), weights="w")
        assert (post.order, post.ate().estimator) == (["z", "t", "y"], "doubly_robust")
        with pytest.warns(sw.StagewidgetsWarning, match="unweighted sample"):
            assert post.ate("posterior").sentence().startswith("The tree is of the unweighted")

    @pytest.mark.parametrize(
        ("options", "values", "message"),
        [
            ({"weights": "v"}, [1, -1], r"'v' has -1 in row 1"),
            ({"weights": "v"}, [1, None], r"'v' has a missing value"),
            ({"weights": "z"}, [1, 1], "two roles"),
            ({"clusters": "v"}, ["a", None], r"'v' is missing in 200 rows"),
            ({"clusters": "v"}, ["a", "a"], "every row in one cluster"),
            ({"time": "v"}, [3, -2], r"'v' is negative in 200 rows"),
            ({"horizon": 3}, [1, 1], "need time="),
        ],
    )
    def test_bad_columns_are_named(self, options, values, message):
        with pytest.raises(sw.StagewidgetsError, match=message):
            fit(trial().assign(v=values * 200), confounders=["z"], **options)


class TestClusters:
    def test_copies_of_a_person_add_nothing(self):
        data = people(300).assign(person=range(300))
        once, copied = (
            ask(data, draws=2000),
            ask(pd.concat([data] * 4), clusters="person", draws=2000),
        )
        assert copied.ate().sd == pytest.approx(once.ate().sd, rel=0.2)

    def test_a_site_that_is_both_cluster_and_confounder_is_adjusted_for(self):
        rng = np.random.default_rng(0)
        site = rng.integers(30, size=3000)
        risk = rng.uniform(0.15, 0.85, 30)[site]
        data = pd.DataFrame({"t": rng.random(3000) < risk, "y": rng.random(3000) < risk})
        ate = fit(
            data.assign(site=[f"s{i}" for i in site]), confounders=["site"], clusters="site"
        ).ate()
        assert near(ate, 0)
        assert not near(ate, ate.summary().loc["crude difference", "mean"])

    def test_an_arm_in_two_clusters_is_mentioned_first(self):
        data = people(400).assign(ward=lambda d: np.where(d["t"], d["sex"], 2 + d["days"] % 9))
        assert "few_clusters" in kinds(ask(data, clusters="ward").ate())

    def test_a_stratum_with_one_cluster_is_merged_and_that_is_said(self):
        data = people(400).assign(ward=lambda d: d["ward"] * (d["region"] != "w"))
        post = ask(data, clusters="ward", strata="region")
        assert "13 clusters of ward and 3 strata" in post.ate().method
        assert any("region is 'w'" in text and "merged" in text for text in post.warnings)


class TestGaps:
    def test_dropping_leads_when_rows_are_many_or_differ(self):
        data, turn = people(2000), np.arange(2000)
        for lost, leads in [
            (turn % 50 == 0, False),
            (turn % 10 == 0, True),
            ((turn % 8 == 0) & (data["age"] > 57), True),
        ]:
            analysis = sw.prepare(
                data.assign(y=data["y"].mask(lost)), treatment="t", outcome="y", confounders=["age"]
            )
            (note,) = [note for note in analysis.notes if note.kind == "dropped_rows"]
            assert (note.leads, note.remedy) == (leads, {"missing": "model"} if leads else {})
        assert note.share < 0.05
        assert "of those with age = ≥" in note.text

    @pytest.mark.parametrize("estimator", ["posterior", "plugin", "doubly_robust"])
    def test_a_missing_outcome_is_never_no_event(self, estimator):
        data = from_counts([[500, 500, 0], [300, 300, 400]], "ty").replace({"y": {2: np.nan}})
        post = fit(data, counts="n", missing="category")
        assert post.ate(estimator).risk_treated.mean() == pytest.approx(0.5, abs=0.01)
        assert post.point_estimate().ate() == pytest.approx(0, abs=0.01)
        assert post.ate(estimator, event="(missing)").mean == pytest.approx(0.4, abs=0.01)
        assert post.ate(estimator, event=[1, "(missing)"]).mean == pytest.approx(0.2, abs=0.01)

    def test_counted_rows_are_imputed_as_if_they_were_listed(self):
        data = trial().assign(z=lambda d: d["z"].mask(d.index % 5 == 0))
        counted = data.value_counts(dropna=False).reset_index()
        listed, summed = fit(data, missing="model"), fit(counted, missing="model", counts="count")
        np.testing.assert_array_equal(listed.ate().draws, summed.ate().draws)
        assert kinds(fit(data, missing="category").ate()) == ["gap_category"]


@pytest.fixture(scope="module")
def post():
    return ask(people(), outcome="m")


class TestMeasuredOutcomes:
    def test_the_effect_is_on_the_mean(self, post):
        ate = post.ate()
        assert near(ate, 4)
        assert near(ate.ratio, 24 / 20)
        assert "changes the mean of m by +" in ate.sentence()
        assert "percentage" not in ate.sentence() + ate._repr_html_()
        assert list(post.continuous) == ["age"]
        means = [ate.risk_control.mean(), ate.risk_treated.mean()]
        assert post.risks()["mean"].tolist() == pytest.approx(means)
        ratio = np.exp(0.91 * ate.median / people()["m"].std())
        assert ate.e_value().estimate == pytest.approx(ratio + (ratio**2 - ratio) ** 0.5, rel=0.01)

    @pytest.mark.parametrize(
        ("choices", "message"),
        [
            ({"estimator": "posterior"}, "only bands of 'm'"),
            ({"scale": "odds_ratio"}, "no odds ratio"),
            ({"event": 3}, "has no event"),
        ],
    )
    def test_what_needs_a_risk_is_refused(self, post, choices, message):
        with pytest.raises(sw.StagewidgetsError, match=message):
            post.ate(**choices)

    def test_which_outcomes_are_measured(self):
        data = trial().assign(y=lambda d: d.index % 12, score=lambda d: d.index % 5)
        for options, measured in [
            ({}, True),
            ({"event": 3}, False),
            ({"continuous": {"y": False}}, False),
            ({"outcome": "score"}, False),
            ({"outcome": "score", "continuous": ["score"]}, True),
            ({"confounders": None, "order": ["z", "t", "y"]}, False),
        ]:
            question = {"treatment": "t", "outcome": "y", "confounders": ["z"]} | options
            assert sw.prepare(data, **question).is_measured == measured

    def test_a_regressor_serves_a_measurement_alone(self):
        ate = ask(people(400), outcome="m", learner=LinearRegression()).ate()
        assert near(ate, 4)
        assert "by LinearRegression" in ate.method
        with pytest.raises(sw.StagewidgetsError, match="LinearRegression is a regressor"):
            ask(people(400), learner=LinearRegression())

    def test_groups_by_a_column_that_is_no_confounder(self, post):
        by_group = post.cate(by="group")
        assert near(by_group[{"group": "a"}], 2)
        assert near(by_group[{"group": "b"}], 6)
        both = post.cate(by=["group", "sex"]).summary()
        assert (
            both["rows_treated"].tolist() == people().groupby(["group", "sex"])["t"].sum().tolist()
        )
        assert len(post.subgroups(["w", "sex"])) == 4 + 2
        with pytest.raises(sw.StagewidgetsError, match="saved file holds no other column"):
            reloaded(post).cate(by="group")
        assert b"p1199" not in pickle.dumps(sw.prepare(people(), ["sex", "t", "y"]))


def test_an_event_of_several_levels_is_their_union():
    data = trial(2000).assign(y=lambda d: d["y"] * 2 + d.index % 2)
    post = fit(data, event=[2, 3])
    merged = fit(data.assign(y=data["y"] // 2))
    for estimator in ("posterior", "doubly_robust"):
        assert post.ate(estimator).mean == pytest.approx(merged.ate(estimator).mean, abs=0.005)
    assert "y = 2 or 3" in post.ate().sentence()
    assert reloaded(post).contrast["event"] == [2, 3]
    with pytest.raises(sw.StagewidgetsError, match="but not all"):
        post.ate(event=[0, 1, 2, 3])


def test_exchanging_the_arms_or_the_event_mirrors_the_draws():
    post = ask(people(300))
    ate = post.ate(population="treated")
    np.testing.assert_array_equal(post.ate(treated=0, population="control").draws, -ate.draws)
    np.testing.assert_array_equal(
        post.ate(event=0, population="treated").risk_treated, 1 - ate.risk_treated
    )


def test_propensities_join_back_to_the_rows():
    data = people().assign(age=lambda d: d["age"].mask(d["days"] > 400))
    joined = data.join(ask(data).propensities(by_row=True))
    assert joined["propensity"].isna().equals(data["age"].isna())
    assert joined["propensity"].corr(expit((data["age"] - 50) / 10)) > 0.97
    treated = joined[joined["t"] == 1]
    np.testing.assert_allclose(treated["weight"], 1 / treated["propensity"], rtol=1e-5)


def test_a_learner_is_copied_on_the_way_in():
    learner = LogisticRegression()
    post, untouched = (ask(people(200), learner=each) for each in (learner, LogisticRegression()))
    learner.set_params(C=1e-4)
    np.testing.assert_array_equal(reloaded(post).ate().draws, untouched.ate().draws)


def test_a_thousand_hospitals_are_adjusted_for_but_not_drawn():
    rng = np.random.default_rng(0)
    site = rng.integers(1000, size=12_000)
    risk = rng.uniform(0.2, 0.8, 1000)[site]
    data = pd.DataFrame({"t": rng.random(12_000) < risk, "y": rng.random(12_000) < risk})
    data["hospital_id"] = [f"H{i}" for i in site]
    post = fit(data, confounders=["hospital_id"])
    assert near(post.ate(), 0)
    assert post.ate().summary().loc["crude difference", "lower"] > 0.08
    assert len(post.balance()) == len(post.levels["hospital_id"]) == 4
    target = data[risk > 0.7]
    for each in (post, reloaded(post)):
        assert each.ate(population=target).risk_control.mean() == pytest.approx(0.75, abs=0.05)


@pytest.fixture(scope="module")
def by_age():
    data = people(3000)
    return ask(data.assign(m=data["m"] + data["t"] * data["age"]), outcome="m")


class TestTargets:
    @pytest.mark.parametrize("ages", [[65, 70], [51, 52], [62]])
    def test_they_are_matched_on_whole_values(self, by_age, ages):
        target = pd.DataFrame({"age": np.resize(np.linspace(ages[0], ages[-1], 7), 70), "sex": 1})
        ate = by_age.ate(population=target)
        assert near(ate, 4 + np.mean(ages))
        assert (ate.sd < 1, kinds(ate)) == (True, [])

    def test_what_cannot_be_matched_is_said_first(self, by_age):
        target = pd.DataFrame({"age": [60, 70, 120, 130], "sex": [0, 1, 0, 1]})
        with pytest.warns(
            sw.StagewidgetsWarning, match="50.0% .* beyond the sample's range of age"
        ):
            assert "beyond_range" in kinds(by_age.ate(population=target))
        with pytest.warns(sw.StagewidgetsWarning, match="only bands of 'age'"):
            assert "banded_target" in kinds(reloaded(by_age).ate(population=target[:2]))


@pytest.mark.parametrize("estimator", ["posterior", "doubly_robust"])
def test_the_overlap_interval_allows_for_its_weights(estimator):
    share, e, risks = (
        np.array([0.1, 0.9]),
        np.array([0.5, 0.02]),
        np.array([[0.05, 0.95], [0.1, 0.05]]),
    )
    arms = share[:, None] * np.c_[1 - e, e]
    chances = arms[..., None] * np.stack([1 - risks, risks], axis=2)
    tables = np.random.default_rng(0).multinomial(5000, chances.ravel(), 4000).reshape(-1, 2, 2, 2)
    rows = tables.sum(axis=3)
    effects = np.diff(tables[..., 1] / rows)[..., 0]
    sampling_sd = np.average(effects, 1, 1 / (1 / rows).sum(axis=2)).std()
    post = fit(from_counts((5000 * chances).round(), "zty"), counts="n", draws=1000)
    assert post.ate(estimator, population="overlap").sd == pytest.approx(sampling_sd, rel=0.15)


@pytest.mark.parametrize("continuous", [[], ["age"]])
def test_balance_leaves_out_those_whom_the_effect_does(continuous):
    data = people(600).assign(t=lambda d: np.where(d["days"] > 150, 2, d["t"] * d["sex"]))
    data["age"] = (data["age"] + 30 * data["sex"]) // (1 if continuous else 30)
    options = {"continuous": continuous, "prior": sw.Prior(), "treated": 1, "control": 0}
    post = ask(data, impossible=[{"sex": 0, "t": 1}], **options)
    controls = data.query("sex == 1 and t == 0")
    for each in (post, reloaded(post)):
        table = each.balance()
        assert table.attrs["rows"]["control"] == len(controls)
        if continuous:
            assert table.loc[("age", ""), "mean_control"] == pytest.approx(controls["age"].mean())


def test_the_risks_of_a_small_arm_sum_to_one():
    data = people(200).assign(y=lambda d: d["days"] % 6, t=np.arange(200) < 12)
    np.testing.assert_allclose(ask(data).risks()["mean"].unstack().sum(axis=1), 1)


def test_the_crude_interval_does_not_depend_on_the_seed():
    first, second = (fit(trial(), rng=seed, draws=50 + seed).ate().summary() for seed in (1, 2))
    pd.testing.assert_series_equal(first.loc["crude difference"], second.loc["crude difference"])
