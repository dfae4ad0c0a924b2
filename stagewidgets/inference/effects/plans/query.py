"""Two treatment plans compared by the g-formula, which is a walk down the tree (Robins 1986)."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from ....adjustment.robust.bootstrap import Bootstrap
from ....base.checks import check_choice, listing, quoted
from ....base.notes import MUCH, Note, share_words
from ....errors import StagewidgetsError
from ....model.contrast import Question
from ....model.risks import event_risk
from ....model.rule_prior import RulePrior
from ....model.specification import Specification
from ....model.wording import describe_levels
from ...coded_posterior import CodedPosterior
from ..asking import Request
from ..comparison import Comparison, adjusted_for, among_those
from ..notes import positivity
from ..notes.method import design_words
from ..rows.families import Family
from ..rows.sample import sample_of
from ..tree.draws import Block
from ..tree.estimators import ESTIMATORS
from ..whom.groups import select_contexts
from .layout import Plan, lay_out, settings_of
from .robust import Step, robust_risks

_DRAWS_FOR_MEANS = 50
_SINGLE = "For a single treatment, ate() adjusts in full."
_FEWER = "Use fewer variables or levels, or ate() for a single treatment."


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
    unseen: int | None  # the outcome's level that means missing, unless that is the event

    @cached_property
    def risks(self) -> np.ndarray:
        """The (chain, draw, 1, 2) risks under the two plans."""
        if self.estimator == "doubly_robust":
            return self._robust_risks().reshape(*self.tree_draws.shape, 1, 2)
        rows, plugin = self.spec.counts.rows(self.first), self.estimator == "plugin"
        risks = np.empty((*self.tree_draws.shape, 1, 2))
        for block in self.tree_draws.blocks(self.outcome):
            weights = (rows[None] if plugin else block.bootstrap(rows))[:, self.profiles, None]
            by_profile = np.stack([walk[self.first] for walk in self._walks(block, plugin)], axis=2)
            weighted = weights * by_profile[:, self.profiles]
            risks[block.chain, block.draws, 0] = weighted.sum(1) / weights.sum(1)
        return risks

    def _walks(self, block: Block, plugin: bool) -> Iterator[dict[int, np.ndarray]]:
        """Yield each plan's (draw, context) risks by depth, working back from the outcome."""
        tree = self.spec.tree
        probabilities = cache(partial(block.probabilities, plugin=plugin))
        for plan in self.plans:
            risks = {self.outcome: event_risk(probabilities(self.outcome), self.event, self.unseen)}
            for depth in reversed(range(self.first, self.outcome)):
                risk, children = risks[depth + 1], tree.children(depth)
                if depth in plan.levels:
                    risks[depth] = risk[:, children[np.arange(len(children)), plan.levels[depth]]]
                    continue
                chances = probabilities(depth) * (children >= 0)
                # Written around one branch, so that equal risks stay exactly equal.
                base = risk[:, children.max(axis=1)]
                change = (chances * (risk[:, children] - base[..., None])).sum(axis=2)
                risks[depth] = base + change / np.maximum(chances.sum(axis=2), 1e-300)
            yield risks

    def _robust_risks(self) -> np.ndarray:
        """Return (draw, plan) risks."""
        sample, draws, cell = self.sample, self.tree_draws, self.sample.rows.cell
        context = cache(lambda depth: self.spec.counts.context_of_cell[depth][cell])
        outcome, plans = sample.levels(self.outcome), []
        block = next(replace(draws, most=_DRAWS_FOR_MEANS).blocks(self.outcome))
        for plan, risks in zip(self.plans, self._walks(block, plugin=True), strict=True):
            taken = {} if self.unseen is None else {self.outcome: outcome != self.unseen}
            for depth in sorted(plan.levels, reverse=True):
                taken[depth] = sample.levels(depth) == plan.levels[depth][context(depth)]
            plans.append([Step(context(d), took, risks[d].mean(0)) for d, took in taken.items()])
        records = np.flatnonzero(np.isin(context(self.first), self.profiles))
        bootstrap = Bootstrap(draws.seed, records, int(np.prod(draws.shape)))
        return robust_risks(sample.design, records, np.isin(outcome, self.event), plans, bootstrap)

    @property
    def family(self) -> Family:
        """A plan's outcome has levels, whatever the fit's own is."""
        return Family(self.sample)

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
        return one, other, describe_levels(self.spec.tree, {self.outcome: self.event})

    @property
    def whom(self) -> str:
        """Whom the effect is about; empty for the whole sample."""
        limited = self.spec.counts.rows(self.first)[self.left_out].any()
        return among_those(self.restriction, limited)

    @property
    def _adjusted(self) -> list[int]:
        """The depths that precede a set variable, and are not set themselves."""
        depths = {depth for plan in self.plans for depth in plan.levels}
        return [depth for depth in range(max(depths)) if depth not in depths]

    @property
    def adjustment(self) -> str:
        """How the estimate is adjusted."""
        names = [self.spec.tree.names[depth] for depth in self._adjusted]
        design = design_words(self.sample) if self.estimator == "doubly_robust" else ""
        return f" by the g-formula, {adjusted_for(names)}{design and f', with {design}'}"

    @property
    def assumptions(self) -> list[str]:
        """What is assumed of missing outcomes."""
        if self.unseen is None:
            return []
        rows = self.spec.counts.at(self.outcome)[:, self.unseen].sum()
        return [
            f"It assumes that those who lack {self.spec.tree.names[self.outcome]} ({rows:,}) fared "
            "like others with the same history."
        ]

    def cautions(self) -> list[Note]:
        """List what the estimate cannot adjust for, and where the plans leave the data."""
        spec = self.spec
        if spec.prior_only:
            return []
        notes, thin = [note for note in spec.table.notices if note.leads], False
        notes += self._coarse_notes() + self._tree_notes()
        for plan, words in zip(self.plans, self.words, strict=False):
            gaps, scarce = self._support(plan, words)
            notes, thin = notes + gaps, thin or scarce
        if thin:
            text = (
                "The table is thin: too few rows follow the plans in each context, so the effect "
                "may be biased, and its interval too narrow."
            )
            notes.append(Note("thin", text, _FEWER, leads=True))
        what = "follow both plans"
        return notes + positivity.left_out_notes(
            spec, self.first, self.left_out, self.profiles, what
        )

    def _coarse_notes(self) -> list[Note]:
        """Name the confounders that the tree's contexts hold only in part."""
        table, notes = self.spec.table, []
        said = {n for note in table.notices if note.kind == "gap_category" for n in note.columns}
        coarse = [table.names[d] for d in self._adjusted if d in table.bands or d in table.pooled]
        gaps = [table.names[d] for d in self._adjusted if d in table.gaps]
        if coarse:
            text = (
                f"A plan is adjusted for {listing(coarse)} only in a few bands or groups, so some "
                "confounding is left, and the interval does not allow for that."
            )
            notes.append(Note("thin", text, _SINGLE, leads=True, columns=tuple(coarse)))
        if gaps := [name for name in gaps if name not in said]:
            text = f"For a plan a gap in {listing(gaps)} is a level, which biases the effect."
            notes.append(Note("gap_category", text, _SINGLE, leads=True, columns=tuple(gaps)))
        return notes

    def _tree_notes(self) -> list[Note]:
        """Say why the tree's own estimate may miss, if it is the one asked for."""
        if self.estimator == "doubly_robust":
            return []
        advice = 'estimator="doubly_robust" allows for that.'
        remedy, texts = {"estimator": "doubly_robust"}, {}
        if isinstance(self.spec.prior, RulePrior):
            texts["rules_drop_causes"] = (
                "Rules leave out weak causes, so the tree's estimate may be biased, and its "
                "interval too narrow."
            )
        if design := design_words(self.sample):
            texts["unweighted"] = f"The tree's estimate ignores the {design}."
        return [Note(kind, text, advice, remedy, leads=True) for kind, text in texts.items()]

    def _support(self, plan: Plan, words: str) -> tuple[list[Note], bool]:
        """Send the sample down a plan at its observed rates; see where rows end, or grow scarce."""
        spec, tree = self.spec, self.spec.tree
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
            contexts = tree.children(depth, contexts)[taken]
            shares = (shares[:, None] * rates)[taken]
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
    first, (last, event, unseen) = min(depths), _event(spec, max(depths), outcome, request.event)
    starts, restriction = select_contexts(tree, first, request.where, "where")
    one, two = (lay_out(tree, of_plan, first, starts, role) for role, of_plan in settings.items())
    able = one.followed & two.followed
    if not spec.counts.rows(first)[starts[able]].any():
        raise StagewidgetsError(
            f"No rows{restriction and f' with {restriction}'} can follow both plans. "
            "Change a plan, or widen where=."
        )
    estimator = _estimator(spec, request.estimator)
    scale = Family(sample_of(coded)).check_scale(request.scale)
    return PlanQuery(
        coded,
        estimator,
        scale,
        plans=(one, two),
        first=first,
        profiles=starts[able],
        left_out=starts[~able],
        restriction=restriction,
        outcome=last,
        event=event,
        unseen=unseen,
    )


