"""The prior, laid over the boxes.

The recursion is that of optional Pólya trees, for every ρ side by side:

    Z(B) = (1 − ρ) m(B) + (ρ / f) Σ_j Π_levels Z(B with j fixed at that level).

A box that may split has a slot, a row of log Z(B) − log m(B) with a column for each ρ. Each
layer's first two slots are shared: by the boxes that must be leaves, and by those that could
split but for the scope.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .boxes import Boxes
from .lattice import Lattice
from .problem import LEARNED_SPLITS, RuleProblem

FORCED, STOPPED, OWN = 0, 1, 2
# A constant, so that loops over ρ unroll. A fixed ρ fills every lane.
LANES = len(LEARNED_SPLITS)
NEVER = -1e200  # log 0, finite for the kernels' fast arithmetic


class Recursion(NamedTuple):
    """What every pass reads."""

    lattice: Lattice  # its `finer` offers only the splits that the prior allows
    log_m: np.ndarray  # (box,)
    slots: np.ndarray  # (box,) within its layer
    log_stop: np.ndarray  # (layer, ρ) log(1 − ρ)
    log_split: np.ndarray  # (layer, ρ) log(ρ / f)
    log_choice: np.ndarray  # (candidate,) added to that, where candidates are not equally likely


def new_slots(recursion: Recursion, count: int, out: np.ndarray | None = None) -> np.ndarray:
    """Return room for one layer's slots, with the shared ones filled in."""
    slots = np.empty((count, LANES)) if out is None else out
    slots[FORCED], slots[STOPPED] = 0, recursion.log_stop[-1]
    return slots


def set_up(
    problem: RuleProblem, boxes: Boxes, candidates: tuple[int, ...]
) -> tuple[Recursion, np.ndarray]:
    """Return a problem's recursion over some boxes, and each layer's number of slots."""
    lattice, first = boxes.lattice, problem.first_split
    depth = lattice.members.shape[1]
    free = len(candidates if problem.prior_only else problem.free)
    splits = np.resize(problem.splits, LANES)
    with np.errstate(divide="ignore"):
        stop, split = np.maximum(np.log([1 - splits, splits]), NEVER)
    log_stop = np.tile(stop, (depth + 1, 1))
    log_split = split - np.log(free - np.arange(depth))[:, None]
    if first is not None:
        if first not in candidates or depth == 0:
            raise ValueError("The scope leaves out the first split.")
        log_stop[0], log_split[0] = NEVER, 0
        lattice = lattice._replace(finer=lattice.finer.copy())
        lattice.finer[0, np.not_equal(candidates, first)] = -1

    slots, counts = np.full(len(boxes.large), FORCED, np.uint32), np.full(depth + 1, OWN)
    for layer, (start, end) in enumerate(pairwise(lattice.starts[lattice.layers])):
        certain = layer == 0 and first is not None
        large = start + np.flatnonzero(boxes.large[start:end] | certain)
        if layer < depth:
            counts[layer] += len(large)
            slots[large] = np.arange(OWN, counts[layer], dtype=np.uint32)
        elif depth < problem.greatest_depth and not problem.prior_only:
            slots[large] = STOPPED
    alike = np.zeros(len(candidates))
    return Recursion(lattice, boxes.log_m, slots, log_stop, log_split, alike), counts
