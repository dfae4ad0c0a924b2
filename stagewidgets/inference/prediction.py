"""The posterior predictive distribution of a variable, given any of its predecessors.

A new row's probability is the product of each variable's prediction, since their posteriors are
independent. Missing values are summed out of that product.
"""

import numpy as np

from ..base.checks import stream
from ..errors import StagewidgetsError
from ..model.impossible import DeclaredPaths, check_impossible, matches
from ..model.rule_prior import RulePrior
from ..model.specification import Specification
from .coded_posterior import CodedPosterior
from .priors.partition_predictor import PartitionPredictor
from .priors.rule_predictor import RulePredictor
from .priors.staging import Predictor

_MOST_COMPLETIONS = 4096  # of one row, for an exact sum
_SAMPLED_COMPLETIONS = 256
_BLOCK_COMPLETIONS = 2**17


def predictor_of(coded: CodedPosterior, depth: int) -> Predictor:
    """Return what predicts a variable, whether or not the fit staged it."""
    spec = coded.spec

    def make() -> Predictor:
        if depth in spec.learned:
            return coded.stagings[depth].predictor()
        rules = isinstance(spec.prior, RulePrior) and not spec.tree.is_restricted(depth)
        return RulePredictor.unlearned(spec, depth) if rules else PartitionPredictor(spec, depth)

    return coded.remember(("predictor", depth), make)


def predict(coded: CodedPosterior, codes: np.ndarray) -> np.ndarray:
    """Return (row, level) probabilities of the variable after `codes`, in which -1 is missing."""
    tree, depth = coded.spec.tree, codes.shape[1]
    chances = np.empty((len(codes), tree.width(depth)))
    # Where some paths are impossible, every row is walked along, to find those that take one.
    whole = np.asarray((codes >= 0).all(axis=1)) & (not coded.spec.options.impossible)
    chances[whole] = _next(coded, codes[whole])
    if whole.all():
        return chances
    partial, which = np.unique(codes[~whole], axis=0, return_inverse=True)
    widths = np.array([tree.width(j) for j in range(depth)])
    exact = (partial < 0) @ np.log(widths) <= np.log(_MOST_COMPLETIONS + 0.5)
    sizes = np.where(exact, np.where(partial < 0, widths, 1).prod(axis=1), _SAMPLED_COMPLETIONS)
    found = np.empty((len(partial), tree.width(depth)))
    for is_exact in (True, False):
        rows = np.flatnonzero(exact == is_exact)
        blocks = sizes[rows].cumsum() // _BLOCK_COMPLETIONS
        for block in np.unique(blocks):
            found[rows[blocks == block]] = _sum_out(coded, partial[rows[blocks == block]], is_exact)
    chances[~whole] = found[which.ravel()]
    return chances


def _next(coded: CodedPosterior, codes: np.ndarray) -> np.ndarray:
    """Predict the variable after complete `codes`."""
    chances = predictor_of(coded, codes.shape[1]).predict(codes)
    if not coded.spec.options.impossible:
        return chances
    chances = chances * _possible(coded.spec, codes)
    return chances / np.maximum(chances.sum(axis=1, keepdims=True), np.finfo(float).tiny)


def _possible(spec: Specification, codes: np.ndarray) -> np.ndarray:
    """Flag the (row, level) values that can follow `codes`, also in contexts the tree lacks."""
    tree, depth = spec.tree, codes.shape[1]
    possible = np.ones((len(codes), tree.width(depth)), bool)
    if tree.is_restricted(depth):
        contexts = tree.locate(codes, depth)
        possible[contexts >= 0] = tree.possible(depth)[contexts[contexts >= 0]]
    declared = check_impossible(spec.table, spec.options.impossible, spec.options.outcome)
    for path in declared.paths if isinstance(declared, DeclaredPaths) else ():
        if max(path) == depth:
            before = {above: levels for above, levels in path.items() if above < depth}
            possible[np.ix_(matches(codes, before), np.array(path[depth]))] = False
    return possible


def _sum_out(coded: CodedPosterior, partial: np.ndarray, exact: bool) -> np.ndarray:
    """Fill in the rows from left to right in every way, or in a weighted sample of ways."""
    codes, owner, weights = partial.copy(), np.arange(len(partial)), np.ones(len(partial))
    first_gaps = (partial >= 0).cumprod(axis=1).sum(axis=1)
    for depth in range(partial.shape[1]):
        # Up to its first gap, a row's ways all share one factor.
        begun = np.flatnonzero(first_gaps[owner] <= depth)
        chances = _possible(coded.spec, codes[:, :depth]).astype(float)
        if len(begun):
            chances[begun] = _next(coded, codes[begun, :depth])
        known = codes[:, depth, None]
        chances *= (known < 0) | (known == np.arange(chances.shape[1]))
        way, level = np.nonzero(chances)
        owner, weights = owner[way], weights[way] * chances[way, level]
        totals = np.bincount(owner, weights, len(partial))
        if not totals.all():
            given = {j: level for j, level in enumerate(partial[totals.argmin()]) if level >= 0}
            raise StagewidgetsError(
                f"rows holds {coded.spec.tree.describe(given)}, which the fit takes as "
                "impossible. Correct that row, or fit again with another impossible=."
            )
        weights /= totals[owner]
        if not exact:
            kept, weights = _resample(owner, weights, stream(0, depth))
            way, level, owner = way[kept], level[kept], owner[kept]
        codes = codes[way]
        codes[:, depth] = level
    chances = _next(coded, codes)
    return np.column_stack([np.bincount(owner, weights * of, len(partial)) for of in chances.T])


def _resample(
    owner: np.ndarray, weights: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Thin the rows with too many ways. All use the same uniforms, so none depends on another."""
    crowded = np.bincount(owner) > _SAMPLED_COMPLETIONS
    uniforms = rng.random(_SAMPLED_COMPLETIONS)
    strata = (np.arange(_SAMPLED_COMPLETIONS) + uniforms) / _SAMPLED_COMPLETIONS
    ways = np.flatnonzero(crowded[owner])
    points = np.arange(crowded.sum())[:, None] + strata
    picked = np.searchsorted(weights[ways].cumsum(), points.ravel())
    weights = weights.copy()
    weights[ways] = np.bincount(picked, minlength=len(ways)) / _SAMPLED_COMPLETIONS
    kept = np.flatnonzero(weights)
    return kept, weights[kept]
