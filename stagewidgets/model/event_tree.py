"""The event tree: which contexts each variable has, and how they are numbered."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..base.checks import check_count, listing, quoted
from ..data.columns import find_name
from ..data.levels import Level, find_level
from ..errors import StagewidgetsError


class EventTree:
    """Variables in order, and the contexts of each. A variable's position is its depth.

    Contexts are numbered with the first variable slowest. Given `observed` cells, the first
    `sparse_depth` variables branch only into combinations that occur among them.
    """

    def __init__(
        self,
        names: Sequence[Hashable],
        levels: Sequence[Sequence[Level]],
        observed: np.ndarray | None = None,
        sparse_depth: int = 0,
    ) -> None:
        if len(names) > limits.MAX_VARIABLES:
            raise StagewidgetsError(
                f"The order has {len(names):,} variables; the limit is {limits.MAX_VARIABLES}. "
                "Name the ones that matter in order=."
            )
        self.names = tuple(names)
        self.levels = tuple(tuple(of_variable) for of_variable in levels)
        # Context i of a depth hangs from edge _edges[depth][i], which is parent * width + level.
        self._edges = [np.zeros(1, dtype=np.int64)]
        self._codes = {0: np.zeros((1, 0), dtype=np.int16)}
        context_of_cell = np.zeros(0 if observed is None else len(observed), dtype=np.int64)
        for depth in range(len(self) - 1):
            if observed is not None and depth < sparse_depth:
                taken = context_of_cell * self.width(depth) + observed[:, depth]
                edges, context_of_cell = np.unique(taken, return_inverse=True)
                self._check_size(depth + 1, len(edges), sparse=True)
            else:
                size = self.size(depth) * self.width(depth)
                self._check_size(depth + 1, size, sparse=observed is not None)
                edges = np.arange(size)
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
                + ("." if sparse else ", or pass contexts='observed'.")
            )

    def depth_of(self, variable: Hashable, role: str = "variable") -> int:
        """Return a variable's position in the order."""
        return find_name(variable, self.names, role, "the ordered variables")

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

    def codes(self, depth: int) -> np.ndarray:
        """Return the (context, predecessor) array of levels."""
        if depth not in self._codes:
            parent, level = np.divmod(self._edges[depth], self.width(depth - 1))
            codes = np.column_stack([self.codes(depth - 1)[parent], level.astype(np.int16)])
            self._codes[depth] = codes
        return self._codes[depth]

    def children(self, depth: int) -> np.ndarray:
        """Return the (context, level) array of next contexts, or leaves; -1 where there is none."""
        edges = np.arange(self.size(depth) * self.width(depth))
        if depth + 1 < len(self):
            edges[:] = -1
            edges[self._edges[depth + 1]] = np.arange(self.size(depth + 1))
        return edges.reshape(self.size(depth), self.width(depth))

    def locate(self, codes: np.ndarray, depth: int) -> np.ndarray:
        """Return the context at `depth` that each row of levels passes through, or -1."""
        context = np.zeros(len(codes), dtype=np.int64)
        for step in range(depth):
            context = np.where(context < 0, -1, self.children(step)[context, codes[:, step]])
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
            raise StagewidgetsError(
                f"The tree holds only observed contexts, and {self.describe(chosen)} is not one."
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
        return self.describe(dict(enumerate(self.codes(depth)[context]))) or "everyone"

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
