"""What a prior implies for one variable's stages."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..model.specification import Specification
from ..sampler.driver import Sampler
from ..sampler.settings import Settings
from .problems import problem_of

_PAIRS = 2000
# Larger trees get fewer draws, so that a slider stays responsive.
_CONTEXT_UPDATES = 2**17


@dataclass(frozen=True, eq=False)
class PriorImplications:
    """The distribution of the number of stages, and the chance of sharing one by distance."""

    stages: pd.Series
    sharing: pd.Series
    draws: int
    exact: bool


def summarise_prior(spec: Specification, depth: int, seed: int) -> PriorImplications:
    """Sample the prior of one variable's partition. Covariates count as part of the prior."""
    problem = problem_of(replace(spec, prior_only=True), depth)
    draws = int(np.clip(_CONTEXT_UPDATES // problem.size, 20, 4000))
    settings = Settings(seed, draws=draws, tune=max(draws // 5, 20), chains=1)
    sampler = Sampler({depth: problem}, settings, starts={depth: "random"})
    for _ in sampler.steps():
        pass
    labels = sampler.recorded(depth).labels[0]
    stages = np.bincount(labels.max(axis=1), minlength=problem.size) / draws

    first, second = _some_pairs(problem.codes, np.random.default_rng(seed))
    if exact := sampler.exact.get(depth):
        together = exact.coclustering()[first, second]
    else:
        together = (labels[:, first] == labels[:, second]).mean(axis=0)
    distance = (problem.codes[first] != problem.codes[second]).sum(axis=1)
    return PriorImplications(
        pd.Series(stages, pd.RangeIndex(1, problem.size + 1, name="stages"), name="probability"),
        pd.Series(together, name="probability").groupby(distance).mean().rename_axis("differences"),
        draws,
        exact is not None,
    )


def _some_pairs(codes: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return all pairs of a few contexts, or else about as many pairs at each distance."""
    n, predecessors = codes.shape
    if n * (n - 1) // 2 <= _PAIRS:
        first, second = np.triu_indices(n, 1)
        return first, second
    pairs = []
    for anchor in rng.integers(n, size=_PAIRS // (4 * predecessors) + 1):
        distance = (codes != codes[anchor]).sum(axis=1)
        for apart in np.unique(distance)[1:]:
            pairs += [(anchor, other) for other in rng.choice(np.flatnonzero(distance == apart), 4)]
    first, second = np.array(pairs).T
    return first, second
