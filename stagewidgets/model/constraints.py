"""From the merges that a prior forces and forbids to the contexts that they bind."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.checks import listing, quoted
from ..base.constraints import Constraints
from ..data.columns import as_names
from ..errors import StagewidgetsError
from .contrast import Question
from .event_tree import EventTree
from .merges import ARMS, Condition, separations
from .prior import Prior
from .rule_prior import RulePrior


def check_merges(
    prior: Prior | RulePrior, tree: EventTree, question: Question, learned: Collection[int]
) -> None:
    """Refuse merges that name what the tree lacks, or that no partition can obey."""
    if prior.apart == ARMS and question.treatment is None:
        raise StagewidgetsError("apart='arms' needs a treatment= and an outcome=; none were given.")
    if isinstance(prior, RulePrior):
        return
    for role, merges in (("together", prior.together), ("apart", prior.apart)):
        for name in merges if isinstance(merges, Mapping) else ():
            if tree.depth_of(name, role) not in learned:
                raise StagewidgetsError(
                    f"{role} names {quoted(name)}, whose stages are not learned, only those of "
                    f"{listing(tree.names[d] for d in learned)}. Add it to learn=."
                )
    if prior.together or prior.apart:
        for depth in learned:
            merges_of(prior, tree, question, depth)


def arms_apart(prior: Prior | RulePrior, question: Question, depth: int) -> bool:
    """Say whether a prior's ``apart="arms"`` binds a variable: a mediator, or the outcome."""
    if prior.apart != ARMS:
        return False
    treatment, outcome = question.roles()
    return treatment < depth <= outcome


def merges_of(prior: Prior, tree: EventTree, question: Question, depth: int) -> Constraints:
    """Return the constraints that a prior puts on a variable's contexts."""
    contexts = _Contexts(tree, depth)
    joined = [
        (condition, contexts.matching(condition, "together"))
        for condition in contexts.entries(prior.together, "together")
    ]
    merges = Constraints.none(tree.size(depth))
    if joined:
        merges = replace(merges, blocks=_blocks([matches for _, matches in joined]))
    entries = [ARMS] if arms_apart(prior, question, depth) else []
    stated = separations(entries + contexts.entries(prior.apart, "apart"))
    for separation in stated:
        if isinstance(separation, str):
            merges = merges.separating(*contexts.arms(question))
        else:
            merges = merges.separating(contexts.sides(separation))
    if joined and (clash := merges.among(tree.possible(depth)).clash(merges.blocks)):
        one, other, separation_number = clash
        chain = " and ".join(map(repr, _chain(joined, one, other)))
        cause = stated[separation_number] if separation_number < len(stated) else None
        raise StagewidgetsError(
            f"together puts {contexts.pair(one, other)} in one stage, through {chain}, but "
            + contexts.objection(cause, (one, other), question)
        )
    return merges


def check_allowed(tree: EventTree, depth: int, labels: np.ndarray, allowed: Constraints) -> None:
    """Refuse a starting partition that the constraints do not allow."""
    contexts = _Contexts(tree, depth)
    if parted := allowed.parted(labels):
        problem = f"parts {contexts.pair(*parted)}, which together= puts in one stage"
    elif clash := allowed.clash(labels):
        problem = f"joins {contexts.pair(*clash[:2])}, which apart= or impossible= keeps apart"
    else:
        return
    raise StagewidgetsError(f"init {problem}. Change their labels, or use init='random'.")


