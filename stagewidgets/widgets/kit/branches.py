"""Controls for which variable, and which part of a large tree, a panel shows."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...results.facts import AnalysisFacts
from ...results.tree import StagedTree
from . import layout, parts

_SHOWN_CONTEXTS = 64
_OFFERED_BRANCHES = 200
_MAX_LEAVES = 1024


def words(levels: dict[Any, Any]) -> str:
    """Put ``{variable: level}`` into words."""
    return ", ".join(f"{name} = {level}" for name, level in levels.items()) or "everyone"


def levels_of(contexts: pd.DataFrame, row: int) -> dict[Any, Any]:
    """Return one context as ``{variable: level}``, each level of its own type."""
    return {name: column.iloc[[row]].tolist()[0] for name, column in contexts.items()}


@dataclass(frozen=True, eq=False)
class Branch:
    """A variable's contexts that lie on one branch of the tree."""

    variable: Hashable
    depth: int
    given: dict[Any, Any]
    contexts: pd.DataFrame  # indexed by their numbers

    def svg(self, tree: StagedTree, kind: str = "tree", **options: Any) -> str:
        """Draw this branch; with leaves only if their edges have figures to show."""
        options["leaves"] = options.get("edge_labels", "level") != "level"
        return tree.to_svg(kind, given=self.given, collapse=True, max_leaves=_MAX_LEAVES, **options)


def is_large(source: AnalysisFacts, variable: Hashable) -> bool:
    """Say whether a variable has too many contexts to show one by one."""
    return len(source.contexts(variable)) > _SHOWN_CONTEXTS


def branch_of(source: AnalysisFacts, variable: Hashable, given: dict[Any, Any]) -> Branch:
    """Find the contexts of `variable` that have the `given` levels."""
    contexts = source.contexts(variable)
    for name, level in given.items():
        if name in contexts:
            contexts = contexts[contexts[name] == level]
    return Branch(variable, source.order.index(variable), given, contexts)


class BranchChooser:
    """Two dropdowns. The second appears only when the variable has too many contexts to read."""

    def __init__(self) -> None:
        self.variable, self.part = parts.Dropdown(), parts.Dropdown()
        self._part_field = layout.field("Part of the tree", self.part, "part")
        layout.show(self._part_field, False)
        self.fields = [layout.field("Variable", self.variable, "variable"), self._part_field]

    def offer_variables(self, source: AnalysisFacts) -> None:
        """Offer the learned variables."""
        default = source.outcome if source.outcome in source.learned else source.learned[-1]
        layout.offer(self.variable, [(str(name), name) for name in source.learned], default)

    def offer(self, source: AnalysisFacts, whole: bool = False) -> None:
        """Offer the variables, and unless it is shown `whole`, one's most populous branches."""
        self.offer_variables(source)
        if whole:
            layout.offer(self.part, [(words({}), {})])
            layout.show(self._part_field, False)
            return
        contexts = source.contexts(self.variable.value)
        group, depth = np.zeros(len(contexts), dtype=np.int64), 0
        while np.bincount(group).max() > _SHOWN_CONTEXTS and depth < contexts.shape[1] - 1:
            levels = contexts.iloc[:, depth].cat
            key = group * len(levels.categories) + levels.codes.to_numpy()
            group, depth = np.unique(key, return_inverse=True)[1], depth + 1
        rows = np.bincount(group, source.counts(self.variable.value).to_numpy().sum(axis=1))
        largest = np.argsort(-rows, kind="stable")[:_OFFERED_BRANCHES]
        first = np.searchsorted(group, largest)
        branches = [levels_of(contexts.iloc[:, :depth], row) for row in first]
        layout.offer(self.part, [(words(given), given) for given in branches])
        layout.show(self._part_field, depth)

    def show(self, source: AnalysisFacts, variable: Hashable, context: dict[Any, Any]) -> None:
        """Choose a variable, and the branch that holds one of its contexts."""
        self.variable.value = variable
        self.offer(source)
        given = {name: context[name] for name in self.part.value}
        if given not in [value for _, value in self.part.options]:
            self.part.options = [*self.part.options, (words(given), given)]
        self.part.value = given

    def branch(self, source: AnalysisFacts) -> Branch:
        """Return what is chosen."""
        return branch_of(source, self.variable.value, self.part.value)
