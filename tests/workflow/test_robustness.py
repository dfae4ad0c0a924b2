"""Table 1, and the effect without a confounder, with a hidden one, and after trimming."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import stagewidgets as sw

from ..plots.test_effect_figures import assert_readable
from ..support import fit

SEEN = ["age", "weak", "idle"]


def reloaded(post):
    post.save(file := io.BytesIO())
    return sw.load(io.BytesIO(file.getvalue()))


@pytest.fixture(scope="module")
def data():
    """The effect is 1. It is 4 for those over 1.6 in age, who are almost all treated."""
    rng, rows = np.random.default_rng(0), 4000
    age, (u, weak, idle) = rng.normal(size=rows), rng.integers(2, size=(3, rows))
    old = age > 1.6
    t = rng.random(rows) < np.where(old, 0.95, expit(0.4 * age + u + 0.3 * weak - 0.65))
    y = (1 + 3 * old) * t + age + 1.5 * u + 0.5 * weak + rng.normal(size=rows)
    return pd.DataFrame({"age": age, "u": u, "weak": weak, "idle": idle, "t": t * 1, "y": y})


@pytest.fixture(scope="module")
def whole(data):
    return fit(data, confounders=[*SEEN, "u"], draws=500)


@pytest.fixture(scope="module")
def short(data):
    return fit(data, confounders=SEEN, draws=500)


def test_leaving_one_out_is_fitting_without_it(whole, short):
    table = whole.leave_one_out(most=None)
    assert table.index.tolist() == ["age", "u", "weak", "idle"]
    assert table.loc["u", "mean"] == pytest.approx(short.ate().mean, abs=0.02)
    np.testing.assert_allclose(table["mean"] - table["change"], whole.ate().mean)
    pd.testing.assert_frame_equal(whole.leave_one_out(most=2), table.head(2))
    ax = table.plot()
    np.testing.assert_allclose(ax.collections[1].get_offsets()[1:, 0], table["mean"])
    assert_readable(ax.figure)


def test_without_its_only_confounder_the_effect_is_the_crude_one(stones):
    assert stones.leave_one_out()["mean"].item() == pytest.approx((273 - 289) / 350, abs=0.003)


def test_a_hidden_confounder_of_its_true_strength_covers_its_true_bias(whole, short):
    shares = whole.unmeasured_confounder("u").benchmarks().loc["u"]
    # Given age and arm, u has a variance of about 0.235, beside noise of variance 1.
    assert shares["outcome"] == pytest.approx(0.235 * 1.5**2 / (1 + 0.235 * 1.5**2), abs=0.03)
    hidden, bias = short.unmeasured_confounder(most=0), short.ate().mean - whole.ate().mean
    assert bias < hidden.bias(shares["outcome"], shares["treatment"]) < 1.5 * bias


def test_the_tipping_points_are_where_the_estimate_and_the_interval_reach_zero(whole):
    hidden = whole.unmeasured_confounder(most=2)
    table = hidden.table([0, hidden.interval_tipping_point, hidden.tipping_point])
    assert (table["lower"].iloc[0], table["upper"].iloc[0]) == whole.ate().interval()
    assert (table["lower"].iloc[1], table["least"].iloc[2]) == pytest.approx((0, 0))
    assert f"{hidden.tipping_point:.1%}" in hidden.sentence()
    assert "percentage" not in hidden.sentence()
    assert_readable(hidden.plot()[0].figure)


def test_trimming_gives_the_effect_among_those_who_are_left(data, whole):
    table = whole.trimmed([0, 0.15, 0.4999999])
    assert table["change"].iloc[0] == 0
    kept = whole.propensities(by_row=True)["propensity"].between(0.15, 0.85)
    assert table["rows"].tolist()[:2] == [len(data), kept.sum()]
    truth = 1 + 3 * (data["age"][kept] > 1.6).mean()
    assert table["lower"].iloc[1] < truth < table["upper"].iloc[1] < whole.ate().mean + 0.02
    assert np.isnan(table["mean"].iloc[2])


def test_a_loaded_file_trims_and_bounds_but_cannot_refit(whole):
    loaded = reloaded(whole)
    pd.testing.assert_frame_equal(loaded.trimmed(), whole.trimmed())
    with pytest.raises(sw.StagewidgetsError, match="lacks the values of 'age'"):
        loaded.leave_one_out()
    with pytest.warns(sw.StagewidgetsWarning, match="No measured confounder is marked"):
        hidden = loaded.unmeasured_confounder()
    assert hidden.tipping_point == whole.unmeasured_confounder(most=0).tipping_point


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda post: post.leave_one_out("success"), "confounders"),
        (lambda post: post.leave_one_out(most=-1), "most"),
        (lambda post: post.trimmed(5), "limits"),
        (lambda post: post.trimmed(population=[1, 1]), "population"),
        (lambda post: post.unmeasured_confounder(most=0).bias(10), "share"),
    ],
)
def test_bad_arguments_are_refused(stones, call, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        call(stones)


def test_table_1_is_of_the_observed_values_under_the_weights_and_survives_saving(data):
    rows = data.head(400).assign(
        w=lambda d: 1 + d.index % 3, weak=lambda d: d["weak"].astype(float)
    )
    rows.loc[:19, "age"] = rows.loc[10:39, "weak"] = np.nan
    post = fit(rows, confounders=SEEN, weights="w", missing="model", draws=20)
    table = post.baseline()
    for name, label in (("age", ("age", "")), ("weak", ("weak", 1))):
        means, variances = [], []
        for side, arm in (("treated", 1), ("control", 0)):
            own = rows[rows["t"] == arm]
            seen = own.dropna(subset=name)
            means.append(np.average(seen[name], weights=seen["w"]))
            variances.append(np.average((seen[name] - means[-1]) ** 2, weights=seen["w"]))
            assert table[f"mean_{side}"][label] == pytest.approx(means[-1])
            assert table[f"missing_{side}"][label] == len(own) - len(seen)
        gap = (means[0] - means[1]) / np.sqrt(np.mean(variances))
        assert table["difference"][label] == pytest.approx(gap, rel=0.005)
    pd.testing.assert_frame_equal(reloaded(post).baseline(), table)
    assert "age: missing" in table.printed().index


def test_table_1_prints_as_charigs_does(stones):
    table = stones.baseline()
    assert table.printed().loc["stone_size = large"].tolist()[:2] == ["263 (75.1%)", "80 (22.9%)"]
    assert table["difference"].item() == pytest.approx(stones.balance()["before"].item())
