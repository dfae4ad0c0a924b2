"""Rule trees in a compact form that needs no posterior."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.jit import helper, kernel
from .problem import checked_codes

LEAF = -1


@dataclass(frozen=True, eq=False)
class Forest:
    """Trees end to end, each in preorder; a split has a child for every level, in order."""

    preorder: np.ndarray  # (node,) int16: the predecessor split on, or LEAF
    starts: np.ndarray  # (tree + 1,) int64
    widths: np.ndarray  # (predecessor,)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, trees: slice | np.ndarray) -> "Forest":
        first, last = self.starts[:-1][trees], self.starts[1:][trees]
        starts = np.concatenate([[0], np.cumsum(last - first)])
        nodes = np.arange(starts[-1]) + np.repeat(first - starts[:-1], last - first)
        return Forest(self.preorder[nodes], starts, self.widths)

    @classmethod
    def join(cls, forests: Sequence["Forest"]) -> "Forest":
        """Return the trees of one or more forests, in order."""
        sizes = np.concatenate([[0], *(np.diff(forest.starts) for forest in forests)])
        preorder = np.concatenate([forest.preorder for forest in forests])
        return cls(preorder, np.cumsum(sizes), forests[0].widths)

    def check(self) -> None:
        """Raise ValueError unless these are whole trees, with no predecessor twice on a path."""
        nodes, starts = self.preorder, self.starts
        if nodes.ndim != 1 or starts.ndim != 1 or {nodes.dtype.kind, starts.dtype.kind} != {"i"}:
            raise ValueError("Rule trees must be lists of whole numbers.")
        if not len(starts) or starts[0] or starts[-1] != len(nodes) or (np.diff(starts) < 1).any():
            raise ValueError("The rule trees' starts do not match their nodes.")
        if ((nodes < LEAF) | (nodes >= len(self.widths))).any():
            raise ValueError("A rule tree splits on a predecessor that does not exist.")
        if not _well_formed(*self._arrays()):
            raise ValueError("A rule tree is incomplete, or splits twice on one predecessor.")

    def leaf_counts(self) -> np.ndarray:
        """Count each tree's leaves, whether or not they hold any context."""
        return np.diff(np.concatenate([[0], np.cumsum(self.preorder == LEAF)])[self.starts])

    def uses(self, within: Sequence[int] | None = None) -> np.ndarray:
        """Return (tree, predecessor): whether a rule names it, of those that meet a given box."""
        box = np.full(len(self.widths), -1) if within is None else np.array(within, np.int64)
        used = np.zeros((len(self), len(self.widths)), bool)
        _mark_splits(*self._arrays(), box.reshape(len(self.widths)), used)
        return used

    def labels(self, codes: np.ndarray) -> np.ndarray:
        """Return (tree, row) stages, numbered by first appearance."""
        return self.route(codes, renumber=True).astype(np.int16 if len(codes) < 2**15 else np.int32)

    def leaves(self, tree: int, codes: np.ndarray) -> np.ndarray:
        """Return, for each row, its leaf in one tree: a row of `boxes`."""
        return self[np.array([tree])].route(codes, renumber=False)[0]

    def boxes(self, tree: int, leaves_only: bool = True) -> np.ndarray:
        """Return one tree's (leaf, predecessor) levels in preorder, with -1 where it is free."""
        waiting, found = [np.full(len(self.widths), -1, np.int16)], []
        for node in self[np.array([tree])].preorder.tolist():
            box = waiting.pop()
            if node == LEAF or not leaves_only:
                found.append(box)
            if node != LEAF:
                children = np.tile(box, (self.widths[node], 1))
                children[:, node] = np.arange(len(children))
                waiting.extend(children[::-1])
        return np.array(found)

    def _arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the fields in the one form that the kernels are compiled for."""
        nodes = np.require(self.preorder, np.int16, ["C", "W"])
        return nodes, np.array(self.starts, np.int64), np.array(self.widths, np.int64)

    def route(self, codes: np.ndarray, renumber: bool) -> np.ndarray:
        """Return the (tree, row) leaves: in preorder, or numbered by first appearance."""
        labels = np.empty((len(self), len(codes)), np.int32)
        largest = int(np.diff(self.starts).max(initial=0))
        _route(*self._arrays(), checked_codes(codes, self.widths), largest, renumber, labels)
        return labels


@helper
def _lay_out(
    nodes: np.ndarray,
    widths: np.ndarray,
    splits: np.ndarray,
    links: np.ndarray,
    waiting: np.ndarray,
) -> None:
    """Make siblings neighbours. A split's link is its first child; a leaf's is its number."""
    waiting[0], height, placed, leaves = 0, 1, 1, 0
    for node in nodes:
        height -= 1
        place = waiting[height]
        splits[place] = node
        if node == LEAF:
            links[place] = leaves
            leaves += 1
            continue
        links[place] = placed
        for level in range(widths[node] - 1, -1, -1):
            waiting[height] = placed + level
            height += 1
        placed += widths[node]


@kernel
def _route(
    nodes: np.ndarray,
    starts: np.ndarray,
    widths: np.ndarray,
    codes: np.ndarray,
    largest: int,
    renumber: bool,
    labels: np.ndarray,
) -> None:
    splits, links = np.empty(largest, np.int64), np.empty(largest, np.int64)
    scratch = np.empty(largest, np.int64)
    for tree in range(len(labels)):
        _lay_out(nodes[starts[tree] : starts[tree + 1]], widths, splits, links, scratch)
        for leaf in range(largest):
            scratch[leaf] = -1 if renumber else leaf
        stages = 0
        for row in range(len(codes)):
            place = np.uint64(0)
            while splits[place] != LEAF:
                place = np.uint64(links[place] + codes[row, np.uint64(splits[place])])
            leaf = links[place]
            if scratch[leaf] < 0:
                scratch[leaf] = stages
                stages += 1
            labels[tree, row] = scratch[leaf]


@kernel
def _well_formed(nodes: np.ndarray, starts: np.ndarray, widths: np.ndarray) -> bool:
    path = np.empty(len(widths), np.int64)
    unread = np.zeros(len(widths), np.int64)  # children, of the predecessors on the path
    for tree in range(len(starts) - 1):
        depth = 0
        for position in range(starts[tree], starts[tree + 1]):
            node = nodes[position]
            if node != LEAF:
                if unread[node] or widths[node] < 2:
                    return False
                path[depth], unread[node] = node, widths[node]
                depth += 1
                continue
            while depth:
                unread[path[depth - 1]] -= 1
                if unread[path[depth - 1]]:
                    break
                depth -= 1
            if depth == 0 and position < starts[tree + 1] - 1:
                return False
        if depth:
            return False
    return True


@kernel
def _mark_splits(
    nodes: np.ndarray, starts: np.ndarray, widths: np.ndarray, box: np.ndarray, used: np.ndarray
) -> None:
    waiting = np.empty(widths.sum() + 1, np.bool_)  # whether each node to come meets the box
    for tree in range(len(used)):
        waiting[0], height = True, 1
        for node in nodes[starts[tree] : starts[tree + 1]]:
            height -= 1
            if node != LEAF:
                meets = waiting[height]
                used[tree, node] |= meets
                for level in range(widths[node] - 1, -1, -1):
                    waiting[height] = meets and (box[node] < 0 or box[node] == level)
                    height += 1
