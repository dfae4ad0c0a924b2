"""The doubly robust estimate against its rivals, on other people's tables, in CPU time."""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import stagewidgets as sw

from .common import report
from .thin_tables import fitted

SEEDS = range(3)


def _read(name):
    return pd.read_csv(Path(os.environ["STAGEWIDGETS_DATA"]) / f"{name}.csv.gz")


def _cases(name):
    """Yield frames, each with its population, its true effect and the unit of its error."""
    data = _read(name)
    if name == "ihdp":
        for _, rows in data.groupby("instance"):
            frame = rows.filter(regex="^x").assign(treatment=rows["t"], outcome=rows["y"])
            yield frame, "all", rows["effect"].mean(), rows["y"].std()
    elif name == "acic2016":
        for k in range(1, 6):
            t, y, effect = (data[f"{column}{k}"] for column in ("t", "y", "effect"))
            frame = data.filter(regex="^x").assign(treatment=t, outcome=y)
            yield frame, "treated", effect[t == 1].mean(), y.std()
    else:
        roles = {"treatment": data.pop("RHC"), "outcome": data.pop("survival30")}
        yield data.assign(**roles), "all", np.nan, 1


def ours(frame, seed, population):
    ate = fitted(frame, seed).ate(population=population)
    return dict(zip(("mean", "lower", "upper"), (ate.mean, *ate.interval()), strict=True))


def _compare(table, methods, seeds):
    cases, rows = list(_cases(table)), []
    with threadpool_limits(1):
        if ours in methods.values():
            ours(cases[0][0], 0, "all")  # loads the kernels
        for frame, population, truth, unit in cases:
            for seed in seeds:
                for name, method in methods.items():
                    began = time.process_time()
                    found = method(frame, seed, population)
                    found |= {"seconds": time.process_time() - began, "method": name}
                    rows.append(found | {"truth": truth, "error": (found["mean"] - truth) / unit})
    for name, runs in pd.DataFrame(rows).groupby("method", sort=False):
        covered = runs["truth"].between(runs["lower"], runs["upper"]).sum()
        if runs["truth"].isna().all():
            result = f"estimates of {runs['mean'].min():.3f} to {runs['mean'].max():.3f}"
        else:
            rmse = np.sqrt(np.mean(runs["error"] ** 2))
            result = f"RMSE {rmse:.4f} sd, {covered} of {len(runs)} covered"
        report(f"{table}: {name}", f"{result}; {runs['seconds'].median():.2f} CPU s")


def against_rivals():
    from .rivals import double_ml

    for table in ("ihdp", "acic2016", "heart_catheter"):
        _compare(table, {"fit and ate": ours, "DoubleML on the stack": double_ml}, SEEDS)


def against_bart():
    from .rivals import bart

    for table in ("ihdp", "acic2016"):
        _compare(table, {"BART with the propensity": bart}, SEEDS[:1])


def weight_gain():
    from causaldata import nhefs_complete

    data = nhefs_complete.load_pandas().data
    question = sw.datasets.nhefs(raw=True).attrs["question"] | {"outcome": "wt82_71"}
    seconds = []
    for seed in range(6):
        began = time.process_time()
        ate = sw.fit(data, **question, rng=seed, progress=False, threads=1).ate()
        seconds.append(time.process_time() - began)
    figure = f"{np.median(seconds[1:]):.2f} CPU s, for {ate.mean:.2f} kg"
    report("NHEFS, weight gain: from frame to effect", figure, "2 s")
