"""Each rival against a slow version of its definition, or another library."""

import sys
from itertools import combinations
from types import ModuleType

import numpy as np
import pandas as pd
import pytest

import stagewidgets as sw
from stagewidgets import studies

from ..support import from_counts

ROLES = {"treatment": "X3", "outcome": "X4"}


def slow_climb(data, moves):
    levels = studies.four_variable_tree().levels

    def bic(labels):
        return sw.StagedTree(levels, {"X4": labels}).bic(data)

    labels = np.arange(8)
    while True:
        options = [
            np.where(np.isin(labels, stages), min(stages), labels) for stages in moves(labels)
        ]
        best = min(options, key=bic, default=labels)
        if bic(best) >= bic(labels) - 1e-9:
            return labels
        labels = best


def pairs(labels):
    return combinations(set(labels), 2)


def lines(labels):
    return [labels[[i, i ^ bit]] for bit in (1, 2, 4) for i in range(8) if i < i ^ bit]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("method", "moves"), [(studies.bhc, pairs), (studies.csbhc, lines)])
def test_hill_climbing(method, moves, seed):
    data = studies.random_tree(4, 0.3, "uniform", rng=seed).sample(1500, rng=seed)
    assert sw.partitions.vi(method(data).stages("X4"), slow_climb(data, moves)) == 0


def test_empty_cells_follow_the_stated_rules():
    counts = np.array([[[90, 10], [50, 50]], [[20, 80], [0, 0]]])
    options = {"data": from_counts(counts, "zty"), "counts": "n", "treatment": "t", "outcome": "y"}
    assert studies.stratified_ate(**options) == pytest.approx(0.4)
    assert studies.bhc(**options).cate().tolist() == pytest.approx([0.4, 140 / 300 - 0.8])
    assert studies.csbhc(**options).stage_of("y", [1, 1]) in (1, 2)


@pytest.mark.parametrize("method", [studies.tabu, studies.pc])
def test_dag_learners_find_a_clear_network_and_keep_the_treatments_edge(method):
    strong = [[0.8, 0.2], [0.2, 0.8]]
    truth = sw.StagedTree.from_parents(
        {f"X{i}": [0, 1] for i in range(1, 5)},
        {"X3": ["X1"], "X4": ["X2"]},
        {"X3": strong, "X4": strong},
    )
    edges = method(truth.sample(5000, rng=0), **ROLES).dependences()
    assert (edges["parent"] + edges["child"]).tolist() == ["X1X3", "X2X4", "X3X4"]


def test_dag_averaging_against_pgmpys_score():
    from pgmpy.structure_score import BDeu

    data = studies.four_variable_tree().sample(60, rng=0)
    score, weights, effects = BDeu(data, equivalent_sample_size=2), [], []
    for others in ([], ["X1"], ["X2"], ["X1", "X2"]):
        weights.append(np.exp(score.local_score("X4", (*others, "X3"))))
        rows = data[(data[others] == "yes").all(axis=1)]
        prior = 2 / 2 ** (len(others) + 1)
        events = (rows["X4"] == "yes").groupby(rows["X3"], observed=False)
        effects.append(np.diff((events.sum() + prior / 2) / (events.size() + prior))[0])
    ours = studies.dag_average(data, ess=2, **ROLES).cate().loc[("yes", "yes")]
    assert ours == pytest.approx(np.average(effects, weights=weights))


def test_stratification_and_standardisation():
    import statsmodels.formula.api as smf

    data = sw.datasets.kidney_stones()
    roles = {"treatment": "treatment", "outcome": "success", "treated": "open surgery"}
    by_hand = 357 / 700 * (81 / 87 - 234 / 270) + 343 / 700 * (192 / 263 - 55 / 80)
    assert studies.stratified_ate(data, **roles) == pytest.approx(by_hand)
    coded = pd.DataFrame({name: data[name].cat.codes for name in data})
    model = smf.logit("success ~ stone_size + treatment", coded).fit(disp=False)
    risks = [model.predict(coded.assign(treatment=arm)).mean() for arm in (0, 1)]
    assert studies.logistic_ate(data, **roles) == pytest.approx(risks[1] - risks[0], abs=1e-5)


def test_logistic_regression_survives_separation():
    data = from_counts([[50, 0], [0, 50]], "ty")
    assert studies.logistic_ate(data, counts="n", treatment="t", outcome="y") == pytest.approx(
        1, abs=1e-3
    )


@pytest.mark.parametrize("rival", [studies.tabu, studies.pc])
def test_pgmpy_never_swaps_stdout_which_threads_would_leave_swapped(rival, monkeypatch):
    swaps = []

    class Watched(ModuleType):
        def __setattr__(self, name, value):
            swaps.append(name)
            super().__setattr__(name, value)

    data = studies.four_variable_tree().sample(200, 0)
    monkeypatch.setattr(sys, "__class__", Watched)
    rival(data, **ROLES)
    assert "stdout" not in swaps


STANDARD = [studies.stratified_ate, studies.logistic_ate]
QUESTION = {"treatment": "t", "outcome": "y", "confounders": ["z"]}


def risks_of_a_quarter_and_a_half():
    arms = [(0, [1, 0, 0, 0]), (1, [1, 1, 0, 0])]
    rows = [(z, t, y) for z in "ab" for t, outcomes in arms for y in outcomes * 5]
    return pd.DataFrame(rows, columns=list("zty"))


@pytest.mark.parametrize("method", STANDARD)
def test_a_missing_outcome_is_not_counted_as_no_event(method):
    gaps = pd.DataFrame({"z": ["a", "b"] * 20, "t": 1, "y": np.nan})
    data = pd.concat([risks_of_a_quarter_and_a_half(), gaps])
    assert method(data, **QUESTION, missing="model") == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize("method", STANDARD)
def test_those_who_cannot_be_treated_are_left_out(method):
    untreated = pd.DataFrame({"z": "c", "t": 0, "y": [1] + [0] * 19})
    data = pd.concat([risks_of_a_quarter_and_a_half(), untreated])
    found = method(data, **QUESTION, impossible={"z": "c", "t": 1})
    assert found == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize("method", STANDARD)
@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"weights": "x"}, "weights="),
        ({"time": "x", "horizon": 9}, "time="),
        ({"outcome": "x"}, "a measured outcome"),
    ],
)
def test_methods_that_count_events_refuse_what_they_would_ignore(method, more, words):
    data = risks_of_a_quarter_and_a_half().assign(x=np.arange(80) * 7 % 31 + 1.5)
    with pytest.raises(sw.StagewidgetsError, match=f"cannot take {words}"):
        method(data, **QUESTION | more)
