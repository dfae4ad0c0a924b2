"""The figures by which a stage is read: chances of some levels, or a measurement's mean."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, stdtrit

from ...data.follow_up import LOST_LEVEL
from ...data.values import plain_level
from ...model.coded_tree import CodedTree
from ...model.counts import TreeCounts, pool, prior_rows
from ...model.wording import describe_levels


@dataclass(frozen=True, eq=False)
class Figures:
    """What is known of one stage, or of several along the first axis."""

    probabilities: np.ndarray  # (..., level)
    possible: np.ndarray
    shapes: np.ndarray | None = None  # the posterior Dirichlet's, if there are data and a prior
    moments: np.ndarray | None = None  # (..., 3) rows, sum and sum of squares of a measurement

    @classmethod
    def of(
        cls,
        model: CodedTree,
        probabilities: np.ndarray,
        possible: np.ndarray,
        counts: np.ndarray,
        moments: np.ndarray | None,
    ) -> "Figures":
        """Add the model's prior to some counts."""
        shapes = counts + prior_rows(model.a, counts, possible) if model.a else None
        return cls(probabilities, possible, shapes, moments)

    def at(self, stage: int) -> "Figures":
        """Keep one stage."""
        shapes, moments = (None if of is None else of[stage] for of in (self.shapes, self.moments))
        return Figures(self.probabilities[stage], self.possible[stage], shapes, moments)


