"""The staged tree, the heatmap and the effects, linked by one selection."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd
import traitlets
from matplotlib.figure import Figure

from ....data.columns import find_name
from ....errors import StagewidgetsError
from ....model.rule_prior import RulePrior
from ....plots.graphs.compact import stage_of_leaf
from ....plots.graphs.look import COLOURS, EDGE_LABELS
from ....plots.graphs.vertices import vertex_of
from ....plots.palette import stage_mark
from ....workflow.posterior import Posterior
from ....workflow.posterior.stage_groups import StageGroups
from ...kit import layout, parts
from ...kit.branches import BranchChooser, is_large, levels_of
from ...kit.panel import Explorer, small_picture
from ...kit.terms import explained
from ...kit.views import Chart, Heatmap, Picture
from . import details
from .linked import ByContext, ByStage

_KINDS = {"staged tree": "tree", "compact tree": "compact", "chain event graph": "ceg"}
_LOSSES = {"variation of information": "vi", "Binder": "binder", "threshold 0.5": "threshold"}
_REMEMBERED = 4
_ABOUT_CONTEXTS = (
    "Each vertex is a [context], and those of one colour form a [stage]. The heatmap is their "
    "[co-clustering]. Each [profile] has an effect of its own."
)
_ABOUT_STAGES = (
    "The compact tree branches only where the [stage] changes, so each leaf reads as a [rule] and "
    "stands for many [contexts]. The heatmap is the [co-clustering], and the bars each variable's "
    "[relevance]. Stages miss small effects, so they do not measure the treatment's."
)


class TreeExplorer(Explorer):
    """The estimated tree beside the co-clustering. Click a vertex or a cell to select it.

    A variable with over 64 contexts is shown by stage: as a compact tree, with its rules and the
    relevance of its predecessors. A click on a leaf then selects the stage's largest context.

    Parameters
    ----------
    posterior : Posterior, optional

    Attributes
    ----------
    selection : dict
        Empty, or the selected `variable` and its `contexts`: one or two row numbers of
        `Posterior.contexts`. Observe it, or change it with `select` or `select_stage`.
    """

    selection = traitlets.Dict()

    def __init__(self, posterior: Posterior | None = None) -> None:
        super().__init__()
        self._chooser = BranchChooser()
        self._kind = parts.Dropdown(options=list(_KINDS.items()))
        self._loss = parts.Dropdown(options=list(_LOSSES.items()))
        self._edges, self._colour = (
            parts.Dropdown(options=EDGE_LABELS),
            parts.Dropdown(options=COLOURS),
        )
        self._tree, self._heatmap = Picture("tree"), Heatmap("linked")
        self._effects, self._relevance = Chart("cate"), Chart("relevance")
        self._about, self._details = layout.text("about"), layout.text("details")
        self._rules = layout.text("rules")
        self._fillers: dict[Any, ByContext | ByStage] = {}
        self._drawn: tuple[Any, ...] = ()
        self._rows: list[Any] = []  # of the chart on show: profiles, or predecessors
        self._named: Hashable | None = None
        self._layout_key: Any = None
        self._large = False
        self._on(self._choose_branch, self._chooser.variable, self._chooser.part)
        self._on(self._choose_kind, self._kind)
        self._on(self._refresh, self._loss, self._edges, self._colour)
        self._on(self._selected, self, trait="selection")
        self._on(self._click, self._tree, self._heatmap, self._effects, trait="message")
        self._on(self._click_variable, self._relevance, trait="message")
        self._loss_field = layout.field("Loss", self._loss, "loss")
        self._edges_field = layout.field("Edge labels", self._edges, "edges")
        controls = layout.strip(
            *self._chooser.fields,
            layout.field("Show as", self._kind, "kind"),
            layout.field("Colour by", self._colour, "colour"),
            self._edges_field,
            self._loss_field,
        )
        views = layout.columns(
            self._tree, layout.column(self._heatmap, self._details).add_class("sw-beside")
        )
        below = layout.columns(self._rules, self._relevance)
        self._begin(posterior, controls, views, self._about, self._effects, below)

    @property
    def selected(self) -> pd.DataFrame:
        """The selected contexts, with their levels."""
        if not self.selection:
            return pd.DataFrame()
        return self._shown().contexts(self.selection["variable"]).loc[self.selection["contexts"]]

    @property
    def stage(self) -> int | None:
        """The estimated stage of the first selected context."""
        if not self.selection:
            return None
        stages = self._shown().point_estimate(self._loss.value).stages(self.selection["variable"])
        return int(stages[self.selection["contexts"][0]])

    @property
    def profile(self) -> dict[Hashable, Any] | None:
        """The confounders' levels in the selected context, if it has them all.

        In the compact tree, only those that the selected stage's rule names.
        """
        if not self.selection or (post := self._shown()).treatment is None:
            return None
        filler, chosen = self._filler(post), self._chosen()
        if isinstance(filler, ByStage) and chosen:
            rule = filler.grouped.condition(filler.grouped.stages[chosen[0]])
            return {name: level for name, level in rule.items() if name in post.confounders}
        levels = levels_of(self.selected, 0)
        whole = len(levels) >= len(post.confounders)
        return {name: levels[name] for name in post.confounders} if whole else None

    def select(self, variable: Hashable, *contexts: int | Mapping[Any, Any]) -> None:
        """Select one or two of a variable's contexts, by row number or by their levels."""
        post = self._shown()
        variable = post.order[find_name(variable, post.order, "variable", "the ordered variables")]
        rows = [post.context_number(variable, context) for context in contexts]
        if len(rows) not in (1, 2):
            raise StagewidgetsError(f"Select one context or two; got {len(rows)}.")
        if variable in post.learned:
            with self._quietly():
                self._chooser.variable.value = variable
                self._offer_branches(post)
                if self._kind.value != "compact":
                    self._chooser.show(post, variable, levels_of(post.contexts(variable), rows[0]))
        self.selection = {"variable": variable, "contexts": list(dict.fromkeys(rows))}

    def select_stage(self, variable: Hashable, stage: int) -> None:
        """Select the largest context of one of a variable's estimated stages."""
        grouped = StageGroups(self._shown(), variable, self._loss.value)
        if (context := grouped.largest_context(grouped.stages == stage)) is None:
            raise StagewidgetsError(
                f"No context of {variable} in these data is in stage {stage_mark(stage)}."
            )
        self.select(variable, context)

    def _offer_choices(self, post: Posterior) -> None:
        self._fillers, self._named = {}, None
        self._chooser.offer_variables(post)
        words = ("stage", "risk or mean") if post.is_measured else COLOURS
        layout.offer(self._colour, list(zip(words, COLOURS, strict=True)))
        self._offer_branches(post)
        # A selection carries over to a new run of the same tree.
        key = (post.levels, post.order, post.learned, post.overview()["contexts"].tolist())
        if key != self._layout_key:
            self.selection = {}
        self._layout_key = key

    def _offer_branches(self, post: Posterior) -> None:
        """Start a large variable in the compact tree, and offer parts only of the others."""
        large = is_large(post, self._chooser.variable.value)
        if large != self._large:
            self._large, self._kind.value = large, "compact" if large else "tree"
        compact = self._kind.value == "compact"
        self._chooser.offer(post, whole=compact)
        layout.show(self._edges_field, not compact)
        layout.show(self._loss_field, not isinstance(post.prior, RulePrior))

    def _choose_kind(self) -> None:
        with self._quietly():
            self._offer_branches(self._shown())
        self._selected()

    def _choose_branch(self) -> None:
        self.selection = {}
        self._choose_kind()

    def _selected(self) -> None:
        self._named = None
        self._refresh()

    def _chosen(self) -> list[int]:
        """Return the selected contexts, if they are of the variable on show."""
        selection = self.selection
        shown = selection and selection["variable"] == self._chooser.variable.value
        return selection["contexts"] if shown else []

    def _filler(self, post: Posterior) -> ByContext | ByStage:
        variable, loss = self._chooser.variable.value, self._loss.value
        compact = self._kind.value == "compact"
        key = (post, variable, loss, None if compact else self._chooser.part.label)
        if (filler := self._fillers.get(key)) is None:
            tree = post.point_estimate(loss)
            if compact:
                filler = ByStage(post, tree, variable, StageGroups(post, variable, loss))
            else:
                filler = ByContext(post, tree, self._chooser.branch(post))
            self._fillers = dict([*self._fillers.items(), (key, filler)][-_REMEMBERED:])
        return filler

    def _click(self, message: dict[str, Any], buffers: Any) -> None:
        post, variable = self._shown(), self._chooser.variable.value
        if "cell" in message:
            self.select(variable, *self._filler(post).contexts_at(message["cell"]))
        elif "row" in message:
            self.select(post.treatment, self._rows[message["row"]])
        elif leaf := stage_of_leaf(message["vertex"]):
            self.select_stage(variable, leaf[1])
        else:
            depth, context = vertex_of(message["vertex"])
            self.select(post.order[depth], context)

    def _click_variable(self, message: dict[str, Any], buffers: Any) -> None:
        named, before = self._rows[message["row"]], self._named
        self.selection = {}
        self._named = None if named == before else named
        self._refresh()

    def _draw_posterior(self, post: Posterior) -> None:
        selection, chosen, named = self.selection, self._chosen(), self._named
        variable, contexts = selection.get("variable"), selection.get("contexts", [])
        filler = self._filler(post)
        self._draw_tree(filler)
        if isinstance(filler, ByStage):
            self._tree.marks = filler.marks(dict(self._tree.leaves()), chosen, named)
            self._relevance.spec, self._rows = filler.relevance(chosen, named)
            self._rules.value = filler.rules
        else:
            merged = self._kind.value == "ceg"
            self._tree.marks = filler.marks(variable, contexts, merged) if selection else {}
            self._effects.spec, self._rows = filler.effects(self.profile)
        self._heatmap.spec = filler.heatmap(chosen)
        if isinstance(filler, ByStage) and chosen:
            self._details.value = filler.details(chosen)
        elif selection:
            self._details.value = details.of_contexts(post, filler.tree, variable, contexts)
        else:
            self._details.value = details.hint(isinstance(filler, ByStage))

    def _draw_tree(self, filler: ByContext | ByStage) -> None:
        kind, options = self._kind.value, self._options
        if (drawn := (filler, kind, options)) == self._drawn:
            return
        if isinstance(filler, ByStage):
            self._tree.svg = filler.tree.to_svg(kind, **options)
            self._effects.spec = {}
        else:
            self._tree.svg = filler.branch.svg(filler.tree, kind, **options)
            self._relevance.spec, self._rules.value = {}, ""
        layout.set_class(self, "by-stage", isinstance(filler, ByStage))
        about = _ABOUT_STAGES if isinstance(filler, ByStage) else _ABOUT_CONTEXTS
        self._about.value = layout.paragraph(explained(about), "caption")
        self._tree.title, self._drawn = f"Estimated {self._kind.label}", drawn

    @property
    def _options(self) -> dict[str, Any]:
        edges = {} if self._kind.value == "compact" else {"edge_labels": self._edges.value}
        return {"variable": self._chooser.variable.value, "colour": self._colour.value} | edges

    def _picture(self, figure: Figure) -> bytes | None:
        tree = self._shown().point_estimate(self._loss.value)
        return small_picture(tree, self._kind.value, **self._options)
