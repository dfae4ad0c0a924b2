"""Yes-or-no questions about coded variables, and the sums of the boxes that they make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.jit import kernel
from .lattice import Lattice, first_child


@dataclass(frozen=True, eq=False)
class Cuts:
    """Questions, each about one variable. They enter a lattice as binary predecessors."""

    variable: np.ndarray  # (cut,)
    yes: np.ndarray  # (cut, code) whether that code of its variable answers yes

    def __len__(self) -> int:
        return len(self.variable)

    def __getitem__(self, chosen: Sequence[int] | np.ndarray) -> "Cuts":
        chosen = np.asarray(chosen, np.intp)
        return Cuts(self.variable[chosen], self.yes[chosen])

    @property
    def chances(self) -> np.ndarray:
        """Each cut's chance of being chosen."""
        return chances_by_variable(self.variable)

    def answers(self, codes: np.ndarray) -> np.ndarray:
        """Return (row, cut) answers to (row, variable) codes."""
        return self.yes[np.arange(len(self)), codes[:, self.variable]]

    def totals(self, codes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Sum (row,) values over those who answer yes to each cut."""
        totals = np.zeros(len(self))
        for variable in np.unique(self.variable):
            own = self.variable == variable
            totals[own] = self.yes[own] @ np.bincount(codes[:, variable], values, self.yes.shape[1])
        return totals


def chances_by_variable(variable: np.ndarray) -> np.ndarray:
    """Return each offer's chance, when a variable is chosen uniformly and then one of its own."""
    offered = np.bincount(variable)
    return 1 / (offered[variable] * np.count_nonzero(offered))


def sum_by_cuts(lattice: Lattice, cuts: Cuts, codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the (box, 3) sums of (row, 3) values, in a lattice whose candidates are `cuts`.

    A row is added only to boxes made wholly of its rarer answers, which are few. The other
    boxes follow by subtraction.
    """
    rare = (cuts.totals(codes, np.ones(len(codes))) <= len(codes) / 2).astype(np.int64)
    corners = np.zeros((lattice.layers[-1], 3))
    codes, values = np.require(codes, np.int16, ["C", "W"]), np.require(values, float, ["C", "W"])
    is_rare = cuts.yes == rare[:, None].astype(bool)
    _sum_corners(lattice, cuts.variable.astype(np.int64), is_rare, codes, values, corners)
    members, sums = lattice.members, np.zeros((lattice.starts[-1], 3))
    places = (np.append(rare, 0)[members] << np.arange(members.shape[1])).sum(axis=1)
    sums[lattice.starts[:-1] + places] = corners
    _subtract(lattice, rare, sums)
    return sums


@kernel
def _sum_corners(
    lattice: Lattice,
    variables: np.ndarray,
    is_rare: np.ndarray,
    codes: np.ndarray,
    values: np.ndarray,
    corners: np.ndarray,
) -> None:
    """Add each row to the table of every set of its rare answers, depth first."""
    depth = lattice.members.shape[1]
    held = np.empty(len(variables) + 1, np.uint64)
    tables, left = np.zeros(depth, np.int64), np.zeros(depth, np.int64)
    for row in range(len(codes)):
        count = 0
        for cut in range(len(variables)):
            held[count] = cut
            count += is_rare[cut, codes[row, variables[cut]]]
        first, second, third = values[row, 0], values[row, 1], values[row, 2]
        corners[0, 0] += first
        corners[0, 1] += second
        corners[0, 2] += third
        layer, left[0], entered = 0, count, True
        while layer >= 0:
            table = tables[layer]
            if entered:
                for index in range(left[layer]):
                    finer = np.uint64(lattice.finer[table, held[index]])
                    corners[finer, 0] += first
                    corners[finer, 1] += second
                    corners[finer, 2] += third
            left[layer] -= 1
            entered = layer + 1 < depth and left[layer] > 0
            if entered:
                tables[layer + 1] = lattice.finer[table, held[left[layer]]]
                left[layer + 1] = left[layer]
            layer += 1 if entered else -1


@kernel
def _subtract(lattice: Lattice, rare: np.ndarray, sums: np.ndarray) -> None:
    """After a cut's turn, the boxes are right whose common answers go no further than it."""
    for cut in range(len(rare)):
        for table in range(lattice.layers[-2]):
            if lattice.finer[table, cut] < 0:
                continue
            stride = lattice.strides[table, cut]
            for box in range(lattice.starts[table], lattice.starts[table + 1]):
                child = first_child(lattice, table, box, cut)
                known, other = child + rare[cut] * stride, child + (1 - rare[cut]) * stride
                for column in range(3):
                    sums[other, column] = sums[box, column] - sums[known, column]
