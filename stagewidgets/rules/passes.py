"""The passes over the boxes: up for evidence, down for probabilities, and at random for draws.

The recursion is that of optional Pólya trees, for every ρ side by side:

    Z(B) = (1 − ρ) m(B) + (ρ / f) Σ_j Π_levels Z(B with j fixed at that level).

A box that may split has a slot, a row of log Z(B) − log m(B) with a column for each ρ. Each
layer's first two slots are shared: by the boxes that must be leaves, and by those that could
split but for the scope.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.jit import helper, kernel
from .lattice import Lattice, first_child

FORCED, STOPPED, OWN = 0, 1, 2
_NEGLIGIBLE = 1e-22  # summed over all the boxes that fit in memory, still below rounding error
_SERIES = tuple(1 / math.factorial(power) for power in range(15, -1, -1))


class Recursion(NamedTuple):
    """What every pass reads."""

    lattice: Lattice
    log_m: np.ndarray  # (box,)
    slots: np.ndarray  # (box,) within its layer
    log_stop: np.ndarray  # (ρ,) log(1 − ρ)
    log_split: np.ndarray  # (layer, ρ) log(ρ / f)


def new_slots(recursion: Recursion, count: int, out: np.ndarray | None = None) -> np.ndarray:
    """Return room for one layer's slots, with the shared ones filled in."""
    slots = np.empty((count, len(recursion.log_stop))) if out is None else out
    slots[FORCED], slots[STOPPED] = 0, recursion.log_stop
    return slots


@helper
def _exponentiate(values: np.ndarray, size: int) -> None:
    """Replace values up to 0 by their exponentials, within 1e-14, in a loop that vectorises."""
    for index in range(size):
        small, power = max(values[index], -48.0) / 64, 0.0
        for coefficient in _SERIES:
            power = power * small + coefficient
        for _ in range(6):
            power *= power
        values[index] = power if values[index] > -48.0 else 0.0


@helper
def _options(
    recursion: Recursion, layer: int, table: int, box: int, below: np.ndarray, terms: np.ndarray
) -> int:
    """Write the logs of the terms of Z(B) / m(B), by option and then ρ; return how many options.

    The first option is to be a leaf, and the others are the free candidates in order.
    """
    lattice, lanes = recursion.lattice, below.shape[1]
    for lane in range(lanes):
        terms[lane] = recursion.log_stop[lane]
    options = 1
    for candidate in range(len(lattice.widths)):
        if lattice.finer[table, candidate] < 0:
            continue
        term = terms[options * lanes :]
        for lane in range(lanes):
            term[lane] = recursion.log_split[np.uint64(layer), lane]
        child, gain = first_child(lattice, table, box, candidate), -recursion.log_m[box]
        for _ in range(lattice.widths[candidate]):
            gain += recursion.log_m[np.uint64(child)]
            slot = np.uint64(recursion.slots[np.uint64(child)])
            if slot != FORCED:
                for lane in range(lanes):
                    term[lane] += below[slot, lane]
            child += lattice.strides[table, candidate]
        for lane in range(lanes):
            term[lane] += gain
        options += 1
    return options


@kernel
def pass_up(
    recursion: Recursion, layer: int, below: np.ndarray, here: np.ndarray, choices: np.ndarray
) -> None:
    """Fill a layer's slots from the next one's: with sums, or maxima given room for choices."""
    lattice, lanes = recursion.lattice, below.shape[1]
    terms = np.empty((len(lattice.widths) + 1) * lanes)
    for table in range(lattice.layers[layer], lattice.layers[layer + 1]):
        for box in range(lattice.starts[table], lattice.starts[table + 1]):
            slot = np.uint64(recursion.slots[box])
            if slot < OWN:
                continue
            options = _options(recursion, layer, table, box, below, terms)
            for lane in range(lanes):
                best, choice = terms[lane], 0
                for option in range(1, options):
                    term = terms[np.uint64(option * lanes + lane)]
                    choice = option if term > best else choice
                    best = max(best, term)
                here[slot, lane] = best
                if len(choices):
                    choices[slot, lane] = choice
            if len(choices):
                continue
            for option in range(options):
                for lane in range(lanes):
                    terms[np.uint64(option * lanes + lane)] -= here[slot, lane]
            _exponentiate(terms, options * lanes)
            for lane in range(lanes):
                total = 0.0
                for option in range(options):
                    total += terms[np.uint64(option * lanes + lane)]
                here[slot, lane] += math.log(total)


