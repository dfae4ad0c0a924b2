"""Backward hill climbing on BIC: the usual way to learn one staged tree."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from .. import limits
from ..base.checks import quoted
from ..base.notes import warn
from ..data.reading import Source
from ..errors import StagewidgetsError
from ..model.building import stages_of_parents
from ..model.coded_tree import CodedTree
from ..model.counts import log_likelihood, pool
from ..model.specification import Specification
from ..partitions import canonical
from ..results.facts import specification
from ..results.tree import StagedTree, staged_tree
from ..workflow.analysis import prepare


def spec_of(
    data: Source, order: Sequence[Hashable] | None, options: dict[str, Any]
) -> Specification:
    """Apply `fit`'s input rules for a rival method."""
    spec = specification(prepare(data, order, **options))
    warn(spec.table.notices)
    return spec


def bhc(data: Source, order: Sequence[Hashable] | None = None, **options: Any) -> StagedTree:
    """Learn stages by merging the pair that most improves BIC, until none does.

    Parameters
    ----------
    data, order, **options
        As in `prepare`.

    Returns
    -------
    StagedTree
        With observed frequencies. Contexts without rows form a stage of their own, which
        takes the variable's overall frequencies.
    """
    return climb(spec_of(data, order, options), merge_pairs)


def csbhc(data: Source, order: Sequence[Hashable] | None = None, **options: Any) -> StagedTree:
    """Learn stages like `bhc`, by context-specific independences.

    Each move merges the stages reached by varying one predecessor with the rest fixed.

    Parameters
    ----------
    data, order, **options
        As in `prepare`.

    Returns
    -------
    StagedTree
        With observed frequencies. A context without rows joins its neighbours, as that costs
        no likelihood; a stage left without rows takes the variable's overall frequencies.
    """
    return climb(spec_of(data, order, options), merge_lines)


def climb(
    spec: Specification, search: Callable[[Specification, int, float], np.ndarray]
) -> StagedTree:
    """Stage each learned variable by `search`, given what a stage costs in log likelihood."""
    stages = {}
    for depth in spec.learned:
        if spec.tree.size(depth) > limits.MAX_GREEDY_CONTEXTS:
            raise StagewidgetsError(
                f"{quoted(spec.tree.names[depth])} has {spec.tree.size(depth):,} contexts; the "
                f"limit for hill climbing is {limits.MAX_GREEDY_CONTEXTS:,}. Use fit."
            )
        price = (spec.tree.width(depth) - 1) * np.log(spec.table.rows) / 2
        stages[depth] = canonical(search(spec, depth, price))
    return staged_tree(CodedTree.estimate(spec.counts, stages, 0, spec.question))


def merge_pairs(spec: Specification, depth: int, price: float) -> np.ndarray:
    """Merge the best pair of stages, over and over."""
    counts = spec.counts.at(depth).copy()
    n = len(counts)
    active = counts.sum(axis=1) > 0
    labels = np.where(active, np.arange(n), n)
    gains = np.full((n, n), -np.inf)

    def update(stage: int) -> None:
        alone = log_likelihood(counts)
        gain = price + log_likelihood(counts + counts[stage]) - alone - alone[stage]
        gains[stage] = gains[:, stage] = np.where(active & active[stage], gain, -np.inf)
        gains[stage, stage] = -np.inf

    for stage in range(n):
        update(stage)
    while gains.max() > 0:
        kept, merged = divmod(int(gains.argmax()), n)
        counts[kept] += counts[merged]
        labels[labels == merged], active[merged] = kept, False
        update(kept)
        update(merged)
    return labels


def merge_lines(spec: Specification, depth: int, price: float) -> np.ndarray:
    """Merge the best line of stages, over and over."""
    tree, counts = spec.tree, spec.counts.at(depth)
    lines = []
    for varied in range(depth):
        groups = stages_of_parents(tree, depth, [j for j in range(depth) if j != varied])
        # Short lines, in a sparse tree, repeat their first context.
        members = [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]
        lines += [np.resize(line, max(map(tree.width, range(depth)))) for line in members]
    labels = np.arange(len(counts))
    while lines:
        pooled = pool(labels, counts, len(counts))
        stages = np.sort(labels[np.array(lines)], axis=1)
        distinct = np.diff(stages, axis=1, prepend=-1) > 0
        joined = log_likelihood((pooled[stages] * distinct[..., None]).sum(axis=1))
        apart = (log_likelihood(pooled)[stages] * distinct).sum(axis=1)
        gains = price * (distinct.sum(axis=1) - 1) + joined - apart
        if gains.max() <= 1e-9:
            break
        best = stages[gains.argmax()]
        labels[np.isin(labels, best)] = best[0]
    return labels
