"""DAG learners that respect the order and keep the edge from treatment to outcome."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from .. import limits
from ..base.checks import check_number, check_prob, require
from ..data.reading import Source
from ..errors import StagewidgetsError
from ..model.building import stages_of_parents
from ..model.coded_tree import CodedTree
from ..model.counts import log_marginal, pool, posterior_mean
from ..model.specification import Specification
from ..results.tree import StagedTree, staged_tree
from .greedy import spec_of


def tabu(data: Source, order: Sequence[Hashable] | None = None, **options: Any) -> StagedTree:
    """Learn a DAG by pgmpy's hill climbing with a tabu list, on BIC.

    Parameters
    ----------
    data, order, **options
        As in `prepare`.

    Returns
    -------
    StagedTree
        The DAG's tree, with observed frequencies. A combination of parents without rows takes
        the variable's overall frequencies.
    """
    return tabu_tree(spec_of(data, order, options))


def pc(
    data: Source, order: Sequence[Hashable] | None = None, *, alpha: float = 0.01, **options: Any
) -> StagedTree:
    """Learn a DAG's skeleton by pgmpy's stable PC algorithm, and orient it by the order.

    pgmpy conditions on at most five variables, and applies Yates' correction to each 2 × 2 table.

    Parameters
    ----------
    data, order, **options
        As in `prepare`.
    alpha : float
        The level of the χ² tests.

    Returns
    -------
    StagedTree
        As from `tabu`.
    """
    return pc_tree(spec_of(data, order, options), check_prob(alpha, "alpha"))


def dag_average(
    data: Source, order: Sequence[Hashable] | None = None, *, ess: float = 1.0, **options: Any
) -> StagedTree:
    """Average exactly over all DAGs in the order, by the BDeu score and a uniform prior.

    Parameters
    ----------
    data, order, **options
        As in `prepare`.
    ess : float
        BDeu's equivalent sample size.

    Returns
    -------
    StagedTree
        With a stage for each context, and posterior mean probabilities. Its effects are
        posterior means too, as variables are independent under the posterior.
    """
    return averaged_tree(spec_of(data, order, options), check_number("ess", ess, above=0))


def _required(spec: Specification) -> list[tuple[int, int]]:
    return [] if spec.question.treatment is None else [spec.question.roles()]


def _rows(spec: Specification) -> pd.DataFrame:
    """Expand the counts into rows, under neutral names. A constant column can have no edge."""
    rows = pd.DataFrame(np.repeat(spec.table.cells, spec.table.counts, axis=0))
    return rows.loc[:, rows.nunique() > 1].rename(columns=str).astype("category")


def _tree_of(spec: Specification, edges: Iterable[tuple[Any, Any]]) -> StagedTree:
    oriented = {tuple(sorted(map(int, edge))) for edge in (*edges, *_required(spec))}
    stages = {
        depth: stages_of_parents(spec.tree, depth, [a for a, b in oriented if b == depth])
        for depth in range(len(spec.tree))
    }
    return staged_tree(CodedTree.estimate(spec.counts, stages, 0, spec.question))


# pgmpy is given its score and its test as objects. It looks names up with sys.stdout swapped for
# a buffer, and two threads doing so at once leave it swapped: every later print is then lost.
def tabu_tree(spec: Specification) -> StagedTree:
    """Run `tabu` on a specification."""
    discovery, rows = require("pgmpy.causal_discovery", "studies", "Tabu search"), _rows(spec)
    required = [(str(a), str(b)) for a, b in _required(spec) if {str(a), str(b)} <= set(rows)]
    backward = [(later, earlier) for earlier, later in combinations(rows.columns, 2)]
    knowledge = discovery.ExpertKnowledge(forbidden_edges=backward, required_edges=required)
    score = require("pgmpy.structure_score", "studies", "Tabu search").BIC(rows)
    search = discovery.HillClimbSearch(
        score, expert_knowledge=knowledge, return_type="dag", show_progress=False
    )
    return _tree_of(spec, search.fit(rows).causal_graph_.edges())


def pc_tree(spec: Specification, alpha: float = 0.01) -> StagedTree:
    """Run `pc` on a specification."""
    discovery, rows = require("pgmpy.causal_discovery", "studies", "The PC algorithm"), _rows(spec)
    test = require("pgmpy.ci_tests", "studies", "The PC algorithm").ChiSquare(rows)
    search = discovery.PC("stable", test, significance_level=alpha, n_jobs=1, show_progress=False)
    return _tree_of(spec, search.fit(rows).skeleton_.edges())


def averaged_tree(spec: Specification, ess: float = 1.0) -> StagedTree:
    """Run `dag_average` on a specification."""
    tree = spec.tree
    if len(tree) > limits.MAX_AVERAGED_VARIABLES:
        raise StagewidgetsError(
            f"There are {len(tree)} variables; the limit for averaging over all DAGs is "
            f"{limits.MAX_AVERAGED_VARIABLES}. Use tabu or fit."
        )
    averages = []
    for depth in range(len(tree)):
        kept = [parent for parent, child in _required(spec) if child == depth]
        free = [parent for parent in range(depth) if parent not in kept]
        scores, means = [], []
        for size in range(len(free) + 1):
            for chosen in combinations(free, size):
                parents = [*kept, *chosen]
                labels = stages_of_parents(tree, depth, parents)
                pooled = pool(labels, spec.counts.at(depth))
                weight = ess / np.prod([tree.width(parent) for parent in parents])
                scores.append(log_marginal(pooled, weight).sum())
                means.append(posterior_mean(pooled, weight)[labels])
        averages.append(np.tensordot(softmax(scores), means, 1))
    saturated = CodedTree.estimate(spec.counts, {}, 0, spec.question)
    return staged_tree(replace(saturated, probabilities=tuple(averages)))
