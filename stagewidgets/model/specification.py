"""Everything about an analysis that is fixed before sampling."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import limits
from ..base.checks import check_choice, listing, quoted
from ..data.columns import find_name, find_names
from ..data.levels import MISSING_LEVEL
from ..data.table import CellTable
from ..errors import StagewidgetsError
from .contrast import Question
from .counts import TreeCounts
from .event_tree import EventTree
from .prior import Prior
from .rule_prior import RulePrior

CONTEXT_RULES = ("all", "observed")
_AMONG = "the ordered variables"


@dataclass(frozen=True)
class ModelOptions:
    """The arguments of `fit` that decide the tree and the question, still as labels."""

    treatment: Hashable | None = None
    outcome: Hashable | None = None
    treated: Any = None
    control: Any = None
    event: Any = None
    learn: Any = None
    contexts: str | None = None
    prior_only: bool = False
    question_first: bool = False  # confounders= was given
    learner: Any = None

    def __post_init__(self) -> None:
        if self.contexts is not None:
            check_choice("contexts", self.contexts, CONTEXT_RULES)


@dataclass(frozen=True, eq=False)
class Specification:
    """The tree and its counts, the causal question, the prior and the variables to stage."""

    counts: TreeCounts
    question: Question
    prior: Prior | RulePrior
    learned: tuple[int, ...]
    contexts: str | None = None  # as asked; the tree knows what came of it
    prior_only: bool = False
    question_first: bool = False
    learner: Any = None
    stored_adjustment: Any = None  # the held-out predictions that a loaded file held

    @classmethod
    def build(
        cls,
        table: CellTable,
        prior: Prior | RulePrior | None,
        options: ModelOptions | None = None,
        **legacy: Any,
    ) -> "Specification":
        """Check the user's choices against the table."""
        options = options or ModelOptions(**legacy)
        if prior is None:
            prior = (
                recommended_prior(table, len(table.names) - 1)
                if options.question_first
                else Prior()
            )
        tree = _tree(table, prior, options)
        _check_variation(table, options)
        question = Question.ask(tree, options.treatment, options.outcome)
        question = question.refine(tree, options.treated, options.control, options.event)
        if options.learn is not None:
            learned = sorted(find_names(options.learn, tree.names, "learn", _AMONG))
        elif options.treatment is None:
            learned = list(range(len(tree)))
        else:
            first, last = question.roles()
            learned = list(range(first, last + 1))
        if not learned:
            raise StagewidgetsError(f"learn is empty. Name some of {listing(tree.names)}.")
        spec = cls(
            TreeCounts(tree, table),
            question,
            prior,
            tuple(learned),
            options.contexts,
            bool(options.prior_only),
            options.question_first,
            options.learner,
        )
        return spec.with_prior(prior)

    def with_prior(self, prior: Prior | RulePrior) -> "Specification":
        """Return this specification under another prior, on the same covariates or some of them."""
        counts, table = self.counts, self.table
        if type(prior) is not type(self.prior):
            depth = self.question.treatment
            options = ModelOptions(
                treatment=None if depth is None else table.names[depth],
                contexts=self.contexts,
                question_first=self.question_first,
            )
            counts = TreeCounts(_tree(table, prior, options), table)
        if isinstance(prior, Prior):
            known = table.covariates
            weights = dict.fromkeys(known, 0.0)
            for name, weight in prior.covariates.items():
                weights[known[find_name(name, known, "covariates", "those tabulated")]] = weight
            prior = replace(prior, covariates=weights)
        return replace(self, counts=counts, prior=prior)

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


def recommended_prior(table: CellTable, depth: int) -> Prior | RulePrior:
    """Return the paper's prior if it is exact at `depth`, or else the rule prior."""
    exact = _all_contexts(table, depth) <= limits.AUTO_EXACT_CONTEXTS
    return Prior() if exact else RulePrior()


def _all_contexts(table: CellTable, depth: int) -> int:
    return math.prod(len(levels) for levels in table.levels[:depth])


def _tree(table: CellTable, prior: Prior | RulePrior, options: ModelOptions) -> EventTree:
    rules, contexts = isinstance(prior, RulePrior), options.contexts
    if contexts is None:
        large = _all_contexts(table, len(table.names) - 1) > limits.AUTO_ALL_CONTEXTS
        contexts = "observed" if large and (rules or options.question_first) else "all"
    if contexts == "all":
        return EventTree(table.names, table.levels)
    # Every observed profile keeps all its arms, or its effect would be undefined.
    sparse_depth = len(table.names)
    if options.treatment is not None:
        sparse_depth = find_name(options.treatment, table.names, "treatment", _AMONG)
    return EventTree(table.names, table.levels, table.cells, sparse_depth, limited=not rules)


def _check_variation(table: CellTable, options: ModelOptions) -> None:
    """Blame the dropped rows, if they may be why the treatment or the outcome is constant."""
    for role, name in (("treatment", options.treatment), ("outcome", options.outcome)):
        if name is None or not table.dropped:
            continue
        levels = table.levels[find_name(name, table.names, role, _AMONG)]
        if len(levels) < 2:
            dropping = [notice for notice in table.notices if notice.startswith("Dropped")]
            compare = f"treated={levels[0]!r}, control={MISSING_LEVEL!r}"
            labels = compare if role == "treatment" else f"event={levels[0]!r}"
            raise StagewidgetsError(
                f"The {role} {quoted(name)} is constant, always {quoted(levels[0])}, in the rows "
                f"that are left, so there is nothing to compare. {' '.join(dropping)} If a blank "
                "means no, as with a tick box, fill it in, or pass missing='category', "
                f"{labels}."
            )
