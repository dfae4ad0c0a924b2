"""Effects through the public call on tables with many or continuous confounders."""

import io
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import stagewidgets as sw
from stagewidgets.inference.effects.rows import held_out

from ..support import fit, from_counts, trial, unavailable

CONFOUNDERS = ["age", "sex", "site"]
POPULATIONS = ["all", "treated", "control", "overlap"]


def people(rows, seed=0):
    """The old are treated more, and gain less by it. `e`, `p0` and `p1` are the truth."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"age": rng.normal(50, 10, rows), "sex": rng.integers(2, size=rows)})
    data["site"] = rng.choice(["east", "north", "west"], rows)
    older = (data["age"] - 50) / 10
    data["e"] = expit(-0.4 + 0.9 * older + 0.5 * data["sex"])
    data["p0"] = expit(-0.5 + 0.6 * older + 0.4 * (data["site"] == "west"))
    data["p1"] = expit(-1.5 + 1.4 * older + 1.2 * data["sex"])
    data["t"] = (rng.random(rows) < data["e"]).astype(int)
    data["y"] = (rng.random(rows) < data["p1"].where(data["t"] == 1, data["p0"])).astype(int)
    return data


def binary_table(confounders, rows, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.integers(2, size=(rows, confounders))).add_prefix("z")
    score = data.sum(axis=1) - confounders / 2
    data["t"] = (rng.random(rows) < expit(0.5 * score)).astype(int)
    data["y"] = (rng.random(rows) < 0.35 + 0.07 * score + 0.15 * data["t"]).astype(int)
    return data


@pytest.fixture(scope="module")
def data():
    return people(8000)


@pytest.fixture(scope="module")
def post(data):
    return fit(data, confounders=CONFOUNDERS, draws=1000)


def near(effect, truth):
    return abs(effect.mean - truth) < 3 * effect.sd


def reloaded(post):
    post.save(file := io.BytesIO())
    return sw.load(io.BytesIO(file.getvalue())), zipfile.ZipFile(file)


class TestPublishedAnswers:
    def check(self, data, low, high, reference, **question):
        ate = sw.fit(data, **{"rng": 0} | question, progress=False).ate()
        assert ate.estimator == "doubly_robust"
        assert low < ate.mean < high
        assert ate.interval()[0] < reference < ate.interval()[1]
        return ate

    def read(self, folder, name):
        if not (folder / name).is_file():
            unavailable(f"STAGEWIDGETS_DATA has no {name}")
        return pd.read_csv(folder / name)

    def test_nhefs(self):
        data = sw.datasets.nhefs(raw=True)
        ate = self.check(data, -0.015, 0.015, -0.002, **data.attrs["question"])
        assert ate.sentence().startswith("Setting qsmk = 1 rather than qsmk = 0 changes the chance")
        assert "doubly robust estimate, adjusted for sex, race, age," in ate.sentence()

    # The estimate is at the edge of this range, and the deal of the folds decides the side.
    MISSED = pytest.mark.xfail(reason="-3.4 points; see docs/validation.md", raises=AssertionError)

    @pytest.mark.parametrize("seed", [0, pytest.param(1, marks=MISSED)])
    def test_heart_catheter(self, data_folder, seed):
        data = self.read(data_folder, "heart_catheter.csv.gz")
        roles = {"treatment": "RHC", "outcome": "survival30"}
        confounders = list(data.columns.drop(list(roles.values())))
        ate = self.check(data, -0.08, -0.04, -0.062, **roles, confounders=confounders, rng=seed)
        assert "adjusted for 72 confounders (" in ate.sentence()

    def test_statins(self, data_folder):
        data = self.read(data_folder, "statins.csv.gz")
        question = {"treatment": "statin", "outcome": "Y"}
        question["confounders"] = ["age", "ldl_log", "diabetes", "risk_score"]
        self.check(data, -0.133, -0.083, -0.1082, **question)


class TestWhichEstimator:
    @pytest.mark.parametrize(
        ("profiles", "scarce", "thin"), [(16, 16, False), (17, 2, False), (17, 3, True)]
    )
    def test_thinness(self, profiles, scarce, thin):
        counts = np.full((profiles, 2, 2), [[3, 2], [4, 3]])
        counts[:scarce, 0] = 2
        counts[:scarce, 1] = [2, 2] if profiles == 16 else [3, 2]
        post = fit(from_counts(counts, "zty"), counts="n", draws=5, tune=0)
        assert post.is_thin == thin
        assert post.ate().estimator == ("doubly_robust" if thin else "posterior")

    def test_a_small_table_keeps_the_tree_s_draws_unless_the_question_came_first(self):
        by_order, by_question = fit(trial()), fit(trial(), confounders=["z"])
        np.testing.assert_array_equal(by_order.ate().draws, by_question.ate("posterior").draws)
        np.testing.assert_array_equal(by_order.ate("doubly_robust").draws, by_question.ate().draws)
        assert by_question.cate(by="z").estimator == "doubly_robust"
        assert by_question.cate().estimator == by_order.cate(by="z").estimator == "posterior"

    def test_the_tree_s_estimate_warns_and_says_so_first(self, post):
        for call in (
            lambda: post.ate("plugin"),
            lambda: post.cate("posterior"),
            lambda: post.ate("posterior"),
        ):
            with pytest.warns(sw.StagewidgetsWarning, match="table is thin"):
                result = call()
        assert result.sentence().startswith("The table is thin")
        assert post.ate(**result.notes[0].remedy).warnings == []
        assert result.summary().loc["ATE (doubly_robust)", "mean"] == post.ate().mean

    def test_the_prior_alone_is_never_corrected_by_the_data(self):
        ate = fit(binary_table(5, 100), confounders=["z0", "z1", "z2", "z3", "z4"], prior_only=True)
        assert ate.ate().estimator == "posterior"
        assert "the prior's effect" in ate.ate().sentence()

    def test_convergence_is_judged_on_the_tree_s_own_effect(self):
        post = fit(binary_table(5, 200), draws=20, tune=5)
        with pytest.warns(sw.StagewidgetsWarning, match="thin"):
            np.testing.assert_array_equal(post.traces()["ate"], post.ate("posterior").draws)

    def test_both_estimates_are_shown_where_they_disagree(self):
        question = {"treatment": "treatment", "outcome": "success", "treated": "open surgery"}
        post = sw.fit(sw.datasets.kidney_stones(), **question, confounders=["stone_size"], rng=0)
        robust, tree = post.ate(), post.ate("posterior")
        assert (robust.mean, tree.mean) == pytest.approx((0.054, 0.013), abs=0.002)
        for effect, other in ((robust, tree), (tree, robust)):
            for shown in (effect.sentence(), effect._repr_html_()):
                assert f"{100 * other.mean:+.1f} points" in shown
                assert "lets the arms share a stage" in shown

    def test_the_reason_given_is_the_true_one(self):
        distinct = from_counts([[[900, 100], [700, 300]], [[500, 500], [200, 800]]], "zty")
        assert fit(distinct, counts="n", confounders=["z"]).ate().notes == []
        # Here the treated of one profile and the controls of the other have the same risk.
        (note,) = fit(trial(4000), confounders=["z"]).ate().notes
        assert "pools contexts that look alike" in note.text


class TestAgainstTheTruth:
    def test_every_population(self, data, post):
        effects, e = data["p1"] - data["p0"], data["e"]
        truths = [np.average(effects, weights=w) for w in (1 + 0 * e, e, 1 - e, e * (1 - e))]
        for population, truth in zip(POPULATIONS, truths, strict=True):
            assert near(post.ate(population=population), truth)
        assert not near(post.ate(population="treated"), truths[2])
        assert near(post.ate(scale="risk_ratio"), data["p1"].mean() / data["p0"].mean())

    def test_the_interval_is_as_wide_as_the_efficient_one(self, data, post):
        e, p0, p1 = data["e"], data["p0"], data["p1"]
        variance = (p1 * (1 - p1) / e + p0 * (1 - p0) / (1 - e)).mean() + (p1 - p0).var()
        assert post.ate().sd == pytest.approx((variance / len(data)) ** 0.5, rel=0.1)

    def test_subgroups_are_each_confounder_s_levels_in_turn(self, data, post):
        subgroups = post.subgroups()
        cuts = [-np.inf, *post.continuous["age"], np.inf]
        banded = data.assign(age=pd.cut(data["age"], cuts, right=False, labels=post.levels["age"]))
        summary = subgroups.summary()
        assert list(summary.index) == [(n, level) for n in CONFOUNDERS for level in post.levels[n]]
        for (name, level), row in summary.iterrows():
            group, effect = banded[banded[name] == level], subgroups[{name: level}]
            assert near(effect, (group["p1"] - group["p0"]).mean())
            assert row["rows_treated"] == group["t"].sum()
            np.testing.assert_array_equal(effect.draws, post.ate(where={name: level}).draws)
        np.testing.assert_array_equal(post.subgroups("sex").draws, post.cate(by="sex").draws)
        np.testing.assert_array_equal(subgroups.overall.draws, post.ate().draws)

    def test_a_target_population_of_rows_with_a_continuous_confounder(self, data, post):
        target = people(4000, seed=1).query("sex == 1 and site != 'east'")
        assert near(post.ate(population=target), (target["p1"] - target["p0"]).mean())
        assert not near(post.ate(), (target["p1"] - target["p0"]).mean())
        with pytest.raises(sw.StagewidgetsError, match="lacks values of 'site'"):
            post.ate(population=target[["age", "sex"]])

    def test_a_target_with_unseen_profiles_is_matched_in_its_margins(self):
        names = [f"z{i}" for i in range(10)]
        post = fit(binary_table(10, 1500), confounders=names)
        target = pd.DataFrame(np.random.default_rng(1).random((3000, 10)) < 0.6, columns=names) * 1
        with pytest.warns(sw.StagewidgetsWarning, match="not in their combinations"):
            ate = post.ate(population=target)
        expected = 0.35 + 0.07 * (target.sum(axis=1).mean() - 5)
        assert abs(ate.risk_control.mean() - expected) < 3 * ate.risk_control.std() < 0.1
        assert ate.risk_control.mean() > post.ate().risk_control.mean() + 0.04

    def test_many_arms_and_levels_from_counts_through_a_mediator(self):
        rng = np.random.default_rng(0)
        data = binary_table(8, 6000).drop(columns=["t", "y"])
        score = data.sum(axis=1) / 8
        data["t"] = np.digitize(score + rng.normal(0, 0.3, 6000), [0.35, 0.65])
        data["m"] = rng.random(6000) < 0.2 + 0.3 * data["t"]
        data["y"] = np.digitize(rng.random(6000), [0.1])
        data.loc[rng.random(6000) < 0.5 * score + 0.4 * data["m"], "y"] = 2
        options = {"order": list(data), "prior": sw.RulePrior(), "draws": 500}
        post = fit(data.value_counts().reset_index(), counts="count", **options)
        assert near(post.ate(treated=2, control=0, event=2), 0.4 * 0.6)
        risks = post.risks()
        np.testing.assert_allclose(risks["mean"].unstack().sum(axis=1), 1, atol=0.01)
        worst = risks.xs(2, level="y")
        assert (abs(worst["mean"] - [0.33, 0.45, 0.57]) < 3 * worst["sd"]).all()
        pd.testing.assert_frame_equal(fit(data, **options).risks(), risks)


class TestWhereTheDataCannotAnswer:
    def test_those_without_a_comparison_are_mentioned_first(self):
        data = people(3000)
        data.loc[data["site"] == "east", "t"] = 0
        question = {"treatment": "t", "outcome": "y", "confounders": CONFOUNDERS}
        assert not any("Positivity" in text for text in sw.prepare(data, **question).warnings)
        post = fit(data, **question)
        ate = post.ate()
        note = ate.notes[0]
        assert (note.kind, note.leads) == ("no_comparison", True)
        assert note.share == pytest.approx(1 / 3, abs=0.04)
        assert "never have t = 1" in note.text
        assert ate.sentence().startswith(note.text)
        assert "overlap population" in ate.sentence()
        assert str(note) in post.warnings
        assert post.ate(**note.remedy).warnings == post.ate(population="treated").warnings == []
        by_site = post.cate(by="site").summary()
        assert by_site["empty_arm"].tolist() == [True, False, False]
        assert by_site.loc["east", "upper"] - by_site.loc["east", "lower"] > 0.9

    @pytest.mark.parametrize("confounders", [CONFOUNDERS, ["sex", "site"]])
    def test_an_arm_without_events_gives_a_wide_interval_and_a_note(self, confounders):
        data = people(300)
        data.loc[data["t"] == 1, "y"] = 0
        ate = fit(data, confounders=confounders, draws=1000).ate()
        assert 0 < ate.risk_treated.min() <= ate.risk_control.max() < 1
        # Jeffreys' upper bound for no events in n equally weighted rows is 2.5 / n.
        assert 2.2 < np.quantile(ate.risk_treated, 0.975) * data["t"].sum() < 8
        assert f"None of the {data['t'].sum()} rows with t = 1 has y = 1" in ate.sentence()

    def test_a_gap_is_found_though_the_learners_smooth_it_over(self):
        data = people(400)
        assert fit(data, confounders=CONFOUNDERS).warnings == []
        data.loc[data["age"] > 57, "t"] = 1
        note = fit(data, confounders=CONFOUNDERS).ate().notes[0]
        assert "never have t = 0" in note.text
        assert note.share == pytest.approx((data["age"] > 57).mean(), abs=0.07)

    def test_an_arm_of_a_few_rows_is_mentioned_first(self):
        data = people(200).assign(t=lambda d: d.index < 3)
        assert "t = True rests on 3 rows" in fit(data, confounders=CONFOUNDERS).ate().notes[0].text


class TestCrossFitting:
    def test_neither_the_order_of_rows_nor_of_confounders_matters(self):
        data = people(400).assign(weight=lambda d: d["p0"] * 100)
        names = [*CONFOUNDERS, "weight"]
        one, other = fit(data, confounders=names), fit(data[::-1], confounders=names[::-1])
        np.testing.assert_array_equal(one.ate().draws, other.ate().draws)
        pd.testing.assert_frame_equal(one.balance().loc[names[::-1]], other.balance())

    def test_it_is_done_once_for_all_priors_and_threads(self, monkeypatch):
        calls, original = [], held_out.adjust
        monkeypatch.setattr(held_out, "adjust", lambda *a: calls.append(a) or original(*a))
        analysis = sw.prepare(binary_table(5, 200), treatment="t", outcome="y")

        def refit(prior):
            run = analysis.with_prior(prior).start(draws=10, tune=0, chains=1, rng=0)
            for _ in run.steps():
                pass
            return run.posterior().ate().draws

        with ThreadPoolExecutor(3) as pool:
            first, *rest = pool.map(refit, [sw.Prior(), sw.Prior(kappa=2), sw.RulePrior()])
        assert len(calls) == 1
        assert all((draws == first).all() for draws in rest)

    def test_one_question_s_learner_does_not_weigh_the_tree_s_overlap_in_another(self):
        data, learner = people(300), LogisticRegression(C=0.01)
        asked, fresh = (fit(data, confounders=CONFOUNDERS) for _ in range(2))
        asked.ate(population="overlap", learner=learner).sentence()
        with pytest.warns(sw.StagewidgetsWarning, match="thin"):
            later, first = (p.ate("posterior", population="overlap") for p in (asked, fresh))
        np.testing.assert_array_equal(later.draws, first.draws)

    def test_a_learner_of_the_user_s(self):
        data, learner = trial(), LogisticRegression()
        given_to_fit = fit(data, confounders=["z"], learner=learner)
        ate = fit(data).ate(learner=learner)
        np.testing.assert_array_equal(ate.draws, given_to_fit.ate().draws)
        np.testing.assert_array_equal(ate.draws, reloaded(given_to_fit)[0].ate().draws)
        assert "by LogisticRegression" in ate.method
        assert given_to_fit.ate(learner=learner.set_params(C=1e-3)).mean != ate.mean
        with pytest.raises(sw.StagewidgetsError, match="learner= serves the doubly robust"):
            fit(data).ate("posterior", learner=learner)

    def test_a_saved_file_gives_the_same_without_raw_values(self, data, post):
        loaded, archive = reloaded(post)
        for population in POPULATIONS:
            choices = {"population": population, "treated": 0}
            np.testing.assert_array_equal(loaded.ate(**choices).draws, post.ate(**choices).draws)
            pd.testing.assert_frame_equal(loaded.balance(**choices), post.balance(**choices))
        np.testing.assert_array_equal(loaded.subgroups().draws, post.subgroups().draws)
        pd.testing.assert_frame_equal(loaded.propensities(), post.propensities())
        assert loaded.ate().sentence() == post.ate().sentence()
        for name in archive.namelist():
            if name.endswith(".npy"):
                assert not np.isin(np.load(archive.open(name)), data["age"]).any()
        with pytest.raises(sw.StagewidgetsError, match="bands of 'age' but not their values"):
            loaded.ate(learner=LogisticRegression())

    @pytest.mark.parametrize(
        ("name", "damage"),
        [
            ("adjustment/propensity", lambda array: array + 1),
            ("adjustment/outcome", lambda array: array[:, 1:]),
            ("records/counts", lambda array: array + 1),
            ("records/cell", lambda array: array + 10**6),
            ("records/0/grades", lambda array: array + 100),
            ("adjustment/compared", lambda array: -array),
        ],
    )
    def test_damaged_predictions_are_refused(self, post, name, damage):
        archive, damaged = reloaded(post)[1], io.BytesIO()
        with zipfile.ZipFile(damaged, "w") as copy:
            for member in archive.namelist():
                with copy.open(member, "w") as file:
                    if member == f"{name}.npy":
                        np.save(file, damage(np.load(archive.open(member))))
                    else:
                        file.write(archive.read(member))
        with pytest.raises(sw.StagewidgetsError, match="damaged"):
            sw.load(io.BytesIO(damaged.getvalue()))


class TestBalance:
    def test_against_pandas(self, data, post):
        table, treated = post.balance(), data["t"] == 1
        columns = {("age", ""): data["age"], ("sex", 1): data["sex"]}
        columns |= {("site", level): (data["site"] == level) * 1 for level in post.levels["site"]}
        assert list(table.index) == list(columns)
        for key, x in columns.items():
            ddof = int(key[0] == "age")
            sd = ((x[treated].var(ddof=ddof) + x[~treated].var(ddof=ddof)) / 2) ** 0.5
            gap = x[treated].mean() - x[~treated].mean()
            assert table.loc[key, "before"] == pytest.approx(gap / sd)
        assert table["before"].max() > 0.7
        for population in POPULATIONS:
            assert post.balance(population=population)["after"].abs().max() < 0.1
        e, rows = (post.propensities()[name] for name in ("propensity", "rows_treated"))
        weights = 1 / e.clip(lower=0.01)
        effective = (rows @ weights) ** 2 / (rows @ weights**2)
        assert table.attrs["effective_rows"]["treated"] == pytest.approx(effective)
        assert table.attrs["rows"] == {"treated": treated.sum(), "control": (~treated).sum()}

    def test_a_continuous_confounder_is_weighted_whole(self, data):
        class ByAge(LogisticRegression):
            """Knows nothing but whether age is above its mean, so the weights can be rebuilt."""

            def predict_proba(self, X):
                age = X[:, np.argmax([len(np.unique(column)) for column in X.T])]
                chance = np.where(age > 0, 0.7, 0.4)
                return np.column_stack([1 - chance, chance])

        ages = data["age"].to_numpy()[:600]
        rows = data[:600].assign(age=(ages - ages.mean()) / ages.std())
        rows["age"] += np.sign(rows["age"]) * 0.5
        table = fit(rows, confounders=["age"], learner=ByAge()).balance()
        treated, chance = rows["t"] == 1, np.where(rows["age"] > 0, 0.7, 0.4)
        gap = np.average(rows["age"], weights=treated / chance)
        gap -= np.average(rows["age"], weights=~treated / (1 - chance))
        sd = rows.groupby("t")["age"].var().mean() ** 0.5
        assert table["after"].item() == pytest.approx(gap / sd)

    def test_on_a_small_table_the_tree_s_propensities_are_used(self, stones):
        table = stones.balance()
        shares = np.array([263, 80]) / 350
        expected = -np.diff(shares)[0] / (shares @ (1 - shares) / 2) ** 0.5
        assert table["before"].item() == pytest.approx(expected)
        assert abs(table["after"].item()) < 0.01
        np.testing.assert_allclose(stones.propensities()["propensity"], [87 / 357, 263 / 343], 0.01)

    def test_missing_values_and_an_open_event(self):
        data = people(500).assign(y=lambda d: d.index % 3)
        data.loc[(data["t"] == 1) & (data.index % 4 == 0), "age"] = np.nan
        with warnings.catch_warnings(action="error"):
            table = fit(data, confounders=["age"], missing="category").balance()
        by_arm = data.groupby("t")["age"]
        expected = [by_arm.mean()[1], by_arm.apply(lambda age: age.isna().mean())[1]]
        np.testing.assert_allclose(table["mean_treated"], expected)


def test_many_weak_confounders_are_adjusted_for_though_the_rules_drop_them():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(12_000, 7))).add_prefix("z")
    names, score = list(data), (data.sum(axis=1) - 3.5) / 4
    data["t"] = rng.random(len(data)) < expit(score)
    data["y"] = rng.random(len(data)) < expit(score + 0.3 * data["t"] - 0.5)
    post = fit(data, confounders=names, draws=1000)
    risks = data.groupby([*names, "t"])["y"].mean().unstack()
    stratified = np.average(risks[True] - risks[False], weights=data.groupby(names).size())
    assert not post.is_thin
    assert abs(post.ate().mean - stratified) < post.ate().sd / 4
