"""Effects in a care pathway where nobody unassessed can be referred."""

import io

import numpy as np
import pytest

import stagewidgets as sw

from ..support import fit, from_counts

NAMES = ["frail", "assessed", "t", "y"]
# Among the assessed, referral lowers the risk of a fall by 10 points. The unassessed seldom fall.
COUNTS = np.array(
    [
        [[[5820, 180], [0, 0]], [[420, 180], [320, 80]]],
        [[[1880, 120], [0, 0]], [[160, 240], [300, 300]]],
    ]
)
IMPOSSIBLE = [{"assessed": 0, "t": 1}]


def pathway(**options):
    table = from_counts(COUNTS, NAMES)
    usual = {"order": NAMES, "counts": "n", "draws": 1000, "impossible": IMPOSSIBLE}
    return fit(table, **usual | options)


@pytest.fixture(scope="module")
def post():
    return pathway()


def test_filling_from_the_prior_gives_the_wrong_sign():
    ate = pathway(impossible=None).ate()
    assert ate.mean > 0.05
    assert ate.sentence().startswith("Positivity")


@pytest.mark.parametrize("estimator", ["posterior", "plugin", "doubly_robust"])
@pytest.mark.parametrize("prior", [sw.Prior, sw.RulePrior])
def test_those_who_cannot_be_referred_are_left_out(estimator, prior):
    post = pathway(prior=prior())
    for population in ("all", "treated", "control", "overlap", [1, 1, 1, 1]):
        ate = post.ate(estimator, population=population)
        assert ate.mean == pytest.approx(-0.1, abs=0.015)
    ate = post.ate(estimator)
    (note,) = (note for note in ate.notes if note.kind != "disagreement")
    assert (note.kind, note.share) == ("left_out", 0.8)
    assert "(assessed = 0): 8,000 rows" in note.text
    assert ate.sentence().startswith("Among those who can have either, setting t = 1")
    assert note.text in ate.sentence()
    assert ate.summary().loc["crude difference", "mean"] == pytest.approx(0.38 - 0.42)


def test_groups_tables_and_balance_keep_to_the_same_people(post):
    assert post.warnings == []
    assert post.cate().labels == ["frail = 0, assessed = 1", "frail = 1, assessed = 1"]
    assert post.subgroups().labels == ["frail = 0", "frail = 1", "assessed = 1"]
    assert post.balance().attrs["rows"] == {"treated": 1000, "control": 1000}
    assert post.balance()["after"].abs().max() < 0.05
    with pytest.warns(sw.StagewidgetsWarning, match="leaves out"):
        risks = post.risks("doubly_robust")["mean"].xs(1, level="y")
    np.testing.assert_allclose(risks, [0.45, 0.35], atol=0.003)
    with pytest.raises(sw.StagewidgetsError, match="No profile with assessed = 0 can receive"):
        post.ate(where={"assessed": 0})


def test_a_thin_table_leaves_them_out_too():
    rng = np.random.default_rng(0)
    table = from_counts(COUNTS, NAMES)
    data = table.loc[table.index.repeat(table["n"])].assign(age=rng.normal(80, 5, COUNTS.sum()))
    question = {"confounders": ["frail", "assessed", "age"], "impossible": IMPOSSIBLE}
    post = fit(data, **question, draws=1000)
    ate = post.ate()
    assert ate.mean == pytest.approx(-0.1, abs=0.01)
    assert [note.kind for note in ate.notes if note.kind != "disagreement"] == ["left_out"]
    post.save(file := io.BytesIO())
    np.testing.assert_array_equal(sw.load(io.BytesIO(file.getvalue())).ate().draws, ate.draws)


def test_an_impossible_step_after_the_treatment_has_no_weight():
    counts = np.array([[[700, 300], [0, 0]], [[350, 150], [450, 50]]]) * 10
    post = fit(from_counts(counts, "tmy"), counts="n", impossible=[{"t": 0, "m": 1}])
    for estimator in ("posterior", "plugin", "doubly_robust"):
        assert post.ate(estimator).mean == pytest.approx(-0.1, abs=0.003)
    assert post.ate().warnings == []


def test_plans_respect_what_is_impossible(post):
    plans = post.plan_effect({"t": 1}, {"t": 0})
    np.testing.assert_allclose(plans.draws, post.ate().draws, atol=1e-12)
    assert "cannot follow both plans (assessed = 0)" in plans.sentence()
    where_possible = post.plan_effect({"t": lambda past: past["assessed"]}, {"t": 0})
    assert where_possible.mean == pytest.approx(0.2 * plans.mean, abs=5e-4)
    assert where_possible.warnings == []
    with pytest.raises(sw.StagewidgetsError, match="after frail = 1, assessed = 0, which is imp"):
        post.plan_effect({"frail": 1, "t": 1}, {"t": 0})
