"""The risk under each arm, by the three estimators that rest on the tree's draws."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ...model.contrast import Contrast
from ...model.counts import pool
from ...model.risks import arm_risks
from ...model.specification import Specification
from ..priors.staging import Staging
from .draw_order import crude_weights
from .populations import Groups, Population, choose_population, choose_profiles
from .tree_draws import Block, TreeDraws

ESTIMATORS = ("posterior", "plugin", "doubly_robust")


def tree_risks(
    draws: TreeDraws, contrast: Contrast, estimator: str, population: Population, groups: Groups
) -> np.ndarray:
    """Return (chain, draw, group, 2) risks, treated first."""
    spec = draws.spec
    if estimator == "doubly_robust":
        average = _OneStep(spec, contrast, population, groups).corrected
    else:
        average = partial(_standardised, population, groups, estimator == "posterior")
    risks = np.empty((*draws.shape, len(groups), 2))
    for block in draws.blocks(contrast.outcome):
        probabilities = partial(block.probabilities, plugin=estimator == "plugin")
        by_profile = arm_risks(spec.tree, contrast, probabilities)
        risks[block.chain, block.draws] = average(block, by_profile)
    return risks


def plugin_ate(spec: Specification, stagings: Mapping[int, Staging]) -> np.ndarray:
    """Return the (chain, draw) plug-in ATE, which depends on the partitions alone."""
    contrast = spec.question.contrast(spec.tree)
    everyone = choose_population(spec, contrast, "all")
    groups = choose_profiles(spec.tree, contrast.treatment, contrast.arms, None)
    risks = tree_risks(TreeDraws(spec, stagings, 0), contrast, "plugin", everyone, groups)
    return risks[:, :, 0, 0] - risks[:, :, 0, 1]


def merged_share(
    draws: TreeDraws, contrast: Contrast, population: Population, groups: Groups
) -> float:
    """Return the share of one group in which the first draws give both arms the same risk."""
    block = next(draws.blocks(contrast.outcome))
    risks = arm_risks(draws.spec.tree, contrast, partial(block.probabilities, plugin=True))
    merged = (risks[..., 0] == risks[..., 1]).mean(axis=0)
    return float(np.average(merged[groups.profiles], weights=population.weights[groups.profiles]))


def mean_propensities(draws: TreeDraws) -> np.ndarray:
    """Return the posterior mean (profile, arm) probabilities of the treatment."""
    depth = draws.spec.question.roles()[0]
    total = sum(block.probabilities(depth, True).sum(axis=0) for block in draws.blocks(depth))
    return np.divide(total, np.prod(draws.shape))


def crude_risks(
    cells: np.ndarray, seed: int, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the risks in (arm, event or not) counts, and draws of them; None for an empty arm."""
    if not cells.any(axis=1).all():
        return None
    weights = crude_weights(seed, cells, shape)
    return cells[:, 1] / cells.sum(axis=1), weights[..., 1] / weights.sum(axis=-1)


def cells_by_arm(spec: Specification, contrast: Contrast) -> np.ndarray:
    """Count rows by (profile, arm, event or not)."""
    table, depth = spec.table, contrast.treatment
    arm = spec.counts.context_of_cell[depth] * spec.tree.width(depth) + table.cells[:, depth]
    event = table.cells[:, contrast.outcome] == contrast.event
    shape = (spec.tree.size(depth), spec.tree.width(depth), 2)
    return pool(2 * arm + event, table.counts, int(np.prod(shape))).reshape(shape)


def _standardised(
    population: Population, groups: Groups, resample: bool, block: Block, risks: np.ndarray
) -> np.ndarray:
    """Average (draw, profile, 2) risks over each group."""
    if len(groups) == len(groups.profiles):
        return risks[:, groups.profiles]
    weights = population.weights[None]
    if resample and population.rows is not None:
        weights = block.bootstrap(population.rows) * population.per_row
    weights = np.take(weights, groups.profiles, 1).astype(float)
    # A group with nobody in it weighs its profiles equally.
    weights[:, (groups.total(population.weights) == 0)[groups.group_of_member]] = 1
    weighted = np.take(risks, groups.profiles, 1) * weights[..., None]
    total = partial(np.add.reduceat, indices=groups.starts, axis=1)
    return total(weighted) / total(weights)[..., None]


class _OneStep:
    """The one-step posterior correction (Yiu, Fong, Holmes and Rousseau)."""

    def __init__(
        self, spec: Specification, contrast: Contrast, population: Population, groups: Groups
    ) -> None:
        self._contrast, self._population, self._groups = contrast, population, groups
        self._cells = cells_by_arm(spec, contrast)
        weights = population.weights[:, None].astype(float)
        cells = self._cells[:, contrast.arms] * (weights[..., None] > 0)
        # By (group, arm): whether every row, or no row, has the event; and Kish's effective rows.
        self._always, self._never = np.moveaxis(groups.total(cells) == 0, -1, 0)
        rows = cells.sum(axis=2)
        squares = groups.total(_ratio(weights**2, rows))
        self._effective_rows = _ratio(groups.total(weights * (rows > 0)) ** 2, squares)

    def corrected(self, block: Block, risks: np.ndarray) -> np.ndarray:
        """Average (draw, profile, 2) risks over each group, correcting them by the residuals."""
        population, arms = self._population, self._contrast.arms
        total = partial(self._groups.total, axis=1)
        propensity = block.probabilities(self._contrast.treatment)
        cells = block.bootstrap(self._cells)
        by_arm = cells[..., 0] + cells[..., 1]
        by_profile = by_arm.sum(axis=2)
        # `density` is the population's weight on a profile, per unit of the sample's.
        if population.arm is not None:
            weights, density = by_arm[..., population.arm], propensity[..., population.arm]
        elif population.rows is None:
            weights = np.broadcast_to(population.weights, by_profile.shape)
            density = _ratio(weights, by_profile)
        else:
            weights, density = by_profile * population.per_row, population.per_row
        inverse = _ratio(density[..., None], propensity[..., arms])
        events, rows = inverse * cells[:, :, arms, 1], inverse * by_arm[..., arms]
        mean = total(weights[..., None] * risks + events - rows * risks) / total(weights)[..., None]
        # With few events the correction can overshoot; a weighted share of the rows cannot.
        if (outside := (mean <= 0) | (mean >= 1)).any():
            mean[outside] = _ratio(total(events), total(rows))[outside]
        # Resampling rows that all agree would claim certainty.
        if self._never.any() or self._always.any():
            unseen = block.order.unseen_risks(self._effective_rows, len(block))
            mean = np.where(self._never, unseen, np.where(self._always, 1 - unseen, mean))
        return mean


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Divide, giving 0 where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)
