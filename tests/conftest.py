import json
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import stagewidgets as sw

from . import support

matplotlib.use("agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Start the slowest files, the browser's, early enough that the workers finish together."""
    slow = {item.path for item in items if item.get_closest_marker("browser")}
    # The samplers' tests go first, as they compile the kernels that the pages would wait for.
    items.sort(key=lambda item: (item.path.parent.name != "sampler", item.path not in slow))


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


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
