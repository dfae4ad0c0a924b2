"""Predictions of arm and outcome for each record, whether by learners or by the tree's draws."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from ....adjustment.robust.evidence import CONTROL, OTHER, TREATED, Assignment, Evidence
from ....model.contrast import Contrast
from ....model.risks import under_each_arm
from ..tree.draws import TreeDraws
from .families import Family
from .sample import Donors, Sample

LEAST_OBSERVED = 0.02  # the least chance of seeing an outcome to divide by


@dataclass(frozen=True, eq=False)
class Predictions:
    """What is expected of each record, in one completed copy of the table."""

    propensity: np.ndarray  # (record, arm)
    outcome: np.ndarray  # (record, arm, width) as the family lays them out, given that it is seen
    observed: np.ndarray | None = None  # (record, arm) the chance that it is, if some are not
    donors: Donors = field(default_factory=dict)

    def assignment(self, sample: Sample, arms: Sequence[int]) -> Assignment:
        """Compare two arms, treated first."""
        side = np.select([sample.arm == arms[0], sample.arm == arms[1]], [TREATED, CONTROL], OTHER)
        propensity = self.propensity[:, list(arms)].T.astype(float)
        return Assignment(sample.design, side, propensity, sample.floors[list(arms)])

    def seen(self, sample: Sample) -> np.ndarray:
        """Return the (record,) weights by which those with an outcome stand for the rest."""
        if self.observed is None:
            return np.ones(len(sample.arm))
        own = self.observed[np.arange(len(sample.arm)), sample.arm].astype(float)
        return sample.known / np.maximum(own, LEAST_OBSERVED)

    def evidence(self, family: Family, contrast: Contrast) -> Evidence:
        """Set the outcomes beside their predictions."""
        value, predicted = family.response(self.outcome, contrast)
        seen = self.seen(family.sample)
        if self.observed is not None and contrast.unseen is None:  # being missing is the event
            observed = self.observed[:, contrast.arms].T
            seen, predicted = np.ones(len(seen)), observed * predicted + 1 - observed
        own = self.assignment(family.sample, contrast.arms)
        outcomes = value * (seen > 0), seen, predicted, family.worth(contrast)
        return Evidence(own.design, own.side, own.propensity, own.floors, *outcomes)


def tree_predictions(sample: Sample, draws: TreeDraws) -> Predictions:
    """Predict by the posterior means of the tree's probabilities."""
    tree, (treatment, outcome) = sample.spec.tree, sample.spec.question.roles()
    propensity = np.zeros((tree.size(treatment), tree.width(treatment)))
    risks = np.zeros((*propensity.shape, tree.width(outcome)))
    for block in draws.blocks(outcome):
        probabilities = cache(partial(block.probabilities, plugin=True))
        propensity += probabilities(treatment).sum(axis=0)
        for level in range(tree.width(outcome)):
            risk = probabilities(outcome)[..., level]
            by_arm = under_each_arm(tree, treatment, outcome, risk, probabilities)
            risks[..., level] += by_arm.sum(axis=0)
    count = np.prod(draws.shape)
    return Predictions(propensity[sample.profile] / count, risks[sample.profile] / count)
