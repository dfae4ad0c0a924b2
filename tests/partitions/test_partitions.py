import math
from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stagewidgets import StagewidgetsError, partitions

from .. import oracle
from ..support import unavailable

LOSSES = {"vi": oracle.vi, "binder": oracle.binder}


@st.composite
def some_draws(draw, least=2, most=12, items=6):
    n = draw(st.integers(1, items))
    row = st.lists(st.integers(0, 3), min_size=n, max_size=n)
    return np.array(draw(st.lists(row, min_size=least, max_size=most)))


@given(some_draws(most=2, items=9))
def test_distances_follow_their_definitions(pair):
    first, second = pair
    assert partitions.vi(first, second) == pytest.approx(oracle.vi(first, second), abs=1e-12)
    assert partitions.binder(first, second) == pytest.approx(oracle.binder(first, second))
    agree = [
        (first[i] == first[j]) == (second[i] == second[j])
        for i, j in combinations(range(len(first)), 2)
    ]
    assert partitions.rand_index(first, second) == pytest.approx(np.mean(agree or [1]))
    best = min(np.mean(np.take(renaming, first) != second) for renaming in permutations(range(4)))
    assert partitions.hamming(first, second) == pytest.approx(best)
    assert partitions.vi(partitions.match_labels(first, second), first) == 0


@given(some_draws(most=2, items=9))
def test_adjusted_rand_is_scikit_learns(pair):
    from sklearn.metrics import adjusted_rand_score

    assert partitions.adjusted_rand_index(*pair) == pytest.approx(adjusted_rand_score(*pair))


@pytest.mark.parametrize("loss", LOSSES)
@given(draws=some_draws(), most=st.sampled_from([None, None, 2]))
def test_salso_finds_the_enumerated_optimum(loss, draws, most):
    def expected(labels):
        return np.mean([LOSSES[loss](labels, row) for row in draws])

    allowed = [p for p in oracle.all_partitions(draws.shape[1]) if max(p) < (most or 99)]
    estimate = partitions.point_estimate(draws, loss, max_clusters=most)
    assert tuple(estimate) in allowed
    assert expected(estimate) == pytest.approx(min(map(expected, allowed)), abs=1e-10)
    assert partitions.expected_loss(draws, estimate, loss) == pytest.approx(
        expected(estimate), abs=1e-10
    )


@pytest.mark.parametrize("loss", LOSSES)
@given(draws=some_draws(most=40), prob=st.sampled_from([0.1, 0.55, 0.95, 1]))
def test_the_ball_follows_its_definition(loss, draws, prob):
    rows = [tuple(row) for row in partitions.canonical(draws).tolist()]
    far = {row: round(LOSSES[loss](row, draws[0]), 9) for row in rows}
    radius = sorted(map(far.get, rows))[math.ceil(round(prob * len(rows), 9)) - 1]
    members = [row for row in far if far[row] <= radius]
    sizes = [max(row) for row in members]
    ball = partitions.credible_ball(draws, draws[0], prob, loss)
    assert ball.radius == pytest.approx(radius, abs=1e-8)
    for kind, size in (("upper", min(sizes)), ("lower", max(sizes)), ("horizontal", None)):
        among = [row for row in members if size in (None, max(row))]
        expected = [row for row in among if far[row] == max(map(far.get, among))]
        found = list(map(tuple, getattr(ball, kind).tolist()))
        assert sorted(found) == sorted(expected)
        assert ball.frequencies(kind).tolist() == [Counter(rows)[row] / len(rows) for row in found]


@given(some_draws())
def test_coclustering_is_the_share_of_draws(draws):
    expected = (draws[:, :, None] == draws[:, None, :]).mean(axis=0)
    np.testing.assert_allclose(partitions.coclustering(draws), expected)


def test_the_threshold_rule_joins_chains_of_close_items():
    draws = [[0, 0, 1, 2]] * 4 + [[0, 1, 1, 2]] * 4 + [[0, 0, 0, 1]] * 2
    assert partitions.threshold_estimate(draws, 0.5).tolist() == [0, 0, 0, 1]
    assert partitions.threshold_estimate(draws, 0.4).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("labels", [["x", "y"], [-7, 10**12], [0.5, 2.5], [True, False], [1, "1"]])
def test_any_labels_will_do(labels):
    draws = [[labels[i] for i in row] for row in ([1, 1, 0], [0, 0, 1], [0, 1, 1])]
    assert partitions.point_estimate(draws).tolist() == [0, 0, 1]
    assert partitions.expected_loss([draws, draws], draws[0], "binder") == pytest.approx(4 / 27)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: partitions.point_estimate([0, 1]), r"\(draw, item\)"),
        (lambda: partitions.point_estimate([[0, 1], [0]]), "same length"),
        (lambda: partitions.point_estimate([[]]), "empty"),
        (lambda: partitions.point_estimate([[0, np.nan]]), "missing label"),
        (lambda: partitions.point_estimate([["a", None]]), "missing label"),
        (lambda: partitions.point_estimate([[0, 1]], "rand"), "'vi', 'binder'"),
        (lambda: partitions.expected_loss([[0, 1]], [0, 1, 2]), "2 labels"),
        (lambda: partitions.credible_ball([[0, 1]], [0, 1], 95), "at most 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(StagewidgetsError, match=message):
        call()


def test_a_long_run_is_searched_on_a_subset_of_its_draws(monkeypatch):
    monkeypatch.setattr(partitions.salso, "_SEARCH_LABELS", 1)
    truth, rng = np.arange(30) // 10, np.random.default_rng(0)
    draws = np.where(rng.random((1000, 30)) < 0.1, rng.integers(5, size=(1000, 30)), truth)
    assert partitions.point_estimate(draws).tolist() == truth.tolist()


@pytest.mark.parametrize("name", ["draws_16", "draws_64", "draws_256", "draws_iris"])
def test_against_r(data_folder, reference, name):
    if not (path := data_folder / f"{name}.csv.gz").is_file():
        unavailable(f"{path.name} is not in STAGEWIDGETS_DATA")
    draws, theirs = (
        np.loadtxt(path, delimiter=",", dtype=int),
        reference["partition_summaries"][name],
    )
    rounding = 1e-7  # R's figures have eight significant digits
    for loss, key in (("vi", "expected_vi_bits"), ("binder", "expected_binder")):
        estimate = partitions.point_estimate(draws, loss, rng=0)
        assert partitions.expected_loss(draws, estimate, loss) <= theirs[key] + rounding
    ours = partitions.expected_loss(draws, theirs["vi_estimate"])
    assert ours == pytest.approx(theirs["expected_vi_bits"], abs=rounding)
    radius = partitions.credible_ball(draws, theirs["vi_estimate"]).radius
    assert radius == pytest.approx(theirs["ball_radius_95"], abs=rounding)
