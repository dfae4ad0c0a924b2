import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier

from .tables import cross_fit, records_of


@pytest.fixture
def records():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(200, 2)), columns=["treatment", "outcome"])
    return records_of(frame.assign(x=rng.normal(size=200)))


def test_the_built_in_learners_leave_the_warning_filters_alone(records, monkeypatch):
    cross_fit(records, 0)  # imports and compiling may use them, once
    entered = []
    monkeypatch.setattr(warnings.catch_warnings, "__enter__", lambda self: entered.append(self))
    cross_fit(records, 0, threads=3)
    assert not entered


def test_a_users_learner_runs_on_the_callers_thread_and_its_warnings_get_out(records):
    seen = set()

    class Remarking(DummyClassifier):
        def fit(self, x, y):
            seen.add(threading.current_thread())
            warnings.warn("from the user's learner", stacklevel=1)
            return super().fit(x, y)

    with pytest.warns(UserWarning, match="from the user's learner"):
        cross_fit(records, 0, Remarking(), threads=3)
    assert seen == {threading.current_thread()}
