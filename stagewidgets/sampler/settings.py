"""How a run samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import limits
from ..base.checks import check_choice, check_count
from ..errors import StagewidgetsError
from .chain import MOVES

METHODS = ("auto", "exact", "mcmc")
STARTS = ("singletons", "one", "random")


@dataclass(frozen=True)
class Settings:
    """The settings that decide a run's draws."""

    seed: int
    method: str = "auto"
    draws: int = 1000
    tune: int = 1000
    thin: int = 1
    chains: int = 4
    moves: Mapping[str, int] | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        for name, least in (("draws", 1), ("tune", 0), ("thin", 1), ("chains", 1)):
            object.__setattr__(self, name, check_count(name, getattr(self, name), least))
        if self.moves is not None:
            object.__setattr__(self, "moves", _check_moves(self.moves))

    def is_exact(self, contexts: int) -> bool:
        """Say whether a variable with so many contexts is sampled exactly."""
        if self.method == "auto":
            return contexts <= limits.AUTO_EXACT_CONTEXTS
        return self.method == "exact" or contexts == 1

    def repeats(self, contexts: int) -> np.ndarray:
        """Return how often an iteration makes each of the `MOVES`."""
        # The mix with most effective draws a second in the benchmarks.
        moves = self.moves or {"gibbs": 1, "sequential": max(1, min(contexts // 8, 4))}
        return np.array([moves.get(move, 0) for move in MOVES], dtype=np.int64)


def _check_moves(moves: Any) -> dict[str, int]:
    if not isinstance(moves, Mapping):
        moves = dict.fromkeys(moves if isinstance(moves, list | tuple | set) else [moves], 1)
    checked = {
        check_choice("Each move", move, MOVES): check_count(f"moves[{move!r}]", times, 0)
        for move, times in moves.items()
    }
    if not any(checked.values()):
        raise StagewidgetsError(f"moves must hold at least one of {', '.join(MOVES)}.")
    return checked
