"""From a wide table to its tree and its effect."""

import os
import re
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import stagewidgets as sw

from .common import in_new_process, report, timed


def tree_and_effect(data, question):
    post = sw.fit(data, **question, rng=0, progress=False)
    return post.point_estimate(), post.ate().sentence()


def real_tables():
    nhefs = sw.datasets.nhefs(raw=True)
    heart = sw.read_table(Path(os.environ["STAGEWIDGETS_DATA"]) / "heart_catheter.csv.gz")
    roles = {"treatment": "RHC", "outcome": "survival30"}
    roles["confounders"] = [name for name in heart if name not in roles.values()]
    for name, data, question in (
        ("NHEFS, 9 confounders", nhefs, nhefs.attrs["question"]),
        ("heart catheter table, 72 confounders", heart, roles),
    ):
        seconds = timed(lambda d=data, q=question: tree_and_effect(d, q), 3)
        report(f"{name}: from frame to tree and effect", f"{seconds:.1f} s")


def imputed_table():
    from causaldata import nhefs

    question = sw.datasets.nhefs(raw=True).attrs["question"]
    confounders = [*question["confounders"], "cholesterol", "income", "sbp", "dbp"]
    question = question | {"confounders": confounders, "missing": "model"}
    data = nhefs.load_pandas().data
    seconds = timed(lambda: tree_and_effect(data, question), 3)
    report(
        f'NHEFS, {len(data):,} rows, 13 confounders, `missing="model"`', f"{seconds:.1f} s", "10 s"
    )


def long_table(rows):
    """Twenty confounders, five of them continuous."""
    rng = np.random.default_rng(0)
    columns = {f"b{j}": rng.integers(2, size=rows, dtype=np.int8) for j in range(15)}
    frame = pd.DataFrame(columns | {f"c{j}": rng.normal(size=rows) for j in range(5)})
    score = frame.to_numpy() @ np.linspace(0.05, 0.3, 20) - 1
    frame["t"] = rng.random(rows) < expit(score)
    frame["y"] = rng.random(rows) < expit(score + 0.4 * frame["t"] - 1)
    return frame, {"treatment": "t", "outcome": "y", "confounders": list(frame)[:20]}


def measure_long(rows):
    tree_and_effect(*long_table(2000))
    table = long_table(rows)
    began = time.perf_counter()
    tree_and_effect(*table)
    print(time.perf_counter() - began, peak_megabytes())


def peak_megabytes():
    # Not getrusage, whose peak a new process inherits from its parent.
    return int(re.search(r"VmHWM:\s*([0-9]+)", Path("/proc/self/status").read_text())[1]) / 1024


def long_tables():
    for rows in (250_000, 500_000, 1_000_000):
        code = f"from tests.benchmarks.wide import measure_long; measure_long({rows})"
        seconds, megabytes = map(float, in_new_process(code)[1].stdout.split())
        work = f"{rows:,} rows, 20 confounders (5 continuous): from frame to tree and effect"
        report(work, f"{seconds:.0f} s, {megabytes:,.0f} MB at the peak")
