"""One variable's stages as a decision tree, which branches only where the stage changes.

Stages that are rules give the tree exactly. Any other partition is compressed greedily, which
need not find the smallest tree.
"""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from scipy.special import xlogy

from ...model.coded_tree import CodedTree
from ...model.counts import pool, posterior_mean
from ...model.wording import MANY_LEVELS
from .readings import Figures, moments_of

_TINY = 1e-9


@dataclass(eq=False)
class Branch:
    """The contexts that meet a condition. Without children it is a leaf."""

    condition: dict[int, tuple[int, ...]]  # levels by predecessor, in the order of the splits
    pieces: np.ndarray
    stages: np.ndarray  # a leaf has several only if the tree was folded to fit
    split: int | None = None
    children: list["Branch"] = field(default_factory=list)

    def leaves(self) -> Iterator["Branch"]:
        """Yield the leaves below, from first to last."""
        if not self.children:
            yield self
        for child in self.children:
            yield from child.leaves()


@dataclass(frozen=True, eq=False)
class LeafFigures:
    """What the data say at a leaf. Rows are None without data."""

    figures: Figures
    rows: int | None
    stage_rows: int | None  # the rows behind the probabilities: more, if the stage goes on


class Branching:
    """A decision tree over the pieces of a variable's stages: rules' boxes, or else contexts."""

    def __init__(self, model: CodedTree, depth: int, given: Mapping[int, int]) -> None:
        self._model, self._depth = model, depth
        labels, boxes = model.labels[depth], model.boxes.get(depth)
        self.from_rules = boxes is not None
        self._codes = model.tree.codes(depth) if boxes is None else boxes
        self._stage = labels if boxes is None else np.arange(len(boxes))
        counts = np.zeros((len(labels), 1)) if model.counts is None else model.counts.at(depth)
        self._width = counts.shape[1]
        if (moments := moments_of(model, depth)) is not None:
            counts = np.c_[counts, moments]
        self._stage_sums = pool(labels, counts, self._stage.max() + 1)
        if boxes is not None and given:
            inside = _agree(model.tree.codes(depth), given)
            counts = pool(labels[inside], counts[inside], len(boxes))
        elif boxes is not None:
            counts = self._stage_sums
        shown = _agree(self._codes, given)
        if boxes is not None:
            shown &= np.isin(self._stage, model.rules(depth))
        if boxes is not None and any(map(model.tree.is_restricted, range(depth))):
            shown &= np.bincount(labels, minlength=len(boxes)) > 0  # the rest may be impossible
        self._sums, self._counts = counts, counts[:, : self._width]
        self._shown = np.flatnonzero(shown)
        self._possible = model.possible(depth)

    def grow(self, max_leaves: int) -> Branch:
        """Return the whole tree if it fits; else the splits that say most about the variable."""
        if not self.from_rules and len(np.unique(self._stage[self._shown])) <= max_leaves:
            whole = self._grow(max_leaves, self._stage[:, None], np.ones((len(self._stage), 1)))
            if all(len(leaf.stages) == 1 for leaf in whole.leaves()):
                return whole
        mass = self._expected_counts()
        return self._grow(max_leaves, np.broadcast_to(np.arange(mass.shape[1]), mass.shape), mass)

    def leaf_of_contexts(self, leaves: Sequence[Branch]) -> np.ndarray:
        """Return which of the `leaves` each context lies in, or -1."""
        of_piece = np.full(len(self._stage), -1)
        for number, leaf in enumerate(leaves):
            of_piece[leaf.pieces] = number
        return of_piece[self._model.labels[self._depth]] if self.from_rules else of_piece

    def figures(self, leaf: Branch) -> LeafFigures:
        """Describe a leaf by its stage, or a folded leaf by its own rows."""
        model, here = self._model, self._sums[leaf.pieces].sum(axis=0)
        sums = self._stage_sums[leaf.stages[0]] if len(leaf.stages) == 1 else here
        behind, moments = np.split(sums, [self._width])
        possible = self._possible[leaf.stages].any(axis=0)
        if model.a is not None and (model.a or behind.any()):
            probabilities = posterior_mean(behind, model.a, possible)
        else:
            mass = self._expected_counts()[leaf.pieces].sum(axis=0)
            probabilities = mass / mass.sum()
        figures = Figures.of(
            model, probabilities, possible, behind, moments if moments.size else None
        )
        if model.counts is None:
            return LeafFigures(figures, None, None)
        return LeafFigures(figures, int(here[: self._width].sum()), int(behind.sum()))

    def _expected_counts(self) -> np.ndarray:
        """Return each piece's (piece, level) rows, as its stage would share them out."""
        model, depth = self._model, self._depth
        weights = self._counts.sum(axis=1).astype(float)
        if model.counts is None:
            weights = model.reach(depth)
            if self.from_rules:
                weights = pool(model.labels[depth], weights, len(self._codes))
        return (weights[:, None] + _TINY) * model.probabilities[depth][self._stage]

    def _branch(self, condition: dict[int, tuple[int, ...]], pieces: np.ndarray) -> Branch:
        return Branch(condition, pieces, np.unique(self._stage[pieces]))

    def _grow(self, max_leaves: int, classes: np.ndarray, mass: np.ndarray) -> Branch:
        """Split the most mixed leaf first. Each piece puts `mass` on some `classes`."""
        root = self._branch({}, self._shown)
        order, leaves = count(), 1
        pending = [(0.0, next(order), root)]
        while pending:
            branch = heapq.heappop(pending)[2]
            if len(branch.stages) == 1:
                continue
            split = self._choose_split(branch, classes[branch.pieces], mass[branch.pieces])
            children = self._divide(branch, split)
            rest, room = list[Branch](), max_leaves - leaves + 1
            if len(children) > max(room, MANY_LEVELS) and room > 1:
                children, rest = self._largest(branch, split, children, min(room, MANY_LEVELS) - 1)
            elif branch is not root and len(children) > room:
                continue
            branch.split, branch.children = split, children + rest
            leaves += len(branch.children) - 1
            for child in children:
                mixed = _information(classes[child.pieces], mass[child.pieces])
                heapq.heappush(pending, (-mixed, next(order), child))
        return root

    def _largest(
        self, branch: Branch, split: int, children: list[Branch], kept: int
    ) -> tuple[list[Branch], list[Branch]]:
        """Return the children with most rows, and one leaf for all the others."""
        order = np.argsort([-self._counts[child.pieces].sum() for child in children], kind="stable")
        others = [children[i] for i in order[kept:]]
        levels = tuple(level for child in others for level in child.condition[split])
        pieces = np.concatenate([child.pieces for child in others])
        rest = self._branch(branch.condition | {split: levels}, pieces)
        return [children[i] for i in np.sort(order[:kept])], [rest]

    def _choose_split(self, branch: Branch, classes: np.ndarray, mass: np.ndarray) -> int:
        codes = self._codes[branch.pieces]
        lowest = codes.min(axis=0)
        usable = np.flatnonzero((lowest >= 0) & (lowest < codes.max(axis=0))).tolist()
        usable = [j for j in usable if j not in branch.condition]
        if self.from_rules:
            # Boxes come in preorder, so the rules' own split changes least often down the list.
            return min(usable, key=lambda j: (np.diff(codes[:, j]) < 0).sum())
        gains = [_information(classes, mass, codes[:, j]) for j in usable]
        if max(gains) > _TINY * mass.sum():
            return usable[int(np.argmax(gains))]
        # As in an exclusive-or, no predecessor says anything alone.
        stages = self._stage[branch.pieces]
        return next((j for j in usable if _changes_with(stages, codes, j)), usable[0])

    def _divide(self, branch: Branch, split: int) -> list[Branch]:
        """Make a child for each level; levels after which all is alike share one."""
        column = self._codes[branch.pieces, split]
        alike: dict[object, list[int]] = {}
        for level in np.unique(column).tolist():
            pieces = branch.pieces[column == level]
            stages, others = self._stage[pieces], np.delete(self._codes[pieces], split, axis=1)
            pure = stages.min() == stages.max()
            key = int(stages[0]) if pure else (stages.tobytes(), others.tobytes())
            alike.setdefault(key, []).append(level)
        return [
            self._branch(
                branch.condition | {split: tuple(levels)}, branch.pieces[np.isin(column, levels)]
            )
            for levels in alike.values()
        ]


