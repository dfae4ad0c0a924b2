"""Everything about an analysis that is fixed before sampling."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.checks import check_choice, listing, quoted
from ..data.columns import find_name, find_names
from ..data.table import CellTable
from ..errors import StagewidgetsError
from .contrast import Question
from .counts import TreeCounts
from .event_tree import EventTree
from .prior import Prior

CONTEXT_RULES = ("all", "observed")


@dataclass(frozen=True, eq=False)
class Specification:
    """The tree and its counts, the causal question, the prior and the variables to stage."""

    counts: TreeCounts
    question: Question
    prior: Prior
    learned: tuple[int, ...]
    contexts: str = "all"
    prior_only: bool = False
    question_first: bool = False  # confounders= was given
    learner: Any = None
    stored_adjustment: Any = None  # the held-out predictions that a loaded file held

    @classmethod
    def build(
        cls,
        table: CellTable,
        prior: Prior,
        *,
        treatment: Hashable | None = None,
        outcome: Hashable | None = None,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        learn: Any = None,
        contexts: str = "all",
        prior_only: bool = False,
    ) -> "Specification":
        """Check the user's choices against the table."""
        among = "the ordered variables"
        if check_choice("contexts", contexts, CONTEXT_RULES) == "all":
            tree = EventTree(table.names, table.levels)
        else:
            # Every observed profile keeps all its arms, or its effect would be undefined.
            sparse_depth = len(table.names)
            if treatment is not None:
                sparse_depth = find_name(treatment, table.names, "treatment", among)
            tree = EventTree(table.names, table.levels, table.cells, sparse_depth)
        question = Question.ask(tree, treatment, outcome).refine(tree, treated, control, event)
        if learn is not None:
            learned = sorted(find_names(learn, tree.names, "learn", among))
        elif treatment is None:
            learned = list(range(len(tree)))
        else:
            first, last = question.roles()
            learned = list(range(first, last + 1))
        if not learned:
            raise StagewidgetsError(f"learn is empty. Name some of {listing(tree.names)}.")
        spec = cls(TreeCounts(tree, table), question, prior, tuple(learned), contexts, prior_only)
        return spec.with_prior(prior)

    def with_prior(self, prior: Prior) -> "Specification":
        """Return this specification under another prior on the same covariates, or some of them."""
        known = self.table.covariates
        weights = dict.fromkeys(known, 0.0)
        for name, weight in prior.covariates.items():
            weights[known[find_name(name, known, "covariates", "those tabulated")]] = weight
        return replace(self, prior=replace(prior, covariates=weights))

    @property
    def tree(self) -> EventTree:
        """The event tree."""
        return self.counts.tree

    @property
    def table(self) -> CellTable:
        """The coded data."""
        return self.counts.table

    def evidence(self, depth: int) -> np.ndarray:
        """Return the counts that enter the likelihood: none, when sampling the prior."""
        counts = self.counts.at(depth)
        return np.zeros_like(counts) if self.prior_only else counts

    def learned_depth(self, variable: Hashable | None) -> int:
        """Return the depth of a staged variable; by default the outcome, or else the last."""
        if variable is None:
            outcome = self.question.outcome
            return outcome if outcome in self.learned else self.learned[-1]
        depth = self.tree.depth_of(variable)
        if depth not in self.learned:
            raise StagewidgetsError(
                f"The stages of {quoted(variable)} were not learned, only those of "
                f"{listing(self.tree.names[d] for d in self.learned)}. Add it to learn=."
            )
        return depth
