"""Fitting in with the program that shows the widgets: Colab, and a kernel with time to spare."""

import json
import subprocess
import sys
import threading

import comm
import ipywidgets as w

import stagewidgets as sw
from stagewidgets.widgets.kit import hosts, warming

from .driving import parts_of, visit_every_page

# Prints the kernels and the libraries that real runs load after a rehearsal, in a new process.
LEFT_TO_LOAD = """
import gc, json, sys, warnings
from numba.core.dispatcher import Dispatcher
import stagewidgets as sw
from stagewidgets.widgets.kit.warming import rehearse

def loaded():
    kernels = [each for each in gc.get_objects() if issubclass(type(each), Dispatcher)]
    ours = [k for k in kernels if "stagewidgets" in str(k.py_func.__module__)]
    libraries = {name.partition(".")[0] for name in sys.modules} & {"sklearn", "arviz_stats"}
    return {f"{k.__name__}{signature}" for k in ours for signature in k.signatures} | libraries

with warnings.catch_warnings():
    warnings.simplefilter("error", sw.StagewidgetsWarning)
    rehearse()
ready = loaded()
from tests.support import trial
data = trial().assign(age=lambda table: table.index * 0.1)
for options in ({}, {"method": "mcmc"}, {"confounders": ["z", "age"], "prior": sw.RulePrior()}):
    order = None if "confounders" in options else ["z", "t", "y"]
    post = sw.fit(data, order, treatment="t", outcome="y", draws=50, tune=50, **options)
    post.ate(), post.point_estimate(), post.warnings
data = data.assign(kg=data.index % 37 + data["t"], age=data["age"].mask(data.index % 9 == 0))
for options in ({"outcome": "kg"}, {"outcome": "y", "time": "kg"}):
    post = sw.fit(data, treatment="t", confounders=["z", "age"], missing="model", **options)
    post.ate(), post.effect_stages()
print(json.dumps([len(ready), sorted(loaded() - ready)]))
"""


def test_a_rehearsal_leaves_a_first_run_nothing_to_load():
    done = subprocess.run([sys.executable, "-c", LEFT_TO_LOAD], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    ready, missed = json.loads(done.stdout)
    assert ready > 10
    assert missed == []


def test_a_studio_rehearses_once_and_only_in_a_kernel(make, monkeypatch):
    def show():
        make(sw.Studio).sampler._beacon._handle_custom_msg({"shown": True}, [])

    rehearsed = threading.Semaphore(0)
    monkeypatch.setattr(warming, "rehearse", rehearsed.release)
    warming._start.cache_clear()
    show()
    assert warming._start.cache_info().misses == 0
    monkeypatch.setattr(warming, "in_kernel", lambda: True)
    show()
    show()
    assert rehearsed.acquire(timeout=120)
    assert warming._start.cache_info().misses == 1


def test_a_studio_and_each_of_its_pages_are_far_from_filling_a_socket(make, monkeypatch):
    """ZeroMQ drops what follows a thousand waiting messages; a cell may hold several Studios."""
    sent = []
    monkeypatch.setattr(comm.DummyComm, "publish_msg", lambda self, kind, **_: sent.append(kind))
    studio = make(sw.Studio)
    assert 50 < len(sent) < 250
    studio.run(wait=True)
    for page in studio._pages:
        sent.clear()
        studio.show(page)
        studio.wait()
        assert len(sent) < 250, page
    assert all(part.comm is not None for part in parts_of(studio))


def test_in_colab_every_update_comes_from_the_main_thread(make, monkeypatch):
    shell = type("Shell", (), {"__module__": "google.colab._shell"})()
    monkeypatch.setattr(hosts, "get_ipython", lambda: shell)
    senders = set()
    monkeypatch.setattr(w.Widget, "_send", lambda *_, **__: senders.add(threading.current_thread()))
    studio = make(sw.Studio, method="mcmc", draws=50, tune=20)
    studio.run()
    assert studio.sampler.state == "done"
    assert visit_every_page(studio) == {}
    studio.sensitivity.run()
    assert len(studio.sensitivity.table) == 9
    assert "open surgery" in studio.effects._sentence.value
    assert senders == {threading.main_thread()}
    assert any("Colab" in str(getattr(part, "value", "")) for part in parts_of(studio))
