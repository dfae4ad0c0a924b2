"""What each record says about the effect, as two sums (Robinson 1988; Nie and Wager 2021).

With e the propensity between the two arms and m the expected outcome, take A = arm − e and
R = y − m. Then R = τ(x) A + noise. Given the noise's variance v, a record has the information
W = A² / v, and the score S = A R / v − τ₀ W about the overall estimate τ₀. Sampling weights,
clusters and imputations all enter through v, so that the variance of a sum of S is that of W.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...rules.cuts import Cuts
from ..robust.evidence import OTHER, TREATED, Evidence
from .grading import Grading, Lines, offered_cuts
from .noise import relative_variance

MIN_ROWS = 25
_ROWS_PER_KURTOSIS = 2  # a rare event or a large weight needs more rows to be averaged away
_MIN_CLUSTERS = 5
_OUTLYING = 5.0  # in sds; a measurement further out pulls no harder than one this far
_LEAST_VARIANCE = 0.25  # of the median


@dataclass(frozen=True, eq=False)
class Signal:
    """The records of all imputations end to end, each with its share of the sums."""

    codes: np.ndarray  # (record, variable)
    rows: np.ndarray  # (record,) with a known outcome in one of the two arms
    information: np.ndarray  # (record,) W
    score: np.ndarray  # (record,) S
    centre: float  # τ₀
    spread: float  # the residual sd
    min_rows: float  # for a sum of scores to be nearly normal
    cuts: Cuts  # those that the rows can judge
    inflation: float  # of v, for clusters and imputations
    sizes: tuple[int, ...]  # each imputation's number of records

    def imputation(self, number: int) -> "Signal":
        """Return one imputation's records, standing for all the rows."""
        own = np.repeat(np.arange(len(self.sizes)), self.sizes) == number
        return self.thinned(own * float(len(self.sizes)))

    def thinned(self, kept: np.ndarray) -> "Signal":
        """Return what is left when each record keeps a share of its rows."""
        some = kept > 0
        codes, sums = self.codes[some], (self.rows, self.information, self.score)
        rows, information, score = ((each * kept)[some] for each in sums)
        shift = score.sum() / max(information.sum(), 1e-300)
        return replace(
            self,
            codes=codes,
            rows=rows,
            information=information,
            score=score - shift * information,
            centre=self.centre + shift,
            cuts=_with_enough(self.cuts, codes, rows, self.min_rows),
            sizes=(len(rows),),
        )


def read_signal(
    evidence: Sequence[Evidence],
    codes: Sequence[np.ndarray],
    gradings: Sequence[Grading],
    variables: Sequence[int],
    rng: np.random.Generator,
) -> Signal:
    """Pool each imputation's evidence and (record, variable) codes. Only `variables` offer cuts."""
    copies = [_Copy(*pair, gradings, rng) for pair in zip(evidence, codes, strict=True)]
    rows, information, raw = (
        np.concatenate([getattr(copy, name) for copy in copies]) / len(copies)
        for name in ("rows", "information", "raw_score")
    )
    joined, centre = np.concatenate(list(codes)), raw.sum() / max(information.sum(), 1e-300)
    kurtosis = np.mean([copy.kurtosis for copy in copies])
    # Just under a whole number, which a sum of shares of rows may miss by rounding.
    min_rows = np.ceil(max(MIN_ROWS, min(_ROWS_PER_KURTOSIS * kurtosis, rows.sum() / 4))) - 1e-3
    spread = float(np.mean([copy.spread(centre) for copy in copies]))
    cuts = offered_cuts(gradings, joined, rows)
    cuts = cuts[np.flatnonzero(np.isin(cuts.variable, variables) & (spread > 0))]
    cuts = _with_enough(cuts, joined, rows, min_rows)
    cuts, inflation = _inflation(copies, cuts)
    sums = information / inflation, (raw - centre * information) / inflation
    sizes = tuple(map(len, codes))
    return Signal(joined, rows, *sums, centre, spread, float(min_rows), cuts, inflation, sizes)


