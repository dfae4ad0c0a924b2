"""Treatment plans, against the g-formula worked by hand."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw

from ..benchmarks.plans import five_weak_in_4000
from ..support import fit, from_counts, trial, wide_trial

# Adapted from Hernán and Robins: rows and risk by (A0, L, A1). Every plan has risk 0.60.
ROWS = np.array([2400, 1600, 2400, 9600, 4800, 3200, 1600, 6400]).reshape(2, 2, 2)
RISKS = np.array([0.84, 0.84, 0.52, 0.52, 0.76, 0.76, 0.44, 0.44]).reshape(2, 2, 2)
NAMES = ["A0", "L", "A1", "Y"]
ROBUST = "doubly_robust"
NO_ROLES = {"treatment": None, "outcome": None}
ALWAYS, NEVER = {"A0": 1, "A1": 1}, {"A0": 0, "A1": 0}
IF_ILL = {"A0": 0, "A1": lambda past: past["L"]}


def fitted(rows=ROWS, risks=RISKS, **options):
    events = np.round(rows * risks).astype(int)
    table = from_counts(np.stack([rows - events, events], axis=-1), NAMES)
    return fit(table, order=NAMES, counts="n", **NO_ROLES | options)


@pytest.fixture(scope="module")
def post():
    return fitted(draws=1000)


@pytest.mark.parametrize("prior", ["Prior", "RulePrior"])
@pytest.mark.parametrize("roles", [NO_ROLES, {"treatment": "A1", "outcome": "Y"}])
def test_no_plan_matters_in_hernan_and_robins_table(prior, roles):
    post = fitted(prior=getattr(sw, prior)(), **roles)
    plans = [{"A0": first, "A1": second} for first, second in product((0, 1), repeat=2)]
    for plan in (*plans, IF_ILL):
        effect = post.plan_effect(plan, {})
        assert effect.risk_treated.mean() == pytest.approx(0.6, abs=0.002)
        assert effect.interval()[0] < 0 < effect.interval()[1]
        assert effect.warnings == []


def test_adjusting_for_the_variable_between_would_mislead():
    events = np.round(ROWS * RISKS).astype(int)
    table = from_counts(np.stack([ROWS - events, events], axis=-1), NAMES)
    wrong = fit(table, order=["L", "A0", "Y"], counts="n", treatment="A0", outcome="Y")
    assert wrong.ate().mean == pytest.approx(-0.08, abs=0.002)


def test_static_and_dynamic_plans_follow_the_g_formula():
    risks = np.array([0.2, 0.3, 0.7, 0.4, 0.1, 0.25, 0.6, 0.5]).reshape(2, 2, 2)
    ill = ROWS.sum(axis=2) / ROWS.sum(axis=(1, 2))[:, None]
    effect = fitted(10 * ROWS, risks, draws=1000).plan_effect(IF_ILL, ALWAYS)
    expected = ill[0] @ [risks[0, 0, 0], risks[0, 1, 1]], ill[1] @ risks[1, :, 1]
    assert (effect.risk_treated.mean(), effect.risk_control.mean()) == pytest.approx(
        expected, abs=5e-4
    )
    # The delta method: each risk's variance, and that of the chance of L.
    chosen, rows = risks[1, :, 1], 10 * ROWS[1]
    variance = ill[1] ** 2 @ (chosen * (1 - chosen) / rows[:, 1])
    variance += np.diff(chosen)[0] ** 2 * ill[1].prod() / rows.sum()
    assert effect.risk_control.std() == pytest.approx(variance**0.5, rel=0.06)
    assert effect.sentence().startswith(
        "Setting A0 = 0 and A1 = (0 if L = 0; 1 if L = 1) rather than A0 = 1 and A1 = 1 changes"
    )
    assert effect.method.endswith("by the g-formula, adjusted for L.")


@pytest.mark.parametrize("estimator", ["posterior", "plugin"])
def test_setting_one_variable_is_the_ate_draw_by_draw(estimator):
    data = trial().assign(w=lambda d: d.index % 2, m=lambda d: d.index % 3 == 0)
    post = fit(data, order=["w", "z", "t", "m", "y"])
    for where in (None, {"w": 1}):
        plans = post.plan_effect({"t": 1}, {"t": 0}, estimator=estimator, where=where)
        np.testing.assert_allclose(plans.draws, post.ate(estimator, where=where).draws, atol=1e-12)


def test_an_earlier_outcome_and_another_scale(post):
    effect = post.plan_effect({"A0": 1}, {"A0": 0}, outcome="L", scale="risk_ratio")
    assert effect.median == pytest.approx(0.5 / 0.75, abs=0.003)
    assert "Causal effect" in effect._repr_html_()
    assert effect.summary().index[0] == "effect of the plan (posterior)"


def test_positivity_is_checked_along_each_plan():
    rows = ROWS.copy()
    rows[0, 1, 0] = 0
    post = fitted(rows)
    message = r"70\.6% of those given A0 = 0 and A1 = 0 .* A1 = 0 after A0 = 0, L = 1"
    with pytest.warns(sw.StagewidgetsWarning, match=message):
        effect = post.plan_effect(ALWAYS, NEVER)
    assert effect.sentence().startswith("Positivity")
    assert post.plan_effect(ALWAYS, IF_ILL).warnings == []


def test_plans_through_thin_contexts_warn():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(150, 7)), columns=[*"abcde", "t", "y"])
    with pytest.warns(sw.StagewidgetsWarning) as caught:
        fit(data, draws=20).plan_effect({"t": 1}, {"t": 0})
    assert any("thin" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"A2": 1}, "'A2', which is not among"),
        ({"A0": 2}, "2 is not a level of 'A0'"),
        ({"Y": 1}, "does not come before the outcome 'Y'"),
        ({"A0": lambda past: past["L"]}, "function for 'A0' raised KeyError"),
        ({"A1": lambda past: None}, "for A0 = 0, L = 0: None is not a level"),
        ([1, 1], "must map variables"),
        ({}, "Both plans are empty"),
    ],
)
def test_a_wrong_plan_is_named(post, plan, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        post.plan_effect(plan, {})


@pytest.mark.parametrize("estimator", ["posterior", "doubly_robust"])
def test_every_level_s_risk_under_every_arm(estimator):
    counts = np.random.default_rng(0).integers(2000, 30_000, size=(2, 3, 4))
    post = fit(from_counts(counts, "zty"), counts="n", learn=["t"])
    shares = counts.sum(axis=(1, 2)) / counts.sum()
    expected = np.einsum("z,zty->ty", shares, counts / counts.sum(axis=2, keepdims=True))
    table = post.risks(estimator)
    assert table.index.names == ["t", "y"]
    np.testing.assert_allclose(table["mean"].unstack(), expected, atol=5e-4)
    assert (table["lower"] < expected.ravel()).all()
    assert (table["upper"] > expected.ravel()).all()
    with pytest.raises(sw.StagewidgetsError, match="population='all' or a target"):
        post.risks(population="treated")


def nonparametric(table, first, second, mass="n"):
    """The g-formula from the observed rates, among those with an outcome."""
    given = table[table["A0"] == first]
    ill = given.groupby("L")[mass].sum() / given[mass].sum()
    seen = given[given["A1"] == second].dropna()
    events = (seen["Y"] * seen[mass]).groupby(seen["L"]).sum()
    return ill @ (events / seen.groupby("L")[mass].sum())


def test_rules_do_not_drop_weak_confounders_from_a_plan():
    case = five_weak_in_4000(0)
    table = pd.concat([five_weak_in_4000(seed).table for seed in range(5)])
    post = fit(table, **case.fit | NO_ROLES)
    effect = post.plan_effect(**case.ate)
    assert (effect.estimator, effect.warnings) == ("doubly_robust", [])
    assert effect.mean == pytest.approx(case.truth, abs=3 * effect.sd)
    with pytest.warns(sw.StagewidgetsWarning, match="Rules leave out weak causes"):
        tree = post.plan_effect(**case.ate, estimator="posterior")
    assert tree.sentence().startswith("Rules leave out")


def test_the_robust_form_has_the_delta_method_s_variance():
    risks = np.array([0.2, 0.3, 0.7, 0.4, 0.1, 0.25, 0.6, 0.5]).reshape(2, 2, 2)
    post = fitted(10 * ROWS, risks, draws=1000)
    tree, robust = (post.plan_effect(IF_ILL, ALWAYS, estimator=name) for name in (None, ROBUST))
    assert robust.mean == pytest.approx(tree.mean, abs=3e-4)
    assert robust.sd == pytest.approx(tree.sd, rel=0.07)


def collected(rows=4000):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(2, size=(rows, 3)), columns=NAMES[:3])
    y = rng.binomial(1, 0.1 + 0.5 * table["L"] + 0.2 * table["A1"])
    return table.assign(Y=y, n=1, w=1 + 3 * y)


LAST = {"order": NAMES, "treatment": "A1", "outcome": "Y"}


@pytest.mark.parametrize("estimator", ["posterior", ROBUST])
def test_a_missing_outcome_is_not_counted_as_no_event(estimator):
    table = collected()
    table["Y"] = table["Y"].mask((table["L"] == 1) & (table.index % 2 == 0))
    effect = fit(table, **LAST, missing="model").plan_effect(ALWAYS, NEVER, estimator=estimator)
    assert effect.risk_treated.mean() == pytest.approx(nonparametric(table, 1, 1), abs=0.02)
    assert "those who lack Y" in effect.method


def test_plans_use_weights_and_clusters(tmp_path):
    table = collected()
    weighted = fit(table, **LAST, weights="w").plan_effect(ALWAYS, NEVER)
    assert weighted.risk_treated.mean() == pytest.approx(nonparametric(table, 1, 1, "w"), abs=0.003)
    copies = pd.concat([table] * 9).reset_index(names="person")
    post = fit(copies, **LAST, weights="w", clusters="person", draws=1000)
    clustered = post.plan_effect(ALWAYS, NEVER)
    assert clustered.sd == pytest.approx(weighted.sd, rel=0.12)
    post.save(tmp_path / "fit.stg")
    loaded = sw.load(tmp_path / "fit.stg").plan_effect(ALWAYS, NEVER)
    np.testing.assert_allclose(loaded.draws, clustered.draws)
    with pytest.warns(sw.StagewidgetsWarning, match="ignores the weights w and 4,000 clusters"):
        post.plan_effect(ALWAYS, NEVER, estimator="posterior")


def test_several_events_add_up():
    table = collected()
    post = fit(table.assign(Y=table["Y"] * (1 + table.index % 2)), **LAST)
    effect = post.plan_effect(ALWAYS, NEVER, event=[1, 2], estimator=ROBUST)
    assert effect.risk_control.mean() == pytest.approx(nonparametric(table, 0, 0), abs=0.003)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"continuous": ["Y"]}, "only bands of 'Y'"), ({"time": "days"}, "without time=")],
)
def test_measured_and_timed_outcomes_are_refused_but_an_earlier_one_serves(options, message):
    table = collected(400).assign(days=lambda d: 1 + d.index)
    if "continuous" in options:
        table["Y"] += np.random.default_rng(0).normal(size=400)
    post = fit(table, **LAST, **options)
    with pytest.raises(sw.StagewidgetsError, match=message):
        post.plan_effect(ALWAYS, NEVER)
    assert "chance of L = 1" in post.plan_effect({"A0": 1}, {"A0": 0}, outcome="L").sentence()


def test_bands_and_gaps_of_confounders_are_spoken_of_first():
    table = wide_trial()
    table["z"] = table["z"].mask(table.index % 9 == 0)
    post = fit(table, confounders=["x", "z"], missing="model")
    with pytest.warns(sw.StagewidgetsWarning):
        notes = post.plan_effect({"t": 1}, {"t": 0}).notes
    assert [(note.columns, note.leads) for note in notes[:2]] == [(("x",), True), (("z",), True)]
