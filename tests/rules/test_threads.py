import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import stagewidgets as sw
from stagewidgets import studies
from stagewidgets.rules import passes
from stagewidgets.rules.posterior import RulePosterior
from stagewidgets.rules.problem import RuleProblem


def test_sharing_a_layer_among_threads_changes_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    problem = RuleProblem(rng.integers(2, size=(99, 6)), np.full(6, 2), rng.poisson(4, (99, 2)))
    alone = RulePosterior(problem)
    expected = alone.log_evidence, alone.most_probable().preorder.tolist()
    monkeypatch.setattr(passes, "_SHARED_SLOTS", 0)
    shared = RulePosterior(problem, threads=3)
    assert (shared.log_evidence, shared.most_probable().preorder.tolist()) == expected


@pytest.mark.parametrize("threads", [1, 4])
def test_a_fit_uses_no_more_threads_than_it_is_given(monkeypatch, threads):
    sizes, start = [], ThreadPoolExecutor.__init__

    def counted(self, size, *names):
        sizes.append(size)
        start(self, size, *names)

    monkeypatch.setattr(ThreadPoolExecutor, "__init__", counted)
    monkeypatch.setattr(passes, "_SHARED_SLOTS", 0)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(9), raising=False)
    data = studies.scenario("additive_6").sample(0)
    roles = {"treatment": "treatment", "outcome": "outcome", "confounders": list(data)[:6]}
    sw.fit(data, **roles, rng=0, threads=threads, progress=False).point_estimate()
    assert max(sizes) == threads
