"""Independence statements judged on rules, and so alike whichever contexts were observed."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ...model.specification import Specification
from ...rules.forest import Forest
from ..independence import EVERY, VARIED, Pattern, Statements

_MOST_PLACES = 64
_MOST_NAMES = 8


class RuleIndependences(Statements):
    """A statement holds unless a rule that meets its fixed levels names what it varies."""

    def __init__(
        self,
        spec: Specification,
        depth: int,
        draws: Forest,
        estimate: Forest,
        screened_out: Sequence[int],
    ) -> None:
        super().__init__(spec, depth)
        self._draws, self._estimate, self.screened_out = draws, estimate, screened_out
        self._free = [j for j, width in enumerate(self._widths) if width > 1]
        self._uses: dict[Pattern, np.ndarray] = {}

    def holds(self, pattern: Pattern) -> np.ndarray:
        """Flag the draws in which a statement holds."""
        return np.asarray(~self._named(pattern)[np.equal(pattern, VARIED)].any(axis=0))

    def _named(self, pattern: Pattern) -> np.ndarray:
        """Return (predecessor, draw): whether a rule names it where a pattern's levels hold."""
        place = _place(pattern)
        if place not in self._uses:
            self._uses[place] = np.ascontiguousarray(self._draws.uses(place).T)
        return self._uses[place]

    def _narrowest(self, min_prob: float) -> Iterator[Pattern]:
        for varied in self._free:
            others = [j for j in self._free if j != varied]
            for levels in product(*(range(self._widths[j]) for j in others)):
                narrow = self.pattern([varied], dict(zip(others, levels, strict=True)))
                if self.probability(narrow) >= min_prob:
                    yield narrow

    def _search(self, min_prob: float, limit: int) -> list[Pattern]:
        """With many predecessors, look at each branch of the most probable tree, widest first."""
        if self._exhaustive:
            return super()._search(min_prob, limit)
        boxes = self._estimate.boxes(0, leaves_only=False)
        boxes = boxes[np.argsort((boxes >= 0).sum(axis=1), kind="stable")[:_MOST_PLACES]]
        plainly = {j for j in self._free if self.probability(self.pattern([j], {})) >= min_prob}
        found: list[Pattern] = []
        for box in boxes.tolist():
            pattern = self._widest(tuple(box), min_prob)
            known = set().union(*(_varied(p) for p in found if _surrounds(p, pattern)))
            if _varied(pattern) - known - (plainly if max(pattern) >= 0 else set()):
                found.append(pattern)
        return found

    def _widest(self, pattern: Pattern, min_prob: float) -> Pattern:
        """Vary the least named predecessors first, and then let go of needless levels."""
        named, entries = self._named(pattern), list(pattern)
        fails = ~self.holds(pattern)
        for j in sorted(self._free, key=lambda j: np.count_nonzero(named[j])):
            if entries[j] == EVERY and np.mean(~(fails | named[j])) >= min_prob:
                entries[j], fails = VARIED, fails | named[j]
        for j in np.flatnonzero(np.array(entries) >= 0).tolist():
            wider = (*entries[:j], EVERY, *entries[j + 1 :])
            if self.probability(wider) >= min_prob:
                return self._widest(wider, min_prob)
        return tuple(entries)

    def words(self, pattern: Pattern) -> str:
        """Write a statement, putting "the other 60" for the longer of two lists if it is long."""
        varied, every = pattern.count(VARIED), pattern.count(EVERY)
        if max(varied, every) <= _MOST_NAMES:
            return super().words(pattern)
        names, rest = self._tree.names, [f"the other {max(varied, every)}"]
        left, right = (
            [str(names[j]) for j, entry in enumerate(pattern) if entry == kind]
            for kind in (VARIED, EVERY)
        )
        left, right = (rest, right) if varied > every else (left, rest)
        fixed = [self._tree.describe({j: entry}) for j, entry in enumerate(pattern) if entry >= 0]
        given = ", ".join([*fixed, *right])
        return f"{names[self._depth]} ⊥ {', '.join(left)}{given and ' | '}{given}"


def _place(pattern: Pattern) -> Pattern:
    return tuple(max(entry, EVERY) for entry in pattern)


def _varied(pattern: Pattern) -> set[int]:
    return {j for j, entry in enumerate(pattern) if entry == VARIED}


def _surrounds(wide: Pattern, narrow: Pattern) -> bool:
    return all(outer < 0 or outer == inner for outer, inner in zip(wide, narrow, strict=True))
