"""The simulation studies at full size, as Markdown. Name some to run only those."""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import stagewidgets as sw
from stagewidgets import studies

from . import blind_spots, thin_tables
from .validation_plots import save_comparison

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


def thin(folder, replicates, executor):
    with TemporaryDirectory() as scratch:
        folder = folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        results = pd.concat(
            thin_tables.estimates(method, replicates, folder, executor)
            for method in thin_tables.METHODS
        )
    show("Thin tables", thin_tables.summary(results), 4)
    show("RMSE over DoubleML's", thin_tables.rmse_ratios(results))


def populations(replicates, executor):
    coverage = {
        name: pd.DataFrame(
            executor.map(partial(thin_tables.others_covered, name), range(replicates))
        ).mean()
        for name in ("additive_9", "nhefs_curves", "weak_overlap")
    }
    show("Coverage of other effects", pd.DataFrame(coverage).T.rename_axis("scenario"))


def unseen(executor):
    gaps = {
        design.__name__: list(executor.map(partial(blind_spots.gap, design), range(50)))
        for design in (blind_spots.four_way, blind_spots.mixtures)
    }
    show("Bias, in sds", pd.DataFrame(gaps).agg(["mean", "sem"]).T.rename_axis("design"), 2)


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
    save_comparison(cells)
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


def main():
    paper_studies = {study.__name__: study for study in (calibration, ranks, paper, comparison)}
    names = ["thin", "populations", "unseen", *paper_studies]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=", ".join(names))
    parser.add_argument("--folder", type=Path, help="keep thin's estimates here, and resume them")
    parser.add_argument("--replicates", type=int, default=500, help="data sets of a thin design")
    options = parser.parse_args()
    if unknown := set(options.studies) - set(names):
        parser.error(f"No study {', '.join(unknown)}. Choose from {', '.join(names)}.")
    # The studies ask for the tree's estimate on thin tables, and lack overlap, on purpose.
    quiet = partial(warnings.simplefilter, "ignore", sw.StagewidgetsWarning)
    with ProcessPoolExecutor(initializer=quiet) as executor:
        for name in options.studies or names:
            if name == "thin":
                thin(options.folder, options.replicates, executor)
            elif name == "populations":
                populations(options.replicates, executor)
            elif name == "unseen":
                unseen(executor)
            else:
                paper_studies[name](executor=executor, rng=0)


if __name__ == "__main__":
    main()
