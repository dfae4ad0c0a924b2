"""Trees from the prior alone. They are grown from the top, so no budget limits them."""

import numpy as np

from ..base.jit import kernel
from .forest import LEAF, Forest
from .problem import RuleProblem, checked_codes


def draw_from_prior(problem: RuleProblem, n: int, rng: np.random.Generator) -> Forest:
    """Return independent trees. Of the counts, only each cell's rows matter, for `min_rows`."""
    widths, first = np.array(problem.widths, np.int64), problem.first_split
    columns = np.ascontiguousarray(checked_codes(problem.codes, widths).T)
    limits = (int(problem.min_rows), problem.greatest_depth, LEAF if first is None else int(first))
    rows, starts = problem.counts.sum(axis=1).astype(np.int64), np.zeros(n + 1, np.int64)
    nodes = _grow(columns, widths, rows, limits, rng.choice(problem.splits, n), rng, starts)
    return Forest(np.array(nodes, np.int16), starts, widths)


@kernel
def _grow(
    columns: np.ndarray,
    widths: np.ndarray,
    rows: np.ndarray,
    limits: tuple[int, int, int],
    splits: np.ndarray,
    rng: np.random.Generator,
    starts: np.ndarray,
) -> list[int]:
    min_rows, greatest_depth, first = limits
    cells = np.empty((greatest_depth + 1, len(rows)), np.uint32)  # of the boxes on the path
    path = np.zeros((greatest_depth + 1, 3), np.int64)  # cells, predecessor and its next level
    taken = np.zeros(len(widths), np.bool_)
    for cell in range(len(rows)):
        cells[0, cell] = cell
    nodes, everyone = [LEAF][:0], rows.sum()
    for tree in range(len(splits)):
        depth, size, total = 0, len(rows), everyone
        while depth >= 0:
            chosen = first if depth == 0 else LEAF
            if (
                chosen == LEAF
                and depth < greatest_depth
                and total >= min_rows
                and rng.random() < splits[tree]
            ):
                while chosen == LEAF or taken[chosen] or widths[chosen] < 2:
                    chosen = int(rng.random() * len(widths))
            nodes.append(chosen)
            if chosen == LEAF:
                depth -= 1
                while depth >= 0 and path[depth, 2] == widths[path[depth, 1]]:
                    taken[path[depth, 1]] = False
                    depth -= 1
                if depth < 0:
                    break
            else:
                path[depth, 0], path[depth, 1], path[depth, 2] = size, chosen, 0
                taken[chosen] = True
            column, level, size, total = columns[path[depth, 1]], path[depth, 2], 0, 0
            for cell in cells[depth, : path[depth, 0]]:
                cells[depth + 1, np.uint64(size)] = cell
                size += column[cell] == level
                total += rows[cell] * (column[cell] == level)
            path[depth, 2] += 1
            depth += 1
        starts[tree + 1] = len(nodes)
    return nodes
