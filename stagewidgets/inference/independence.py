"""Independence statements, and the draws in which they hold.

A statement is a pattern with an entry for each predecessor: a level at which it is fixed,
EVERY if it is conditioned on at each of its levels, or VARIED if the variable does not depend
on it. Turning a level into EVERY, or EVERY into VARIED, makes a statement more general, and
never more probable.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..base.checks import quoted
from ..errors import StagewidgetsError
from ..model.specification import Specification

Pattern: TypeAlias = tuple[int, ...]
EVERY, VARIED = -1, -2
_EXHAUSTIVE_PATTERNS = 4**6
_BLOCK_CONTEXTS = 64
# A consequence is news if it is this much more probable than anything that implies it.
_FIRMER = 0.3


class Statements(ABC):
    """Statements about one variable, however its draws are held."""

    screened_out: Sequence[int] = ()  # predecessors that no draw was allowed to depend on

    def __init__(self, spec: Specification, depth: int) -> None:
        self._tree, self._depth = spec.tree, depth
        self._codes = spec.tree.codes(depth)
        self._widths = [spec.tree.width(j) for j in range(depth)]
        self._rows = spec.counts.rows(depth)
        self._probabilities: dict[Pattern, float] = {}
        self._exhaustive = math.prod(width + 2 for width in self._widths) <= _EXHAUSTIVE_PATTERNS

    @abstractmethod
    def holds(self, pattern: Pattern) -> np.ndarray:
        """Flag the draws in which a statement holds."""

    @abstractmethod
    def _narrowest(self, min_prob: float) -> Iterator[Pattern]:
        """Yield the probable statements with one variable varied and all others fixed."""

    def _can_fail(self, plain: Pattern) -> bool:
        return self._widths[plain.index(VARIED)] > 1

    def pattern(self, varied: Sequence[int], fixed: Mapping[int, int]) -> Pattern:
        """Build the statement that the variable is independent of `varied`, where `fixed`."""
        name = self._tree.names
        for other in [*varied, *fixed]:
            if other >= self._depth or (other in varied and other in fixed):
                raise StagewidgetsError(
                    f"{quoted(name[other])} must come before {quoted(name[self._depth])}, and "
                    "be either varied or given, not both."
                )
        return tuple(VARIED if j in varied else fixed.get(j, EVERY) for j in range(self._depth))

    def _members(self, pattern: Pattern) -> np.ndarray:
        members = np.arange(len(self._codes))
        for j, level in enumerate(pattern):
            if level >= 0:
                members = members[self._codes[members, j] == level]
        return members

    def probability(self, pattern: Pattern) -> float:
        """Return the share of draws in which a statement holds."""
        if pattern not in self._probabilities:
            self._probabilities[pattern] = float(self.holds(pattern).mean())
        return self._probabilities[pattern]

    def most_general(self, min_prob: float, limit: int) -> list[Pattern]:
        """List the most general statements that reach `min_prob`, and every plain one.

        With many predecessors the search is greedy. What is listed is still most general, but
        some such statements may be missed.
        """
        telling = dict.fromkeys(map(self._without_settled, self._search(min_prob, limit)))
        found = [pattern for pattern in telling if VARIED in pattern]
        found = sorted(found, key=self.probability, reverse=True)[:limit]
        for j in range(self._depth):
            plain = self.pattern([j], {})
            if self._can_fail(plain) and not any(_implies(p, plain) for p in found):
                found.append(plain)
        return sorted(found, key=self.probability, reverse=True)

    def _without_settled(self, pattern: Pattern) -> Pattern:
        """Stop varying any predecessor that impossible paths leave only one level there."""
        if self._tree.observed_only or len(self._codes) == math.prod(self._widths):
            return pattern
        codes = self._codes[self._members(pattern)]
        settled = (codes == codes[:1]).all(axis=0).tolist()
        return tuple(max(e, EVERY) if one else e for e, one in zip(pattern, settled, strict=True))

    def _search(self, min_prob: float, limit: int) -> list[Pattern]:
        found: list[Pattern] = []
        visited: set[Pattern] = set()
        for narrow in self._narrowest(min_prob):
            if not self._exhaustive and len(found) >= limit:
                break
            covered = not self._exhaustive and any(_implies(known, narrow) for known in found)
            pending = [] if covered else [narrow]
            while pending:
                if (pattern := pending.pop()) in visited:
                    continue
                visited.add(pattern)
                wider = [p for p in self._widened(pattern) if self.probability(p) >= min_prob]
                if all(self.probability(pattern) > self.probability(p) + _FIRMER for p in wider):
                    found.append(pattern)
                pending += wider if self._exhaustive else sorted(wider, key=self.probability)[-1:]
        return found

    def _widened(self, pattern: Pattern) -> Iterator[Pattern]:
        for j, entry in enumerate(pattern):
            if entry != VARIED and self._widths[j] > 1:
                yield (*pattern[:j], VARIED if entry == EVERY else EVERY, *pattern[j + 1 :])

    def words(self, pattern: Pattern) -> str:
        """Write a statement, as in "y ⊥ a | b, c = 1"."""
        names = self._tree.names
        varied = [str(names[j]) for j, entry in enumerate(pattern) if entry == VARIED]
        given = [
            str(names[j]) if entry == EVERY else self._tree.describe({j: entry})
            for j, entry in enumerate(pattern)
            if entry != VARIED
        ]
        statement = f"{names[self._depth]} ⊥ {', '.join(varied)}"
        return f"{statement} | {', '.join(given)}" if given else statement

    def table(self, patterns: Sequence[Pattern], in_ball: np.ndarray | None) -> pd.DataFrame:
        """Tabulate statements, given which draws are in the credible ball, if that is known."""
        rows = []
        for pattern in patterns:
            holds = self.holds(pattern)
            members = self._members(pattern)
            reach = len(members)
            if self._tree.observed_only:
                reach = math.prod(w for w, e in zip(self._widths, pattern, strict=True) if e < 0)
            rows.append(
                (
                    self.words(pattern),
                    "context-specific" if max(pattern) >= 0 else "plain",
                    holds.mean(),
                    None if in_ball is None else _how_many(holds[in_ball]),
                    int(np.count_nonzero(self._rows[members])) < reach,
                )
            )
        columns = ["statement", "kind", "probability", "ball", "lacks_data"]
        table = pd.DataFrame(rows, columns=columns)
        if self.screened_out:
            table["screened_out"] = [
                sum(p[j] == VARIED for j in self.screened_out) for p in patterns
            ]
        return table


class Independences(Statements):
    """Statements judged on (draw, context) labels."""

    def __init__(self, spec: Specification, depth: int, draws: np.ndarray) -> None:
        super().__init__(spec, depth)
        self._by_context = np.ascontiguousarray(draws.T)
        # Contexts are told apart by sums of random keys, one for each level of each predecessor.
        shape = (depth, max(self._widths, default=1))
        keys = np.random.default_rng(0).integers(2**64, size=shape, dtype=np.uint64)
        self._keys = keys[np.arange(depth), self._codes]

    def _pairs(self, pattern: Pattern) -> tuple[np.ndarray, np.ndarray]:
        """Return pairs of contexts that must share a stage for the statement to hold."""
        members = self._members(pattern)
        key = self._keys[members][:, np.equal(pattern, EVERY)].sum(axis=1)
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        leaders = members[first][group]
        return members[members != leaders], leaders[members != leaders]

    def holds(self, pattern: Pattern) -> np.ndarray:
        """Flag the draws in which a statement holds."""
        members, leaders = self._pairs(pattern)
        holds = np.ones(self._by_context.shape[1], dtype=bool)
        for start in range(0, len(members), _BLOCK_CONTEXTS):
            block = slice(start, start + _BLOCK_CONTEXTS)
            holds &= (self._by_context[members[block]] == self._by_context[leaders[block]]).all(0)
            if not holds.any():
                break
        return holds

    def _narrowest(self, min_prob: float) -> Iterator[Pattern]:
        """Yield statements with one variable varied and all others fixed, likeliest first."""
        candidates = []
        for j in range(self._depth):
            for head, group in self._neighbours(j):
                agree = (self._by_context[group] == self._by_context[head]).all(axis=0)
                if (chance := np.count_nonzero(agree) / len(agree)) >= min_prob:
                    candidates.append((-chance, j, head))
        for _, varied, head in sorted(candidates):
            fixed = {j: int(level) for j, level in enumerate(self._codes[head]) if j != varied}
            yield self.pattern([varied], {j: v for j, v in fixed.items() if self._widths[j] > 1})

    def _neighbours(self, varied: int) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the sets of contexts that differ in one predecessor alone: one, and the others."""
        members, leaders = self._pairs(self.pattern([varied], {}))
        order = np.argsort(leaders, kind="stable")
        heads, starts = np.unique(leaders[order], return_index=True)
        return zip(heads, np.split(members[order], starts[1:]), strict=False)

    def _can_fail(self, plain: Pattern) -> bool:
        return len(self._pairs(plain)[0]) > 0

    def relevance(self) -> np.ndarray:
        """Return, for each predecessor, the expected share of rows whose stage changes with it.

        Only rows with some context that differs in that predecessor alone can tell; NaN if none.
        """
        shares = np.zeros(self._depth)
        for j in np.flatnonzero(np.greater(self._widths, 1)).tolist():
            changed = total = 0.0
            for head, group in self._neighbours(j):
                rows = self._rows[head] + self._rows[group].sum()
                changed += rows * (self._by_context[group] != self._by_context[head]).any(0).mean()
                total += rows
            shares[j] = changed / total if total else np.nan
        return shares


def _how_many(flags: np.ndarray) -> str:
    return "all" if flags.all() else "some" if flags.any() else "none"


def _implies(general: Pattern, narrow: Pattern) -> bool:
    return all(
        wide in (entry, VARIED) or (wide == EVERY and entry >= 0)
        for wide, entry in zip(general, narrow, strict=True)
    )
