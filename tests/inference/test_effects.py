"""Effects against sums over every partition, and against textbook formulas."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import stagewidgets as sw

from .. import oracle
from ..support import fit, from_counts, trial

# (z, t, y)
COUNTS = np.array([[[30, 6], [10, 4]], [[5, 5], [12, 28]], [[3, 1], [2, 4]]])
SHARES = COUNTS.sum(axis=(1, 2)) / COUNTS.sum()


@pytest.fixture(scope="module")
def post():
    return fit(from_counts(COUNTS, "zty"), counts="n", draws=20_000)


@pytest.fixture(scope="module")
def enumerated():
    """The first two moments of each context's risk, and which contexts share a stage."""
    counts, codes = COUNTS.reshape(6, 2), np.array(list(np.ndindex(3, 2)))
    model = {"values": None, "weights": [], "pairwise": False, "nig": None}
    logs = oracle.log_posteriors(counts, codes=codes, kappa=1, xi=0.25, a=1, **model)
    mean, products, together = np.zeros(6), np.zeros((6, 6)), np.zeros((6, 6))
    for labels, chance in oracle.normalise(logs).items():
        same = np.equal.outer(labels, labels)
        total = same @ counts.sum(axis=1) + 1
        risk = (same @ counts[:, 1] + 0.5) / total
        mean += chance * risk
        products += chance * (np.outer(risk, risk) + same * risk * (1 - risk) / (total + 1))
        together += chance * same
    return mean, products, together


def close(draws, expected):
    return abs(draws.mean() - expected) < 4.5 * draws.std() / draws.size**0.5


@pytest.mark.parametrize("estimator", ["posterior", "plugin"])
def test_means_for_every_population(post, enumerated, estimator):
    risks = enumerated[0].reshape(3, 2)
    effects = risks[:, 1] - risks[:, 0]
    populations = [
        ("all", SHARES),
        ("treated", COUNTS[:, 1].sum(axis=1)),
        ("control", COUNTS[:, 0].sum(axis=1)),
        ([1, 0, 3], [1, 0, 3]),
    ]
    for population, weights in populations:
        ate = post.ate(estimator, population=population)
        assert close(ate.draws, np.average(effects, weights=weights))
        assert close(ate.risk_control, np.average(risks[:, 0], weights=weights))
    for z, effect in enumerate(post.cate(estimator)):
        assert close(effect.draws, effects[z])
        assert close(effect.draws == 0, enumerated[2][2 * z, 2 * z + 1])


def test_the_default_spread_holds_both_parameter_and_population_uncertainty(post, enumerated):
    contrasts = np.kron(np.eye(3), [-1, 1])
    products, rows = contrasts @ enumerated[1] @ contrasts.T, COUNTS.sum()
    shares = (rows * np.outer(SHARES, SHARES) + np.diag(SHARES)) / (rows + 1)
    assert close(post.ate().draws ** 2, (products * shares).sum())
    assert post.ate("plugin").sd < post.ate().sd


def test_the_ate_is_the_weighted_cates_draw_by_draw(post):
    np.testing.assert_allclose(post.ate("plugin").draws, post.cate("plugin").draws @ SHARES)
    np.testing.assert_allclose(post.ate(population=SHARES).draws, post.cate().draws @ SHARES)


@pytest.mark.parametrize("population", ["all", "treated", [1, 2, 1]])
def test_doubly_robust_undoes_a_prior_that_merges_the_arms(population):
    counts = COUNTS * 40
    merged = from_counts(counts, "zty")
    # A heavy Dirichlet prior drags every risk toward ½; the propensities have far more to go on.
    options = {"counts": "n", "draws": 4000, "prior": sw.Prior(a=60)}
    post = fit(merged, **options)
    risks = counts[..., 1] / counts.sum(axis=2)
    weights = {"all": SHARES, "treated": counts[:, 1].sum(axis=1)}.get(str(population), population)
    stratified = np.average(risks[:, 1] - risks[:, 0], weights=weights)
    shrunk, corrected = (post.ate(e, population=population) for e in ("posterior", "doubly_robust"))
    assert abs(corrected.mean - stratified) < abs(shrunk.mean - stratified) / 4


