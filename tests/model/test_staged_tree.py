import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

import stagewidgets as sw

from .. import oracle
from ..support import fit, trial

LEVELS = {"z": ["a", "b", "c"], "t": ["no", "yes"], "y": [0, 1]}
Z, T, Y = [0.5, 0.3, 0.2], [0.2, 0.2, 0.9], [[0.1, 0.4], [0.1, 0.1], [0.7, 0.4]]


@pytest.fixture
def tree():
    return sw.StagedTree(
        LEVELS,
        stages={"t": ["low", "low", "high"], "y": [0, 1, 0, 0, 2, 1]},
        probabilities={
            "z": Z,
            "t": [[0.8, 0.2], [0.1, 0.9]],
            "y": [[0.9, 0.1], [0.6, 0.4], [0.3, 0.7]],
        },
        treatment="t",
        outcome="y",
    )


def joint():
    cells = [
        Z[z] * (T[z] if t else 1 - T[z]) * (Y[z][t] if y else 1 - Y[z][t])
        for z, t, y in np.ndindex(3, 2, 2)
    ]
    return np.reshape(cells, (3, 2, 2))


def test_queries_in_any_direction(tree):
    p = joint()
    assert tree.probability({"y": 1}) == pytest.approx(p[..., 1].sum())
    assert tree.probability({"z": "c"}, {"y": 1}) == pytest.approx(
        p[2, :, 1].sum() / p[..., 1].sum()
    )
    assert tree.probability({"t": "yes"}, {"t": "no"}) == 0
    assert tree.stage_of("y", {"t": "no", "z": "c"}) == tree.stage_of("y", ["c", "no"]) == 2


def test_interventions_and_true_effects(tree):
    risks = [tree.intervene({"t": arm}).probability({"y": 1}) for arm in ("no", "yes")]
    np.testing.assert_allclose(risks, Z @ np.array(Y))
    assert tree.ate() == pytest.approx(risks[1] - risks[0])
    assert tree.ate(treated="no") == pytest.approx(-tree.ate())
    assert tree.cate().round(9).to_dict() == {"a": 0.3, "b": 0, "c": -0.3}
    through_t = tree.probability({"y": 1}, {"z": "c"}) - tree.probability({"y": 1}, {"z": "a"})
    assert tree.ate("z", "y", treated="c", control="a") == pytest.approx(through_t)
    with pytest.raises(ValueError, match="probability 0"):
        tree.intervene({"t": "no"}).probability({"y": 1}, {"t": "yes"})


def test_samples_follow_the_joint_distribution(tree):
    data = tree.sample(20_000, rng=0)
    seen = data.value_counts().reindex(list(product(*LEVELS.values())))
    assert stats.chisquare(seen, 20_000 * joint().ravel()).pvalue > 1e-4
    assert data.equals(tree.sample(20_000, rng=0))


def test_scores(tree):
    data = tree.sample(300, rng=1)
    stages = [
        [data["z"]],
        [data["t"][data["z"] != "c"], data["t"][data["z"] == "c"]],
        [
            rows
            for _, rows in data["y"].groupby(
                tree.stages("y")[2 * data["z"].cat.codes + data["t"].cat.codes]
            )
        ],
    ]
    counts = [rows.value_counts().to_numpy() for of_variable in stages for rows in of_variable]
    expected = sum(oracle.log_marginal(c, 2.0) for c in counts)
    assert tree.log_marginal_likelihood(data, a=2) == pytest.approx(expected)
    log_likelihood = sum(n * math.log(n / c.sum()) for c in counts for n in c if n)
    assert tree.bic(data) == pytest.approx(-2 * log_likelihood + 7 * math.log(300))
    assert tree.refit(data.astype(str)).bic() == pytest.approx(tree.bic(data))
    with pytest.raises(ValueError, match="data="):
        tree.bic()


def test_a_network_has_its_own_dag():
    levels = dict.fromkeys("abcd", (0, 1))
    network = sw.StagedTree.from_parents(levels, {"c": ["a"], "d": ["c", "b"]})
    assert network.stages("d").tolist() == [0, 1, 2, 3] * 2
    edges = network.dependences().to_numpy().tolist()
    assert edges == [["a", "c", "total"], ["b", "d", "total"], ["c", "d", "total"]]


@pytest.mark.parametrize(
    ("stages", "kinds"),
    [
        ([0, 1, 2, 3, 4, 5], ["total", "total"]),
        ([0, 0, 0, 1, 2, 3], ["total", "context-specific"]),
        ([0, 0, 1, 2, 3, 4], ["total", "partial"]),
        ([0, 0, 0, 1, 1, 2], ["total", "context-specific and partial"]),
        ([0, 1, 2, 3, 4, 0], ["local", "local"]),
        ([0, 1, 2, 0, 3, 4], ["context-specific", "total"]),
    ],
)
def test_kinds_of_dependence(stages, kinds):
    tree = sw.StagedTree({"a": [0, 1], "b": [0, 1, 2], "y": [0, 1]}, {"y": stages})
    assert tree.dependences().query("child == 'y'")["kind"].tolist() == kinds


def test_positions_need_the_same_stage_and_the_same_future():
    levels = {"a": [0, 1, 2], "b": [0, 1], "c": [0, 1]}
    tree = sw.StagedTree(levels, {"b": [0, 0, 0], "c": [0, 1, 1, 0, 0, 1]})
    assert tree.positions("b").tolist() == [0, 1, 0]
    assert tree.to_svg("ceg").count('class="node vertex"') == 1 + 2 + 2


def test_the_stage_table():
    data = trial(600).assign(age=lambda d: 50 + 10 * np.sin(d.index) + 5 * d["z"])
    post = fit(data, prior=sw.Prior(covariates={"age": 0.1}))
    table = post.stage_table("y", prob=0.9)
    rows = data.groupby(post.point_estimate().stages("y")[2 * data["z"] + data["t"]])
    assert table["rows"].tolist() == rows.size().tolist()
    np.testing.assert_allclose(table[["age mean", "age sd"]], rows["age"].agg(["mean", "std"]))
    beta = stats.beta(rows["y"].sum() + 0.5, rows.size() - rows["y"].sum() + 0.5)
    np.testing.assert_allclose(table["P(1)"], beta.mean())
    np.testing.assert_allclose(table["P(1) 90% upper"], beta.ppf(0.95))


def test_contexts_in_few_words(tree):
    assert tree.stage_table("t")["contexts"].tolist() == ["z = a or b", "z = c"]
    assert tree.stage_table("y")["contexts"][0] == "z = a, t = no; z = b"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stages": {"y": [0, 1]}}, "'y' has 6 contexts"),
        ({"stages": {"Y": [0]}}, "Did you mean 'y'"),
        ({"probabilities": {"z": [0.5, 0.5, 0.5]}}, "add up to 1"),
        ({"probabilities": {"z": [np.nan, 0.5, 0.5]}}, "add up to 1"),
        ({"probabilities": {"t": [0.5, 0.5]}}, r"\(3, 2\)"),
        ({"levels": {"z": ["a", "a"]}}, "distinct levels"),
    ],
)
def test_bad_trees(arguments, message):
    with pytest.raises(sw.StagewidgetsError, match=message):
        sw.StagedTree(**{"levels": LEVELS} | arguments)


def test_a_parent_must_come_first():
    with pytest.raises(ValueError, match="'y' cannot be a parent of 't'"):
        sw.StagedTree.from_parents(LEVELS, {"t": ["y"]})
