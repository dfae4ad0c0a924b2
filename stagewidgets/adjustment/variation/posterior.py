"""Three hypotheses about the effect, weighed by their marginal likelihoods."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from ...rules.forest import LEAF, Forest
from ...rules.leaves import NormalLeaf
from .grading import Grading, Lines
from .gradual import Gradual
from .signal import Signal
from .staged import Staged

SAME, STAGES, GRADUAL = range(3)
PRIOR = (0.5, 0.25, 0.25)
SCALES = (0.1, 0.25, 0.6, 1.5)  # of the effect's variation, in residual sds
TREES = 1000
_AVERAGED_TREES = 200
_IRRELEVANT = 0.05
_POWER = 0.84  # the normal quantile of 80%


class Variation:
    """Whether the effect is the same for all, has stages, or changes gradually.

    If the rows can judge no cut, `chances` are the prior's, and the effect is taken as one.
    """

    def __init__(
        self,
        signal: Signal,
        gradings: Sequence[Grading],
        max_leaves: int | None,
        rng: np.random.Generator,
        trees: int = TREES,
    ) -> None:
        self.signal, self._variables = signal, len(gradings)
        self._scales = [scale * signal.spread for scale in SCALES]
        self.chances, self.is_judged = np.array(PRIOR), len(signal.cuts) > 0
        self.tree = one_stage(len(signal.cuts))
        if not self.is_judged:
            return
        self.staged = Staged(signal, self._scales, trees, max_leaves, rng)
        lines = Lines.along(signal.cuts, gradings, signal.codes, signal.rows)
        self.gradual = Gradual(signal, lines, self._scales)
        evidence = [0, self.staged.log_evidence, self.gradual.log_evidence]
        self.chances = softmax(np.log(PRIOR) + evidence)
        self.shown = self.staged
        if self.probability <= 0.5:
            return
        # Where trees only imitate a gradual change, they may name what does not matter to it.
        matters = self.relevance()[1][signal.cuts.variable] >= _IRRELEVANT
        kept = [cut for cut in self.staged.candidates if matters[cut]]
        misleads = (self.staged.best.uses()[0] & ~matters).any()
        if kept and (misleads or self.chances[STAGES] < _IRRELEVANT):
            scope = kept, self.staged.depth
            self.shown = Staged(signal, self._scales, trees, max_leaves, rng, scope)
        self.tree = self.shown.best

    @property
    def probability(self) -> float:
        """That the effect varies at all."""
        return float(1 - self.chances[SAME])

    def mean(self, codes: np.ndarray) -> np.ndarray:
        """Return each row's posterior mean effect."""
        effect = np.full(len(codes), self.signal.centre)
        if self.is_judged:
            effect += self.chances[STAGES] * self.staged.mean(codes, _AVERAGED_TREES)
            effect += self.chances[GRADUAL] * self.gradual.mean(codes)
        return effect

    def averages(
        self,
        codes: np.ndarray,
        group: np.ndarray,
        weight: np.ndarray,
        draws: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Return (draw, group) weighted averages of some rows' effects, under all three."""
        share = weight / np.maximum(np.bincount(group, weight), 1e-300)[group]
        level = rng.standard_normal(draws) / np.sqrt(max(self.signal.information.sum(), 1e-300))
        drawn = np.tile(level[:, None], group.max() + 1)
        which = rng.choice(3, draws, p=self.chances) * self.is_judged
        if (own := which == STAGES).any():
            drawn[own] = self.staged.averages(codes, group, share, level[own], rng)
        if (own := which == GRADUAL).any():
            places = np.zeros((len(self.gradual.lines), drawn.shape[1]))
            for rows, values in self.gradual.lines.in_chunks(codes):
                for place, line in zip(places, (values - self.gradual.middle).T, strict=True):
                    place += np.bincount(group[rows], share[rows] * line, len(place))
            drawn[own] += self.gradual.draw(int(own.sum()), rng) @ places
        return self.signal.centre + drawn

    def partitions(self) -> Forest:
        """Return draws of the stages. A gradual change has none, so trees stand in for it."""
        whole = one_stage(len(self.signal.cuts))
        if not self.is_judged:
            return whole
        trees = self.shown.forest
        varying = round(self.probability * len(trees))
        return Forest.join([trees[:varying], whole[np.zeros(len(trees) - varying, int)]])

    def relevance(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each variable's expected share of rows that it moves, and chance of any."""
        if not self.is_judged:
            return np.zeros(self._variables), np.zeros(self._variables)
        gradual = self.chances[GRADUAL] * self.gradual.relevance(self._variables)
        staged = self.chances[STAGES] * np.array(self.staged.relevance(self._variables))
        share, chance = np.minimum(staged + gradual, self.probability)
        return share, chance

    def missable(self) -> float:
        """Return the gap between two halves that would be found about four times in five.

        It is found when the one cut that shows it makes variation more likely than not.
        """
        half, cuts = self.signal.information.sum() / 2, self.signal.cuts
        odds = 2 * PRIOR[STAGES] / PRIOR[SAME] * np.median(cuts.chances)  # a slope shows it as well

        def log_odds(z: float) -> float:
            sums = np.array([[half, z * np.sqrt(half / 2)]])
            both = [2 * NormalLeaf(scale).log_marginal(sums)[0] for scale in self._scales]
            return float(logsumexp(both) + np.log(odds / len(both)))

        return (brentq(log_odds, 0, 1e4) + _POWER) * float(np.sqrt(2 / half))


def one_stage(cuts: int) -> Forest:
    """Return the tree that does not split."""
    return Forest(np.array([LEAF], np.int16), np.array([0, 1]), np.full(cuts, 2))
