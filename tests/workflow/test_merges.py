"""Forced and forbidden merges, as a user states, fits, reads and saves them."""

import io
import pickle
import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets import Prior, RulePrior

from .. import oracle

pytestmark = pytest.mark.filterwarnings("ignore::stagewidgets.StagewidgetsWarning")

ORDER = ["age", "drug", "death"]
ROLES = {"treatment": "drug", "outcome": "death"}
# Contexts of death: young 0 1, mid 2 3, old 4 5; the odd ones are treated.
AGES = ["young", "mid", "old"]
COUNTS = np.array([[9, 2], [8, 3], [6, 4], [5, 5], [4, 6], [4, 7]])
FAR = [{"age": "young"}, {"age": "old"}]


def table():
    rows = [(*cell, n) for cell, n in zip(product(AGES, [0, 1], [0, 1]), COUNTS.flat, strict=True)]
    frame = pd.DataFrame(rows, columns=[*ORDER, "n"])
    return frame.assign(age=pd.Categorical(frame["age"], AGES))


def prepare(prior, **options):
    return sw.prepare(table(), ORDER, counts="n", prior=prior, **ROLES | options)


def fit(prior, **settings):
    return prepare(prior).start(**{"rng": 1, "draws": 300} | settings).finish(progress=False)


def apart(p, ones, others):
    return not {p[i] for i in ones} & {p[j] for j in others}


def arms(p):
    return p[0] != p[1] and p[2] != p[3] and p[4] != p[5]


MEANINGS = {
    "arms": ({"apart": "arms"}, arms),
    "arms by name": ({"apart": {"death": "arms"}}, arms),
    "together": ({"together": {"death": [{"age": "young"}]}}, lambda p: p[0] == p[1]),
    "a list of levels": (
        {"together": {"death": {"age": ["young", "old"], "drug": 1}}},
        lambda p: p[1] == p[5],
    ),
    "overlapping": (
        {"together": {"death": [{"age": "old"}, {"drug": 0}]}},
        lambda p: p[0] == p[2] == p[4] == p[5],
    ),
    "from one another": ({"apart": {"death": FAR}}, lambda p: apart(p, [0, 1], [4, 5])),
    "from the rest": (
        {"apart": {"death": [{"age": "mid"}]}},
        lambda p: apart(p, [2, 3], [0, 1, 4, 5]),
    ),
    "all at once": (
        {"apart": {"death": ["arms", FAR]}, "together": {"death": [{"age": AGES[:2], "drug": 0}]}},
        lambda p: arms(p) and apart(p, [0, 1], [4, 5]) and p[0] == p[2],
    ),
}


@pytest.mark.parametrize("meaning", MEANINGS)
def test_the_posterior_is_the_free_one_restricted(meaning):
    merges, obeys = MEANINGS[meaning]
    model = {"values": None, "weights": [], "pairwise": False, "nig": None}
    codes = np.array(list(product(range(3), range(2))))
    free = oracle.log_posteriors(COUNTS, codes=codes, kappa=1, xi=0.25, a=1, **model)
    truth = oracle.normalise({p: value for p, value in free.items() if obeys(p)})
    expected = sum(share * np.equal.outer(p, p) for p, share in truth.items())
    np.testing.assert_allclose(fit(Prior(**merges)).coclustering("death"), expected, atol=1e-10)


@pytest.mark.parametrize("method", ["exact", "mcmc"])
@pytest.mark.parametrize("meaning", ["arms", "overlapping", "all at once"])
def test_draws_and_every_estimate_obey(meaning, method):
    merges, obeys = MEANINGS[meaning]
    post = fit(Prior(**merges), method=method, init="one")
    assert all(map(obeys, np.asarray(post.partitions("death")).reshape(-1, 6)))
    ways = [{}, {"loss": "binder"}, {"loss": "threshold", "threshold": 0.9}, {"max_stages": 4}]
    for way in ways:
        assert obeys(np.asarray(post.point_estimate(**way).stages("death")))


def test_too_few_stages_for_the_arms_are_refused():
    for prior in (Prior(apart="arms"), RulePrior(apart="arms")):
        with pytest.raises(sw.StagewidgetsError, match="at least 2"):
            fit(prior).point_estimate(max_stages=1)


def test_the_prior_summary_obeys():
    summary = prepare(Prior(apart={"death": ["arms", FAR]})).prior_summary()
    assert (summary.stages.loc[:3] == 0).all()
    assert summary.stages.loc[4] > 0


@pytest.mark.parametrize("kind", [Prior, RulePrior])
def test_arms_apart_remove_the_spike_at_zero_also_past_a_mediator(kind):
    rng = np.random.default_rng(0)
    noise = pd.DataFrame(rng.integers(2, size=(400, 4)), columns=["age", "drug", "dose", "death"])
    zeros = []
    for prior in (kind(), kind(apart="arms")):
        post = sw.fit(noise, **ROLES, prior=prior, rng=1, draws=200, progress=False)
        zeros.append(np.mean(np.abs(np.asarray(post.cate().draws)) < 1e-12))
    assert zeros[0] > 0.1
    assert zeros[1] == 0
    by_arm = np.asarray(post.partitions("death")).reshape(-1, 2, 2, 2)
    assert (by_arm[:, :, 0, :, None] != by_arm[:, :, 1, None, :]).all()


