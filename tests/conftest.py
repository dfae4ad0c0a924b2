import gc
import json
import os
import sys
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import stagewidgets as sw

from . import support

# Dozens of kernels and servers start here. Without bytecode, each would compile pandas anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# The workers already fill the cores, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
matplotlib.use("agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Have the kernels compiled once each, and the slow files done before the quick ones."""
    slow = {item.path for item in items if item.get_closest_marker("browser")}

    def place(item):
        room, name = item.path.parent.name, item.path.name
        # While one worker compiles the sampler, the next compiles the rooms that do without it.
        first = [name == "test_against_enumeration.py", room in ("rules", "adjustment")]
        return [not each for each in (*first, room == "sampler", item.path in slow)]

    items.sort(key=place)
    gc.freeze()  # all that is imported stays, so no collection need go through it again


@pytest.fixture(scope="session")
def reference():
    """Independent figures: exact sums, the paper's tables, and R's salso and mcclust.ext."""
    return json.loads(Path(__file__).with_name("reference.json").read_text())


@pytest.fixture(scope="session")
def data_folder():
    return support.data_folder()


@pytest.fixture(scope="session")
def cesarean(data_folder):
    return sw.fit(sw.datasets.cesarean(), **support.CESAREAN, draws=10_000, rng=0)


@pytest.fixture(scope="session")
def stones():
    data = sw.datasets.kidney_stones()
    return sw.fit(data, treatment="treatment", outcome="success", treated="open surgery", rng=0)


@pytest.fixture
def unrendered(monkeypatch):
    """Build a report's figures without rendering them, for a test of its words."""
    monkeypatch.setattr("stagewidgets.workflow.report.parts._rendered", lambda figure: {"svg": b""})


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
