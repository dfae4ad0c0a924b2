"""A staged tree as a probability model, in positions rather than labels."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..base.checks import quoted
from ..errors import StagewidgetsError
from .contrast import Contrast, Question
from .counts import TreeCounts, log_likelihood, log_marginal, pool, posterior_mean
from .event_tree import EventTree
from .risks import arm_risks

NO_RULE = -2


class ByDepth(Sequence[np.ndarray]):
    """An array for each variable, made when first asked for: a wide tree seldom needs them all."""

    def __init__(self, length: int, make: Callable[[int], np.ndarray]) -> None:
        self._depths, self._make = range(length), make
        self._made: dict[int, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self._depths)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(depth := self._depths[index], range):
            return tuple(self[each] for each in depth)
        if depth not in self._made:
            self._made[depth] = self._make(depth)
        return self._made[depth]


@dataclass(frozen=True, eq=False)
class CodedTree:
    """Each variable's stages, and each stage's probabilities.

    Stage numbers may have gaps, so that two trees can be numbered alike.
    """

    tree: EventTree
    labels: Sequence[np.ndarray]  # by depth: (context,)
    probabilities: Sequence[np.ndarray]  # by depth: (stage, level)
    staged: frozenset[int]  # the other variables have a stage for each context
    question: Question = field(default_factory=Question)
    counts: TreeCounts | None = None
    a: float | None = None  # set when the probabilities are posterior means given `counts`
    # For variables whose stages are rules: (stage, predecessor) levels, -1 where free.
    # A row of NO_RULE stands for a gap in the numbers.
    boxes: Mapping[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def estimate(
        cls,
        counts: TreeCounts,
        stages: Mapping[int, np.ndarray],
        a: float,
        question: Question,
        boxes: Mapping[int, np.ndarray] | None = None,
    ) -> "CodedTree":
        """Give stages their posterior mean probabilities; with `a` = 0, observed frequencies."""
        tree, boxes = counts.tree, boxes or {}
        staged = {depth: np.array(labels, dtype=np.int64) for depth, labels in stages.items()}
        labels = ByDepth(len(tree), partial(_labels, tree, staged))
        probabilities = ByDepth(len(tree), partial(_probabilities, counts, labels, boxes, a))
        return cls(tree, labels, probabilities, frozenset(stages), question, counts, a, boxes)

    def possible(self, depth: int) -> np.ndarray:
        """Flag the (stage, level) outcomes that can occur."""
        return _possible(self.tree, depth, self.labels[depth], len(self.probabilities[depth]))

    def rules(self, depth: int) -> np.ndarray:
        """Return the numbers of a variable's rules, whether or not they hold any context."""
        return np.flatnonzero((self.boxes[depth] != NO_RULE).all(axis=1))

    def edge_probabilities(self, depth: int) -> np.ndarray:
        """Return (context, level) probabilities, over the branches that the tree has."""
        chances = self.probabilities[depth][self.labels[depth]]
        present = self.tree.children(depth) >= 0
        if present.all():
            return chances
        chances = chances * present
        return chances / np.maximum(chances.sum(axis=1, keepdims=True), np.finfo(float).tiny)

    def reach(self, depth: int, condition: Mapping[int, int] | None = None) -> np.ndarray:
        """Return the probability of reaching each context while meeting `condition`."""
        mass = np.ones(1)
        for step in range(depth):
            flow = mass[:, None] * self.edge_probabilities(step)
            if condition and step in condition:
                flow[:, np.arange(flow.shape[1]) != condition[step]] = 0
            mass = flow[self.tree.children(step) >= 0]
        return mass

    def probability(self, event: Mapping[int, int], given: Mapping[int, int]) -> float:
        """Return P(event | given)."""
        depth = max([*event, *given], default=-1) + 1
        base = self.reach(depth, given).sum()
        if base == 0:
            raise StagewidgetsError(f"The condition {self.tree.describe(given)} has probability 0.")
        if any(given.get(variable, level) != level for variable, level in event.items()):
            return 0.0
        return float(self.reach(depth, {**given, **event}).sum() / base)

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Draw (row, variable) levels."""
        codes = np.zeros((size, len(self.tree)), dtype=np.int16)
        context = np.zeros(size, dtype=np.int64)
        for depth in range(len(self.tree)):
            cumulative = np.cumsum(self.edge_probabilities(depth), axis=1)
            point = rng.random(size) * cumulative[context, -1]
            for column in cumulative.T[:-1]:
                codes[:, depth] += point >= column[context]
            context = self.tree.children(depth)[context, codes[:, depth]]
        return codes

    def intervene(self, settings: Mapping[int, int]) -> "CodedTree":
        """Force variables to given levels."""
        labels, probabilities = list(self.labels), list(self.probabilities)
        for depth, level in settings.items():
            if (barred := np.flatnonzero(~self.tree.possible(depth)[:, level])).size:
                raise StagewidgetsError(
                    f"{self.tree.describe({depth: level})} cannot be set for everyone: it is "
                    f"impossible with {self.tree.context_words(depth, barred[0])}."
                )
            if (self.tree.children(depth)[:, level] < 0).any():
                raise StagewidgetsError(
                    f"Setting {quoted(self.tree.names[depth])} leads to contexts that this tree "
                    "leaves out. Fit with contexts='all'."
                )
            labels[depth] = np.zeros_like(labels[depth])
            probabilities[depth] = np.eye(self.tree.width(depth))[[level]]
        return CodedTree(
            self.tree,
            tuple(labels),
            tuple(probabilities),
            self.staged | set(settings),
            self.question,
            boxes={depth: of for depth, of in self.boxes.items() if depth not in settings},
        )

    def effects(self, contrast: Contrast) -> np.ndarray:
        """Return the CATE of each profile; NaN for one that cannot receive both arms."""
        risks = arm_risks(self.tree, contrast, self.edge_probabilities)
        both = self.tree.possible(contrast.treatment)[:, contrast.arms].all(axis=1)
        return np.where(both, risks[:, 0] - risks[:, 1], np.nan)

    def log_marginal_likelihood(self, counts: TreeCounts, a: float) -> float:
        """Return the sum of log m(S) over all stages."""
        total = 0.0
        for depth, labels in enumerate(self.labels):
            possible = self.possible(depth)
            total += log_marginal(pool(labels, counts.at(depth), len(possible)), a, possible).sum()
        return float(total)

    def bic(self, counts: TreeCounts) -> float:
        """Return −2 times the maximised log likelihood, plus log n for each free parameter."""
        total = 0.0
        for depth, labels in enumerate(self.labels):
            free = (self.possible(depth)[np.unique(labels)].sum(axis=1) - 1).sum()
            fitted = log_likelihood(pool(labels, counts.at(depth))).sum()
            total += free * np.log(counts.table.rows) - 2 * fitted
        return float(total)

    def without_data(self) -> "CodedTree":
        """Return the model with uniform probabilities, as the prior expects."""
        possible = map(self.possible, range(len(self.tree)))
        uniform = tuple(flags / flags.sum(axis=1, keepdims=True) for flags in possible)
        return replace(self, probabilities=uniform, a=None)


def _labels(tree: EventTree, staged: Mapping[int, np.ndarray], depth: int) -> np.ndarray:
    return staged[depth] if depth in staged else np.arange(tree.size(depth))


def _probabilities(
    counts: TreeCounts, labels: ByDepth, boxes: Mapping[int, np.ndarray], a: float, depth: int
) -> np.ndarray:
    pooled = pool(labels[depth], counts.at(depth), len(boxes[depth]) if depth in boxes else None)
    possible = _possible(counts.tree, depth, labels[depth], len(pooled))
    if a == 0:
        # A stage without rows has no frequencies of its own, so it takes everyone's.
        empty = pooled.sum(axis=1) == 0
        pooled[empty] = pooled.sum(axis=0) * possible[empty]
    return posterior_mean(pooled, a, possible)


def _possible(tree: EventTree, depth: int, labels: np.ndarray, stages: int) -> np.ndarray:
    flags = np.ones((stages, tree.width(depth)), dtype=bool)
    if tree.is_restricted(depth):
        flags[labels] = tree.possible(depth)
    return flags
