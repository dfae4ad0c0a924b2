import numpy as np

from stagewidgets.rules import passes
from stagewidgets.rules.posterior import RulePosterior
from stagewidgets.rules.problem import RuleProblem


def test_sharing_a_layer_among_threads_changes_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    problem = RuleProblem(rng.integers(2, size=(99, 6)), np.full(6, 2), rng.poisson(4, (99, 2)))
    alone = RulePosterior(problem)
    expected = alone.log_evidence, alone.most_probable().preorder.tolist()
    monkeypatch.setattr(passes, "_SHARED_SLOTS", 0)
    monkeypatch.setattr(passes, "available_threads", lambda: 3)
    shared = RulePosterior(problem)
    assert (shared.log_evidence, shared.most_probable().preorder.tolist()) == expected
