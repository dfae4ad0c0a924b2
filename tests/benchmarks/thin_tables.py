"""The estimate for thin tables against DoubleML, on the same simulated data sets."""

import json
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import pandas as pd

import stagewidgets as sw
from stagewidgets.studies.replicates import replicate_stream
from stagewidgets.studies.scenarios import SCENARIOS, scenario

# The doubly robust estimate does not depend on the tree's prior, so the study takes a cheap one.
CHEAP_PRIOR = sw.RulePrior(max_depth=1)


def data_set(name, replicate):
    return scenario(name).sample(replicate_stream(0, {"scenario": name}, replicate))


def fitted(frame, seed):
    question = {"treatment": "treatment", "outcome": "outcome", "confounders": list(frame)[:-2]}
    return sw.fit(frame, **question, prior=CHEAP_PRIOR, rng=seed, progress=False, threads=1)


def ours(frame, seed):
    ate = fitted(frame, seed).ate()
    lower, upper = ate.interval(0.95)
    return {"mean": float(ate.mean), "lower": float(lower), "upper": float(upper)}


def rival(frame, seed):
    from .rivals import double_ml

    return double_ml(frame, seed)


METHODS = {"stagewidgets": ours, "DoubleML": rival}


def _trial(method, name, replicate):
    found = METHODS[method](data_set(name, replicate), replicate)
    return {"scenario": name, "replicate": replicate, **found}


def estimates(method, replicates, folder: Path, executor: Executor):
    """One method's estimates. Each is kept in `folder` as it comes, so a stopped run goes on."""
    path = folder / f"{method}.jsonl"
    path.touch()
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    done = {(row["scenario"], row["replicate"]) for row in rows}
    wanted = [(name, replicate) for replicate in range(replicates) for name in SCENARIOS]
    futures = [executor.submit(_trial, method, *task) for task in wanted if task not in done]
    with path.open("a", buffering=1) as file:
        try:
            for future in futures:
                rows.append(future.result())
                print(json.dumps(rows[-1]), file=file)
        finally:
            for future in futures:
                future.cancel()
    return pd.DataFrame(rows).query(f"replicate < {replicates}").assign(method=method)


def summary(results):
    """Coverage, bias in sds, RMSE and width, by scenario and method."""
    truth = results["scenario"].map({name: scenario(name).ate for name in SCENARIOS})
    results = results.assign(
        covered=truth.between(results["lower"], results["upper"]),
        error=results["mean"] - truth,
        width=results["upper"] - results["lower"],
    )
    groups = results.groupby(["scenario", "method"])
    table = groups.agg(
        coverage=("covered", "mean"), width=("width", "mean"), sets=("error", "size")
    )
    table["bias"] = groups["error"].mean()
    table["bias / sd"] = table["bias"] / groups["error"].std()
    table["rmse"] = groups["error"].agg(lambda error: np.sqrt(np.mean(error**2)))
    return table.loc[list(SCENARIOS)]


def rmse_ratios(results):
    """Our RMSE over DoubleML's on the data sets that both have, with a paired standard error."""
    rows = {}
    for name in SCENARIOS:
        means = results.query("scenario == @name").pivot(
            index="replicate", columns="method", values="mean"
        )
        squares = (means[list(METHODS)].dropna() - scenario(name).ate) ** 2
        ratio = np.sqrt(np.divide(*squares.mean()))
        rows[name] = ratio, ratio / 2 * (squares / squares.mean()).diff(axis=1).iloc[:, 1].sem()
    return pd.DataFrame(rows, ["ratio", "se"]).T.rename_axis("scenario")


def others_covered(name, replicate):
    """Whether the intervals for other populations, a ratio and two groups hold their truths."""
    world, post = scenario(name), fitted(data_set(name, replicate), replicate)
    e, gain = world.propensity, world.treated_risk - world.untreated_risk
    found = {
        population: (post.ate(population=population), np.average(gain, weights=weights))
        for population, weights in {"treated": e, "control": 1 - e, "overlap": e * (1 - e)}.items()
    }
    found["risk ratio"] = (
        post.ate().risk_ratio,
        world.treated_risk.sum() / world.untreated_risk.sum(),
    )
    first = world.confounders.iloc[:, 0]
    for level in (0, 1):
        found[f"group {level}"] = post.ate(where={first.name: level}), gain[first == level].mean()
    return {
        what: effect.interval()[0] <= truth <= effect.interval()[1]
        for what, (effect, truth) in found.items()
    }
