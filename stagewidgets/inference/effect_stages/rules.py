"""Trees of cuts as rules about named confounders."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...rules.cuts import Cuts
from ...rules.forest import LEAF, Forest
from ..effects.whom.groups import EVERYONE
from .confounders import Confounder


@dataclass(frozen=True)
class Rule:
    """The codes that each of some confounders may have, in the order in which they were asked."""

    allowed: tuple[tuple[int, frozenset[int]], ...] = ()

    def refined(self, cuts: Cuts, cut: int, answer: bool) -> "Rule":
        """Add the answer to a cut."""
        variable, allowed = int(cuts.variable[cut]), dict(self.allowed)
        codes = frozenset(np.flatnonzero(cuts.yes[cut] == answer).tolist())
        return Rule(tuple((allowed | {variable: codes & allowed.get(variable, codes)}).items()))

    @property
    def people(self) -> frozenset[tuple[int, frozenset[int]]]:
        """What is the same for two wordings of one rule."""
        return frozenset(self.allowed)

    def holds(self, codes: np.ndarray) -> np.ndarray:
        """Flag the rows of (row, confounder) codes that it covers."""
        inside = np.ones(len(codes), bool)
        for variable, allowed in self.allowed:
            inside &= np.isin(codes[:, variable], list(allowed))
        return inside

    def words(self, confounders: Sequence[Confounder]) -> str:
        """Write it as a condition."""
        parts = [confounders[variable].condition(codes) for variable, codes in self.allowed]
        return " and ".join(parts) or EVERYONE


@dataclass(frozen=True)
class Node:
    """A node of a tree, in which successive cuts of one confounder make one split."""

    rule: Rule
    variable: int | None = None
    children: tuple["Node", ...] = ()

    @classmethod
    def of(cls, tree: Forest, cuts: Cuts) -> "Node":
        """Read the one tree in a forest."""
        nodes = iter(tree.preorder.tolist())

        def read(rule: Rule) -> Node:
            if (cut := next(nodes)) == LEAF:
                return cls(rule)
            variable, children = int(cuts.variable[cut]), list[Node]()
            for answer in (False, True):
                child = read(rule.refined(cuts, cut, answer))
                children += child.children if child.variable == variable else [child]
            return cls(rule, variable, tuple(children))

        return read(Rule())

    def rules(self) -> Iterator[Rule]:
        """Yield its leaves' rules, in preorder."""
        if not self.children:
            yield self.rule
        for child in self.children:
            yield from child.rules()
