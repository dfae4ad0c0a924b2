"""The risk under each arm, by the estimators that rest on the tree's draws alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....adjustment.robust.evidence import overlap_weight
from ....model.contrast import Contrast
from ....model.risks import arm_risks
from ....model.specification import Specification
from ...priors.staging import Staging
from ..whom.groups import Groups, choose_profiles
from .draws import Block, TreeDraws

ESTIMATORS = ("posterior", "plugin", "doubly_robust")


@dataclass(frozen=True, eq=False)
class ProfileWeights:
    """A population as the tree sees it."""

    weights: np.ndarray  # (profile,)
    draw: Callable[[Block], np.ndarray] | None = None  # (draw, profile); None if they are known

    @classmethod
    def of_rows(cls, rows: np.ndarray, weights: np.ndarray | None = None) -> "ProfileWeights":
        """Resample (profile,) rows, which between them have `weights`, or 1 each."""
        per_row = (rows if weights is None else weights) / np.maximum(rows, 1)
        return cls(rows * per_row, lambda block: block.bootstrap(rows) * per_row)

    @classmethod
    def of_overlap(cls, counts: np.ndarray) -> "ProfileWeights":
        """Resample (profile, side) rows: the arms' shares decide the weights, so both are drawn."""
        return cls(
            overlap_weight(*counts.T * 1.0),
            lambda block: overlap_weight(*np.moveaxis(block.bootstrap(counts), -1, 0)),
        )


def tree_risks(
    draws: TreeDraws,
    contrast: Contrast,
    estimator: str,
    population: ProfileWeights,
    groups: Groups,
    only: np.ndarray | float = 1.0,
) -> np.ndarray:
    """Return (chain, draw, group, 2) risks, treated first.

    Given `only`, a (profile, 2) mask, it is the part of them that comes from there.
    """
    risks = np.empty((*draws.shape, len(groups), 2))
    for block in draws.blocks(contrast.outcome):
        probabilities = partial(block.probabilities, plugin=estimator == "plugin")
        by_profile = arm_risks(draws.spec.tree, contrast, probabilities) * only
        resample = estimator == "posterior"
        risks[block.chain, block.draws] = _averaged(population, groups, resample, block, by_profile)
    return risks


def plugin_ate(spec: Specification, stagings: Mapping[int, Staging]) -> np.ndarray:
    """Return the (chain, draw) plug-in ATE, which depends on the partitions alone."""
    contrast = spec.question.contrast(spec.tree)
    everyone = ProfileWeights(spec.counts.rows(contrast.treatment))
    groups = choose_profiles(spec.tree, contrast.treatment, contrast.arms, None)
    risks = tree_risks(TreeDraws(spec, stagings, 0), contrast, "plugin", everyone, groups)
    return risks[:, :, 0, 0] - risks[:, :, 0, 1]


def _averaged(
    population: ProfileWeights, groups: Groups, resample: bool, block: Block, risks: np.ndarray
) -> np.ndarray:
    """Average (draw, profile, 2) risks over each group."""
    if len(groups) == len(groups.profiles):
        return risks[:, groups.profiles]
    weights = population.draw(block) if resample and population.draw else population.weights[None]
    weights = np.take(weights, groups.profiles, 1).astype(float)
    # A group with nobody in it weighs its profiles equally.
    weights[:, (groups.total(population.weights) == 0)[groups.group_of_member]] = 1
    weighted = np.take(risks, groups.profiles, 1) * weights[..., None]
    total = partial(np.add.reduceat, indices=groups.starts, axis=1)
    return total(weighted) / total(weights)[..., None]
