"""The simulation studies at full size, as Markdown: `python -m tests.benchmarks.validation`."""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import stagewidgets as sw
from stagewidgets import studies

CELL = ["probabilities", "q", "n"]


def show(title, table, digits=3):
    table = table.reset_index()
    rows = [map(str, table.columns), ["---"] * len(table.columns)]
    measured = [
        name not in ("q", "xi", "kappa") and not str(name).startswith("lambda") for name in table
    ]
    rows += [
        [
            (f"{cell:.{digits}f}" if rounded else f"{cell:g}")
            if isinstance(cell, float)
            else str(cell)
            for cell, rounded in zip(row, measured, strict=True)
        ]
        for row in table.itertuples(index=False)
    ]
    print(f"\n{title}\n", *("| " + " | ".join(row) + " |" for row in rows), sep="\n", flush=True)


def calibration(**where):
    summary = studies.calibration_summary(studies.calibration(replicates=1000, **where))
    show("Calibration", summary.set_index("truth"), 4)


def ranks(**where):
    cases = {
        "κ = 1, ξ = 0.02": {},
        "κ = 25, ξ = 0.25": {"prior": sw.Prior(25, 0.25)},
        "control: drawn at ξ = 0.02, fitted at 0.03": {"fitted_prior": sw.Prior(xi=0.03)},
    }
    p_values = {
        name: studies.rank_uniformity(studies.simulation_based_calibration(3000, **case, **where))
        for name, case in cases.items()
    }
    show("Simulation-based calibration", pd.DataFrame(p_values).T.rename_axis("prior"))


def paper(**where):
    stages = studies.prior_sensitivity(**where).query(
        "xi in (0, 0.25, 1) and kappa in (0.01, 1, 5)"
    )
    show("Prior sensitivity", stages.pivot_table("stages", ["xi", "kappa"], "n", "median"), 0)
    benefit = studies.covariate_benefit(**where)
    show("Covariate benefit", benefit.pivot_table(["recovered", "rand"], ["variable", "lambda"]), 2)
    weights = studies.covariate_weights(**where).query(
        "lambda_4 in (0, 0.25, 5) and lambda_5 in (0, 0.25, 5)"
    )
    table = weights.pivot_table(["rand", "hamming"], ["lambda_4", "lambda_5"], "variable")
    show("Covariate weights", table.set_axis([" ".join(name) for name in table], axis=1), 2)
    show(
        "Consistency",
        studies.consistency(**where).groupby("n")[["ate_error", "cate_error"]].median(),
        4,
    )


def comparison(**where):
    results = studies.comparison(**where)
    cells = studies.paired_differences(results)
    methods = list(studies.METHODS)
    medians = cells.pivot(index=CELL, columns="method", values="median_error")[methods]
    show("Median absolute error × 1000", 1000 * medians, 1)
    places = medians[["staged", "bhc", "csbhc", "tabu", "pc", "dag_average"]].rank(
        axis=1, method="min"
    )
    counts = {"best": (places == 1).sum(), "best or second": (places <= 2).sum()}
    show("Cells among the paper's six methods", pd.DataFrame(counts))

    def with_se(table):
        pairs = zip(table["difference"], table["se"], strict=True)
        return table.assign(text=[f"{1000 * d:+.1f} ± {1000 * se:.1f}" for d, se in pairs])

    for by in (CELL, ["n"]):
        table = with_se(studies.paired_differences(results, by=by))
        show(
            "Paired differences × 1000",
            table.pivot(index=by, columns="method", values="text")[methods[1:]],
        )
    for name, part in results.groupby(results["truth"].abs() < 1e-12):
        table = with_se(studies.paired_differences(part, by=[])).set_index("method")
        show(f"Paired differences × 1000; true ATE is zero: {name}", table[["text", "pairs"]])


if __name__ == "__main__":
    with ProcessPoolExecutor() as executor:
        for study in (calibration, ranks, paper, comparison):
            if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
                study(executor=executor, rng=0)
