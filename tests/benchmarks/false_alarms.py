"""How often the guards speak on the twelve designs of thin tables, which need none of them.

`python -m tests.benchmarks.false_alarms results.jsonl` runs it, with coverage on the same fits.
"""

import numpy as np

from stagewidgets.studies.scenarios import SCENARIOS, scenario

from . import coverage

GUARDS = {"gives_away", "imbalance", "repeats", "unknown_outcome", "weights_as_counts", "outlier"}


def design(name):
    def sampled(seed):
        frame = scenario(name).sample(np.random.default_rng(seed))
        fit = {"treatment": "treatment", "outcome": "outcome", "confounders": list(frame)[:-2]}
        return coverage.Case(frame, fit, scenario(name).ate)

    sampled.__name__ = name
    return sampled


def summary(results):
    table = coverage.summary(results)
    for column, notes in {"guard led": "leading", "guard spoke": "notes"}.items():
        table[column] = (
            results[notes].map(GUARDS.intersection).map(bool).groupby(results["design"]).mean()
        )
    return table


if __name__ == "__main__":
    coverage.main([design(name) for name in SCENARIOS], summarise=summary)
