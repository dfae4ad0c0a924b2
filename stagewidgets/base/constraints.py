"""Which partitions of some items are allowed, as plain arrays."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

_REFITS = 30


class Rivals(NamedTuple):
    """For kernels: the blocks that each block must not join, as spans of one list."""

    starts: np.ndarray  # (block + 1,) where each block's spans begin
    spans: np.ndarray  # (span, 2) from and to, in `blocks`
    blocks: np.ndarray


@dataclass(frozen=True, eq=False)
class Constraints:
    """Blocks of items that must share a cluster, and separations between items that must not.

    A separation sorts items into groups and gives each a side. Two items in one group and on
    different sides never share a cluster. So splitting a cluster between its blocks is always
    allowed, and every allowed partition can be reached from the one with a cluster a block.
    """

    blocks: np.ndarray  # (item,) numbered by first appearance
    groups: np.ndarray  # (separation, item); -1 where it leaves the item alone
    sides: np.ndarray  # (separation, item)

    @classmethod
    def none(cls, items: int) -> "Constraints":
        """Allow every partition."""
        nothing = np.zeros((0, items), dtype=np.int64)
        return cls(np.arange(items), nothing, nothing)

    def separating(self, sides: np.ndarray, groups: np.ndarray | int = 0) -> "Constraints":
        """Add a separation. It leaves alone the items whose side is -1."""
        groups = np.where(sides < 0, -1, groups)
        return Constraints(
            self.blocks, np.vstack([self.groups, groups]), np.vstack([self.sides, sides])
        )

    def among(self, possible: np.ndarray) -> "Constraints":
        """Add that items share a cluster only if their rows of `possible` are equal."""
        if (possible == possible[0]).all():
            return self
        return self.separating(np.unique(possible, axis=0, return_inverse=True)[1].ravel())

    @cached_property
    def leaders(self) -> np.ndarray:
        """The first item of each block."""
        return np.unique(self.blocks, return_index=True)[1]

    @property
    def free(self) -> bool:
        """Whether every partition is allowed."""
        return len(self.leaders) == len(self.blocks) and not len(self.groups)

    def by_block(self, values: np.ndarray) -> np.ndarray:
        """Sum the rows of `values` over each block."""
        if len(self.leaders) == len(self.blocks):
            return values
        total = np.zeros((len(self.leaders), *values.shape[1:]), dtype=values.dtype)
        np.add.at(total, self.blocks, values)
        return total

    def parted(self, labels: np.ndarray) -> tuple[int, int] | None:
        """Return two items of one block that `labels` part, if there are any."""
        leader = self.leaders[self.blocks]
        strays = np.flatnonzero(labels != labels[leader])
        return (int(leader[strays[0]]), int(strays[0])) if len(strays) else None

    def clash(self, labels: np.ndarray) -> tuple[int, int, int] | None:
        """Return two items that `labels` wrongly join, and the separation that forbids it."""
        for separation, (groups, sides) in enumerate(zip(self.groups, self.sides, strict=True)):
            items = np.flatnonzero(groups >= 0)
            items = items[np.lexsort((groups[items], labels[items]))]
            one, other = items[:-1], items[1:]
            met = (labels[one] == labels[other]) & (groups[one] == groups[other])
            if len(wrong := np.flatnonzero(met & (sides[one] != sides[other]))):
                return int(one[wrong[0]]), int(other[wrong[0]]), separation
        return None

    def allows(self, labels: np.ndarray) -> bool:
        """Say whether a partition obeys the constraints."""
        return self.parted(labels) is None and self.clash(labels) is None

    def allowed_sets(self) -> np.ndarray:
        """Say for each bit mask of a few items whether it may be a cluster."""
        bits = 1 << np.arange(len(self.blocks))
        masks = np.arange(2 * bits[-1])
        allowed = np.ones(len(masks), dtype=bool)
        if self.free:
            return allowed
        for item, bit in enumerate(bits):
            groups, sides = self.groups[:, [item]], self.sides[:, [item]]
            opposed = ((groups >= 0) & (self.groups == groups) & (self.sides != sides)).any(axis=0)
            block, barred = bits[self.blocks == self.blocks[item]].sum(), bits[opposed].sum()
            allowed &= (masks & bit == 0) | (masks & (block | barred) == block)
        return allowed

    def rivals(self, separations: np.ndarray | slice = slice(None)) -> Rivals:
        """List each block's rivals under some of the separations, in memory linear in the items."""
        entries = self._entries(separations)
        # Entries are sorted, so a group is one run, and each of its sides a run within it.
        (start, stop), (own_start, own_stop) = _runs(entries[:, :2]), _runs(entries[:, :3])
        spans = np.column_stack([start, own_start, own_stop, stop]).reshape(-1, 2)
        filled = spans[:, 0] < spans[:, 1]
        owners = np.repeat(entries[:, 3], 2)[filled]
        order = np.argsort(owners, kind="stable")
        starts = np.searchsorted(owners[order], np.arange(len(self.leaders) + 1))
        return Rivals(starts, spans[filled][order], entries[:, 3].copy())

    def _entries(self, separations: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the distinct rows of separation, group, side and block, sorted."""
        groups, sides = self.groups[separations], self.sides[separations]
        where = np.nonzero(groups >= 0)
        rows = np.column_stack([where[0], groups[where], sides[where], self.blocks[where[1]]])
        return np.unique(rows.astype(np.int64), axis=0)

    def stances(self) -> list[dict[tuple[int, int], int]]:
        """Return each block's side in each (separation, group) that touches it."""
        stances: list[dict[tuple[int, int], int]] = [{} for _ in self.leaders]
        for separation, group, side, block in self._entries().tolist():
            stances[block][separation, group] = side
        return stances

    def mend(self, labels: np.ndarray) -> np.ndarray:
        """Return an allowed partition near `labels`: blocks follow their leaders, rivals part."""
        if self.allows(labels):
            return labels
        wanted = labels[self.leaders]
        return _first_fit(self.stances(), wanted, np.arange(len(wanted)))[self.blocks]

    def coarsest(self, enough: int = 1) -> np.ndarray:
        """Search for an allowed partition with few clusters, stopping at `enough` or fewer.

        This is graph colouring, by iterated greedy search: placing whole clusters again in
        another order never adds one. It may miss the fewest possible.
        """
        stances, wanted = self.stances(), np.zeros(len(self.leaders), dtype=np.int64)
        labels = _first_fit(stances, wanted, np.arange(len(wanted)))
        enough = max(enough, self._most_sides())
        rng = np.random.default_rng(0)
        for _ in range(_REFITS):
            if labels.max() < enough:
                break
            order = np.argsort(rng.permutation(labels.max() + 1)[labels], kind="stable")
            labels = _first_fit(stances, wanted, order)
        return labels[self.blocks]

    def _most_sides(self) -> int:
        """Count the sides of the most divided group: no allowed partition has fewer clusters."""
        start, stop = _runs(np.unique(self._entries()[:, :3], axis=0)[:, :2])
        return int((stop - start).max(initial=1))


def agree(one: dict[tuple[int, int], int], other: dict[tuple[int, int], int]) -> bool:
    """Say whether two stances may share a cluster. It is quicker with the shorter one first."""
    return all(other.get(group, side) == side for group, side in one.items())


def _runs(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each row's run of equal rows starts, and where it stops."""
    opens = np.ones(len(rows), dtype=bool)
    opens[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    bounds, run = np.r_[np.flatnonzero(opens), len(rows)], np.cumsum(opens) - 1
    return bounds[run], bounds[run + 1]


def _first_fit(
    stances: list[dict[tuple[int, int], int]], wanted: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """Put each block in the first piece of its wanted cluster that it agrees with."""
    labels = np.empty(len(stances), dtype=np.int64)
    pieces: defaultdict[int, list[int]] = defaultdict(list)
    held: list[dict[tuple[int, int], int]] = []
    for block in order.tolist():
        stance, choices = stances[block], pieces[wanted[block]]
        piece = next((piece for piece in choices if agree(stance, held[piece])), len(held))
        if piece == len(held):
            choices.append(piece)
            held.append({})
        held[piece].update(stance)
        labels[block] = piece
    return labels
