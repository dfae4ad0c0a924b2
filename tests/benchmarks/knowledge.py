"""The order search's speed, and what keeping the arms apart does to the effect.

`python -m tests.benchmarks.knowledge [replicates]` prints the second as Markdown.
"""

import sys
import warnings

import stagewidgets as sw
from stagewidgets import studies
from stagewidgets.studies.calibration import _TRUTHS
from stagewidgets.studies.replicates import replicate, sample, spec_on

from .common import binary_table, report, timed
from .validation import show

PRIORS = {"default": sw.Prior(), "apart": sw.Prior(apart="arms")}


def order_search():
    # So many rows that nearly every box may split, which is the slowest case.
    frame = binary_table(9, 100_000)
    seconds = timed(lambda: sw.search_order(frame, progress=False), 3)
    report("`search_order`, ten binary variables, 100,000 rows", f"{seconds:.1f} s", "10 s")


def both_priors(rng, truth, n):
    tree = _TRUTHS[truth](rng)
    data, rows = tree.sample(n, rng), []
    for name, prior in PRIORS.items():
        ate = sample(spec_on(tree, data, prior), 1000, rng).ate("posterior")
        lower, upper = ate.interval(0.95)
        row = {"estimator": name, "mean": ate.mean, "lower": lower, "upper": upper}
        rows.append(row | {"true_ate": tree.ate()})
    return rows


def arms_apart(replicates):
    cells = {"truth": list(_TRUTHS), "n": [500, 5000]}
    results = replicate(both_priors, cells, replicates, progress=False)
    summary = studies.calibration_summary(results).rename(columns={"estimator": "prior"})
    show("Arms apart", summary.set_index("truth"), 4)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sw.StagewidgetsWarning)
    arms_apart(int(sys.argv[1]) if sys.argv[1:] else 200)
