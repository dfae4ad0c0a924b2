"""Everything about an analysis that is fixed before sampling."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import limits
from ..base.checks import check_choice, listing, quoted
from ..data.columns import ORDERED, find_name, find_names, find_variable
from ..data.levels import MISSING_LEVEL
from ..data.table import CellTable
from ..errors import StagewidgetsError
from .constraints import check_merges
from .contrast import Question
from .counts import TreeCounts
from .empty_branches import empty_branches
from .event_tree import EventTree
from .impossible import Path, check_impossible
from .prior import Prior
from .rule_prior import RulePrior

CONTEXT_RULES = ("all", "observed")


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
    impossible: Any = None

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
    options: ModelOptions  # as asked, so that another prior can be given the same
    stored_adjustment: Any = None  # the held-out predictions that a loaded file held

    @classmethod
    def build(
        cls, table: CellTable, prior: Prior | RulePrior | None, options: ModelOptions
    ) -> "Specification":
        """Check the user's choices against the table."""
        if prior is None:
            last = len(table.names) - 1
            prior = recommended_prior(table, last) if options.question_first else Prior()
        _check_variation(table, options)
        impossible = check_impossible(table, options.impossible, options.outcome)
        options = replace(options, impossible=impossible.labels())
        tree = _tree(table, prior, options, impossible.forbidden)
        question = Question.ask(tree, options.treatment, options.outcome).of_table(table)
        question = question.refine(tree, options.treated, options.control, options.event)
        learned = _learned(tree, question, options.learn, prior)
        counts = TreeCounts(tree, table)
        return cls(counts, question, prior, learned, options).with_prior(prior)

    def with_prior(self, prior: Prior | RulePrior) -> "Specification":
        """Return this specification under another prior, on the same covariates or some of them."""
        if type(prior) is not type(self.prior):  # the tree may have other contexts
            rebuilt = Specification.build(self.table, prior, self.options)
            return replace(
                self, counts=rebuilt.counts, prior=rebuilt.prior, learned=rebuilt.learned
            )
        check_merges(prior, self.tree, self.question, self.learned)
        if isinstance(prior, Prior):
            known = self.table.covariates
            weights = dict.fromkeys(known, 0.0)
            for name, weight in prior.covariates.items():
                weights[known[find_name(name, known, "covariates", "those tabulated")]] = weight
            prior = replace(prior, covariates=weights)
        return replace(self, prior=prior)

    @property
    def question_first(self) -> bool:
        """Whether the user named confounders, rather than an order."""
        return self.options.question_first

    @property
    def prior_only(self) -> bool:
        """Whether the likelihood is left out."""
        return bool(self.options.prior_only)

    @property
    def learner(self) -> Any:
        """The user's learner for the doubly robust estimate, if any."""
        return self.options.learner

    @cached_property
    def empty_branches(self) -> list[Path]:
        """The paths that lack rows where many are expected. An outcome may simply not happen."""
        if self.prior_only:
            return []
        treatment, outcome = self.question.treatment, self.question.outcome
        last = len(self.tree) - 1
        first = 1 if not self.tree.observed_only else last if treatment is None else treatment
        return empty_branches(self.counts, range(first, last if outcome is None else outcome))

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


def _learned(
    tree: EventTree, question: Question, learn: Any, prior: Prior | RulePrior
) -> tuple[int, ...]:
    if learn is not None:
        learned = sorted(find_names(learn, tree.names, "learn", ORDERED))
    elif question.treatment is None:
        learned = list(range(len(tree)))
    else:
        first, last = question.roles()
        learned = list(range(first, last + 1))
    if not learned:
        raise StagewidgetsError(f"learn is empty. Name some of {listing(tree.names)}.")
    if isinstance(prior, RulePrior):
        # One rule could span contexts in which different levels are possible.
        restricted = [depth for depth in learned if tree.is_restricted(depth)]
        if restricted and (learn is not None or restricted[-1] == learned[-1]):
            raise StagewidgetsError(
                f"Some levels of {quoted(tree.names[restricted[-1]])} are impossible in some "
                "contexts, and the rule prior cannot keep those contexts out of a rule. Pass "
                "prior=Prior(), or leave that variable out of learn=."
            )
        learned = [depth for depth in learned if depth not in restricted]
    return tuple(learned)


def _tree(
    table: CellTable, prior: Prior | RulePrior, options: ModelOptions, forbidden: Any
) -> EventTree:
    rules, contexts = isinstance(prior, RulePrior), options.contexts
    if contexts is None:
        large = _all_contexts(table, len(table.names) - 1) > limits.AUTO_ALL_CONTEXTS
        contexts = "observed" if large and (rules or options.question_first) else "all"
    if contexts == "all":
        return EventTree(table.names, table.levels, forbidden=forbidden)
    # Every observed profile keeps all its arms, or its effect would be undefined.
    sparse_depth = len(table.names)
    if options.treatment is not None:
        sparse_depth = find_variable(options.treatment, table.names, "treatment")
    return EventTree(table.names, table.levels, table.cells, sparse_depth, not rules, forbidden)


def _check_variation(table: CellTable, options: ModelOptions) -> None:
    """Blame the dropped rows, if they may be why the treatment or the outcome is constant."""
    for role, name in (("treatment", options.treatment), ("outcome", options.outcome)):
        if name is None:
            continue
        depth = find_variable(name, table.names, role)
        modelled = table.collection.missing == "model" and depth in table.gaps
        levels = table.levels[depth][: -1 if modelled else None]
        if not levels:
            raise StagewidgetsError(f"The {role} {quoted(name)} is missing in every row.")
        if len(levels) < 2 and (table.dropped or modelled):
            dropping = [note.text for note in table.notices if note.kind == "dropped_rows"]
            compare = f"treated={levels[0]!r}, control={MISSING_LEVEL!r}"
            labels = compare if role == "treatment" else f"event={levels[0]!r}"
            raise StagewidgetsError(
                f"The {role} {quoted(name)} is constant, always {quoted(levels[0])}, in the rows "
                f"that are left, so there is nothing to compare. {' '.join(dropping)} If a blank "
                "means no, as with a tick box, fill it in, or pass missing='category', "
                f"{labels}."
            )