@dataclass(frozen=True)
class Chance:
    """The probability of any of some levels, among the rows that are not at level `without`."""

    title: str
    column: str  # its name in a stage table
    levels: tuple[int, ...]
    without: int | None = None
    aside: bool = False  # it needs no interval

    def value(self, figures: Figures) -> np.ndarray:
        """Return the posterior mean."""
        inside, outside = self._divided(figures.probabilities)
        return inside if self.without is None else inside / np.maximum(inside + outside, 1e-300)

    def bounds(self, figures: Figures, prob: float) -> list[np.ndarray]:
        """Return equal-tailed bounds, if there are any. Both are 0 or 1 if that is settled."""
        if figures.shapes is None:
            return []
        inside, outside = self._divided(figures.shapes)
        settled = (inside == 0) | (outside == 0)
        return [
            np.where(settled, inside > 0, betaincinv(inside + settled, outside + settled, share))
            for share in ((1 - prob) / 2, (1 + prob) / 2)
        ]

    def settled(self, figures: Figures) -> str:
        """Say so if one stage makes these levels impossible, or certain."""
        inside, outside = self._divided(figures.possible)
        return "impossible" if not inside else "" if outside else "certain"

    def _divided(self, by_level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        others = [i for i in range(by_level.shape[-1]) if i not in (*self.levels, self.without)]
        return by_level[..., self.levels].sum(axis=-1), by_level[..., others].sum(axis=-1)


@dataclass(frozen=True)
class Mean:
    """A measured outcome's mean, among the rows that have it."""

    title: str
    centre: float  # which `moments` are about
    decimals: int
    column: str = "mean"
    aside: bool = False

    def value(self, figures: Figures) -> np.ndarray:
        """Return the mean; NaN without rows."""
        rows, total, _ = self._moments(figures, 1)
        return self.centre + total / rows

    def sd(self, figures: Figures) -> np.ndarray:
        """Return the rows' standard deviation; NaN with fewer than two."""
        rows, total, squares = self._moments(figures, 2)
        return np.sqrt(np.maximum(squares - total**2 / rows, 0) / (rows - 1))

    def bounds(self, figures: Figures, prob: float) -> list[np.ndarray]:
        """Return Student's bounds."""
        rows = self._moments(figures, 2)[0]
        reach = stdtrit(rows - 1, (1 + prob) / 2) * self.sd(figures) / np.sqrt(rows)
        return [self.value(figures) - reach, self.value(figures) + reach]

    def settled(self, figures: Figures) -> str:
        """Say so if one stage has no value."""
        return "no values" if np.isnan(self.value(figures)) else ""

    def _moments(self, figures: Figures, least: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, total, squares = np.moveaxis(np.asarray(figures.moments), -1, 0)
        return np.where(rows >= least, rows, np.nan), total, squares


Reading = Chance | Mean


def chance_of(model: CodedTree, depth: int, level: int) -> Chance:
    """Return the plain probability of one level."""
    label = model.tree.levels[depth][level]
    return Chance(f"P({model.tree.describe({depth: level})})", f"P({label})", (level,))


def readings(model: CodedTree, depth: int, most: int = 4) -> list[Reading]:
    """Return what to show of a variable's stages, the chief figure first; or `most` levels."""
    question, tree, width = model.question, model.tree, model.tree.width(depth)
    if depth == question.outcome and (found := _of_outcome(model, depth)):
        return found
    levels = [1] if width == 2 else list(range(min(width, most)))
    if depth == question.treatment and width == 2:
        treated = question.implied(tree).treated
        levels = levels if treated is None else [treated]
    return [chance_of(model, depth, level) for level in levels]


def _of_outcome(model: CodedTree, depth: int) -> list[Reading]:
    """Return the mean or the event's chance, and the shares that are missing or lost."""
    question, tree = model.question.implied(model.tree), model.tree
    labels, event = tree.levels[depth], question.event or ()
    unseen = None if question.unseen in event else question.unseen
    idle = [] if unseen is None else [("P(missing)", unseen)]
    if question.censored is not None and LOST_LEVEL in labels:
        idle.append(("P(lost)", labels.index(LOST_LEVEL)))
    shares = [Chance(title, f"P({labels[level]})", (level,), aside=True) for title, level in idle]
    if _has_values(model, depth):
        assert model.counts is not None
        values = _values(model.counts)[1]
        decimals = max(1 - math.floor(math.log10(values.std() or 1)), 0)
        return [Mean(f"mean {tree.names[depth]}", float(values.mean()), decimals), *shares]
    if not event:
        return []
    known, when = " | known" * (unseen is not None), ""
    if model.counts is not None and (collection := model.counts.table.collection).horizon:
        when = f" by {collection.time} = {plain_level(collection.horizon)}"
    title = f"P({describe_levels(tree, {depth: event})}{when}{known})"
    column = f"P({' or '.join(str(labels[level]) for level in event)}{known})"
    return [Chance(title, column, event, unseen), *shares]


def stage_figures(model: CodedTree, depth: int) -> Figures:
    """Return the figures of all of a variable's stages, by their numbers."""
    labels, chances = model.labels[depth], model.probabilities[depth]
    possible = model.possible(depth)
    if model.counts is None:
        return Figures(chances, possible)
    counts, moments = pool(labels, model.counts.at(depth), len(chances)), moments_of(model, depth)
    moments = None if moments is None else pool(labels, moments, len(chances))
    return Figures.of(model, chances, possible, counts, moments)


def moments_of(model: CodedTree, depth: int) -> np.ndarray | None:
    """Return a measured outcome's (context, 3) moments, about its `Mean.centre`; else None."""
    if model.counts is None or not _has_values(model, depth):
        return None
    (known, values), records = _values(model.counts), model.counts.table.records
    context = model.counts.context_of_cell[depth][records.cell[known]]
    terms = (records.counts[known] * (values - values.mean()) ** power for power in range(3))
    return np.column_stack([np.bincount(context, term, model.tree.size(depth)) for term in terms])


def _has_values(model: CodedTree, depth: int) -> bool:
    if model.counts is None or model.a is None:
        return False
    return model.counts.table.collection.measured == depth


def _values(counts: TreeCounts) -> tuple[np.ndarray, np.ndarray]:
    values = np.asarray(counts.table.records.measurement)
    return (known := ~np.isnan(values)), values[known]
