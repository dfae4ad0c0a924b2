"""The samplers, beside the baselines."""

import subprocess
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import stagewidgets as sw
from stagewidgets.sampler.driver import Sampler
from stagewidgets.sampler.exact import ExactPosterior
from stagewidgets.sampler.settings import Settings

from ..support import CESAREAN
from .baselines import StraightforwardSweep, numpy_sampler
from .common import binary_table, in_new_process, report, side_by_side, targets, timed

CEGPY = """
import time, stagewidgets as sw
from cegpy import StagedTree
from tests.benchmarks.common import binary_table
frame = {frame}.astype(str)
began = time.perf_counter()
StagedTree(frame).calculate_AHC_transitions()
print(time.perf_counter() - began)
"""
CEGPY_PATIENCE = 60


def sample(problems, threads=1, starts=None, **settings):
    sampler = Sampler(problems, Settings(0, "mcmc", **{"chains": 1} | settings), starts=starts)
    for _ in sampler.steps(threads=threads):
        pass
    return sampler


def cesarean():
    problems, rng = targets(sw.datasets.cesarean(), **CESAREAN), np.random.default_rng(0)
    work = "cesarean by MCMC, 11,000 iterations, one chain, both variables"
    plain = timed(lambda: [numpy_sampler(t, 11_000, rng) for t in problems.values()], 1, False)
    report(f"{work}: plain NumPy", f"{plain:.1f} s")
    sweeps = [StraightforwardSweep(t, np.arange(t.size), rng) for t in problems.values()]
    straight, ours = side_by_side(
        lambda: [sweep.run(11_000) for sweep in sweeps],
        lambda: sample(problems, draws=2000, thin=5),
        repeats=31,
    )
    report("the same: straightforward numba sweep, no split-merge", f"{straight:.3f} s")
    figure = f"{ours:.3f} s, {ours / straight:.2f}× the sweep's time"
    report("the same: stagewidgets, split-merge included", figure, "at most 1.5×")

    def exact():
        ExactPosterior(problems[4]).draw(rng.random((4000, 16)))

    report("exact posterior and 4,000 draws, 16 contexts", f"{timed(exact):.3f} s", "0.15 s")


def sweeps():
    for predecessors, goal in ((8, ""), (10, "3×"), (12, "5×")):
        n = 2**predecessors
        problems = targets(binary_table(predecessors, 20 * n), learn=["y"])
        start = sample(problems, tune=100, draws=1).recorded(predecessors).labels[0, -1]
        count = 2**18 // n
        baseline = StraightforwardSweep(problems[predecessors], start, np.random.default_rng(0))
        options = {"starts": {predecessors: start}, "tune": 0, "draws": count, "moves": ["gibbs"]}
        works = partial(baseline.run, count), partial(sample, problems, **options)
        straight, ours = side_by_side(*works, repeats=5) / count
        report(
            f"a sweep at {n:,} contexts ({start.max() + 1} stages)",
            f"{ours * 1e3:.2f} ms against {straight * 1e3:.2f} ms, {straight / ours:.1f}× faster",
            goal,
        )


def two_chains(problems):
    sample(problems, chains=2)


def threads():
    problems = targets(binary_table(8, 5120), learn=["y"])
    with ProcessPoolExecutor(2) as pool:
        # Two separate processes show what the machine itself allows at that moment.
        one, two, apart = side_by_side(
            *(partial(sample, problems, n, chains=4) for n in (1, 2)),
            lambda: list(pool.map(two_chains, [problems] * 2)),
            repeats=21,
        )
    figure = f"{one:.2f} s on one core, {one / two:.2f}× faster on two"
    report("four chains at 256 contexts", f"{figure} (two processes: {one / apart:.2f}×)", "1.7×")


def cegpy():
    cases = {
        "one greedy cesarean tree": "sw.datasets.cesarean().iloc[:, :5]",
        "one greedy tree of nine binary variables": "binary_table(8, 5120)",
    }
    for work, frame in cases.items():
        try:
            done = in_new_process(CEGPY.format(frame=frame), timeout=CEGPY_PATIENCE)[1]
            figure = f"{float(done.stdout.split()[-1]):.1f} s"
        except subprocess.TimeoutExpired:
            figure = f"not finished after {CEGPY_PATIENCE} s"
        except subprocess.CalledProcessError as error:
            figure = f"not measured: {error.stderr.splitlines()[-1]}"
        report(f"cegpy, {work}", figure)
    frame = binary_table(8, 5120)
    ours = timed(lambda: sw.fit(frame, rng=0, progress=False).point_estimate(), 1)
    report("stagewidgets, posterior and VI tree of those nine variables", f"{ours:.1f} s")
