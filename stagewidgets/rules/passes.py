"""The passes over the boxes: up for evidence, down for probabilities, and at random for draws."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ..base.jit import available_threads, helper, kernel
from .lattice import first_child
from .recursion import FORCED, LANES, OWN, Recursion

_VECTOR = 16  # exponentials are taken in whole blocks, since a remainder would go one by one
_SHARED_SLOTS = 50_000  # a smaller layer is done before threads would pay
_NEGLIGIBLE = 1e-22  # summed over all the boxes that fit in memory, still below rounding error
_SERIES = tuple(1 / math.factorial(power) for power in range(15, -1, -1))


@helper
def _exponentiate(values: np.ndarray, size: int) -> None:
    """Replace values up to 0 by their exponentials, within 1e-14, in a loop that vectorises."""
    for index in range((size + _VECTOR - 1) // _VECTOR * _VECTOR):
        small, power = min(max(values[index], -48.0), 0.0) / 64, 0.0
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
    lattice = recursion.lattice
    for lane in range(LANES):
        terms[lane] = recursion.log_stop[np.uint64(layer), lane]
    options, log_split = 1, recursion.log_split[layer]
    for candidate in range(len(lattice.widths)):
        if lattice.finer[table, candidate] < 0:
            continue
        term = terms[options * LANES :]
        child = np.uint64(first_child(lattice, table, box, candidate))
        stride = np.uint64(lattice.strides[table, candidate])
        gain = recursion.log_m[child] + recursion.log_m[child + stride] - recursion.log_m[box]
        gain += recursion.log_choice[candidate]
        slot, second = recursion.slots[child], recursion.slots[child + stride]
        for lane in range(LANES):
            term[lane] = gain + log_split[lane] + below[slot, lane] + below[second, lane]
        for level in range(2, lattice.widths[candidate]):
            later = child + np.uint64(level) * stride
            gain, slot = recursion.log_m[later], recursion.slots[later]
            for lane in range(LANES):
                term[lane] += gain + below[slot, lane]
        options += 1
    return options


def pass_up(
    recursion: Recursion,
    layer: int,
    below: np.ndarray,
    here: np.ndarray,
    choices: np.ndarray,
    threads: int | None,
) -> None:
    """Fill a layer's slots from the next one's: with sums, or maxima given room for choices."""
    parts = (threads or available_threads()) if len(here) >= _SHARED_SLOTS else 1
    fill = partial(_fill, recursion, layer, below, here, choices, parts)
    if parts == 1:
        fill(0)
        return
    with ThreadPoolExecutor(parts, "stagewidgets") as pool:
        list(pool.map(fill, range(parts)))


@kernel
def _fill(
    recursion: Recursion,
    layer: int,
    below: np.ndarray,
    here: np.ndarray,
    choices: np.ndarray,
    parts: int,
    part: int,
) -> None:
    """Fill one part's share of the tables. No two tables write to one slot."""
    lattice = recursion.lattice
    terms = np.zeros((len(lattice.widths) + 1) * LANES + _VECTOR)
    for table in range(lattice.layers[layer] + part, lattice.layers[layer + 1], parts):
        for box in range(lattice.starts[table], lattice.starts[table + 1]):
            slot = np.uint64(recursion.slots[box])
            if slot < OWN:
                continue
            options = _options(recursion, layer, table, box, below, terms)
            for lane in range(LANES):
                best, choice = terms[lane], 0
                for option in range(1, options):
                    term = terms[np.uint64(option * LANES + lane)]
                    choice = option if term > best else choice
                    best = max(best, term)
                here[slot, lane] = best
                if len(choices):
                    choices[slot, lane] = choice
            if len(choices):
                continue
            for option in range(options):
                for lane in range(LANES):
                    terms[np.uint64(option * LANES + lane)] -= here[slot, lane]
            _exponentiate(terms, options * LANES)
            for lane in range(LANES):
                total = 0.0
                for option in range(options):
                    total += terms[np.uint64(option * LANES + lane)]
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
    lattice = recursion.lattice
    terms = np.zeros((len(lattice.widths) + 1) * LANES + _VECTOR)
    for table in range(lattice.layers[layer], lattice.layers[layer + 1]):
        for box in range(lattice.starts[table], lattice.starts[table + 1]):
            slot = np.uint64(recursion.slots[box])
            if slot < OWN or leaf[box] < _NEGLIGIBLE:
                continue
            options = _options(recursion, layer, table, box, below, terms)
            for option in range(options):
                for lane in range(LANES):
                    terms[np.uint64(option * LANES + lane)] -= here[slot, lane]
            _exponentiate(terms, options * LANES)
            # Until now, leaf[box] has held its probability of being in the tree at all.
            leaf[box] = 0.0
            for lane in range(LANES):
                leaf[box] += terms[lane] * reach[slot, lane]
            option = 0
            for candidate in range(len(lattice.widths)):
                if lattice.finer[table, candidate] < 0:
                    continue
                option += 1
                flow, total = terms[option * LANES :], 0.0
                for lane in range(LANES):
                    flow[lane] *= reach[slot, lane]
                    total += flow[lane]
                child = first_child(lattice, table, box, candidate)
                for _ in range(lattice.widths[candidate]):
                    leaf[child] += total
                    target = np.uint64(recursion.slots[child])
                    if target >= OWN:
                        for lane in range(LANES):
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
    lattice = recursion.lattice
    terms = np.zeros((len(lattice.widths) + 1) * LANES + _VECTOR)
    waiting = np.zeros((lattice.widths.sum() + 1, 3), np.int64)  # layer, table and box
    nodes, size = np.empty(1024, np.int16), 0
    for tree in range(len(scores)):
        uniform, lane = rng.random(), 0
        while lane < LANES - 1 and cumulative[lane] <= uniform:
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
                        left -= math.exp(terms[option * LANES + lane] - whole)
                        chosen = candidate
            if size == len(nodes):
                full, nodes = nodes, np.empty(2 * size, np.int16)
                for node in range(size):
                    nodes[node] = full[node]
            nodes[size] = chosen
            size += 1
            if chosen < 0:
                for each in range(LANES):
                    stop = 0.0 if slot == FORCED else recursion.log_stop[layer, each]
                    scores[tree, each] += recursion.log_m[box] + stop
                continue
            for each in range(LANES):
                scores[tree, each] += (
                    recursion.log_split[layer, each] + recursion.log_choice[chosen]
                )
            child = first_child(lattice, table, box, chosen)
            for level in range(lattice.widths[chosen] - 1, -1, -1):
                waiting[height, 0], waiting[height, 1] = layer + 1, lattice.finer[table, chosen]
                waiting[height, 2] = child + level * lattice.strides[table, chosen]
                height += 1
        starts[tree + 1] = size
    return nodes[:size]
