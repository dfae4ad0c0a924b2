import runpy

import numba
import pytest
from numba.core import caching

from stagewidgets.base.jit import announcing_compilation, kernel


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Make one kernel again and again, as new processes would, with its cache in `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (path := tmp_path / "doubling.py").write_text("def double(x):\n    return x + x\n")
    return lambda: kernel(runpy.run_path(str(path), run_name=__name__)["double"])


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_cache_is_rebuilt(ending, kept, fresh, tmp_path):
    fresh()(1)
    [file] = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:kept])
    assert fresh()(2) == 4
    again = fresh()
    assert again(3) == 6
    assert again.stats.cache_hits


def test_a_cache_that_two_processes_mixed_up_is_not_believed(fresh, tmp_path):
    first = fresh()
    first(1.5), first(1)
    for_floats, for_ints = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_ints.read_bytes())
    assert fresh()(1.25) == 2.5


def test_a_full_disk_costs_only_the_cache(fresh, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    assert fresh()(2) == 4


def test_another_packages_function_without_a_module_compiles_unannounced():
    def other():
        return 1

    other.__module__, said = None, []
    with announcing_compilation(said.append):
        assert numba.njit(other)() == 1
    assert said == []
