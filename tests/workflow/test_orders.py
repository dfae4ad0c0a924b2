"""The order search, against every permutation scored from the rule prior's definition."""

import math
from functools import cache
from itertools import chain, permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import stagewidgets as sw

from .. import oracle


def table(rows=120):
    rng = np.random.default_rng(0)
    a, b = rng.integers(2, size=rows), rng.integers(3, size=rows)
    c = (rng.random(rows) < np.where((a == 1) & (b > 0), 0.85, 0.2)).astype(int)
    d = np.where(rng.random(rows) < 0.7, c, a)
    return pd.DataFrame({"d": d, "a": a, "c": c, "b": b, "same": 1})


def scorer(frame, prior):
    """Return a function from an order to its log evidence."""
    values = {name: frame[name].to_numpy() for name in frame}
    levels = {name: sorted(set(column)) for name, column in values.items()}
    splits = [prior.split] if prior.split else np.arange(1, 10) / 10

    @cache
    def log_z(variable, free, box):
        rows = np.all([np.ones(len(frame))] + [values[n] == level for n, level in box], axis=0)
        counts = [np.sum(values[variable][rows] == level) for level in levels[variable]]
        leaf = np.full(len(splits), oracle.log_marginal(counts, prior.a))
        if rows.sum() < prior.min_rows or not free or len(box) == prior.max_depth:
            return leaf
        ways = [
            np.log(np.divide(splits, len(free)))
            + sum(log_z(variable, free - {n}, box | {(n, level)}) for level in levels[n])
            for n in free
        ]
        return logsumexp([np.log(np.subtract(1, splits)) + leaf, *ways], axis=0)

    @cache
    def score(variable, before):
        free = frozenset(name for name in before if len(levels[name]) > 1)
        return logsumexp(log_z(variable, free, frozenset())) - math.log(len(splits))

    return lambda order: sum(score(name, frozenset(order[:i])) for i, name in enumerate(order))


@pytest.mark.parametrize(
    ("tiers", "prior"),
    [
        (None, sw.RulePrior()),
        (None, sw.RulePrior(split=0.3, a=2.5, min_rows=0, max_depth=2)),
        (None, sw.RulePrior(min_rows=1000)),
        ([["b", "a"], ["same", "d", "c"]], sw.RulePrior(min_rows=25)),
        ([["a"], ["b", "c"], ["d"]], sw.RulePrior(max_depth=1)),
        ([["c"]], sw.RulePrior()),
    ],
)
@pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")
def test_every_figure_matches_all_permutations(tiers, prior):
    frame = table()
    found = sw.search_order(frame, tiers, prior=prior, top=7)
    tiers, score = tiers or [list(frame)], scorer(frame, prior)
    orders = [tuple(chain(*parts)) for parts in product(*map(permutations, tiers))]
    truth = oracle.normalise({order: score(order) for order in orders})
    listed = [tuple(order) for order in found.orders["order"]]
    assert found.count == len(orders)
    assert len(set(listed)) == min(7, len(orders))
    assert found.best == list(listed[0])
    np.testing.assert_allclose(found.orders["log_evidence"], [score(order) for order in listed])
    np.testing.assert_allclose(found.orders["probability"], sorted(truth.values())[::-1][:7])
    for one, other in product(orders[0], repeat=2):
        expected = sum(p for order, p in truth.items() if order.index(one) < order.index(other))
        assert found.precedence.loc[one, other] == pytest.approx(expected, abs=1e-10)


def test_counted_rows_are_the_rows_counted():
    frame = table().drop(columns="same")
    counted = sw.search_order(frame.value_counts().reset_index(), counts="count")
    pd.testing.assert_frame_equal(counted.orders, sw.search_order(frame).orders)


def test_gaps_and_measurements_are_handled_as_in_fit():
    frame = table().drop(columns="same").assign(weight=np.linspace(50, 90, 120))
    frame.loc[:4, "a"] = np.nan
    with pytest.warns(sw.StagewidgetsWarning, match="Dropped 5"):
        found = sw.search_order(frame)
    assert (found.rows, list(found.continuous)) == (115, ["weight"])
    assert sw.prepare(frame, found.best, continuous=found.continuous).continuous == found.continuous
    assert sw.search_order(frame, missing="category").rows == 120


def test_the_display_cautions_and_keeps_names_as_text():
    names = pd.Index(["<b>x</b>", 3, ("t", 1), "y"], tupleize_cols=False)
    frame = table().iloc[:, :4].set_axis(names, axis=1)
    found = sw.search_order(frame, [("t", 1), ["<b>x</b>", 3], "y"])
    assert (found.best[0], found.best[-1]) == (("t", 1), "y")
    for text in (repr(found), found._repr_html_()):
        assert "Data alone seldom settle a causal order" in text
    assert "<b>" not in found._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tiers": ["a", "b"]}, "tiers must list lists"),
        ({"tiers": [[]]}, "tiers must list lists"),
        ({"tiers": [["a", "b"], ["a"]]}, "tiers names 'a' more than once"),
        ({"tiers": [["a", "z"]]}, "tiers names 'z', which is not among"),
        ({"prior": sw.Prior()}, "RulePrior"),
        ({"prior": sw.RulePrior(apart="arms")}, "no treatment"),
        ({"top": 0}, "top must be"),
        ({"top": 10**6}, "top must be"),
    ],
)
def test_slips_are_refused(options, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        sw.search_order(table(), **options)


def test_a_search_too_large_is_refused_with_a_remedy_that_works():
    wide = pd.DataFrame(np.random.default_rng(0).integers(12, size=(300, 15)))
    with pytest.raises(sw.StagewidgetsError, match="A tier has 15 variables"):
        sw.search_order(wide, continuous=None)
    tiers = [[0, 1, 2], [3, 4, 5], [6, 7]]
    with pytest.raises(sw.StagewidgetsError, match=r"RulePrior\(max_depth=4\)"):
        sw.search_order(wide, tiers, continuous=None)
    assert (
        sw.search_order(wide, tiers, continuous=None, prior=sw.RulePrior(max_depth=4)).count == 72
    )


def test_an_order_that_only_the_prior_prefers_is_said_to_be_so():
    rng = np.random.default_rng(0)
    eight = rng.integers(8, size=2000)
    frame = pd.DataFrame({"two": rng.random(2000) < 0.2 + 0.08 * eight, "eight": eight})
    with pytest.warns(sw.StagewidgetsWarning, match="It is the prior that puts"):
        found = sw.search_order(frame)
    assert found.orders["probability"].iloc[0] > 0.95
    assert (found.notes[0].kind, list(found.notes[0].columns)) == ("order_by_prior", found.best)
    for text in (repr(found), found._repr_html_()):
        assert text.count("is 0.50 under a prior by which equivalent orders score alike") == 1


def test_an_order_that_the_data_prefer_draws_no_such_note():
    rng = np.random.default_rng(0)
    a, b = rng.integers(2, size=10_000), rng.integers(4, size=10_000)
    found = sw.search_order(
        pd.DataFrame({"c": rng.random(10_000) < 0.1 + 0.4 * a + 0.1 * b, "a": a, "b": b})
    )
    assert (found.best[-1], found.notes) == ("c", [])
