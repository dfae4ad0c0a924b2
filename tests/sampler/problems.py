"""Small problems whose posterior can be enumerated."""

from functools import cache
from itertools import product

import numpy as np

from stagewidgets.sampler.driver import Sampler
from stagewidgets.sampler.problem import PartitionProblem
from stagewidgets.sampler.settings import Settings

from .. import oracle

THREE_LEVELS = [[4, 1, 0], [3, 2, 1], [0, 0, 0], [1, 1, 5], [0, 2, 4], [0, 0, 0]]
BINARY = [[5, 1], [3, 3], [0, 0], [1, 4], [2, 2], [1, 0]]
CASES = {
    "dirichlet_process": {"counts": BINARY, "kappa": 1.0, "xi": 0.0},
    "three_levels": {"counts": THREE_LEVELS, "kappa": 2.5, "xi": 0.8, "a": 2.0},
    "prior": {"counts": [[0, 0]] * 6, "kappa": 0.4, "xi": 1.2},
    "pooled": {"counts": THREE_LEVELS, "kappa": 0.6, "xi": 0.4, "weights": [1.0, 0.3]},
    "pairwise": {"counts": BINARY, "kappa": 1.7, "weights": [0.6, 0.2], "pairwise": True},
}
DEFAULTS = {"xi": 0.25, "a": 1.0, "weights": [], "pairwise": False, "nig": (0.3, 0.5, 2.0, 1.5)}


def arrays(case, **changes):
    spec = DEFAULTS | CASES[case] | changes
    counts = np.array(spec["counts"])
    rng = np.random.default_rng(0)
    values = [
        rng.normal(k % 2, 1, (rows, len(spec["weights"]))) for k, rows in enumerate(counts.sum(1))
    ]
    codes = np.array(list(product(range(2), range(3))))
    return spec | {"counts": counts, "codes": codes, "values": values}


def target(case, **changes):
    spec = arrays(case, **changes)
    values = spec.pop("values")
    moments = np.array([np.stack([v.sum(axis=0), (v**2).sum(axis=0)], axis=1) for v in values])
    spec["weights"] = np.array(spec["weights"])
    return PartitionProblem(**spec, rows=spec["counts"].sum(axis=1), moments=moments)


@cache
def log_posteriors(case):
    return oracle.log_posteriors(**arrays(case))


def sample(problem, steps=None, **settings):
    sampler = Sampler({0: problem}, Settings(**{"seed": 1} | settings))
    for _ in sampler.steps(**steps or {}):
        pass
    return sampler.snapshot().variables[0]