def expected_outcome(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """Return each record's e and m."""
    treated, control = np.maximum(evidence.propensity, 1e-100)
    chance = treated / (treated + control)
    return chance, chance * evidence.predicted[0] + (1 - chance) * evidence.predicted[1]


def residuals(evidence: Evidence) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each record's A and R, and the weight of one of its rows: 0 if it says nothing."""
    chance, level = expected_outcome(evidence)
    weight = (evidence.side != OTHER) * evidence.seen * evidence.design.row_weight
    return (evidence.side == TREATED) - chance, (evidence.value - level) * (weight > 0), weight


class _Copy:
    """One imputation's sums, as if its rows were independent."""

    def __init__(
        self,
        evidence: Evidence,
        codes: np.ndarray,
        gradings: Sequence[Grading],
        rng: np.random.Generator,
    ) -> None:
        self._arm, self._outcome, weight = arm, outcome, weight = residuals(evidence)
        self.codes, self.cluster = codes, evidence.design.cluster
        self.rows = rows = evidence.design.counts * (weight > 0.0)
        self._mass = rows * weight
        noise = (evidence.value - evidence.expected) * (rows > 0)
        squares, say = weight * noise**2, weight * arm**2
        self.information, self.raw_score, self.kurtosis = 0.0 * rows, 0.0 * rows, 0.0
        if not (rows * say) @ squares > 0:
            return
        lines = Lines.along(offered_cuts(gradings, codes, rows), gradings, codes, rows)
        level = expected_outcome(evidence)[1]
        variance = relative_variance(squares, say, rows, level, lines, codes, rng)
        is_chance = evidence.predicted.min() >= 0 and evidence.predicted.max() <= 1
        may_be_capped = np.abs(noise) > (1 if is_chance else 0)

        typical = np.quantile(variance, 0.5, weights=rows, method="inverted_cdf")
        floor = np.maximum(_LEAST_VARIANCE * typical / variance, 1)  # a factor
        cap = np.ones(len(rows))  # another
        for _ in range(3):
            pull = rows * say / (variance * floor * cap) ** 2
            variance *= pull @ squares / (pull @ (variance * cap))
            cap = np.maximum(may_be_capped * np.sqrt(squares / (variance * floor)) / _OUTLYING, 1)
        precision = weight / (variance * floor * cap)
        self.information = rows * precision * arm**2
        self.raw_score = rows * precision * arm * outcome
        pulls = (precision * arm * noise) ** 2
        self.kurtosis = float(rows.sum() * (rows @ pulls**2) / (rows @ pulls) ** 2)

    def spread(self, centre: float) -> float:
        """Return the sd of the residuals, if the effect were `centre` for all."""
        if not self.information.any():
            return 0.0
        squares = (self._outcome - centre * self._arm) ** 2
        return float(np.sqrt(np.average(squares, weights=self._mass)))

    def contrasts(self, cuts: Cuts) -> tuple[np.ndarray, np.ndarray]:
        """Return the gap in the effect across each cut, and its variance for independent rows."""
        sides = []
        for values in (self.information, self.raw_score):
            yes = cuts.totals(self.codes, values)
            sides.append(np.stack([yes, values.sum() - yes]))
        information = np.maximum(sides[0], 1e-12 * self.information.sum())
        return np.subtract(*sides[1] / information), (1 / information).sum(axis=0)

    def design_effects(self, cuts: Cuts) -> np.ndarray:
        """Return how much clusters inflate each gap's variance; NaN if a side has few of them."""
        assert self.cluster is not None
        effects = np.full(len(cuts), np.nan)
        for cut in range(len(cuts)):
            cell = 2 * self.cluster.astype(np.intp) + cuts[[cut]].answers(self.codes)[:, 0]
            information, score = (
                np.bincount(cell, values, 2 * self.cluster.max() + 2).reshape(-1, 2)
                for values in (self.information, self.raw_score)
            )
            if np.count_nonzero(information, axis=0).min() >= _MIN_CLUSTERS:
                whole = information.sum(axis=0)
                left = score - information * score.sum(axis=0) / whole
                # A cluster pulls its side's estimate toward itself (Bell and McCaffrey 2002).
                pulls = left / whole / np.sqrt(np.maximum(1 - information / whole, 1e-6))
                effects[cut] = (np.diff(pulls) ** 2).sum() / (1 / whole).sum()
        return effects


def _with_enough(cuts: Cuts, codes: np.ndarray, rows: np.ndarray, least: float) -> Cuts:
    yes = cuts.totals(codes, rows)
    return cuts[np.flatnonzero(np.minimum(yes, rows.sum() - yes) >= least)]


def _inflation(copies: Sequence[_Copy], cuts: Cuts) -> tuple[Cuts, float]:
    """Drop the cuts that clusters cannot judge, and return the worst variable's design effect.

    The likelihood allows only one factor. The worst keeps it honest about every variable.
    """
    effects = np.ones(len(cuts))
    if copies[0].cluster is not None:
        effects = np.mean([copy.design_effects(cuts) for copy in copies], axis=0)
    if len(copies) > 1 and len(cuts):
        gaps, variances = np.stack([copy.contrasts(cuts) for copy in copies], axis=1)
        effects += (1 + 1 / len(copies)) * gaps.var(axis=0, ddof=1) / variances.mean(axis=0)
    judged = np.flatnonzero(np.isfinite(effects))
    cuts, effects = cuts[judged], effects[judged]
    by_variable = [effects[cuts.variable == each].mean() for each in np.unique(cuts.variable)]
    return cuts, float(max([1.0, *by_variable]))
