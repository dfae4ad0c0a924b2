"""One Markov chain over one variable's partitions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.jit import kernel
from .gibbs import sweep
from .scores import log_posterior
from .split_merge import split_merge
from .state import KernelArrays, State, new_state, resum_moments

MOVES = ("gibbs", "split_merge", "sequential")


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """All that a chain needs to go on exactly as if it had not stopped."""

    labels: np.ndarray
    rng_state: dict[str, Any]
    tally: np.ndarray  # (move, 2): proposed, accepted


class Chain:
    """A chain that advances any number of iterations at a time, with the same draws."""

    def __init__(self, arrays: KernelArrays, repeats: np.ndarray, start: Checkpoint) -> None:
        self._arrays = arrays
        self._repeats = repeats
        self._state = new_state(arrays, start.labels)
        self._rng = np.random.default_rng(0)
        self._rng.bit_generator.state = start.rng_state
        self._tally = start.tally.copy()

    def checkpoint(self) -> Checkpoint:
        """Copy the chain's present state."""
        labels = self._state.labels.astype(np.int32)
        return Checkpoint(labels, dict(self._rng.bit_generator.state), self._tally.copy())

    def advance(self, recorded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Run an iteration for each flag; return labels and log posterior where it is set."""
        labels = np.empty((np.count_nonzero(recorded), len(self._state.labels)), dtype=np.int32)
        log_density = np.empty(len(labels))
        stages = int(self._state.labels.max()) + 1
        _iterate(
            self._arrays, self._state, stages, self._repeats, self._rng, recorded, labels,
            log_density, self._tally,
        )  # fmt: skip
        return labels, log_density


def starting_point(size: int, kind: str | np.ndarray, rng: np.random.Generator) -> Checkpoint:
    """Start at "singletons", at "one" stage, at "random", or at given labels."""
    if isinstance(kind, np.ndarray):
        labels = kind
    elif kind == "singletons":
        labels = np.arange(size)
    elif kind == "one":
        labels = np.zeros(size)
    else:
        labels = rng.integers(max(2, round(size**0.5)), size=size)
    labels = np.unique(labels, return_inverse=True)[1].astype(np.int32)
    return Checkpoint(labels, dict(rng.bit_generator.state), np.zeros((len(MOVES), 2), np.int64))


@kernel
def _iterate(
    arrays: KernelArrays,
    state: State,
    stages: int,
    repeats: np.ndarray,
    rng: np.random.Generator,
    recorded: np.ndarray,
    labels: np.ndarray,
    log_density: np.ndarray,
    tally: np.ndarray,
) -> None:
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
            for context in range(n):
                if number[state.labels[context]] < 0:
                    number[state.labels[context]] = seen
                    seen += 1
                labels[row, context] = number[state.labels[context]]
            row += 1