class _Contexts:
    """One variable's contexts, chosen by their levels and named in errors."""

    def __init__(self, tree: EventTree, depth: int) -> None:
        self._tree, self._depth = tree, depth
        self._name = quoted(tree.names[depth])

    def entries(self, merges: str | Mapping[Hashable, list[Any]] | None, role: str) -> list[Any]:
        """Return what ``together=`` or ``apart=`` lists for this variable."""
        named = merges.items() if isinstance(merges, Mapping) else ()
        mine = [of for name, of in named if self._tree.depth_of(name, role) == self._depth]
        return [entry for of in mine for entry in of]

    def matching(self, condition: Condition, argument: str) -> np.ndarray:
        """Say for each context whether it meets a condition."""
        tree, role = self._tree, f"{argument}[{self._name}]"
        matches = np.ones(tree.size(self._depth), dtype=bool)
        for name, labels in condition.items():
            earlier = tree.depth_of(name, role)
            if earlier >= self._depth:
                raise StagewidgetsError(
                    f"{role} names {quoted(name)}, which does not come before {self._name}. Its "
                    f"contexts are told apart by {listing(tree.names[: self._depth]) or 'nothing'}."
                )
            levels = [tree.level_of(earlier, label, role) for label in as_names(labels)]
            matches &= np.isin(tree.codes(self._depth)[:, earlier], levels)
        if not matches.any():
            raise StagewidgetsError(
                f"{role}: no context meets {condition!r}, as such paths are impossible or were "
                "left out as unobserved. Remove the condition."
            )
        return matches

    def sides(self, conditions: list[Condition]) -> np.ndarray:
        """Return which condition each context meets. A lone condition faces the rest."""
        sides = np.full(self._tree.size(self._depth), -1 if len(conditions) > 1 else 1)
        for side, condition in enumerate(conditions):
            matches = self.matching(condition, "apart")
            if side and len(both := np.flatnonzero(matches & (sides >= 0))):
                raise StagewidgetsError(
                    f"apart[{self._name}] would keep the context ({self._words(both[0])}) from "
                    f"itself, as it meets both {conditions[sides[both[0]]]!r} and {condition!r}. "
                    "Give conditions that do not overlap, or put each in a list of its own to "
                    "keep it from all other contexts."
                )
            sides[matches] = side
        if not sides.any():
            raise StagewidgetsError(
                f"apart[{self._name}]: every context meets {conditions[0]!r}, so none is left to "
                "keep it from. Narrow the condition."
            )
        return sides

    def arms(self, question: Question) -> tuple[np.ndarray, np.ndarray]:
        """Return each context's arm, and its profile."""
        treatment = question.treatment
        if treatment is None or treatment >= self._depth:
            raise StagewidgetsError(
                f"apart[{self._name}] holds 'arms', which needs a treatment= that comes before "
                f"{self._name}."
            )
        codes = self._tree.codes(self._depth)
        return codes[:, treatment], self._tree.locate(codes, treatment)

    def pair(self, one: int, other: int) -> str:
        """Name two contexts."""
        return f"the contexts ({self._words(one)}) and ({self._words(other)}) of {self._name}"

    def objection(self, cause: Any, pair: tuple[int, int], question: Question) -> str:
        """Say why two contexts cannot share a stage, and what to do."""
        tree = self._tree
        if cause == ARMS:
            treatment = quoted(tree.names[question.roles()[0]])
            return (
                "apart keeps the arms of a profile in different stages. Give together a condition "
                f"for each level of {treatment}, or drop 'arms'."
            )
        if cause is not None:
            return f"apart keeps them in different stages, through {cause!r}. Narrow one of them."
        levels, possible = tree.levels[self._depth], tree.possible(self._depth)
        one, other = (listing(levels[i] for i in np.flatnonzero(possible[k])) for k in pair)
        return (
            f"impossible= leaves different levels in them: {one} in the first, and {other} in "
            "the second. Narrow the condition."
        )

    def _words(self, context: int) -> str:
        return self._tree.context_words(self._depth, context)


def _blocks(selections: list[np.ndarray]) -> np.ndarray:
    """Join the contexts of each selection, and overlapping selections."""
    leader = np.arange(len(selections[0]))
    for matches in selections:
        leader[np.isin(leader, leader[matches])] = leader[matches].min()
    return np.unique(leader, return_inverse=True)[1]


def _chain(joined: list[tuple[Condition, np.ndarray]], one: int, other: int) -> list[Condition]:
    """Return the fewest overlapping conditions that lead from one context to another."""
    paths = [[i] for i, (_, matches) in enumerate(joined) if matches[one]]
    seen = {path[0] for path in paths}
    while not joined[(path := paths.pop(0))[-1]][1][other]:
        for i, (_, matches) in enumerate(joined):
            if i not in seen and (matches & joined[path[-1]][1]).any():
                seen.add(i)
                paths.append([*path, i])
    return [joined[i][0] for i in path]
