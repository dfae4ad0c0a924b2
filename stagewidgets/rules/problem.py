"""The distribution over one variable's rule trees, as plain arrays."""

from dataclasses import dataclass

import numpy as np

LEARNED_SPLITS = np.arange(1, 10) / 10


@dataclass(frozen=True, eq=False)
class RuleProblem:
    """One variable's counts by its predecessors' levels, and the prior over its rule trees.

    A box fixes some predecessors at one level each. It is a leaf if it has under `min_rows`
    rows, no free predecessor, or the greatest depth. Any other box splits with probability ρ,
    on a free predecessor chosen uniformly. A predecessor with one level is never free.
    """

    codes: np.ndarray  # (cell, predecessor); rows may repeat
    widths: np.ndarray  # (predecessor,) numbers of levels
    counts: np.ndarray  # (cell, level)
    split: float | None = None  # ρ; None makes it uniform on LEARNED_SPLITS
    a: float = 1.0
    min_rows: int = 10
    max_depth: int | None = None
    keep: tuple[int, ...] = ()  # predecessors that no budget drops
    prior_only: bool = False  # counts still decide min_rows, but every likelihood is 1
    first: int | None = None  # a predecessor that the root splits on for certain, if it is free

    @property
    def splits(self) -> np.ndarray:
        """The values of ρ, equally likely beforehand."""
        return LEARNED_SPLITS if self.split is None else np.array([float(self.split)])

    @property
    def free(self) -> tuple[int, ...]:
        """The predecessors that a tree may split on."""
        return tuple(np.flatnonzero(np.asarray(self.widths) > 1).tolist())

    @property
    def first_split(self) -> int | None:
        """The predecessor that every tree begins with, if any."""
        return self.first if self.first in self.free and self.max_depth != 0 else None

    @property
    def greatest_depth(self) -> int:
        """The most predecessors that a rule may name."""
        return len(self.free) if self.max_depth is None else min(self.max_depth, len(self.free))


@dataclass(frozen=True)
class Scope:
    """The trees that a budget leaves: those on these predecessors, down to this depth."""

    candidates: tuple[int, ...]
    depth: int | None  # None where the budget sets no limit


def checked_codes(codes: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return (row, predecessor) codes for kernels, which do not check bounds themselves."""
    codes = np.asarray(codes)
    if codes.ndim != 2 or codes.shape[1] != len(widths):
        raise ValueError(f"Codes need {len(widths)} columns; got the shape {codes.shape}.")
    if codes.size and (codes.min() < 0 or (codes.max(axis=0) >= widths).any()):
        raise ValueError("A code lies outside its predecessor's levels.")
    return np.require(codes, np.int16, ["C", "W"])
