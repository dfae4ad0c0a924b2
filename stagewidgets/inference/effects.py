"""Posterior draws of the risk under each arm, by the three estimators."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from ..base.checks import check_draw_memory, stream
from ..model.contrast import Contrast
from ..model.counts import pool, posterior_mean
from ..model.risks import arm_risks
from ..model.specification import Specification
from .populations import Groups, Population
from .staging import Staging

ESTIMATORS = ("posterior", "plugin", "doubly_robust")
_PROBABILITY_STREAM, _BOOST_STREAM, _BOOTSTRAP_STREAM, _CRUDE_STREAM = 1, 2, 3, 4
_BLOCK_VALUES = 2**19
# Gamma draws of a smaller shape can underflow to zero for every level at once.
_SAFE_SHAPE = 0.05


def draw_risks(
    spec: Specification,
    stagings: Mapping[int, Staging],
    seed: int,
    contrast: Contrast,
    estimator: str,
    population: Population,
    groups: Groups,
) -> np.ndarray:
    """Return (chain, draw, group, 2) risks, treated first.

    The seed alone fixes each draw's probabilities, so all effects of one fit agree draw by draw.
    """
    chains, draws = next(iter(stagings.values())).log_posterior.shape
    check_draw_memory(
        16 * chains * draws * len(groups.starts),
        f"{chains * draws:,} draws of {len(groups.starts):,} effects",
        "Group the profiles with by=, or choose some with where=.",
    )
    risks = np.empty((chains, draws, len(groups.starts), 2))
    tree = spec.tree
    step = max(_BLOCK_VALUES // (tree.size(contrast.outcome) * tree.width(contrast.outcome)), 1)
    for chain in range(chains):
        effects = _ChainEffects(spec, contrast, estimator, population, groups, seed, chain)
        for start in range(0, draws, step):
            rows = slice(start, min(start + step, draws))
            block = {depth: of.labels(chain, rows) for depth, of in stagings.items()}
            risks[chain, rows] = effects.risks(block, rows.stop - start)
    return risks


def crude_risks(
    spec: Specification, seed: int, contrast: Contrast, groups: Groups, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return each arm's observed risk and Bayesian bootstrap draws of it; None if one is empty."""
    cells = cells_by_arm(spec, contrast)[groups.profiles].sum(axis=0)
    cells = cells[contrast.arms]
    if not cells.any(axis=1).all():
        return None
    weights = stream(seed, _CRUDE_STREAM).standard_gamma(cells, (*shape, 2, 2))
    return cells[:, 1] / cells.sum(axis=1), weights[..., 1] / weights.sum(axis=-1)


def cells_by_arm(spec: Specification, contrast: Contrast) -> np.ndarray:
    """Count rows by (profile, arm, event or not)."""
    table, depth = spec.table, contrast.treatment
    arm = spec.counts.context_of_cell[depth] * spec.tree.width(depth) + table.cells[:, depth]
    event = table.cells[:, contrast.outcome] == contrast.event
    shape = (spec.tree.size(depth), spec.tree.width(depth), 2)
    return pool(2 * arm + event, table.counts, int(np.prod(shape))).reshape(shape)


class _ChainEffects:
    """One chain's random streams, turning blocks of partitions into risks."""

    def __init__(
        self,
        spec: Specification,
        contrast: Contrast,
        estimator: str,
        population: Population,
        groups: Groups,
        seed: int,
        chain: int,
    ) -> None:
        self._spec, self._contrast, self._estimator = spec, contrast, estimator
        self._population, self._groups = population, groups
        self._stream = cache(lambda purpose, depth=0: stream(seed, purpose, depth, chain))
        self._cells = cells_by_arm(spec, contrast)

    def risks(self, labels: Mapping[int, np.ndarray], size: int) -> np.ndarray:
        """Return the (draw, group, 2) risks of the next block."""

        def probabilities(depth: int) -> np.ndarray:
            return self._probabilities(depth, labels.get(depth), size)

        groups = self._groups
        risks = arm_risks(self._spec.tree, self._contrast, probabilities)
        if self._estimator == "doubly_robust":
            return self._corrected(risks, probabilities(self._contrast.treatment))
        if len(groups.starts) == len(groups.profiles):
            return risks[:, groups.profiles]
        weights = self._population.weights[None].astype(float)
        if self._estimator == "posterior" and self._population.name != "target":
            weights = self._bootstrap(self._population.weights, size)
        # A group with nobody in it weighs its profiles equally.
        unpeopled = groups.total(self._population.weights) == 0
        sizes = np.diff(groups.starts, append=len(groups.profiles))
        weights[:, groups.profiles[np.repeat(unpeopled, sizes)]] = 1
        return groups.total(risks * weights[..., None], 1) / groups.total(weights, 1)[..., None]

    def _bootstrap(self, counts: np.ndarray, size: int) -> np.ndarray:
        return self._stream(_BOOTSTRAP_STREAM).standard_gamma(counts, (size, *counts.shape))

    def _probabilities(self, depth: int, labels: np.ndarray | None, size: int) -> np.ndarray:
        """Return (draw, context, level) probabilities, with one draw for each stage."""
        counts = self._spec.evidence(depth)
        if labels is None:
            labels = np.broadcast_to(np.arange(len(counts)), (size, len(counts)))
        stages = labels.max(axis=1).astype(np.int64) + 1
        stage = labels + (np.cumsum(stages) - stages)[:, None]
        columns = [np.bincount(stage.ravel(), np.tile(column, size)) for column in counts.T * 1.0]
        pooled, a = np.stack(columns, axis=1), self._spec.prior.a
        if self._estimator == "plugin":
            return np.take(posterior_mean(pooled, a), stage, axis=0)
        share, rng = a / counts.shape[1], self._stream(_PROBABILITY_STREAM, depth)
        if share >= _SAFE_SHAPE:
            gammas = rng.standard_gamma(pooled + share)
        else:
            # Gamma(s) = Gamma(s + 1) U^(1/s), taken in logs.
            logs = np.log(rng.standard_gamma(pooled + share + 1))
            boost = self._stream(_BOOST_STREAM, depth).standard_exponential(pooled.shape)
            logs -= boost / (pooled + share)
            gammas = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -700))
        return np.take(gammas / gammas.sum(axis=1, keepdims=True), stage, axis=0)

    def _corrected(self, risks: np.ndarray, propensity: np.ndarray) -> np.ndarray:
        """Apply the one-step posterior correction (Yiu, Fong, Holmes and Rousseau)."""
        population, groups = self._population, self._groups
        cells = self._bootstrap(self._cells, len(risks))
        by_arm = cells[..., 0] + cells[..., 1]
        by_profile = by_arm.sum(axis=2)
        # `density` is the population's weight on a profile, per unit of the sample's.
        if population.arm is not None:
            weights, density = by_arm[..., population.arm], propensity[..., population.arm]
        elif population.name == "target":
            weights = np.broadcast_to(population.weights, by_profile.shape)
            density = weights / np.where(by_profile > 0, by_profile, 1)
        else:
            weights, density = by_profile, np.ones_like(by_profile)
        arms = self._contrast.arms
        residuals = cells[:, :, arms, 1] - by_arm[..., arms] * risks
        corrections = density[..., None] * residuals / propensity[..., arms]
        total = groups.total(weights[..., None] * risks + corrections, 1)
        return total / groups.total(weights, 1)[..., None]
