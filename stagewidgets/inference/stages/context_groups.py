"""A large variable's contexts in a few named groups, and the co-clustering of those groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array

from ...base.grouping import first_of_each, group_codes
from ...model.coded_tree import CodedTree
from ...model.event_tree import EventTree
from ...model.wording import describe_rules, label_levels
from ..priors.staging import Staging
from .branching import Branching

_LABELS_READ = 10_000_000  # by one co-clustering, unless that leaves too few draws
_FEWEST_DRAWS = 100
_LEAVES_A_STAGE = 4  # room for the stages that have several
_LABELS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class ContextGroups:
    """Groups of contexts, each with its rows and its condition in words."""

    of_context: np.ndarray  # (context,), -1 for a context in no group
    rows: np.ndarray
    words: list[str]  # empty for a stage that no one condition describes
    stages: np.ndarray  # the stage that each group is, or -1

    def only(self, chosen: np.ndarray) -> "ContextGroups":
        """Keep some groups, in the order given."""
        number = np.full(len(self.rows) + 1, -1)
        number[chosen] = np.arange(len(chosen))
        words = [self.words[group] for group in chosen]
        return ContextGroups(number[self.of_context], self.rows[chosen], words, self.stages[chosen])


def groups_by_levels(
    tree: EventTree, depth: int, by: Sequence[int], rows: np.ndarray, most: int
) -> tuple[ContextGroups, int]:
    """Return the `most` largest combinations of some predecessors, and how many have `rows`."""
    codes = tree.codes(depth)
    group = group_codes((codes[:, j] for j in by), len(codes))
    totals, first = np.bincount(group, rows), first_of_each(group)
    chosen = np.sort(np.argsort(-totals, kind="stable")[: min(most, np.count_nonzero(totals))])
    words = [""] * len(totals)
    for each in chosen:
        words[each] = label_levels(tree, {j: [codes[first[each], j]] for j in by})
    every = ContextGroups(group, totals, words, np.full(len(totals), -1))
    return every.only(chosen), int(np.count_nonzero(totals))


def groups_by_stage(model: CodedTree, depth: int, rows: np.ndarray, most: int) -> ContextGroups:
    """Return the stages that have `rows`; if there are too many, the compact tree's leaves."""
    branching, labels = Branching(model, depth, {}), model.labels[depth]
    if len(np.unique(labels[rows > 0])) > most:
        leaves = list(branching.grow(most).leaves())
        words = [label_levels(model.tree, leaf.condition) for leaf in leaves]
        stages = np.array([leaf.stages[0] if len(leaf.stages) == 1 else -1 for leaf in leaves])
        labels = branching.leaf_of_contexts(leaves)
    else:
        words = _stage_words(model, depth, branching, most)
        stages = np.arange(len(words))
    totals = np.bincount(labels, rows, len(words))
    return ContextGroups(labels, totals, words, stages).only(np.flatnonzero(totals))


def _stage_words(model: CodedTree, depth: int, branching: Branching, most: int) -> list[str]:
    """Give each stage its rule, if it is one."""
    if branching.from_rules:
        bands = {} if model.counts is None else model.counts.table.bands
        return describe_rules(model.tree, model.boxes[depth], bands)
    leaves = list(branching.grow(_LEAVES_A_STAGE * most).leaves())
    leaves_of = np.bincount(np.concatenate([leaf.stages for leaf in leaves]))
    words = [""] * len(leaves_of)
    for leaf in leaves:
        if leaves_of[leaf.stages].sum() == 1:
            words[leaf.stages[0]] = label_levels(model.tree, leaf.condition)
    return words


def group_coclustering(staging: Staging, groups: ContextGroups, rows: np.ndarray) -> np.ndarray:
    """Return the chance that a row taken from one group and one from another share a stage."""
    contexts = np.flatnonzero((groups.of_context >= 0) & (rows > 0))
    group = groups.of_context[contexts]
    shares = rows[contexts] / groups.rows[group]
    chains, draws = staging.log_posterior.shape
    wanted = max(_LABELS_READ // len(rows), _FEWEST_DRAWS)
    picked = range(0, draws, max(chains * draws // wanted, 1))
    block = max(_LABELS_AT_ONCE // len(rows), 1)
    together = np.zeros((len(groups.rows),) * 2)
    for chain in range(chains):
        for start in range(0, len(picked), block):
            part = picked[start : start + block]
            labels = staging.labels(chain, slice(part.start, part.stop, part.step))[:, contexts]
            # Each draw's stages get columns of their own, so one product sums over the draws.
            columns = labels + (int(labels.max()) + 1) * np.arange(len(labels))[:, None]
            cells = (np.tile(group, len(labels)), columns.ravel())
            spread = coo_array((np.tile(shares, len(labels)), cells)).tocsr()
            together += (spread @ spread.T).toarray()
    return together / (chains * len(picked))
