"""The most probable tree, of any size or of few leaves. Nodes here name candidates."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .forest import LEAF
from .passes import pass_up
from .recursion import FORCED, LANES, OWN, Recursion, new_slots

_TIE = 1e-9  # trees that differ only in the order of their splits must not be ranked by rounding


class _Node(NamedTuple):
    layer: int
    table: int
    box: int


_ROOT = _Node(0, 0, 0)


def _children(recursion: Recursion, node: _Node, candidate: int) -> list[_Node]:
    lattice = recursion.lattice
    table, stride = lattice.finer[node.table, candidate], lattice.strides[node.table, candidate]
    high, low = divmod(node.box - lattice.starts[node.table], stride)
    span = stride * lattice.widths[candidate]
    first = lattice.starts[table] + high * span + low
    return [_Node(node.layer + 1, table, box) for box in range(first, first + span, stride)]


def _visit(recursion: Recursion, preorder: Iterable[int]) -> Iterator[tuple[_Node, int]]:
    """Yield each node of one or more trees, with what it splits on."""
    waiting: list[_Node] = []
    for candidate in preorder:
        node = waiting.pop() if waiting else _ROOT
        yield node, candidate
        if candidate != LEAF:
            waiting.extend(_children(recursion, node, candidate)[::-1])


def _log_weight(recursion: Recursion, node: _Node, candidate: int) -> np.ndarray:
    """Return a node's factor in prior times likelihood, for each ρ."""
    if candidate != LEAF:
        return recursion.log_split[node.layer] + recursion.log_choice[candidate]
    could_split = recursion.slots[node.box] != FORCED
    return recursion.log_m[node.box] + could_split * recursion.log_stop[node.layer]


def log_joint(recursion: Recursion, preorder: Iterable[int]) -> float:
    """Return a tree's log prior times likelihood, with ρ summed out."""
    weights = sum(_log_weight(recursion, *step) for step in _visit(recursion, preorder))
    return float(logsumexp(weights) - np.log(LANES))


def _best_of(recursion: Recursion, trees: list[list[int]]) -> list[int]:
    """Return the most probable of some trees, with ρ summed out."""
    distinct = list(dict.fromkeys(map(tuple, trees)))
    scores = np.array([log_joint(recursion, tree) for tree in distinct])
    return list(distinct[np.argmax(scores >= scores.max() - _TIE)])


def best_tree(recursion: Recursion, slot_counts: np.ndarray, threads: int | None) -> list[int]:
    """Find the most probable tree for each ρ, and return the best of them with ρ summed out."""
    choices: dict[int, np.ndarray] = {}
    below = new_slots(recursion, slot_counts[-1])
    for layer in range(len(slot_counts) - 2, -1, -1):
        here = new_slots(recursion, slot_counts[layer])
        choices[layer] = np.zeros(here.shape, np.int16)
        pass_up(recursion, layer, below, here, choices[layer], threads)
        below = here

    def read(node: _Node, lane: int) -> list[int]:
        slot = recursion.slots[node.box]
        option = choices[node.layer][slot, lane] if slot >= OWN else 0
        if option == 0:
            return [LEAF]
        candidate = int(np.flatnonzero(recursion.lattice.finer[node.table] >= 0)[option - 1])
        children = _children(recursion, node, candidate)
        return [candidate, *(each for child in children for each in read(child, lane))]

    return _best_of(recursion, [read(_ROOT, lane) for lane in range(LANES)])


def best_small_tree(recursion: Recursion, preorders: list[int], max_leaves: int) -> list[int]:
    """Return the best tree of at most `max_leaves` that the splits of some trees can build."""
    offered: dict[_Node, set[int]] = {}
    for node, candidate in _visit(recursion, preorders):
        if candidate != LEAF:
            offered.setdefault(node, set()).add(candidate)
    if recursion.slots[0] >= OWN:
        offered[_ROOT] = set(np.flatnonzero(recursion.lattice.finer[0] >= 0).tolist())

    def combine(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the best sums of two (leaves, ρ) tables, by the total of leaves."""
        sums = np.full((min(len(first) + len(second) - 1, max_leaves + 1), LANES), -np.inf)
        for size in range(1, len(second)):
            span = sums[size : size + len(first)]
            np.maximum(span, first[: len(span)] + second[size], out=span)
        return sums

    @cache
    def partial_sums(node: _Node, candidate: int) -> list[np.ndarray]:
        sums = [_log_weight(recursion, node, candidate)[None]]
        for child in _children(recursion, node, candidate):
            sums.append(combine(sums[-1], best(child)))
        return sums

    @cache
    def best(node: _Node) -> np.ndarray:
        """Return a subtree's best log weight by its number of leaves, for each ρ."""
        options = [np.array([np.full(LANES, -np.inf), _log_weight(recursion, node, LEAF)])]
        options += [partial_sums(node, candidate)[-1] for candidate in offered.get(node, ())]
        table = np.full((max(map(len, options)), LANES), -np.inf)
        for option in options:
            np.maximum(table[: len(option)], option, out=table[: len(option)])
        return table

    def read(node: _Node, leaves: int, lane: int) -> list[int]:
        if leaves == 1:
            return [LEAF]
        for candidate in sorted(offered[node]):
            sums = partial_sums(node, candidate)
            if leaves < len(sums[-1]) and sums[-1][leaves, lane] == best(node)[leaves, lane]:
                break
        preorder: list[int] = []
        for child, before in zip(
            _children(recursion, node, candidate)[::-1], sums[-2::-1], strict=True
        ):
            sizes = np.arange(max(1, leaves - len(before) + 1), min(len(best(child)), leaves + 1))
            size = int(sizes[np.argmax(before[leaves - sizes, lane] + best(child)[sizes, lane])])
            preorder, leaves = read(child, size, lane) + preorder, leaves - size
        return [candidate, *preorder]

    sizes = best(_ROOT).argmax(axis=0).tolist()
    return _best_of(recursion, [read(_ROOT, size, lane) for lane, size in enumerate(sizes)])
