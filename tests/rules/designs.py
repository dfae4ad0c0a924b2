"""Tables whose true stages are known, for the tests and the benchmarks."""

import numpy as np
import pandas as pd

from .listing import every_profile

RISKS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


def five_rules(profiles, rng):
    """Stages from four splits, each of a random leaf on a random predecessor that is free there."""
    stages = np.zeros(len(profiles), int)
    for new in range(1, len(RISKS)):
        leaf = rng.choice(np.flatnonzero(np.bincount(stages) > 1))
        free = np.flatnonzero(np.ptp(profiles[stages == leaf], axis=0))
        stages[(stages == leaf) & (profiles[:, rng.choice(free)] == 1)] = new
    return rng.permutation(RISKS)[stages]


def three_scattered(profiles, rng):
    """Stages that take no account of the contexts' levels."""
    return rng.choice([0.2, 0.5, 0.8], len(profiles))


def additive(profiles, rng):
    """Every predecessor adds the same to the log odds, so a stage is a number of ones."""
    return 1 / (1 + np.exp(-2 * (profiles - 0.5).sum(axis=1) / np.sqrt(profiles.shape[1])))


def simulate(design, predecessors, rows, seed):
    """Return a table of binary columns that ends in y, and each context's true risk."""
    rng = np.random.default_rng(seed)
    profiles = every_profile([2] * predecessors)
    risks, contexts = design(profiles, rng), rng.integers(len(profiles), size=rows)
    table = pd.DataFrame(profiles[contexts]).add_prefix("x")
    return table.assign(y=rng.binomial(1, risks[contexts])), risks
