"""The event tree: which contexts each variable has, and how they are numbered."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..base.checks import check_count, listing, quoted
from ..data.columns import find_variable
from ..data.levels import find_level
from ..data.values import Level
from ..errors import StagewidgetsError


class EventTree:
    """Variables in order, and the contexts of each. A variable's position is its depth.

    Contexts are numbered with the first variable slowest. Given `observed` cells, the first
    `sparse_depth` variables branch only into combinations that occur among them. Unless
    `limited`, there may be as many contexts as those cells need. `forbidden` flags a
    variable's impossible (context, level) branches, given the tree down to it.
    """

    def __init__(
        self,
        names: Sequence[Hashable],
        levels: Sequence[Sequence[Level]],
        observed: np.ndarray | None = None,
        sparse_depth: int = 0,
        limited: bool = True,
        forbidden: "Callable[[EventTree, int], np.ndarray | None] | None" = None,
    ) -> None:
        if len(names) > limits.MAX_VARIABLES:
            raise StagewidgetsError(
                f"The order has {len(names):,} variables; the limit is {limits.MAX_VARIABLES}. "
                "Name the ones that matter in order= or confounders=."
            )
        self.names = tuple(names)
        self.observed_only = observed is not None
        self.levels = tuple(tuple(of_variable) for of_variable in levels)
        # Context i of a depth hangs from edge _edges[depth][i], which is parent * width + level.
        self._edges = [np.zeros(1, dtype=np.int64)]
        self._codes = dict[int, np.ndarray]()
        context_of_cell = np.zeros(0 if observed is None else len(observed), dtype=np.int64)
        self._forbidden: dict[int, np.ndarray] = {}
        for depth in range(len(self)):
            if forbidden and (flags := forbidden(self, depth)) is not None and flags.any():
                self._forbidden[depth] = flags
            if depth + 1 == len(self):
                break
            if observed is not None and depth < sparse_depth:
                taken = context_of_cell * self.width(depth) + observed[:, depth]
                edges, context_of_cell = np.unique(taken, return_inverse=True)
                if limited:
                    self._check_size(depth + 1, len(edges), sparse=True)
            else:
                possible = self.possible(depth)
                # A profile's arms come free; each further variable multiplies the tree again.
                if limited or observed is None or depth > sparse_depth:
                    self._check_size(depth + 1, int(possible.sum()), sparse=observed is not None)
                edges = np.flatnonzero(possible)
            self._edges.append(edges)

    def __len__(self) -> int:
        return len(self.names)

    def _check_size(self, depth: int, size: int, sparse: bool) -> None:
        if size > limits.MAX_CONTEXTS:
            widest = max(range(depth), key=self.width)
            raise StagewidgetsError(
                f"{quoted(self.names[depth])} would have {size:,} contexts; the limit is "
                f"{limits.MAX_CONTEXTS:,}. Leave out variables or merge levels "
                f"({quoted(self.names[widest])} has {self.width(widest)})"
                + ("" if sparse else ", or pass contexts='observed'")
                + ". For many confounders, pass confounders= or prior=RulePrior().",
                arguments=[] if sparse else ["contexts"],
            )

    def depth_of(self, variable: Hashable, role: str = "variable") -> int:
        """Return a variable's position in the order."""
        return find_variable(variable, self.names, role)

    def level_of(self, depth: int, value: Any, role: str) -> int:
        """Return the position of a level, given its label."""
        return find_level(value, self.levels[depth], self.names[depth], role)

    def condition(self, assignment: Mapping[Any, Any], role: str) -> dict[int, int]:
        """Turn ``{variable: label}`` into ``{depth: level}``."""
        if not isinstance(assignment, Mapping):
            raise StagewidgetsError(f"{role} must map variables to levels; got {assignment!r}.")
        depths = {self.depth_of(name, role): value for name, value in assignment.items()}
        return {depth: self.level_of(depth, value, role) for depth, value in depths.items()}

    def size(self, depth: int) -> int:
        """Count a variable's contexts."""
        return len(self._edges[depth])

    def width(self, depth: int) -> int:
        """Count a variable's levels."""
        return len(self.levels[depth])

    def codes(self, depth: int, contexts: np.ndarray | None = None) -> np.ndarray:
        """Return the (context, predecessor) array of levels, of all contexts or some."""
        if contexts is None:
            if depth not in self._codes:
                self._codes[depth] = self.codes(depth, np.arange(self.size(depth)))
            return self._codes[depth]
        codes = np.empty((len(contexts), depth), dtype=np.int16)
        for above in reversed(range(depth)):
            edges = self._edges[above + 1][contexts]
            contexts, codes[:, above] = np.divmod(edges, self.width(above))
        return codes

    def possible(self, depth: int) -> np.ndarray:
        """Flag the (context, level) branches that can occur."""
        if depth in self._forbidden:
            return ~self._forbidden[depth]
        return np.ones((self.size(depth), self.width(depth)), dtype=bool)

    def is_restricted(self, depth: int) -> bool:
        """Say whether some level of a variable is impossible in some context."""
        return depth in self._forbidden

    def children(self, depth: int, contexts: np.ndarray | None = None) -> np.ndarray:
        """Return the (context, level) array of next contexts, or leaves; -1 where there is none."""
        contexts = np.arange(self.size(depth)) if contexts is None else np.asarray(contexts)
        return self.step(depth, contexts[:, None], np.arange(self.width(depth)))

    def step(self, depth: int, contexts: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Return where each level leads from each context; -1 for nowhere, or from -1."""
        edges = contexts.astype(np.int64) * self.width(depth) + levels
        if depth in self._forbidden:
            edges = np.where(self._forbidden[depth][contexts, levels], -1, edges)
        if depth + 1 == len(self) or self.size(depth + 1) == self.size(depth) * self.width(depth):
            return np.maximum(edges, -1)
        below = self._edges[depth + 1]
        found = np.searchsorted(below, edges).clip(max=len(below) - 1)
        return np.where(below[found] == edges, found, -1)

    def locate(self, codes: np.ndarray, depth: int) -> np.ndarray:
        """Return the context at `depth` that each row of levels passes through, or -1."""
        context = np.zeros(len(codes), dtype=np.int64)
        for above in range(depth):
            context = self.step(above, context, codes[:, above])
        return context

    def find_context(self, depth: int, context: Mapping[Any, Any] | Sequence[Any]) -> int:
        """Return the number of a context given by labels, by name or in order."""
        before = self.names[:depth]
        if not isinstance(context, Mapping):
            labels = list(context) if isinstance(context, list | tuple) else [context]
            context = dict(zip(before, labels, strict=True)) if len(labels) == depth else {}
        chosen = self.condition(context, "context")
        if sorted(chosen) != list(range(depth)):
            raise StagewidgetsError(
                f"A context of {quoted(self.names[depth])} gives one level for each of "
                f"{listing(before) or 'no variables'}."
            )
        found = int(self.locate(np.array([[chosen[d] for d in range(depth)]], dtype=int), depth)[0])
        if found < 0:
            kind = "observed" if self.observed_only else "possible"
            raise StagewidgetsError(
                f"The tree holds only {kind} contexts, and {self.describe(chosen)} is not one."
            )
        return found

    def check_context(self, depth: int, context: Any) -> int:
        """Check a context's number."""
        if check_count("A context's number", context, 0) >= self.size(depth):
            raise StagewidgetsError(
                f"The contexts of {quoted(self.names[depth])} run from 0 to "
                f"{self.size(depth) - 1}; got {context}."
            )
        return int(context)

    def describe(self, condition: Mapping[int, int]) -> str:
        """Put ``{depth: level}`` into words."""
        return ", ".join(
            f"{self.names[depth]} = {self.levels[depth][level]}"
            for depth, level in sorted(condition.items())
        )

    def context_words(self, depth: int, context: int) -> str:
        """Put one context into words."""
        codes = self.codes(depth, np.array([context]))[0]
        return self.describe(dict(enumerate(codes))) or "everyone"

    def index(self, depths: Sequence[int], codes: np.ndarray) -> pd.Index:
        """Label rows of `codes`, whose columns are the variables at `depths`."""
        if not depths:
            return pd.Index(["everyone"])
        index = pd.MultiIndex(
            levels=[pd.Index(list(self.levels[depth])) for depth in depths],
            codes=list(codes.T),
            names=[self.names[depth] for depth in depths],
        )
        if len(depths) > 1:
            return index
        return index.levels[0][codes[:, 0]]

    def context_index(self, depth: int) -> pd.Index:
        """Label a variable's contexts."""
        return self.index(range(depth), self.codes(depth))

    def frame(self, codes: np.ndarray) -> pd.DataFrame:
        """Turn rows of levels of the leading variables into categorical columns."""
        columns = {
            self.names[depth]: pd.Categorical.from_codes(column, list(self.levels[depth]))
            for depth, column in enumerate(codes.T)
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(len(codes)))
