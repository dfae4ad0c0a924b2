"""One Markov chain over one variable's partitions."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.constraints import Constraints
from ..base.jit import kernel
from .gibbs import sweep
from .scores import log_posterior
from .split_merge import split_merge
from .state import KernelArrays, State, is_constrained, new_state, resum_moments

MOVES = ("gibbs", "split_merge", "sequential")


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All that a chain needs to go on exactly as if it had not stopped."""

    labels: np.ndarray
    rng_state: dict[str, Any]
    tally: np.ndarray  # (move, 2): proposed, accepted


class _Records(NamedTuple):
    recorded: np.ndarray  # (iteration,) whether to record it
    labels: np.ndarray  # (record, context)
    log_density: np.ndarray  # (record,)
    tally: np.ndarray


class Chain:
    """A chain that advances any number of iterations at a time, with the same draws."""

    def __init__(self, arrays: KernelArrays, repeats: np.ndarray, start: Checkpoint) -> None:
        self._arrays = arrays
        self._repeats = repeats
        self._state = new_state(arrays, start.labels[arrays.leaders])
        self._rng = np.random.default_rng(0)
        self._rng.bit_generator.state = start.rng_state
        self._tally = start.tally.copy()

    def checkpoint(self) -> Checkpoint:
        """Copy the chain's present state."""
        labels = self._state.labels[self._arrays.block_of].astype(np.int32)
        return Checkpoint(labels, dict(self._rng.bit_generator.state), self._tally.copy())

    def advance(self, recorded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Run an iteration for each flag; return labels and log posterior where it is set."""
        labels = np.empty((np.count_nonzero(recorded), len(self._arrays.block_of)), dtype=np.int32)
        log_density = np.empty(len(labels))
        stages = int(self._state.labels.max()) + 1
        records = _Records(recorded, labels, log_density, self._tally)
        _iterate(self._arrays, self._state, stages, self._repeats, self._rng, records)
        return labels, log_density


def starting_point(
    constraints: Constraints, kind: str | np.ndarray, rng: np.random.Generator
) -> Checkpoint:
    """Start at "singletons", "one" stage, "random" or given labels, as nearly as is allowed."""
    size = len(constraints.blocks)
    if isinstance(kind, np.ndarray):
        labels = kind
    elif kind == "singletons":
        labels = np.arange(size)
    elif kind == "one":
        labels = np.zeros(size)
    else:
        labels = rng.integers(max(2, round(size**0.5)), size=size)
    labels = np.unique(constraints.mend(labels), return_inverse=True)[1].astype(np.int32)
    return Checkpoint(labels, dict(rng.bit_generator.state), np.zeros((len(MOVES), 2), np.int64))


@kernel
def _iterate(
    arrays: KernelArrays,
    state: State,
    stages: int,
    repeats: np.ndarray,
    rng: np.random.Generator,
    records: _Records,
) -> None:
    recorded, labels, log_density, tally = records
    n = len(state.labels)
    row = 0
    for iteration in range(len(recorded)):
        resum_moments(arrays, state, stages)
        for _ in range(repeats[0]):
            stages, moved = sweep(arrays, state, stages, rng)
            tally[0, 0] += n
            tally[0, 1] += moved
        for move in range(1, 3):
            for _ in range(repeats[move]):
                stages, accepted = split_merge(arrays, state, stages, move == 2, rng)
                tally[move, 0] += 1
                tally[move, 1] += accepted
        if recorded[iteration]:
            log_density[row] = log_posterior(arrays, state, stages)
            # Number the stages in order of first appearance.
            number, seen = state.sides, 0
            for slot in range(stages):
                number[slot] = -1
            for context in range(labels.shape[1]):
                home = state.labels[arrays.block_of[context] if is_constrained(arrays) else context]
                if number[home] < 0:
                    number[home] = seen
                    seen += 1
                labels[row, context] = number[home]
            row += 1