def _estimator(spec: Specification, asked: str | None) -> str:
    if asked is None:
        rules, design = isinstance(spec.prior, RulePrior), spec.table.collection.has_design
        robust = (rules or design or spec.question_first) and not spec.prior_only
        return "doubly_robust" if robust else "posterior"
    if check_choice("estimator", asked, ESTIMATORS) == "doubly_robust" and spec.prior_only:
        raise StagewidgetsError(
            "The doubly robust estimate needs rows, and a fit of the prior alone uses none. "
            "Pass estimator='posterior'."
        )
    return asked


def _event(
    spec: Specification, last_set: int, outcome: Hashable | None, event: Any
) -> tuple[int, tuple[int, ...], int | None]:
    """Return the outcome's depth, by default the fit's or the last; its event; and its gap."""
    tree, fitted = spec.tree, spec.question
    depth = fitted.outcome or len(tree) - 1
    if outcome is not None:
        depth = tree.depth_of(outcome, "outcome")
    if depth <= last_set:
        raise StagewidgetsError(
            f"A plan sets {quoted(tree.names[last_set])}, which does not come before the outcome "
            f"{quoted(tree.names[depth])}. Set only earlier variables, or name a later outcome=."
        )
    if depth == fitted.outcome and (reason := fitted.beyond_tree(tree)):
        remedy = (
            "cut the outcome into levels first, with sw.band"
            if fitted.measured
            else "fit without time=, on an outcome that is known for everyone"
        )
        raise StagewidgetsError(
            f"plan_effect follows the tree, which cannot give this effect, as {reason}. Use ate() "
            f"for a single treatment, or {remedy}."
        )
    question = Question(last_set, depth, event=fitted.event if depth == fitted.outcome else None)
    question = replace(question.of_table(spec.table), censored=None)
    level = question.refine(tree, event=event).implied(tree).event
    if level is None:
        raise StagewidgetsError(
            f"Pass event= for {quoted(tree.names[depth])}, whose levels are "
            f"{listing(tree.levels[depth], 30)}."
        )
    return depth, level, None if question.unseen in level else question.unseen