def _agree(codes: np.ndarray, given: Mapping[int, int]) -> np.ndarray:
    """Flag the contexts or boxes that `given` does not rule out."""
    columns = codes[:, list(given)]
    return ((columns == list(given.values())) | (columns < 0)).all(axis=1)


def _information(classes: np.ndarray, mass: np.ndarray, groups: np.ndarray | None = None) -> float:
    """Return how much a piece's group, or else the piece itself, says about the class."""
    joint, by_group = mass, mass.sum(axis=1)
    if groups is not None:
        cells = groups[:, None].astype(np.int64) * (classes.max() + 1) + classes
        joint, by_group = np.bincount(cells.ravel(), mass.ravel()), np.bincount(groups, by_group)
    by_class = np.bincount(classes.ravel(), mass.ravel())
    terms = [xlogy(x, x).sum() for x in (joint, mass.sum(), by_group, by_class)]
    return float(terms[0] + terms[1] - terms[2] - terms[3])


def _changes_with(stages: np.ndarray, codes: np.ndarray, predecessor: int) -> bool:
    """Say whether two contexts that differ only in `predecessor` differ in stage."""
    others = np.delete(codes, predecessor, axis=1)
    return len(np.unique(np.c_[others, stages], axis=0)) > len(np.unique(others, axis=0))
