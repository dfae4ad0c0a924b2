from itertools import product

import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets.inference import independence

from ..support import fit, from_counts


def posterior(risk, shape=(2, 3, 2), rows=3000, empty=None, **options):
    counts = np.array([[1 - risk(*c), risk(*c)] for c in np.ndindex(shape)]) * rows
    counts = counts.round().astype(int).reshape(*shape, 2)
    if empty:
        counts[empty] = 0
    data = from_counts(counts, [*"abcdefgh"[: len(shape)], "y"])
    roles = {"treatment": None, "outcome": None, "learn": ["y"], "prior": sw.Prior(0.3, 0)}
    return fit(data, counts="n", **roles, **options)


def test_every_statements_probability_is_its_share_of_the_draws():
    post = posterior(lambda a, b, c: 0.3 + 0.2 * a * c + 0.05 * b, rows=15)
    draws = post.partitions("y").reshape(-1, 2, 3, 2)
    checked = 0
    for pattern in product(*(["varied", "every", *range(n)] for n in (2, 3, 2))):
        varied = [j for j, entry in enumerate(pattern) if entry == "varied"]
        if varied:
            part = draws[
                :, *(slice(e, e + 1) if isinstance(e, int) else slice(None) for e in pattern)
            ]
            axes = tuple(j + 1 for j in varied)
            holds = (part.min(axes) == part.max(axes)).reshape(len(draws), -1).all(axis=1)
            given = {name: e for name, e in zip("abc", pattern, strict=True) if isinstance(e, int)}
            of = ["abc"[j] for j in varied]
            assert post.independence_probability("y", of, given) == holds.mean()
            checked += 0 < holds.mean() < 1
    assert checked > 30


def test_the_most_general_statement_stands_for_its_consequences():
    table = posterior(lambda a, b, c: 0.2 + 0.5 * c).independences()
    assert table["statement"].tolist() == ["y ⊥ a, b | c", "y ⊥ c | a, b"]
    assert table["kind"].tolist() == ["plain", "plain"]
    assert table["probability"].round().tolist() == [1, 0]
    assert table["ball"].iloc[1] == "none"


@pytest.mark.parametrize("exhaustive", [True, False])
def test_context_specific_statements(exhaustive, monkeypatch):
    if not exhaustive:
        monkeypatch.setattr(independence, "_EXHAUSTIVE_PATTERNS", 0)
    table = posterior(lambda a, b, c: 0.1 + a * (0.2 + 0.25 * b)).independences()
    probable = set(table.loc[table["probability"] > 0.5, "statement"])
    assert probable == {"y ⊥ c | a, b", "y ⊥ b, c | a = 0"}


def test_a_statement_can_hold_in_all_of_a_ball():
    post = posterior(lambda a, b, c: 0.2 + 0.5 * c)
    assert post.independences(prob=0.5)["ball"].iloc[0] == "all"
    assert post.independences(prob=1)["ball"].iloc[0] == "some"


def test_statements_on_contexts_without_data_are_marked():
    post = posterior(lambda a, b: 0.3, shape=(2, 2), empty=(1, 1))
    marks = post.independences(min_prob=0.9).set_index("statement")["lacks_data"]
    assert not marks["y ⊥ a | b = 0"]
    assert marks["y ⊥ a | b"]


def test_a_statement_must_be_about_predecessors():
    with pytest.raises(ValueError, match="must come before 'y'"):
        posterior(lambda a, b, c: 0.5).independence_probability("y", "y")