def test_doubly_robust_has_the_efficient_variance():
    counts = COUNTS * 100
    ate = fit(from_counts(counts, "zty"), counts="n", draws=5000).ate("doubly_robust")
    rows = counts.sum(axis=2)
    risks = counts[..., 1] / rows
    effects = risks[:, 1] - risks[:, 0]
    variance = SHARES**2 @ (risks * (1 - risks) / rows).sum(axis=1)
    variance += SHARES @ (effects - SHARES @ effects) ** 2 / counts.sum()
    assert ate.mean == pytest.approx(SHARES @ effects, abs=5e-4)
    assert ate.sd == pytest.approx(variance**0.5, rel=0.04)


def test_doubly_robust_is_for_groups_but_not_for_single_profiles():
    counts = np.stack([COUNTS, COUNTS[::-1, ::-1]]) * 100
    post = fit(from_counts(counts, "wzty"), counts="n", draws=1000, prior=sw.Prior(a=60))
    effects = np.diff(counts[..., 1] / counts.sum(axis=3))[..., 0]
    rows = counts.sum(axis=(2, 3))
    expected = [(effects * rows).sum(axis) / rows.sum(axis) for axis in (1, 0)]
    subgroups = post.subgroups(estimator="doubly_robust")
    np.testing.assert_allclose(subgroups.summary()["mean"], np.concatenate(expected), atol=0.004)
    np.testing.assert_allclose(post.cate("doubly_robust", by="z").draws, subgroups.draws[..., 2:])
    with pytest.raises(ValueError, match="ATE only"):
        post.cate("doubly_robust")


def test_doubly_robust_risks_stay_within_0_and_1_with_a_single_event():
    counts = [[[99, 1], [95, 5]], [[60, 0], [39, 1]]]
    ate = fit(from_counts(counts, "zty"), counts="n", draws=4000).ate("doubly_robust")
    assert ate.risk_control.min() > 0
    # Jeffreys' posterior mean, for one event in 160 rows.
    assert ate.risk_control.mean() == pytest.approx(1.5 / 161, rel=0.15)
    assert ate.risk_ratio.interval()[1] < 1000


@pytest.mark.parametrize("estimator", ["posterior", "plugin", "doubly_robust"])
def test_the_overlap_population_weighs_profiles_by_their_comparisons(estimator):
    counts = COUNTS * 300
    counts[2, 1] = 0
    post = fit(from_counts(counts, "zty"), counts="n", draws=1000, learn=["t"])
    rows = counts[:2].sum(axis=2)
    effects = np.diff(counts[:2, :, 1] / rows)[:, 0]
    ate = post.ate(estimator, population="overlap")
    assert ate.mean == pytest.approx(np.average(effects, weights=1 / (1 / rows).sum(1)), abs=1e-3)
    assert ate.warnings == []


def test_ratios_compare_the_average_risks(post):
    ate = post.ate()
    treated, control = ate.risk_treated, ate.risk_control
    np.testing.assert_allclose(post.ate(scale="risk_ratio").draws, treated / control)
    odds = treated * (1 - control) / (control * (1 - treated))
    np.testing.assert_allclose(ate.odds_ratio.draws, odds)
    assert ate.risk_ratio.prob_zero == ate.prob_zero > 0
    assert ate.prob_positive + ate.prob_zero + ate.prob_negative == pytest.approx(1)
    assert ate.interval(0.5) == pytest.approx(np.quantile(ate.draws, [0.25, 0.75]))


