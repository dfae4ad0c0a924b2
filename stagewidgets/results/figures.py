"""The figures of a posterior."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.checks import check_choice
from ..data.columns import find_names
from ..errors import StagewidgetsError
from ..inference.coded_posterior import CodedPosterior, model_with
from ..inference.effect_query import traces_of
from ..inference.populations import select_contexts
from ..inference.positivity import overlap
from ..inference.stages import stage_table
from .conditional import most_populous

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Figures:
    """``post.plot``. Each method draws on `ax`, or on a new figure, and returns the axes.

    A figure with several panels takes as many axes, or one to divide.
    """

    def __init__(self, coded: CodedPosterior) -> None:
        self._coded = coded

    def coclustering(
        self,
        variable: Hashable | None = None,
        *,
        order: str = "tree",
        loss: str = "vi",
        given: Mapping[Hashable, Any] | None = None,
        ax: "Axes | Figure | None" = None,
    ) -> "Axes":
        """Draw the probability that each pair of contexts shares a stage.

        Parameters
        ----------
        variable : name, optional
            A learned variable; by default the outcome.
        order : {"tree", "stage"}
            Keep the contexts in tree order, or group them by estimated stage.
        loss : {"vi", "binder", "threshold"}
            Which point estimate colours the strips.
        given : mapping, optional
            Draw only contexts with these levels. Of more than 1,024, the largest are drawn.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Axes
        """
        from ..plots import heatmap

        check_choice("order", order, ("tree", "stage"))
        spec = self._coded.spec
        depth, tree = spec.learned_depth(variable), spec.tree
        contexts, restriction = select_contexts(tree, depth, given, "given")
        largest, note = most_populous(spec.counts.rows(depth)[contexts], heatmap.MAX_CONTEXTS)
        contexts, stages = contexts[largest], self._coded.estimate(depth, loss).labels
        if order == "stage":
            contexts = contexts[np.argsort(stages[contexts], kind="stable")]
        if order == "stage" and len(contexts) > heatmap.NAMED:
            blocks = [
                (a, b, f"stage {stages[contexts[a]]}") for a, b in heatmap.runs(stages[contexts])
            ]
        else:
            blocks = heatmap.block_labels(tree, depth, contexts)
        title = f"Co-clustering of {tree.names[depth]}{restriction and f', given {restriction}'}"
        together = self._coded.stagings[depth].coclustering(contexts)
        return heatmap.coclustering_heatmap(together, stages[contexts], blocks, title + note, ax)

    def trace(self, quantities: str | Sequence[str] | None = None, *, ax: Any = None) -> np.ndarray:
        """Draw traces by chain: of `quantities`, named as in `diagnostics`, or of all."""
        from ..plots.traces import trace_panels

        traces = traces_of(self._coded)
        if quantities is not None:
            names = list(traces)
            chosen = find_names(quantities, names, "quantities", "the traces")
            traces = {names[i]: traces[names[i]] for i in chosen}
        return trace_panels(traces, ax)

    def overlap(self, *, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw how each profile's rows divide between the arms."""
        from ..plots.inputs import overlap_bars

        spec = self._coded.spec
        table, depth = overlap(spec), spec.question.roles()[0]
        chosen, note = most_populous(table["share"].to_numpy())
        labels = [spec.tree.context_words(depth, profile) for profile in chosen]
        return overlap_bars(table.iloc[chosen, :-2], labels, f"Overlap of the arms{note}", ax)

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
