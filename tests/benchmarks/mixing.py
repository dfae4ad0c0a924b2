"""Effective draws a second, by mix of moves: the evidence for the default mix."""

import time

import numpy as np
import pandas as pd

import stagewidgets as sw

from ..support import CESAREAN
from .common import binary_table

MIXES = {
    "Gibbs alone": {"gibbs": 1},
    "+ 1 random": {"gibbs": 1, "split_merge": 1},
    **{f"+ {n} sequential": {"gibbs": 1, "sequential": n} for n in (1, 2, 4, 8, 16)},
    "default": None,
}
SEEDS = 3


def close_stages(rows=150, seed=0):
    """256 contexts in three large stages, with probabilities 0.42, 0.50 and 0.58."""
    rng = np.random.default_rng(seed)
    codes = (np.arange(256)[:, None] >> np.arange(7, -1, -1)) & 1
    events = rng.binomial(rows, np.array([0.42, 0.5, 0.58])[codes[:, 0] + codes[:, 7]])
    frame = pd.DataFrame(np.repeat(codes, 2, axis=0), columns=[*(f"x{j}" for j in range(7)), "t"])
    return frame.assign(y=[0, 1] * 256, n=np.column_stack([rows - events, events]).ravel())


def cases():
    effect = {"treatment": "t", "outcome": "y"}
    heart = sw.Prior(covariates=["age", "BMI", "heart_rate", "LVEF"])
    return {
        "cesarean": (sw.prepare(sw.datasets.cesarean(), **CESAREAN), 20_000),
        "cardiotoxicity, pooled": (
            sw.prepare(sw.datasets.cardiotoxicity(), treatment="AC", outcome="CTRCD", prior=heart),
            10_000,
        ),
        "64 contexts": (sw.prepare(binary_table(6, 2000), **effect), 5000),
        "1,024 contexts": (sw.prepare(binary_table(10, 20_000), **effect), 600),
        "hard: ξ = 0, 256 contexts": (
            sw.prepare(close_stages(), counts="n", prior=sw.Prior(xi=0), **effect),
            6000,
        ),
    }


def rate(analysis, draws, moves, seed):
    run = analysis.start(method="mcmc", draws=draws, tune=draws // 10, moves=moves, rng=seed)
    began = time.perf_counter()
    post = run.finish(progress=False, threads=1)
    seconds = time.perf_counter() - began
    return post.diagnostics()["ess_bulk"].min() / seconds


def mixing():
    print("\n| slowest ESS a second | " + " | ".join(MIXES) + " |\n|" + "---|" * (len(MIXES) + 1))
    for name, (analysis, draws) in cases().items():
        rate(analysis, 10, None, 0)
        rates = [
            np.mean([rate(analysis, draws, moves, seed) for seed in range(SEEDS)])
            for moves in MIXES.values()
        ]
        print(f"| {name} | " + " | ".join(f"{value:,.0f}" for value in rates) + " |", flush=True)
