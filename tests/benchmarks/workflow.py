"""Whole jobs, as a user meets them."""

import json
import os
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import stagewidgets as sw

from ..support import CESAREAN
from .common import binary_table, in_new_process, report, timed

FIRST_FIT = """
import stagewidgets as sw
sw.fit(sw.datasets.kidney_stones(), treatment="treatment", outcome="success",
       treated="open surgery", method={method!r})
"""
LARGE_FIT = """
import time, stagewidgets as sw
from tests.benchmarks.common import binary_table
from tests.benchmarks.wide import peak_megabytes
frame = binary_table({predecessors}, {rows})
began = time.perf_counter()
post = sw.fit(frame, treatment="t", outcome="y", contexts={contexts!r}, rng=0, progress=False)
post.ate()
print(time.perf_counter() - began, peak_megabytes(), post.partitions().shape[2])
"""


def pipeline():
    frame = sw.datasets.cesarean()

    def everything():
        post = sw.fit(frame, **CESAREAN)
        post.ate().summary(), post.cate().summary(), post.point_estimate()
        post.credible_ball("monitor"), post.credible_ball("cesarean")

    work = "cesarean from frame to ATE, CATE, VI tree and both balls"
    report(work, f"{timed(everything):.2f} s", "0.5 s")


def salso():
    folder = Path(os.environ["STAGEWIDGETS_DATA"])
    draws = np.loadtxt(folder / "draws_256.csv.gz", delimiter=",", dtype=int)
    reference = json.loads(Path(__file__).parents[1].joinpath("reference.json").read_text())
    theirs = reference["partition_summaries"]["draws_256"]
    for most in (None, max(theirs["vi_estimate"]) + 1):
        seconds = timed(lambda m=most: sw.partitions.point_estimate(draws, max_clusters=m), 3)
        estimate = sw.partitions.point_estimate(draws, max_clusters=most)
        loss = sw.partitions.expected_loss(draws, estimate)
        report(
            "SALSO on `draws_256`" + (f", held to R salso's {most} clusters" if most else ""),
            f"{seconds:.2f} s; expected VI {loss:.3f} against {theirs['expected_vi_bits']:.3f}",
            "" if most else "2.5 s, loss no worse",
        )


def counting():
    for rows in (10**6, 10**7):
        frame = binary_table(7, rows)
        words = frame.astype("category").apply(lambda c: c.cat.rename_categories(["no", "yes"]))
        kinds = {"categorical": words, "integer": frame.astype("int64"), "text": words.astype(str)}
        for kind, table in kinds.items():
            seconds = timed(lambda t=table: sw.prepare(t).counts(), 3)
            tracemalloc.start()
            sw.prepare(table).counts()
            peak = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            goal = "2 s, linear" if rows == 10**7 and kind == "categorical" else ""
            figure = f"{seconds:.2f} s, {peak:.0f} MB more"
            report(f"{rows:,} rows of 8 {kind} columns to counts", figure, goal)


def start_up():
    def median(code, env=None):
        return timed(lambda: in_new_process(code, env), 3)

    report("`import stagewidgets`", f"{median('import stagewidgets'):.2f} s", "1 s")
    for method, name in (("auto", "exact"), ("mcmc", "MCMC")):
        code = FIRST_FIT.format(method=method)
        report(f"first fit in a new process, {name}", f"{median(code):.1f} s", "3 s")
        with tempfile.TemporaryDirectory() as cache:
            seconds, done = in_new_process(code, os.environ | {"NUMBA_CACHE_DIR": cache})
        said = "with" if "Compiling" in done.stderr else "without"
        report(f"first fit ever, {name}", f"{seconds:.1f} s, {said} a message", "20 s")


def large():
    cases = {
        "all contexts of 13 confounders, 100,000 rows": (14, 100_000, "all", "under 1 GB"),
        "observed contexts of 20 confounders, 5,000 rows": (21, 5000, "observed", ""),
    }
    for work, (predecessors, rows, contexts, goal) in cases.items():
        code = LARGE_FIT.format(predecessors=predecessors, rows=rows, contexts=contexts)
        seconds, megabytes, size = map(float, in_new_process(code)[1].stdout.split())
        figure = f"{seconds:.0f} s, {megabytes:.0f} MB at the peak"
        report(f"default fit and ATE at {size:,.0f} contexts: {work}", figure, goal)