@pytest.mark.parametrize(
    ("merges", "message"),
    [
        (
            {"apart": "arms", "together": {"death": [{"age": "old"}]}},
            "(age = old, drug = 0) and (age = old, drug = 1) of 'death' in one stage",
        ),
        (
            {
                "apart": {"death": FAR},
                "together": {"death": [{"age": AGES[:2], "drug": 0}, {"age": AGES[1:], "drug": 0}]},
            },
            "(age = young, drug = 0) and (age = old, drug = 0) of 'death' in one stage, through "
            "{'age': ['young', 'mid'], 'drug': 0} and {'age': ['mid', 'old'], 'drug': 0}",
        ),
        ({"apart": {"death": [{"age": "old"}, {"drug": 1}]}}, "(age = old, drug = 1) from itself"),
        ({"apart": {"death": [{"age": AGES}]}}, "none is left"),
        ({"apart": {"drug": "arms"}}, "treatment= that comes before 'drug'"),
        ({"together": {"age": [{}]}}, "Add it to learn="),
        ({"together": {"daeth": [{}]}}, "Did you mean 'death'"),
        ({"together": {"drug": [{"death": 1}]}}, "does not come before 'drug'"),
        ({"together": {"death": [{"age": "child"}]}}, "'child' is not a level of 'age'"),
        ({"together": {"death": [{"age": []}]}}, "give 'age' a level"),
        ({"together": {"death": ["age"]}}, "takes conditions"),
        ({"together": [{"age": "old"}]}, "together must map variables"),
        ({"apart": "arm"}, "apart must be 'arms'"),
    ],
)
def test_contradictions_and_slips_are_refused_before_sampling(merges, message):
    with pytest.raises(sw.StagewidgetsError, match=re.escape(message)):
        prepare(Prior(**merges))


@pytest.mark.parametrize("kind", [Prior, RulePrior])
def test_arms_need_a_treatment(kind):
    with pytest.raises(sw.StagewidgetsError, match="needs a treatment="):
        prepare(kind(apart="arms"), treatment=None, outcome=None)


def test_merges_that_contradict_impossible_paths():
    frame = table().query("age != 'young' or drug == 0")
    options = {"counts": "n", "impossible": [{"age": "young", "drug": 1}], **ROLES}
    with pytest.raises(sw.StagewidgetsError, match=r"\(age = young\) and \(age = mid\).*0, 1 in"):
        sw.prepare(frame, ORDER, prior=Prior(together={"drug": [{}]}), **options)
    nobody = Prior(together={"death": [{"age": "young", "drug": 1}]})
    with pytest.raises(sw.StagewidgetsError, match="no context meets"):
        sw.prepare(frame, ORDER, prior=nobody, **options)


@pytest.mark.parametrize(
    ("labels", "message"),
    [([0, 0, 0, 1, 2, 3], "joins the contexts (age = young"), (range(6), "parts the contexts")],
)
def test_a_forbidden_start_is_refused(labels, message):
    with pytest.raises(sw.StagewidgetsError, match=re.escape(message)):
        fit(Prior(**MEANINGS["all at once"][0]), method="mcmc", init={"death": list(labels)})


@pytest.mark.parametrize("merges", [{"together": {"death": FAR}}, {"apart": {"death": FAR}}])
def test_the_rule_prior_refuses_what_is_not_a_rule(merges):
    with pytest.raises(sw.StagewidgetsError, match="one branch of a decision tree"):
        RulePrior(**merges)


def test_priors_are_values():
    given = {"death": [{"age": np.array(AGES[:2]), np.int64(3): np.float64(1)}]}
    priors = [Prior(together=given, apart={"death": ("arms", tuple(FAR))}), RulePrior(apart="arms")]
    given["death"].clear()
    for prior in priors:
        copies = [eval(repr(prior)), pickle.loads(pickle.dumps(prior)), replace(prior)]
        assert {prior, *copies} == {prior}
        assert prior != replace(prior, apart=None)
    assert priors[0].together == {"death": [{"age": ["young", "mid"], 3: 1}]}
    assert Prior(apart={}, together={"death": []}) == Prior()


@pytest.mark.parametrize("rules", [False, True])
def test_merges_are_saved_whatever_the_columns_are_called(rules):
    age, drug, death = names = [("a", 1), 7, ("y", "z")]
    frame = table().set_axis(pd.Index([*names, "n"], tupleize_cols=False), axis=1)
    prior = Prior(
        apart={death: ["arms", [{age: "young"}, {age: "old"}]]},
        together={death: [{age: AGES[:2], drug: 0}]},
    )
    options = {"prior": RulePrior(apart="arms")} if rules else {"prior": prior, "method": "mcmc"}
    options |= {"treatment": drug, "outcome": death, "counts": "n", "rng": 1, "progress": False}
    file = io.BytesIO()
    sw.fit(frame, names, draws=40, **options).save(file)
    loaded = sw.load(io.BytesIO(file.getvalue()))
    assert loaded.prior == options["prior"]
    whole = sw.fit(frame, names, draws=60, **options)
    np.testing.assert_array_equal(loaded.sample_more(20).partitions(death), whole.partitions(death))
