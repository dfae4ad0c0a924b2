"""Two treatment plans compared by the g-formula, which is a walk down the tree (Robins 1986)."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from ...base.checks import check_choice, listing, quoted
from ...base.notes import MUCH, Note, share_words
from ...errors import StagewidgetsError
from ...model.contrast import Question
from ...model.risks import event_risk
from ...model.specification import Specification
from ...model.wording import describe_levels
from ..coded_posterior import CodedPosterior
from . import positivity
from .comparison import Comparison, adjusted_for, among_those
from .effect_notes import THIN
from .effect_query import Request
from .groups import select_contexts
from .plans import Plan, lay_out, settings_of
from .scales import SCALES
from .tree_draws import Block


@dataclass(frozen=True, eq=False)
class PlanQuery(Comparison):
    """Two plans, followed from the contexts of the first variable that either sets."""

    plans: tuple[Plan, Plan]
    first: int
    profiles: np.ndarray  # the contexts at `first` from which both can be followed
    left_out: np.ndarray
    restriction: str
    outcome: int
    event: tuple[int, ...]

    @cached_property
    def risks(self) -> np.ndarray:
        """The (chain, draw, 1, 2) risks under the two plans."""
        rows = self.coded.spec.counts.rows(self.first)
        risks = np.empty((*self.tree_draws.shape, 1, 2))
        for block in self.tree_draws.blocks(self.outcome):
            weights = rows[None] if self.estimator == "plugin" else block.bootstrap(rows)
            weights = weights[:, self.profiles, None]
            by_profile = self._by_profile(block)[:, self.profiles]
            risks[block.chain, block.draws, 0] = (weights * by_profile).sum(1) / weights.sum(1)
        return risks

    def _by_profile(self, block: Block) -> np.ndarray:
        """Return (draw, profile, plan) risks, working back from the outcome."""
        tree = self.coded.spec.tree
        probabilities = cache(partial(block.probabilities, plugin=self.estimator == "plugin"))
        risks = []
        for plan in self.plans:
            risk = event_risk(probabilities(self.outcome), self.event, None)
            for depth in reversed(range(self.first, self.outcome)):
                children = tree.children(depth)
                if depth in plan.levels:
                    risk = risk[:, children[np.arange(len(children)), plan.levels[depth]]]
                    continue
                chances = probabilities(depth) * (children >= 0)
                # Written around one branch, so that equal risks stay exactly equal.
                base = risk[:, children.max(axis=1)]
                change = (chances * (risk[:, children] - base[..., None])).sum(axis=2)
                risk = base + change / np.maximum(chances.sum(axis=2), 1e-300)
            risks.append(risk)
        return np.stack(risks, axis=2)

    @property
    def name(self) -> str:
        """What a table calls the effect."""
        return "effect of the plan"

    @property
    def words(self) -> tuple[str, str, str]:
        """The two plans and the event."""
        one, other = (plan.words for plan in self.plans)
        if one == other:
            one, other = f"{one} (first plan)", f"{other} (second plan)"
        return one, other, describe_levels(self.coded.spec.tree, {self.outcome: self.event})

    @property
    def whom(self) -> str:
        """Whom the effect is about; empty for the whole sample."""
        limited = self.coded.spec.counts.rows(self.first)[self.left_out].any()
        return among_those(self.restriction, limited)

    @property
    def adjustment(self) -> str:
        """How the estimate is adjusted."""
        depths = {depth for plan in self.plans for depth in plan.levels}
        names = [self.coded.spec.tree.names[d] for d in range(max(depths)) if d not in depths]
        return f" by the g-formula, {adjusted_for(names)}"

    def cautions(self) -> list[Note]:
        """List where the plans leave the data."""
        spec = self.coded.spec
        if spec.prior_only:
            return []
        notes: list[Note] = []
        thin = bool(spec.table.bands)
        for plan, words in zip(self.plans, self.words, strict=False):
            gaps, scarce = self._support(plan, words)
            notes, thin = notes + gaps, thin or scarce
        if thin:
            advice = "Use fewer variables or levels, or ate() for a single treatment."
            notes.append(Note("thin", THIN.text, advice, leads=True))
        what = "follow both plans"
        return notes + positivity.left_out_notes(
            spec, self.first, self.left_out, self.profiles, what
        )

    def _support(self, plan: Plan, words: str) -> tuple[list[Note], bool]:
        """Send the sample down a plan at its observed rates; see where rows end, or grow scarce."""
        spec, tree = self.coded.spec, self.coded.spec.tree
        contexts, thin, notes = self.profiles, False, []
        shares = spec.counts.rows(self.first)[contexts] * 1.0
        contexts, shares = contexts[shares > 0], shares[shares > 0] / shares.sum()
        for depth in range(self.first, max(plan.levels, default=-1) + 1):
            counts = spec.counts.at(depth)[contexts]
            rates = counts / counts.sum(axis=1, keepdims=True)
            if depth in plan.levels:
                level = plan.levels[depth][contexts]
                rows = counts[np.arange(len(contexts)), level]
                thin |= positivity.are_thin(shares, rows < positivity.FEW_ROWS)
                if share := float(shares[rows == 0].sum()):
                    worst = (shares * (rows == 0)).argmax()
                    text = (
                        f"Positivity: {share_words(share)} of those given {words} reach a step "
                        f"that no row took, such as {tree.describe({depth: level[worst]})} after "
                        f"{tree.context_words(depth, contexts[worst])}. Their risk rests on the "
                        "prior."
                    )
                    advice = "Keep the plan to what the data hold, or merge levels."
                    notes.append(Note("no_comparison", text, advice, {}, share, share >= MUCH))
                rates = np.eye(tree.width(depth))[level] * (rows > 0)[:, None]
            taken = rates > 0
            contexts, shares = (
                tree.children(depth, contexts)[taken],
                (shares[:, None] * rates)[taken],
            )
        return notes, thin


def ask_plans(
    coded: CodedPosterior, plan: Any, other: Any, outcome: Hashable | None, request: Request
) -> PlanQuery:
    """Check two plans, and the request's estimator, event, scale and filter."""
    spec, tree = coded.spec, coded.spec.tree
    settings = {"plan": settings_of(tree, plan, "plan"), "other": settings_of(tree, other, "other")}
    depths = [depth for of_plan in settings.values() for depth in of_plan]
    if not depths:
        raise StagewidgetsError("Both plans are empty. Set a variable in one, as in {'dose': 1}.")
    first, (last, event) = min(depths), _event(spec, max(depths), outcome, request.event)
    starts, restriction = select_contexts(tree, first, request.where, "where")
    one, two = (lay_out(tree, of_plan, first, starts, role) for role, of_plan in settings.items())
    able = one.followed & two.followed
    if not spec.counts.rows(first)[starts[able]].any():
        raise StagewidgetsError(
            f"No rows{restriction and f' with {restriction}'} can follow both plans. "
            "Change a plan, or widen where=."
        )
    estimator = check_choice("estimator", request.estimator, ("posterior", "plugin"))
    scale = check_choice("scale", request.scale, SCALES)
    return PlanQuery(
        coded,
        estimator,
        scale,
        (one, two),
        first,
        starts[able],
        starts[~able],
        restriction,
        last,
        event,
    )


def _event(
    spec: Specification, last_set: int, outcome: Hashable | None, event: Any
) -> tuple[int, tuple[int, ...]]:
    """Return the outcome's depth, by default the fit's or else the last, and the event's level."""
    tree, fitted = spec.tree, spec.question
    depth = fitted.outcome or len(tree) - 1
    if outcome is not None:
        depth = tree.depth_of(outcome, "outcome")
    if depth <= last_set:
        raise StagewidgetsError(
            f"A plan sets {quoted(tree.names[last_set])}, which does not come before the outcome "
            f"{quoted(tree.names[depth])}. Set only earlier variables, or name a later outcome=."
        )
    question = Question(last_set, depth, event=fitted.event if depth == fitted.outcome else None)
    level = question.refine(tree, event=event).implied(tree).event
    if level is None:
        raise StagewidgetsError(
            f"Pass event= for {quoted(tree.names[depth])}, whose levels are "
            f"{listing(tree.levels[depth], 30)}."
        )
    return depth, level
