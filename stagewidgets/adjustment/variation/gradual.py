"""An effect that changes gradually, along one confounder, two or all: a linear regression."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import logsumexp

from ...rules.cuts import chances_by_variable
from .grading import Lines
from .signal import Signal

_MOST_PAIRED = 100  # lines; the pairs of the weaker ones are left out of the sum
_SURE = 1.96


class _Regressions:
    """The posteriors of sets of equally many lines, for each scale of the prior."""

    def __init__(
        self, sets: np.ndarray, gram: np.ndarray, score: np.ndarray, scales: np.ndarray
    ) -> None:
        self.sets = sets  # (set, member)
        values, self._axes = np.linalg.eigh(gram[sets[:, :, None], sets[:, None, :]])
        prior = scales[:, None, None] ** 2 / sets.shape[1]
        along = np.einsum("smk,sm->sk", self._axes, score[sets])
        self._variances = 1 / (np.maximum(values, 0) + 1 / prior)  # (scale, set, axis)
        self._means = self._variances * along
        self.log_m = (self._means * along + np.log(self._variances / prior)).sum(axis=2) / 2

    def slopes(self, scale: np.ndarray, chosen: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return (draw, member) slopes, from standard normal noise of that shape."""
        along = self._means[scale, chosen] + np.sqrt(self._variances[scale, chosen]) * noise
        if len(self.sets) == 1:
            return along @ self._axes[0].T
        return np.einsum("dmk,dk->dm", self._axes[chosen], along)

    def means(self, chances: np.ndarray) -> np.ndarray:
        """Return (set, member) posterior means, weighed by (scale, set) chances."""
        return np.einsum("smk,sk->sm", self._axes, (chances[..., None] * self._means).sum(axis=0))

    def is_sure(self) -> np.ndarray:
        """Return (scale, set, member): whether a slope's 95% interval leaves out zero."""
        means = np.einsum("smk,csk->csm", self._axes, self._means)
        return means**2 > _SURE**2 * np.einsum("smk,csk->csm", self._axes**2, self._variances)


class Gradual:
    """The posterior of τ₀ + b·x, with b ~ N(0, s²/k) on k lines. Each number k is as likely."""

    def __init__(self, signal: Signal, lines: Lines, scales: Sequence[float]) -> None:
        self.lines, count = lines, len(lines)
        gram, total, score = np.zeros((count, count)), np.zeros(count), np.zeros(count)
        for rows, values in lines.in_chunks(signal.codes):
            weighted = values.T * signal.information[rows]
            gram += weighted @ values
            total += weighted.sum(axis=1)
            score += signal.score[rows] @ values
        self.middle = total / signal.information.sum()  # where the effect is τ₀
        gram -= np.outer(total, self.middle)
        chance = chances_by_variable(lines.variable)
        strongest = np.argsort(-(score**2) / np.maximum(gram.diagonal(), 1e-300), kind="stable")
        kinds = [(np.arange(count)[:, None], chance)]
        if count > 1:
            pairs = np.array(list(combinations(np.sort(strongest[:_MOST_PAIRED]), 2)))
            kinds.append((pairs, 2 * chance[pairs].prod(axis=1) / (1 - chance @ chance)))
        if count > 2:
            kinds.append((np.arange(count)[None], np.ones(1)))
        self._kinds = [_Regressions(sets, gram, score, np.array(scales)) for sets, _ in kinds]
        joint = [
            kind.log_m + np.log(prior / len(kinds) / len(scales))
            for kind, (_, prior) in zip(self._kinds, kinds, strict=True)
        ]
        self.log_evidence = float(logsumexp([logsumexp(each) for each in joint]))
        self._chances = [np.exp(each - self.log_evidence) for each in joint]  # (scale, set)
        self.slopes = sum(
            np.bincount(kind.sets.ravel(), kind.means(chances).ravel(), count)
            for kind, chances in zip(self._kinds, self._chances, strict=True)
        )

    def mean(self, codes: np.ndarray) -> np.ndarray:
        """Return each row's posterior mean effect, less τ₀."""
        return self.lines.times(codes, np.asarray(self.slopes)) - self.middle @ self.slopes

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return (draw, line) slopes."""
        totals = np.array([chances.sum() for chances in self._chances])
        which = rng.choice(len(totals), n, p=totals / totals.sum())
        slopes = np.zeros((n, len(self.lines)))
        for number in np.unique(which):
            kind, chances = self._kinds[number], self._chances[number]
            draws = np.flatnonzero(which == number)
            drawn = rng.choice(chances.size, len(draws), p=chances.ravel() / chances.sum())
            scale, chosen = np.unravel_index(drawn, chances.shape)
            noise = rng.standard_normal((len(draws), kind.sets.shape[1]))
            slopes[draws[:, None], kind.sets[chosen]] = kind.slopes(scale, chosen, noise)
        return slopes

    def relevance(self, variables: int) -> np.ndarray:
        """Return each variable's chance of having a slope.

        When all have one that says nothing, so there it counts only if its sign is sure.
        """
        totals = np.zeros(variables)
        for kind, chances in zip(self._kinds, self._chances, strict=True):
            counted = kind.is_sure() | (kind.sets.shape[1] <= 2)
            named = np.zeros((*chances.shape, variables), bool)
            scale, chosen, member = np.nonzero(counted)
            named[scale, chosen, self.lines.variable[kind.sets[chosen, member]]] = True
            totals += np.einsum("cs,csv->v", chances, named)
        return totals