def test_a_target_population_in_every_form(post):
    people = pd.DataFrame({"z": [2, 0, 2, 2], "unused": 1})
    expected = post.ate(population=[1, 0, 3]).draws
    for target in (
        people,
        pl.from_pandas(people),
        people[["z"]].value_counts(),
        people["z"].value_counts(),
        {2: 0.75, 0: 0.25},
    ):
        np.testing.assert_allclose(post.ate(population=target).draws, expected)
    for wrong, message in (([1, 2], "each of the 3"), ([1, -1, 1], "0 or more"), ({7: 1}, "level")):
        with pytest.raises(ValueError, match=message):
            post.ate(population=wrong)


def test_a_column_of_weights_is_never_ignored(post):
    table = pd.DataFrame({"z": [0, 2], "share": [0.25, 0.75]})
    with pytest.raises(ValueError, match=r"set_index\(\['z'\]\)\['share'\]"):
        post.ate(population=table)


def test_cate_by_a_subset_and_within_a_filter():
    data = trial(900).assign(w=lambda d: np.array(["a", "b", "c"])[d.index % 3])
    post = fit(data, order=["w", "z", "t", "y"])
    rows = post.counts("t").sum(axis=1).to_numpy().reshape(3, 2)
    each = post.cate("plugin").draws.reshape(2, 200, 3, 2)
    by_z = post.cate("plugin", by="z")
    np.testing.assert_allclose(by_z.draws, (each * rows).sum(axis=2) / rows.sum(axis=0))
    assert by_z.summary()["rows_treated"].tolist() == data.groupby("z")["t"].sum().tolist()
    some = post.ate("plugin", where={"w": ["a", "c"], "z": 1})
    np.testing.assert_allclose(some.draws, np.average(each[..., ::2, 1], 2, rows[::2, 1]))
    assert "among those with w = a or c, z = 1" in some.contrast
    np.testing.assert_array_equal(post.cate("plugin")[{"w": "b", "z": 0}].draws, each[..., 1, 0])


def test_a_mediator_is_summed_over():
    truth = sw.StagedTree(
        {"z": [0, 1], "t": [0, 1], "m": ["a", "b", "c"], "y": [0, 1]},
        stages={"m": [0, 1, 0, 1], "y": [0, 1, 2] * 4},
        probabilities={
            "t": [[0.7, 0.3], [0.4, 0.6]],
            "m": [[0.6, 0.3, 0.1], [0.1, 0.3, 0.6]],
            "y": [[0.9, 0.1], [0.5, 0.5], [0.3, 0.7]],
        },
    )
    post = fit(truth.sample(100_000, rng=0))
    assert post.learned == ["t", "m", "y"]
    for estimator in ("posterior", "plugin", "doubly_robust"):
        assert post.ate(estimator).mean == pytest.approx(0.5 * (0.7 - 0.1), abs=0.01)


def test_no_effect_is_exactly_zero_even_through_a_mediator():
    counts = np.array([[[90, 30], [30, 10]], [[30, 10], [90, 30]]])
    post = fit(from_counts(counts, "tmy"), counts="n")
    one_stage = post.partitions("y").max(axis=2) == 0
    assert one_stage.any()
    assert (post.ate().draws[one_stage] == 0).all()


def test_any_two_arms_with_no_covariates():
    counts = np.array([[800, 150, 50], [500, 300, 200], [100, 300, 600]])
    data = from_counts(counts, "ty").replace({"t": {0: 10, 1: 20, 2: 30}})
    post = fit(data, counts="n")
    assert post.ate(treated=30, control=20, event=2).mean == pytest.approx(0.4, abs=0.005)
    assert post.ate(treated=10, control=30, event=0).mean == pytest.approx(0.7, abs=0.005)
    assert post.cate(treated=10, control=30, event=0).labels == ["everyone"]
    with pytest.raises(ValueError, match=r"treated= and control= for 't'.*10, 20, 30.*event="):
        post.ate()


