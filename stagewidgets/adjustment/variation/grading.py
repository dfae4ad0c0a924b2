"""How confounders are coded, and the cuts and the straight lines that they offer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...rules.cuts import Cuts

_MOST_LEVELS = 24  # of an unordered confounder that are offered: the commonest
_CHUNK = 50_000


@dataclass(frozen=True)
class Grading:
    """One confounder's codes. The first `ordered` of them are in order; the rest are levels.

    So a quantity with gaps has its grades in order, and then one level for the gaps.
    """

    width: int
    ordered: int = 0
    edges: tuple[int, ...] = ()  # the ordered codes at which a cut may start its upper side


def offered_cuts(gradings: Sequence[Grading], codes: np.ndarray, rows: np.ndarray) -> Cuts:
    """Return each edge, and each level against the rest, unless it repeats another's split."""
    code, variables, masks = np.arange(max((g.width for g in gradings), default=1)), [], []
    for variable, grading in enumerate(gradings):
        totals = np.bincount(codes[:, variable], rows, len(code))
        levels = np.argsort(-totals[grading.ordered : grading.width], kind="stable")[:_MOST_LEVELS]
        offers = [(code >= edge) & (code < grading.ordered) for edge in grading.edges]
        offers += [code == grading.ordered + level for level in np.sort(levels)[::-1]]
        seen = totals > 0
        splits = {np.zeros(seen.sum(), bool).tobytes()}
        for yes in offers:
            if (split := (yes[seen] ^ yes[seen][:1]).tobytes()) not in splits:
                splits.add(split)
                variables.append(variable)
                masks.append(yes)
    return Cuts(np.array(variables, np.intp), np.array(masks, bool).reshape(-1, len(code)))


@dataclass(frozen=True, eq=False)
class Lines:
    """Standardised columns: the ranks of an ordered confounder, and the indicators of levels."""

    variable: np.ndarray  # (line,)
    values: np.ndarray  # (line, code)

    @classmethod
    def along(
        cls, cuts: Cuts, gradings: Sequence[Grading], codes: np.ndarray, rows: np.ndarray
    ) -> "Lines":
        """Return the lines of the confounders and levels that have cuts."""
        variables, lines = [], []
        for variable in np.unique(cuts.variable):
            ordered, masks = gradings[variable].ordered, cuts.yes[cuts.variable == variable]
            share = np.bincount(codes[:, variable], rows, masks.shape[1]) / rows.sum()
            is_edge = masks[:, :ordered].any(axis=1)
            own = list(masks[~is_edge].astype(float))
            if is_edge.any():
                ranks = np.zeros(len(share))
                ranks[:ordered] = (share.cumsum() - share / 2)[:ordered] - share[:ordered].sum() / 2
                own.append(ranks)
            for line in own:
                centred = line - share @ line
                if (variance := share @ centred**2) > 1e-12:
                    variables.append(variable)
                    lines.append(centred / np.sqrt(variance))
        return cls(np.array(variables, np.intp), np.reshape(lines, (-1, cuts.yes.shape[1])))

    def __len__(self) -> int:
        return len(self.variable)

    def at(self, codes: np.ndarray) -> np.ndarray:
        """Return (row, line) values."""
        return self.values[np.arange(len(self)), codes[:, self.variable]]

    def in_chunks(self, codes: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield some rows at a time, with their values."""
        for start in range(0, len(codes), _CHUNK):
            rows = slice(start, start + _CHUNK)
            yield rows, self.at(codes[rows])

    def times(self, codes: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Return ``at(codes) @ slopes``, without the matrix."""
        total = np.zeros(len(codes))
        for variable in np.unique(self.variable):
            own = self.variable == variable
            total += (slopes[own] @ self.values[own])[codes[:, variable]]
        return total
