"""The two ways to fill the Tree page's views: context by context, and stage by stage."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ....inference.stages.caveats import caveats
from ....model.rule_prior import RulePrior
from ....plots.graphs.vertices import vertex_id
from ....plots.relevance import relevance_chart
from ....results import printed
from ....results.conditional import ConditionalEffects
from ....results.tree import StagedTree
from ....workflow.posterior import Posterior
from ....workflow.posterior.stage_groups import StageGroups
from ....workflow.posterior.stages import coded_posterior
from ...kit import layout, result_charts
from ...kit.branches import Branch, branch_of, levels_of, words
from ...kit.charts import Spec
from ...kit.terms import explained
from . import details

_LISTED_PROFILES = 12


@dataclass(frozen=True, eq=False)
class ByContext:
    """The contexts on one branch, with the effect in each of its profiles."""

    post: Posterior
    tree: StagedTree
    branch: Branch

    def contexts_at(self, cell: Sequence[int]) -> list[int]:
        """Return the contexts in a row and a column of the heatmap."""
        return self.branch.contexts.index[list(cell)].tolist()

    def heatmap(self, chosen: Sequence[int]) -> Spec:
        """Chart the co-clustering."""
        variable, rows = self.branch.variable, self.branch.contexts.index.tolist()
        return result_charts.heatmap(
            self.post.coclustering(variable, given=self.branch.given).to_numpy(),
            self.branch.contexts,
            f"Chance of sharing a stage of {variable}",
            self.tree.stages(variable)[rows],
            [rows.index(context) for context in chosen if context in rows],
        )

    def marks(self, variable: Hashable, chosen: Sequence[int], merged: bool) -> dict[str, str]:
        """Ring the chosen vertices, and one's stage. In a chain event graph some are `merged`."""
        branch, stages = (
            branch_of(self.post, variable, self.branch.given),
            self.tree.stages(variable),
        )
        vertex = self.tree.positions(variable) if merged else range(len(stages))
        first: dict[int, int] = {}
        marks = {}
        for context in branch.contexts.index:
            name = vertex_id(branch.depth, first.setdefault(vertex[context], context))
            if context in chosen:
                marks[name] = "chosen"
            elif len(chosen) == 1 and stages[context] == stages[chosen[0]]:
                marks.setdefault(name, "stage")
        return marks

    def effects(self, profile: Mapping[Hashable, Any] | None) -> tuple[Spec, list[int]]:
        """Chart the effects in a profile and its neighbours, and return those profiles."""
        if self._cate is None:
            return {}, []
        cate, labels = self._cate, self._cate.labels
        chosen = [] if profile is None else [words(dict(profile))]
        at = next((labels.index(label) for label in chosen if label in labels), 0)
        start = max(min(at - _LISTED_PROFILES // 2, len(labels) - _LISTED_PROFILES), 0)
        listed = range(len(labels))[start : start + _LISTED_PROFILES]
        contrast = self.post.contrast or {}
        arms = f"{self.post.treatment} = {contrast['treated']} versus {contrast['control']}"
        title = f"Effect of {arms} in each profile, by the tree alone"
        title += f" ({len(listed)} of {len(labels)})" * (len(listed) < len(labels))
        lacking = self._summary["empty_arm"].iloc[listed].tolist()
        spec = result_charts.ridges(
            cate.effects(listed), chosen, title, "difference", 0.95, lacking
        )
        return spec, [self._profiles[labels[row]] for row in listed]

    @cached_property
    def _where(self) -> dict[Hashable, Any]:
        given = self.branch.given.items()
        return {name: level for name, level in given if name in self.post.confounders}

    @cached_property
    def _cate(self) -> ConditionalEffects | None:
        # On a thin table single profiles say too little; the Effects page has groups of them.
        post = self.post
        spec = coded_posterior(post).spec
        # Nor can the tree alone give effects where it has only a part of what the rows say.
        partial = spec.question.beyond_tree(spec.tree) or caveats(spec.table, spec.question)
        if post.contrast is None or post.is_thin or partial:
            return None
        return post.cate(where=self._where)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        assert self._cate is not None
        return self._cate.summary()

    @cached_property
    def _profiles(self) -> dict[str, int]:
        profiles = branch_of(self.post, self.post.treatment, self._where).contexts
        return {words(levels_of(profiles, i)): row for i, row in enumerate(profiles.index.tolist())}


@dataclass(frozen=True, eq=False)
class ByStage:
    """A whole variable by its estimated stages, with the relevance of its predecessors."""

    post: Posterior
    tree: StagedTree
    variable: Hashable
    grouped: StageGroups

    def contexts_at(self, cell: Sequence[int]) -> list[int]:
        """Return the largest context in a row's group and in a column's."""
        of_context = self.grouped.groups.of_context
        largest = (self.grouped.largest_context(of_context == group) for group in cell)
        return [context for context in largest if context is not None]

    def heatmap(self, chosen: Sequence[int]) -> Spec:
        """Chart the co-clustering."""
        rows = [row for row in self.grouped.groups.of_context[list(chosen)].tolist() if row >= 0]
        title = f"Chance of sharing a stage of {self.variable}"
        return result_charts.heatmap_by_stage(self.grouped, title, rows)

    def marks(
        self, leaves: Mapping[str, int], chosen: Sequence[int], named: Hashable | None
    ) -> dict[str, str]:
        """Ring the leaves of the chosen contexts' stages, or those whose rule has `named` in it."""
        if named is not None:
            condition = self.grouped.condition
            return {leaf: "stage" for leaf, stage in leaves.items() if named in condition(stage)}
        stages = self.grouped.stages[list(chosen)].tolist()
        return {leaf: "chosen" for leaf, stage in leaves.items() if stage in stages}

    def relevance(self, chosen: Sequence[int], named: Hashable | None) -> tuple[Spec, list[Any]]:
        """Chart the most relevant predecessors, and return their names."""
        chart = relevance_chart(self._relevance, self.variable, self.post.treatment)
        if not chart.names:
            return {}, []
        rules = [self.grouped.condition(stage) for stage in self.grouped.stages[list(chosen)]]
        marked = {named, *(name for rule in rules for name in rule)}
        return result_charts.relevance(chart, marked), chart.names

    def details(self, chosen: Sequence[int]) -> str:
        """Describe the selection."""
        return details.of_stages(self.grouped, self.tree, self.variable, chosen)

    @cached_property
    def rules(self) -> str:
        """Under the rule prior, the stages in words, with their rows and their probabilities."""
        if not isinstance(self.post.prior, RulePrior):
            return ""
        said = layout.strong(explained("Each [stage] as a [rule]"))
        said += printed.stage_table(self.post, self.variable, self.post.rules(self.variable))
        if dropped := int(self._relevance.get("screened_out", pd.Series()).sum()):
            words = f"To keep the run short, {dropped} variables were left out of every rule."
            said += layout.paragraph(words, "note")
        return said

    @cached_property
    def _relevance(self) -> pd.DataFrame:
        return self.post.relevance(self.variable)
