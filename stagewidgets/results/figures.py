"""The figures of a posterior."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..base.checks import check_choice, quoted
from ..data.columns import find_names
from ..errors import StagewidgetsError
from ..inference.coded_posterior import CodedPosterior, model_with
from ..inference.contradictions import shown_dependence
from ..inference.effects.asking import Request, ask, traces_of
from ..inference.effects.balance import balance_table, propensity_table, weighting_query
from ..inference.effects.curves import curves_for
from ..inference.effects.notes.positivity import compared_arms
from ..inference.effects.whom.groups import select_contexts
from ..inference.priors.staging import Stages
from ..inference.stages.caveats import unweighted
from ..inference.stages.context_groups import (
    ContextGroups,
    group_coclustering,
    groups_by_levels,
    groups_by_stage,
)
from ..inference.stages.relevance import relevance_table
from ..inference.stages.table import stage_table
from ..model.coded_tree import CodedTree
from ..model.counts import pool
from ..plots.labels import context_labels
from ..plots.palette import stage_mark
from .conditional import MAX_PLOTTED, most_populous
from .graph import Graph
from .tree import staged_tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_READABLE_STAGES = 64
_POOLED_LEAVES = 16


def is_scattered(coded: CodedPosterior, depth: int) -> bool:
    """Say whether a variable has so many stages that the long search for them is not worth it."""
    staging = coded.stagings[depth]
    return not staging.exact and staging.stage_counts().min() > _READABLE_STAGES


class Figures:
    """``post.plot``. Each plot is drawn on `ax`, or on a new figure, and returns the axes.

    A figure with several panels takes as many axes, or one to divide.
    """

    def __init__(self, coded: CodedPosterior) -> None:
        self._coded = coded

    def coclustering(
        self,
        variable: Hashable | None = None,
        *,
        by: Any = None,
        order: str | None = None,
        loss: str = "vi",
        given: Mapping[Hashable, Any] | None = None,
        ax: "Axes | Figure | None" = None,
    ) -> "Axes":
        """Draw the probability that each pair of contexts shares a stage.

        More than 64 contexts are grouped by estimated stage, or if those too are many, as in the
        compact tree. A cell is then the chance that a row from each group share a stage.

        Parameters
        ----------
        variable : name, optional
            A learned variable; by default the outcome.
        by : name or list of names, optional
            Group the contexts by these predecessors.
        order : {"tree", "stage"}, optional
            Draw single contexts, up to the largest 1,024: in tree order, or by estimated stage.
        loss : {"vi", "binder", "threshold"}
            Which point estimate colours the strips.
        given : mapping, optional
            Draw only contexts with these levels.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Axes
        """
        from ..plots import heatmap

        if order is not None and check_choice("order", order, ("tree", "stage")) and by is not None:
            raise StagewidgetsError("by= groups contexts and order= draws each. Give only one.")
        spec = self._coded.spec
        depth, tree = spec.learned_depth(variable), spec.tree
        contexts, restriction = select_contexts(tree, depth, given, "given")
        title = f"Co-clustering of {tree.names[depth]}{restriction and f', given {restriction}'}"
        title += unweighted(spec.table)
        rows = np.zeros(tree.size(depth), dtype=np.int64)
        rows[contexts] = spec.counts.rows(depth)[contexts]
        crowded = order is None and len(contexts) >= heatmap.GROUPED_FROM and rows.any()
        if by is not None or crowded:
            groups, how = self._groups(depth, by, rows, loss)
            together = group_coclustering(self._coded.stagings[depth], groups, rows)
            blocks = [
                (i, i + 1, text) for i, text in enumerate(_group_labels(groups, with_rows=True))
            ]
            return heatmap.coclustering_heatmap(together, groups.stages, blocks, title + how, ax)
        largest, note = most_populous(rows[contexts], heatmap.MAX_CONTEXTS)
        contexts, stages = contexts[largest], self._coded.estimate(depth, loss).labels
        if order == "stage":
            contexts = contexts[np.argsort(stages[contexts], kind="stable")]
        if order == "stage" and len(contexts) > heatmap.NAMED:
            blocks = [
                (a, b, stage_mark(stages[contexts[a]])) for a, b in heatmap.runs(stages[contexts])
            ]
        else:
            blocks = heatmap.block_labels(tree, depth, contexts)
        together = self._coded.stagings[depth].coclustering(contexts)
        return heatmap.coclustering_heatmap(together, stages[contexts], blocks, title + note, ax)

    def compact(self, variable: Hashable | None = None, **options: Any) -> Graph:
        """Draw one variable's estimated stages as a compact tree, estimating no others.

        Parameters
        ----------
        variable : name, optional
            A learned variable; by default the outcome.
        **options
            Those of `StagedTree.draw`.

        Returns
        -------
        Graph
            If every MCMC draw has over 64 stages, none are estimated: the leaves pool contexts.
        """
        spec = self._coded.spec
        depth, notes = spec.learned_depth(variable), []
        if is_scattered(self._coded, depth):
            fewest = self._coded.stagings[depth].stage_counts().min()
            notes = [f"Every draw has {fewest:,} stages or more, so here each context is a stage."]
            options = {"max_leaves": _POOLED_LEAVES} | options
        depends = partial(shown_dependence, self._coded)
        tree = staged_tree(self._model(depth, "vi"), notes, depends=depends)
        return tree.draw("compact", variable=spec.tree.names[depth], **options)

    def relevance(
        self, variable: Hashable | None = None, *, ax: "Axes | Figure | None" = None
    ) -> "Axes":
        """Draw the predecessors that matter most to a variable; see `Posterior.relevance`."""
        from ..plots.relevance import relevance_bars

        spec, names = self._coded.spec, self._coded.spec.tree.names
        depth, treatment = spec.learned_depth(variable), spec.question.treatment
        table = relevance_table(self._coded, depth)
        if table["share"].isna().all():
            raise StagewidgetsError(
                f"{quoted(names[depth])} has no predecessor whose relevance can be judged. "
                "Choose a later variable."
            )
        whose = f"{names[depth]}{unweighted(spec.table)}"
        return relevance_bars(table, whose, None if treatment is None else names[treatment], ax)

    def trace(self, quantities: str | Sequence[str] | None = None, *, ax: Any = None) -> np.ndarray:
        """Draw traces by chain: of `quantities`, named as in `diagnostics`, or of all."""
        from ..plots.traces import trace_panels

        traces = traces_of(self._coded)
        if quantities is not None:
            names = list(traces)
            chosen = find_names(quantities, names, "quantities", "the traces")
            traces = {names[i]: traces[names[i]] for i in chosen}
        return trace_panels(traces, ax)

    def overlap(self, *, by: Any = None, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw how each profile's rows divide between the arms.

        More than 40 profiles are grouped as in the treatment's compact tree, which sets apart
        those who seldom get an arm.

        Parameters
        ----------
        by : name or list of names, optional
            Group the profiles by these confounders.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Axes
        """
        from ..plots.inputs import overlap_bars

        spec, tree = self._coded.spec, self._coded.spec.tree
        depth, arms = spec.question.roles()[0], compared_arms(spec)
        counts, how = spec.counts.at(depth)[:, arms], ""
        if by is None and tree.size(depth) <= MAX_PLOTTED:
            labels = context_labels(tree, depth, range(len(counts)))
        else:
            groups, how = self._groups(depth, by, counts.sum(axis=1), "vi")
            counts = pool(groups.of_context + 1, counts, len(groups.rows) + 1)[1:]
            labels = _group_labels(groups, with_rows=False)
        table = pd.DataFrame(counts, columns=[tree.describe({depth: arm}) for arm in arms])
        return overlap_bars(table, labels, f"Overlap of the arms{how}", ax)

    def balance(
        self,
        *,
        treated: Any = None,
        control: Any = None,
        population: str = "all",
        learner: Any = None,
        ax: "Axes | Figure | None" = None,
    ) -> "Axes":
        """Draw each confounder's imbalance before and after weighting; see `Posterior.balance`."""
        from ..plots.balance import balance_dots

        request = Request(treated=treated, control=control, population=population, learner=learner)
        return balance_dots(balance_table(weighting_query(self._coded, request)), ax)

    def propensities(
        self,
        *,
        treated: Any = None,
        control: Any = None,
        learner: Any = None,
        ax: "Axes | Figure | None" = None,
    ) -> "Axes":
        """Draw the propensities of each arm's rows; see `Posterior.propensities`."""
        from ..plots.balance import propensity_bars

        request = Request(treated=treated, control=control, learner=learner)
        query = weighting_query(self._coded, request)
        return propensity_bars(propensity_table(query), query.words[:2], ax)

    def curves(
        self,
        times: Any = None,
        *,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        population: Any = "all",
        where: Mapping[Hashable, Any] | None = None,
        learner: Any = None,
        prob: float = 0.95,
        crude: bool = True,
        ax: "Axes | Figure | None" = None,
    ) -> "Axes":
        """Draw two arms' risks over time, with the numbers at risk; see `Posterior.curves`.

        `times` are where those numbers are printed. With `crude` false, only adjusted risks show.
        """
        from ..plots.curves import risk_curves

        request = Request(None, treated, control, event, "difference", population, where, learner)
        return risk_curves(curves_for(ask(self._coded, request), times, prob), crude, ax)

    def covariates(
        self, variable: Hashable | None = None, *, loss: str = "vi", ax: Any = None
    ) -> np.ndarray:
        """Draw the mean and sd of each continuous covariate in a variable's estimated stages."""
        from ..plots.inputs import covariate_panels

        spec = self._coded.spec
        if not spec.table.covariates:
            raise StagewidgetsError(
                "This fit has no continuous covariates. See Prior(covariates=)."
            )
        depth = spec.learned_depth(variable)
        model = model_with(spec, {depth: self._coded.estimate(depth, loss)})
        table = stage_table(model, depth, 0.95)
        chosen, note = most_populous(table["rows"].to_numpy())
        name = f"{spec.tree.names[depth]}{note}"
        return covariate_panels(table.iloc[chosen], spec.table.covariates, name, ax)

    def _model(self, depth: int, loss: str) -> CodedTree:
        """Estimate one variable's stages, unless they would be too many to show."""
        spec = self._coded.spec
        if depth in spec.learned and not is_scattered(self._coded, depth):
            return model_with(spec, {depth: self._coded.estimate(depth, loss)})
        return model_with(spec, {depth: Stages(np.arange(spec.tree.size(depth)))})

    def _groups(
        self, depth: int, by: Any, rows: np.ndarray, loss: str
    ) -> tuple[ContextGroups, str]:
        """Group the contexts that have `rows` for a figure, and say how, for its title."""
        from ..plots.heatmap import MAX_GROUPS

        spec, names = self._coded.spec, self._coded.spec.tree.names
        if not rows.any():
            raise StagewidgetsError("These contexts have no rows to group. Leave out by=.")
        if by is None:
            groups = groups_by_stage(self._model(depth, loss), depth, rows, MAX_GROUPS)
            return groups, ", by estimated stage" if groups.stages.min() >= 0 else ", in groups"
        chosen = find_names(by, names[:depth], "by", f"the variables before {quoted(names[depth])}")
        groups, count = groups_by_levels(spec.tree, depth, chosen, rows, MAX_GROUPS)
        return groups, f" (the {MAX_GROUPS} largest groups of {count:,})" * (count > MAX_GROUPS)


def _group_labels(groups: ContextGroups, with_rows: bool) -> list[str]:
    from ..plots.canvas import two_lines

    labels = []
    for words, stage, rows in zip(groups.words, groups.stages, groups.rows, strict=True):
        name = ": ".join(filter(None, [stage_mark(stage) if stage >= 0 else "", words]))
        labels.append(two_lines(name + f" (n = {rows:,.0f})" * with_rows))
    return labels
