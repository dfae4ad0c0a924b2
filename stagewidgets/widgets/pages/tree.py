"""The staged tree, the heatmap and the effects, linked by one selection."""

from collections.abc import Hashable, Mapping
from typing import Any

import ipywidgets as w
import pandas as pd
import traitlets
from matplotlib.figure import Figure

from ...data.columns import find_name
from ...errors import StagewidgetsError
from ...plots.graph_parts import EDGE_LABELS, vertex_id, vertex_of
from ...results.tree import StagedTree
from ...workflow.posterior import Posterior
from ..kit import layout, result_charts
from ..kit.branches import Branch, BranchChooser, branch_of, levels_of, words
from ..kit.panel import Explorer, small_picture
from ..kit.views import Chart, Heatmap, Picture

_COMPANIONS = 4
_LISTED_PROFILES = 12


class TreeExplorer(Explorer):
    """The estimated tree beside the co-clustering. Click a vertex or a cell to select it.

    Parameters
    ----------
    posterior : Posterior, optional

    Attributes
    ----------
    selection : dict
        Empty, or the selected `variable` and its `contexts`: one or two row numbers of
        `Posterior.contexts`. Observe it, or change it with `select`.
    """

    selection = traitlets.Dict()

    def __init__(self, posterior: Posterior | None = None) -> None:
        super().__init__()
        self._chooser = BranchChooser()
        losses = [
            ("variation of information", "vi"),
            ("Binder", "binder"),
            ("threshold 0.5", "threshold"),
        ]
        self._loss, self._edges = w.Dropdown(options=losses), w.Dropdown(options=EDGE_LABELS)
        self._kind = w.Dropdown(options=[("staged tree", "tree"), ("chain event graph", "ceg")])
        self._tree, self._heatmap, self._effects = Picture("tree"), Heatmap("linked"), Chart("cate")
        self._details = layout.text("details")
        self._drawn: tuple[Any, ...] = ()
        self._rows: list[int] = []
        self._profiles: list[int] = []
        self._layout_key: Any = None
        self._cate_key: Any = None
        self._on(self._choose_branch, self._chooser.variable, self._chooser.part)
        self._on(self._refresh, self._loss, self._edges, self._kind)
        self._on(self._refresh, self, trait="selection")
        self._on(self._click, self._tree, self._heatmap, self._effects, trait="message")
        controls = layout.strip(
            *self._chooser.fields,
            layout.field("Loss", self._loss, "loss"),
            layout.field("Edge labels", self._edges, "edges"),
            layout.field("Show as", self._kind, "kind"),
        )
        views = layout.columns(
            layout.column(self._tree), layout.column(self._heatmap, self._details)
        )
        self._begin(posterior, controls, views, self._effects)

    @property
    def selected(self) -> pd.DataFrame:
        """The selected contexts, with their levels."""
        if not self.selection:
            return pd.DataFrame()
        return self._shown().contexts(self.selection["variable"]).loc[self.selection["contexts"]]

    @property
    def profile(self) -> dict[Hashable, Any] | None:
        """The confounders' levels in the selected context, if it has them all."""
        if not self.selection or self._shown().treatment is None:
            return None
        levels, confounders = levels_of(self.selected, 0), self._shown().confounders
        return (
            {name: levels[name] for name in confounders}
            if len(levels) >= len(confounders)
            else None
        )

    def select(self, variable: Hashable, *contexts: int | Mapping[Any, Any]) -> None:
        """Select one or two of a variable's contexts, by row number or by their levels."""
        post = self._shown()
        variable = post.order[find_name(variable, post.order, "variable", "the ordered variables")]
        rows = [post.context_number(variable, context) for context in contexts]
        if len(rows) not in (1, 2):
            raise StagewidgetsError(f"Select one context or two; got {len(rows)}.")
        if variable in post.learned:
            with self._quietly():
                self._chooser.show(post, variable, levels_of(post.contexts(variable), rows[0]))
        self.selection = {"variable": variable, "contexts": list(dict.fromkeys(rows))}

    def _offer_choices(self, post: Posterior) -> None:
        self._chooser.offer(post)
        # A selection carries over to a new run of the same tree.
        key = (post.levels, post.order, post.learned, post.overview()["contexts"].tolist())
        if key != self._layout_key:
            self.selection = {}
        self._layout_key = key

    def _choose_branch(self) -> None:
        with self._quietly():
            self._chooser.offer(self._shown())
        self.selection = {}
        self._refresh()

    def _click(self, message: dict[str, Any], buffers: Any) -> None:
        post = self._shown()
        if "vertex" in message:
            depth, context = vertex_of(message["vertex"])
            self.select(post.order[depth], context)
        elif "cell" in message:
            self.select(self._chooser.variable.value, *(self._rows[i] for i in message["cell"]))
        else:
            self.select(post.treatment, self._profiles[message["row"]])

    def _draw_posterior(self, post: Posterior) -> None:
        tree, branch = post.point_estimate(self._loss.value), self._chooser.branch(post)
        selection = self.selection
        drawn = (post, self._loss.value, self._edges.value, self._kind.value, branch.given)
        if drawn != self._drawn:
            self._tree.svg = branch.svg(tree, self._kind.value, edge_labels=self._edges.value)
            self._tree.title = f"Estimated {self._kind.label}"
            self._drawn = drawn
        self._tree.marks = self._marks(post, tree, branch, selection) if selection else {}
        self._rows = branch.contexts.index.tolist()
        chosen = selection["contexts"] if selection.get("variable") == branch.variable else []
        self._heatmap.spec = result_charts.heatmap(
            post.coclustering(branch.variable, given=branch.given).to_numpy(),
            branch.contexts,
            f"Chance of sharing a stage of {branch.variable}",
            tree.stages(branch.variable)[self._rows],
            [self._rows.index(context) for context in chosen if context in self._rows],
        )
        self._details.value = _details(post, tree, selection)
        self._draw_effects(post, branch)

    def _marks(
        self, post: Posterior, tree: StagedTree, shown: Branch, selection: dict[str, Any]
    ) -> dict[str, str]:
        variable, chosen = selection["variable"], selection["contexts"]
        branch, stages = branch_of(post, variable, shown.given), tree.stages(variable)
        vertex = tree.positions(variable) if self._kind.value == "ceg" else range(len(stages))
        first: dict[int, int] = {}
        marks = {}
        for context in branch.contexts.index:
            name = vertex_id(branch.depth, first.setdefault(vertex[context], context))
            if context in chosen:
                marks[name] = "chosen"
            elif len(chosen) == 1 and stages[context] == stages[chosen[0]]:
                marks.setdefault(name, "stage")
        return marks

    def _draw_effects(self, post: Posterior, branch: Branch) -> None:
        """List the effects of the selected profile and its neighbours in the tree."""
        if post.contrast is None:
            self._effects.spec = {}
            return
        profile = self.profile
        where = {name: level for name, level in branch.given.items() if name in post.confounders}
        profiles = branch_of(post, post.treatment, where).contexts
        at = (
            profiles.index.get_indexer([post.context_number(post.treatment, profile)])[0]
            if profile
            else 0
        )
        start = max(min(at - _LISTED_PROFILES // 2, len(profiles) - _LISTED_PROFILES), 0)
        listed = slice(start, start + _LISTED_PROFILES)
        key = (post, where)
        if key != self._cate_key:
            self._cate_key, self._cate = key, post.cate(where=where)
        effects = result_charts.labelled(self._cate, range(len(profiles))[listed])
        self._profiles = profiles.index[listed].tolist()
        title = "Effect in each profile" + f" ({len(effects)} of {len(profiles)})" * (
            len(effects) < len(profiles)
        )
        chosen = None if profile is None else words(profile)
        self._effects.spec = result_charts.ridges(effects, chosen, title, "difference", 0.95) | {
            "axis": self._cate.contrast
        }

    def _picture(self, figure: Figure) -> bytes | None:
        tree = self._shown().point_estimate(self._loss.value)
        return small_picture(tree, self._kind.value, edge_labels=self._edges.value)


def _details(post: Posterior, tree: StagedTree, selection: dict[str, Any]) -> str:
    if not selection:
        return layout.paragraph(
            "Click a vertex or a cell. Drag to pan; Ctrl and the wheel zoom.", "note"
        )
    variable, (context, *other) = selection["variable"], selection["contexts"]
    contexts = post.contexts(variable)
    levels = levels_of(contexts, context)
    counts = post.counts(variable).iloc[context]
    counted = layout.facts({f"{variable} = {level}": count for level, count in counts.items()})
    if variable not in post.learned:
        return (
            layout.paragraph(f"{words(levels)}: the stages of {variable} were not learned.", "lead")
            + counted
        )
    chances = post.companions(variable, levels).to_numpy()
    if other:
        pair = f"({words(levels)}) and ({words(levels_of(contexts, other[0]))})"
        return layout.paragraph(
            f"{pair} share a stage with probability {chances[other[0]]:.2f}.", "lead"
        )
    likeliest = [i for i in (-chances).argsort(kind="stable")[: _COMPANIONS + 1] if i != context][
        :_COMPANIONS
    ]
    companions = pd.DataFrame(
        {
            "context": [words(levels_of(contexts, i)) for i in likeliest],
            "probability": chances[likeliest],
        }
    )
    lead = f"{words(levels)}: stage {tree.stages(variable)[context]} of {variable}"
    return (
        layout.paragraph(lead, "lead")
        + counted
        + layout.table("Likely companions", companions, index=False)
    )
