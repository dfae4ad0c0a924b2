"""Each person's effect on IHDP and ACIC 2016, against econml's causal forest and stochtree's BART.

    uv run --with econml --with stochtree python -m tests.benchmarks.individual_effects [--no-bart]

They are not in the lock, where econml would hold scikit-learn back for everyone.
The forest is given the same held-out residuals as the stages, and the confounders' raw values.
"""

import sys

import numpy as np
import pandas as pd

from stagewidgets.adjustment.variation.signal import residuals
from stagewidgets.results.effect import comparison
from tests.support import data_folder

from .coverage import Case, fitted

LEAF_SIZES = (5, 20, 50)
FOREST_TREES = 200


def instances():
    """Yield each instance's name, confounders, treatment, outcome and true effects."""
    for _, table in pd.read_csv(data_folder() / "ihdp.csv.gz").groupby("instance"):
        yield "IHDP", table.filter(regex=r"^x"), table["t"], table["y"], table["effect"]
    table = pd.read_csv(data_folder() / "acic2016.csv.gz")
    for k in range(1, 6):
        yield "ACIC", table.filter(regex=r"^x"), *(table[f"{c}{k}"] for c in ("t", "y", "effect"))


def as_numbers(confounders):
    return pd.get_dummies(confounders).to_numpy(float)


def causal_forest(x, arm, outcome, leaf_size, trees=FOREST_TREES):
    """Fit to residuals, and predict for the same rows."""
    from econml.grf import CausalForest

    forest = CausalForest(trees, min_samples_leaf=leaf_size, n_jobs=1, random_state=0)
    return forest.fit(x, arm, outcome).predict(x)[:, 0]


def bart(x, t, y):
    """Model the outcome given the treatment, and predict both arms (Hill 2011)."""
    from stochtree import BARTModel

    model, arms = BARTModel(), [np.column_stack([x, np.full(len(x), arm)]) for arm in (1, 0)]
    settings = {"num_gfr": 10, "num_burnin": 100, "num_mcmc": 200}
    general = {"random_seed": 0, "num_threads": 1}
    model.sample(
        np.column_stack([x, t]), y, X_test=np.vstack(arms), general_params=general, **settings
    )
    return np.subtract(*np.split(model.y_hat_test.mean(axis=1), 2))


def residuals_by_row(post):
    """The A and R that the stages rest on, in the order of the table's rows."""
    query = comparison(post.ate("doubly_robust"))
    return [each[query.spec.table.origin.record] for each in residuals(query.evidence[0])[:2]]


def errors(x, t, y, truth, with_bart):
    """Each method's root mean squared error."""
    table, numbers = x.assign(t=t, y=y), as_numbers(x)
    post = fitted(Case(table, {"treatment": "t", "outcome": "y", "confounders": list(x)}, 0), 0)
    found = {"constant": post.ate().mean, "stages": post.effect_stages().predict(table)["mean"]}
    for size in LEAF_SIZES:
        found[f"forest, leaves of {size}"] = causal_forest(numbers, *residuals_by_row(post), size)
    if with_bart:
        found["BART"] = bart(numbers, t.to_numpy(), y.to_numpy())
    return {name: np.sqrt(np.mean((each - truth) ** 2)) for name, each in found.items()}


if __name__ == "__main__":
    rows = [
        {"set": name} | errors(*case, "--no-bart" not in sys.argv) for name, *case in instances()
    ]
    results = pd.DataFrame(rows).set_index("set")
    results["forest, best for each"] = results.filter(like="forest").min(axis=1)
    print(
        results.round(3).to_string(), results.groupby("set").mean().round(3).to_string(), sep="\n"
    )