def test_simpsons_paradox_in_the_summary(stones):
    summary = stones.ate().summary()
    assert summary.index.name == (
        "risk difference of success = yes: treatment = open surgery versus treatment = percutaneous"
    )
    assert summary.loc["crude difference", "mean"] == pytest.approx(273 / 350 - 289 / 350)
    stratified = 357 / 700 * (81 / 87 - 234 / 270) + 343 / 700 * (192 / 263 - 55 / 80)
    assert summary.loc["ATE (doubly_robust)", "mean"] == pytest.approx(stratified, abs=0.005)
    assert summary["mean"].iloc[0] > 0
    assert set(stones.ate().summary(0.9)["interval"]) == {"90%"}


@pytest.mark.parametrize(
    "labels",
    [(False, True), ("no", "yes"), ("No", "YES"), ("N", "Y"), ("false", "true"), ("0", "1")],
)
@pytest.mark.parametrize("backwards", [False, True])
def test_the_contrast_follows_meaning_not_order(labels, backwards):
    data = trial(4000)
    for name in "ty":
        values = [labels[value] for value in data[name]]
        data[name] = pd.Categorical(values, labels[::-1] if backwards else labels)
    assert fit(data).ate().mean == pytest.approx(0.3, abs=0.04)


def test_other_labels_are_never_guessed():
    post = fit(trial().replace({"t": {0: 1, 1: 2}}))
    with pytest.raises(sw.StagewidgetsError, match="treated= for 't', whose levels are 1, 2"):
        post.ate()
    assert "treated=" in post._repr_html_()
    np.testing.assert_array_equal(post.ate(treated=2).draws, fit(trial()).ate().draws)
    np.testing.assert_array_equal(post.ate(control=2).draws, -post.ate(treated=2).draws)
    with pytest.raises(ValueError, match="0 is not a level of 't'"):
        post.ate(treated=0)


def test_a_call_can_turn_the_fitted_contrast_round():
    post = fit(trial(), treated=1, control=0)
    np.testing.assert_array_equal(post.ate(treated=0).draws, -post.ate().draws)


class TestPositivity:
    def test_a_profile_with_nobody_treated(self):
        counts = COUNTS.copy()
        counts[1, 1] = 0
        with pytest.warns(sw.StagewidgetsWarning, match=r"1 of 3 profiles, such as z = 1.*14\.3%"):
            post = sw.fit(from_counts(counts, "zty"), treatment="t", outcome="y", counts="n", rng=0)
        assert post.cate().summary()["empty_arm"].tolist() == [False, True, False]
        assert np.isfinite(post.ate().summary()["mean"]).all()
        assert post.ate(where={"z": [0, 2]}).warnings == []
        with pytest.warns(sw.StagewidgetsWarning, match=r"50\.0% of the population"):
            post.ate(population=[1, 1, 0])

    def test_a_path_that_never_occurs(self):
        counts = np.full((2, 2, 2, 2), 20)
        counts[1, 0] = 0
        order = ["crew", "adult", "t", "y"]
        post = fit(from_counts(counts, order), order=order, counts="n")
        assert "crew = 1, adult = 0" in post.warnings[0]
        for effects in (
            post.cate(),
            post.cate(by="crew"),
            post.cate(by="crew", where={"adult": 0}),
        ):
            assert np.isfinite(effects.draws).all()

    @pytest.mark.parametrize("scale", ["difference", "odds_ratio"])
    def test_a_tiny_dirichlet_weight_stays_finite(self, scale):
        counts = COUNTS.copy()
        counts[1, 1] = 0
        post = fit(from_counts(counts, "zty"), counts="n", prior=sw.Prior(a=1e-4), learn=["t"])
        cate = post.cate(scale=scale)
        assert np.isfinite(cate.summary()[["mean", "sd"]]).all(axis=None)
        assert cate[{"z": 0}].risk_control.mean() == pytest.approx(6 / 36, abs=0.02)
        assert cate[{"z": 1}].risk_treated.mean() == pytest.approx(0.5, abs=0.12)
