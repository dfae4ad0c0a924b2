import subprocess
import sys
import time

import numpy as np
import pandas as pd

import stagewidgets as sw
from stagewidgets.inference.priors.problems import problems_of


def timed(work, repeats=5, warm=True):
    """The median of several wall times, in seconds."""
    if warm:
        work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def side_by_side(*works, repeats=9):
    """Median times of works run in turn, so that a drift in the machine's speed hits all alike."""
    times = [[timed(work, 1, warm=False) for work in works] for _ in range(repeats + 1)]
    return np.median(times[1:], axis=0)


def in_new_process(code, env=None, timeout=None):
    """Run code in a new interpreter; return its wall time and what it printed."""
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", code],
        env=env,
        check=True,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    return time.perf_counter() - began, done


def report(work, figure, target=""):
    print(f"| {work} | {figure} | {target} |", flush=True)


def binary_table(predecessors, rows, seed=0):
    """Binary variables; the outcome `y` has four true stages, and `t` is the last cause."""
    rng = np.random.default_rng(seed)
    names = [*(f"x{j}" for j in range(predecessors - 1)), "t"]
    frame = pd.DataFrame(rng.integers(2, size=(rows, predecessors), dtype=np.int8), columns=names)
    frame["y"] = (rng.random(rows) < 0.15 + 0.4 * frame["x0"] + 0.2 * frame["t"]).astype(np.int8)
    return frame


def targets(frame, **options):
    return problems_of(sw.prepare(frame, **options)._spec, "mcmc")