@kernel
def pass_down(
    recursion: Recursion,
    layer: int,
    below: np.ndarray,
    here: np.ndarray,
    reach: np.ndarray,
    reach_below: np.ndarray,
    leaf: np.ndarray,
) -> None:
    """Share out each slot's probability of being in the tree, jointly with ρ, among its options."""
    lattice, lanes = recursion.lattice, below.shape[1]
    terms = np.empty((len(lattice.widths) + 1) * lanes)
    for table in range(lattice.layers[layer], lattice.layers[layer + 1]):
        for box in range(lattice.starts[table], lattice.starts[table + 1]):
            slot = np.uint64(recursion.slots[box])
            if slot < OWN or leaf[box] < _NEGLIGIBLE:
                continue
            options = _options(recursion, layer, table, box, below, terms)
            for option in range(options):
                for lane in range(lanes):
                    terms[np.uint64(option * lanes + lane)] -= here[slot, lane]
            _exponentiate(terms, options * lanes)
            # Until now, leaf[box] has held its probability of being in the tree at all.
            leaf[box] = 0.0
            for lane in range(lanes):
                leaf[box] += terms[lane] * reach[slot, lane]
            option = 0
            for candidate in range(len(lattice.widths)):
                if lattice.finer[table, candidate] < 0:
                    continue
                option += 1
                flow, total = terms[option * lanes :], 0.0
                for lane in range(lanes):
                    flow[lane] *= reach[slot, lane]
                    total += flow[lane]
                child = first_child(lattice, table, box, candidate)
                for _ in range(lattice.widths[candidate]):
                    leaf[child] += total
                    target = np.uint64(recursion.slots[child])
                    if target >= OWN:
                        for lane in range(lanes):
                            reach_below[target, lane] += flow[lane]
                    child += lattice.strides[table, candidate]


@kernel
def draw_trees(
    recursion: Recursion,
    excess: np.ndarray,
    first_slots: np.ndarray,
    cumulative: np.ndarray,
    rng: np.random.Generator,
    starts: np.ndarray,
    scores: np.ndarray,
) -> np.ndarray:
    """Draw ρ and then a tree, once for each row of `scores`; return the preorders end to end.

    `starts` gets where each begins, and `scores` its log prior times likelihood for each ρ.
    """
    lattice, lanes = recursion.lattice, excess.shape[1]
    terms = np.empty((len(lattice.widths) + 1) * lanes)
    waiting = np.zeros((lattice.widths.sum() + 1, 3), np.int64)  # layer, table and box
    nodes, size = np.empty(1024, np.int16), 0
    for tree in range(len(scores)):
        uniform, lane = rng.random(), 0
        while lane < lanes - 1 and cumulative[lane] <= uniform:
            lane += 1
        waiting[0, 0] = waiting[0, 1] = waiting[0, 2] = 0
        height = 1
        while height:
            height -= 1
            layer, table, box = waiting[height, 0], waiting[height, 1], waiting[height, 2]
            slot, chosen = recursion.slots[box], -1
            if slot >= OWN:
                _options(recursion, layer, table, box, excess[first_slots[layer + 1] :], terms)
                whole = excess[first_slots[layer] + slot, lane]
                left, option = rng.random() - math.exp(terms[lane] - whole), 0
                for candidate in range(len(lattice.widths)):
                    if left >= 0 and lattice.finer[table, candidate] >= 0:
                        option += 1
                        left -= math.exp(terms[option * lanes + lane] - whole)
                        chosen = candidate
            if size == len(nodes):
                full, nodes = nodes, np.empty(2 * size, np.int16)
                for node in range(size):
                    nodes[node] = full[node]
            nodes[size] = chosen
            size += 1
            if chosen < 0:
                for each in range(lanes):
                    stop = 0.0 if slot == FORCED else recursion.log_stop[each]
                    scores[tree, each] += recursion.log_m[box] + stop
                continue
            for each in range(lanes):
                scores[tree, each] += recursion.log_split[layer, each]
            child = first_child(lattice, table, box, chosen)
            for level in range(lattice.widths[chosen] - 1, -1, -1):
                waiting[height, 0], waiting[height, 1] = layer + 1, lattice.finer[table, chosen]
                waiting[height, 2] = child + level * lattice.strides[table, chosen]
                height += 1
        starts[tree + 1] = size
    return nodes[:size]
