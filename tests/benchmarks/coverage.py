"""One runner for studies of coverage: simulated tables, each taken through `sw.fit`."""

import argparse
import json
import time
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from zlib import crc32

import numpy as np
import pandas as pd

import stagewidgets as sw

# The doubly robust estimate does not depend on the tree's prior, so a study takes a cheap one.
CHEAP = {"prior": sw.RulePrior(max_depth=1), "chains": 1, "draws": 1000}


@dataclass(frozen=True)
class Case:
    """One data set, the arguments of `fit` and of `ate` for it, and the true effect."""

    table: pd.DataFrame
    fit: dict
    truth: float
    ate: dict = field(default_factory=dict)


def fitted(case, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sw.StagewidgetsWarning)
        return sw.fit(case.table, **CHEAP | case.fit, rng=seed, progress=False, threads=1)


def effect(case, seed):
    return figures(fitted(case, seed).ate(**case.ate))


def figures(ate):
    """The interval, and the kinds of note that came with it."""
    lower, upper = ate.interval(0.95)
    return {
        "mean": float(ate.mean),
        "lower": float(lower),
        "upper": float(upper),
        "notes": sorted({note.kind for note in ate.notes}),
        "leading": sorted({note.kind for note in ate.notes if note.leads}),
    }


def case_of(design, replicate):
    """Draw a design's data set. A design is a function from a seed to a `Case`."""
    return design([crc32(design.__name__.encode()), replicate])


def run(designs, replicates, path, measure=effect):
    """Return a row for each data set. Each is kept in `path` as it comes, so a stopped run goes on.

    Designs take turns, so that all have about as many. `measure(case, seed)` gives a row's entries.
    """
    path = Path(path)
    path.touch()
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    done = {(row["design"], row["replicate"]) for row in rows}
    with path.open("a", buffering=1) as file:
        for replicate in range(replicates):
            for design in designs:
                if (design.__name__, replicate) in done:
                    continue
                case, start = case_of(design, replicate), time.process_time()
                row = {"design": design.__name__, "replicate": replicate, "truth": case.truth}
                rows.append(row | measure(case, replicate))
                rows[-1]["seconds"] = time.process_time() - start
                print(json.dumps(rows[-1], default=float), file=file)
    names = [design.__name__ for design in designs]
    return pd.DataFrame([row for row in rows if row["design"] in names])


def summary(results):
    """By design: data sets, coverage, bias in sds, RMSE, width, share with a leading note, time."""
    error = results["mean"] - results["truth"]
    errors = error.groupby(results["design"], sort=False)

    def mean(column):
        return column.groupby(results["design"], sort=False).mean()

    table = {
        "sets": errors.size(),
        "coverage": mean(results["truth"].between(results["lower"], results["upper"])),
        "bias / sd": errors.mean() / errors.std(),
        "rmse": np.sqrt(mean(error**2)),
        "width": mean(results["upper"] - results["lower"]),
    }
    if "leading" in results:
        table["led"] = mean(results["leading"].map(bool))
    return pd.DataFrame(table | {"seconds": mean(results["seconds"])})


def main(designs, measure=effect, summarise=summary):
    """Run a study from the command line, and print its summary."""
    by_name = {design.__name__: design for design in designs}
    parser = argparse.ArgumentParser()
    parser.add_argument("file", help="where results are kept, a line each")
    parser.add_argument("--sets", type=int, default=500, help="0 only summarises the file")
    parser.add_argument("--designs", nargs="+", choices=by_name, default=list(by_name))
    asked = parser.parse_args()
    results = run([by_name[name] for name in asked.designs], asked.sets, asked.file, measure)
    print(summarise(results).to_string(float_format="{:.3f}".format))
