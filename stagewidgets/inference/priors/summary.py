"""What a prior implies for one variable's stages."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...model.rule_prior import RulePrior
from ...model.specification import Specification
from ...rules.simulation import draw_from_prior
from ...sampler.driver import Sampler
from ...sampler.settings import Settings
from .problems import problem_of
from .rule_driver import rule_problem

_PAIRS = 2000
# Larger trees get fewer draws, so that a slider stays responsive.
_CONTEXT_UPDATES = 2**17
_CELL_VISITS = 2**22
_MOST_PAIRED_CONTEXTS = 2**14


@dataclass(frozen=True, eq=False)
class PriorImplications:
    """The distribution of the number of stages, and the chance of sharing one by distance."""

    stages: pd.Series
    sharing: pd.Series
    draws: int
    exact: bool
    contexts: int = 0


def summarise_prior(spec: Specification, depth: int, seed: int) -> PriorImplications:
    """Sample the prior of one variable's partition. Covariates count as part of the prior."""
    if isinstance(spec.prior, RulePrior):
        return _summarise_rules(spec, depth, np.random.default_rng(seed))
    problem = problem_of(replace(spec, options=replace(spec.options, prior_only=True)), depth)
    draws = int(np.clip(_CONTEXT_UPDATES // problem.size, 20, 4000))
    settings = Settings(seed, draws=draws, tune=max(draws // 5, 20), chains=1)
    sampler = Sampler({depth: problem}, settings, starts={depth: "random"})
    for _ in sampler.steps():
        pass
    labels = sampler.recorded(depth).labels[0]
    stages = np.bincount(labels.max(axis=1), minlength=problem.size)

    first, second = _some_pairs(problem.codes, np.random.default_rng(seed))
    if exact := sampler.exact.get(depth):
        together = exact.coclustering()[first, second]
    else:
        together = (labels[:, first] == labels[:, second]).mean(axis=0)
    sharing = _by_distance(together, problem.codes[first], problem.codes[second])
    return PriorImplications(_shares(stages), sharing, draws, exact is not None, problem.size)


def _summarise_rules(
    spec: Specification, depth: int, rng: np.random.Generator
) -> PriorImplications:
    problem, contexts = rule_problem(spec, depth), spec.tree.size(depth)
    draws = int(np.clip(_CELL_VISITS // len(problem.codes), 100, 4000))
    forest = draw_from_prior(problem, draws, rng)
    chosen = rng.choice(contexts, min(contexts, _MOST_PAIRED_CONTEXTS), replace=False)
    codes = spec.tree.codes(depth, np.sort(chosen))
    pairs = np.array(_some_pairs(codes, rng))
    paired, places = np.unique(pairs, return_inverse=True)
    first, second = forest.labels(codes[paired]).T[places.reshape(pairs.shape)]
    sharing = _by_distance((first == second).mean(axis=1), *codes[pairs])
    stages = _shares(np.bincount(forest.leaf_counts() - 1))
    return PriorImplications(stages, sharing, draws, False, contexts)


def _shares(draws_by_stages: np.ndarray) -> pd.Series:
    index = pd.RangeIndex(1, len(draws_by_stages) + 1, name="stages")
    return pd.Series(draws_by_stages / draws_by_stages.sum(), index, name="probability")


def _by_distance(together: np.ndarray, first: np.ndarray, second: np.ndarray) -> pd.Series:
    by_pair = pd.Series(together, name="probability")
    return by_pair.groupby((first != second).sum(axis=1)).mean().rename_axis("differences")


def _some_pairs(codes: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return all pairs of a few contexts, or else about as many pairs at each distance."""
    n, predecessors = codes.shape
    if n * (n - 1) // 2 <= _PAIRS:
        first, second = np.triu_indices(n, 1)
        return first, second
    columns, anchors, others = np.ascontiguousarray(codes.T), [], []
    for anchor in rng.integers(n, size=_PAIRS // (4 * predecessors) + 1):
        distance = (columns != columns[:, [anchor]]).sum(axis=0, dtype=np.int16)
        for apart in np.flatnonzero(np.bincount(distance))[1:]:
            ring = np.flatnonzero(distance == apart)
            anchors.append(anchor)
            others.append(ring[rng.integers(len(ring), size=4)])
    return np.repeat(anchors, 4), np.concatenate(others)
