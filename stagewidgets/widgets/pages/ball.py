"""Stepping through a credible ball, beside the estimate at its centre."""

from typing import Any

import ipywidgets as w
import numpy as np
from matplotlib.figure import Figure

from ...base.checks import plural
from ...inference.scales import level_name
from ...plots.graph_parts import vertex_id
from ...results.ball import StageBall
from ...workflow.posterior import Posterior
from ..kit import layout, result_charts
from ..kit.branches import BranchChooser
from ..kit.panel import Explorer
from ..kit.views import Chart, Picture, Slider

_KINDS = {
    "upper": "Upper bound",
    "lower": "Lower bound",
    "horizontal": "Horizontal bound",
    "members": "Most probable member",
}
_MEANINGS = {
    "upper": "the farthest of those with fewest stages",
    "lower": "the farthest of those with most stages",
    "horizontal": "the farthest of all",
    "members": "next in order of probability",
}


class BallExplorer(Explorer):
    """A credible ball's bounds and likeliest members, and the independences that survive.

    Parameters
    ----------
    posterior : Posterior, optional
    """

    def __init__(self, posterior: Posterior | None = None) -> None:
        super().__init__()
        self._chooser = BranchChooser()
        self._level = Slider(value=0.95, min=0.05, percent=True)
        self._loss = w.Dropdown(options=[("variation of information", "vi"), ("Binder", "binder")])
        self._kind = w.Dropdown(options=[(label, kind) for kind, label in _KINDS.items()])
        back, forward = layout.button("Previous"), layout.button("Next")
        self._estimate, self._member = Picture("estimate"), Picture("member")
        self._about, self._statements = layout.text("about"), layout.text("statements")
        self._distances = Chart("distances")
        self._index = 0
        self._drawn: tuple[Any, ...] = ()
        self._known: tuple[Any, StageBall] | None = None
        self._on(
            self._restart,
            self._chooser.variable,
            self._chooser.part,
            self._level,
            self._loss,
            self._kind,
        )
        self._on(lambda: self.step(-1), back)
        self._on(self.step, forward)
        controls = layout.strip(
            *self._chooser.fields,
            layout.field("Level", self._level, "level"),
            layout.field("Loss", self._loss, "loss"),
            layout.field("Show", self._kind, "kind"),
            back,
            forward,
        )
        trees = layout.columns(self._estimate, self._member)
        self._begin(
            posterior,
            controls,
            self._about,
            trees,
            layout.columns(self._distances, self._statements),
        )

    @property
    def ball(self) -> StageBall:
        """The ball that the controls describe."""
        post, choice = self._shown(), self._choice
        known = self._known
        if known is None or known[0] != (post, choice):
            known = self._known = (post, choice), post.credible_ball(*choice)
        return known[1]

    @property
    def partition(self) -> np.ndarray:
        """The partition on show, numbered like the estimate."""
        return self.ball.matched(self._kind.value, self._index)

    @property
    def _choice(self) -> tuple[Any, float, str]:
        return self._chooser.variable.value, round(self._level.value, 2), self._loss.value

    def step(self, by: int = 1) -> None:
        """Show the next partition, going on from each kind to the next."""
        kinds = list(_KINDS)
        kind, index = self._kind.index, self._index + by
        while index < 0:
            kind = (kind - 1) % len(kinds)
            index += len(self.ball.positions(kinds[kind]))
        while index >= (count := len(self.ball.positions(kinds[kind]))):
            kind, index = (kind + 1) % len(kinds), index - count
        with self._quietly():
            self._index = 0  # valid for any kind, should a redraw come in between
            self._kind.index, self._index = kind, index
        self._refresh()

    def _offer_choices(self, post: Posterior) -> None:
        self._chooser.offer(post)
        self._index = 0

    def _restart(self) -> None:
        with self._quietly():
            self._offer_choices(self._shown())
        self._refresh()

    def _draw_posterior(self, post: Posterior) -> None:
        ball, branch, kind, index = (
            self.ball,
            self._chooser.branch(post),
            self._kind.value,
            self._index,
        )
        rows = ball.positions(kind)
        member, moved = rows[index], np.flatnonzero(ball.matched(kind, index) != ball.estimate)
        self._member.svg = branch.svg(ball.tree(kind, index))
        stages = plural(ball.members[member].max() + 1, "stage")
        self._member.title = f"{_KINDS[kind]} {index + 1} of {len(rows):,}: {stages}"
        self._member.marks = self._estimate.marks = {
            vertex_id(branch.depth, c): "moved" for c in moved.tolist()
        }
        self._about.value = layout.paragraph(
            f"The {level_name(ball.prob)} ball holds "
            f"{plural(len(ball.members), 'distinct partition')}. This one, {_MEANINGS[kind]}, has "
            f"{100 * ball.member_frequencies[member]:.3g}% of the draws and "
            f"moves {plural(len(moved), 'context')} (ringed).",
            "lead",
        )
        self._distances.spec = result_charts.distances(ball, ball.member_distances[member])
        if (drawn := (ball, branch.given)) != self._drawn:
            self._estimate.svg = branch.svg(post.point_estimate(ball.loss))
            self._estimate.title = f"Estimate: {plural(ball.estimate.max() + 1, 'stage')}"
            table = post.independences(branch.variable, prob=ball.prob, loss=ball.loss)
            names = {"ball": "holds in", "lacks_data": "lacks data"}
            table = table.drop(columns="kind").rename(columns=names)
            self._statements.value = layout.table(
                "Independence across the ball", table, index=False, max_rows=16
            )
            self._drawn = drawn

    def _picture(self, figure: Figure) -> bytes | None:
        self.ball.plot(ax=figure)
        return None
