"""Stepping through a credible ball, beside the estimate at its centre."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from ...base.checks import plural
from ...errors import StagewidgetsError
from ...inference.effects.scales import level_name
from ...model.rule_prior import RulePrior
from ...plots.graphs.vertices import vertex_id
from ...results import printed
from ...results.ball import StageBall
from ...results.tree import StagedTree
from ...workflow.posterior import Posterior
from ...workflow.posterior.ball_levels import BallLevels
from ..kit import layout, parts, result_charts
from ..kit.branches import BranchChooser, branch_of, is_large
from ..kit.panel import Explorer
from ..kit.terms import explained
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
_ROUNDING = 1e-9


class BallExplorer(Explorer):
    """A credible ball's bounds and likeliest members, and the independences that survive.

    A large variable is shown as compact trees, and under the rule prior each member is also given
    as the rules that it gains and loses.

    Parameters
    ----------
    posterior : Posterior, optional
    """

    def __init__(self, posterior: Posterior | None = None) -> None:
        super().__init__()
        self._chooser = BranchChooser()
        self._level = Slider(value=0.95, min=0.05, percent=True)
        self._loss = parts.Dropdown(
            options=[("variation of information", "vi"), ("Binder", "binder")]
        )
        self._kind = parts.Dropdown(options=[(label, kind) for kind, label in _KINDS.items()])
        back, forward = layout.button("Previous"), layout.button("Next")
        self._estimate, self._member = Picture("estimate"), Picture("member")
        self._about, self._statements = layout.text("about"), layout.text("statements")
        self._distances, self._changes = Chart("distances"), layout.text("changes")
        self._compact = False
        self._index, self._opening = 0, True
        self._measured: tuple[Any, BallLevels] | None = None
        self._judged: StageBall | None = None
        self._drawn: tuple[Any, ...] = ()
        self._known: tuple[Any, StageBall] | None = None
        self._on(self._reopen, self._chooser.variable)
        self._on(self._restart, self._level, self._loss, self._kind)
        self._on(lambda: self.step(-1), back)
        self._on(self.step, forward)
        controls = layout.strip(
            self._chooser.fields[0],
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
            self._changes,
            trees,
            layout.columns(self._distances, self._statements),
        )

    @property
    def ball(self) -> StageBall:
        """The ball that the controls describe."""
        post, choice = self._shown(), self._choice
        known = self._known
        if known is None or known[0] != (post, choice):
            known = self._known = (post, choice), self._levels(post).ball(choice[1])
        return known[1]

    @property
    def partition(self) -> np.ndarray:
        """The partition on show, numbered like the estimate."""
        return self.ball.matched(*self._place)

    @property
    def _place(self) -> tuple[str, int]:
        """The kind on show, and which of them. A new ball opens on one that is not the estimate."""
        ball = self.ball
        with self._lock, self._quietly():
            if self._opening and self._kind.value in ("upper", "members"):
                self._kind.value, self._index = _first_change(ball, self._kind.value)
            self._opening = False
            return self._kind.value, self._index

    @property
    def _choice(self) -> tuple[Any, float, str]:
        return self._chooser.variable.value, round(self._level.value, 2), self._loss.value

    def _levels(self, post: Posterior) -> BallLevels:
        key, measured = (post, self._chooser.variable.value, self._loss.value), self._measured
        if measured is None or measured[0] != key:
            measured = self._measured = key, BallLevels(*key)
        return measured[1]

    def step(self, by: int = 1) -> None:
        """Show the next partition, going on from each kind to the next."""
        kinds = list(_KINDS)
        shown, index = self._place
        kind, index = kinds.index(shown), index + by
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
        self._chooser.offer_variables(post)
        self._compact = is_large(post, self._chooser.variable.value)
        self._index, self._opening = 0, True

    def _reopen(self) -> None:
        with self._quietly():
            self._offer_choices(self._shown())
        self._refresh()

    def _restart(self) -> None:
        self._shown()
        with self._lock:
            self._index, self._opening = 0, self._kind.value == "members"
        self._refresh()

    def _draw_posterior(self, post: Posterior) -> None:
        try:
            ball = self.ball
        except StagewidgetsError:
            self._clear()
            raise
        variable, (kind, index) = self._chooser.variable.value, self._place
        estimate, tree = post.point_estimate(ball.loss), ball.tree(kind, index)
        rows = ball.positions(kind)
        if (drawn := (post, variable, ball.loss)) != self._drawn:
            self._estimate.svg, self._drawn = self._svg(post, estimate), drawn
            self._estimate.title = f"Estimate: {_stage_count(post, estimate, variable)}"
        differs = ball.member_distances[rows[index]] > _ROUNDING
        self._member.svg = self._svg(post, tree) if differs else ""
        stages = _stage_count(post, tree, variable)
        self._member.title = f"{_KINDS[kind]} {index + 1} of {len(rows):,}: {stages}"
        change = self._ring(post, ball, estimate, tree)
        about = explained(
            "The {} [credible ball] holds {} distinct [partitions] of the [contexts] into "
            "[stages]. This one, {}, has {}% of the draws and {}.",
            level_name(ball.prob),
            f"{len(ball.members):,}",
            _MEANINGS[kind],
            f"{100 * ball.member_frequencies[rows[index]]:.3g}",
            f"{change} (ringed)" if differs else "is the estimate itself",
        )
        self._distances.spec = result_charts.distances(ball, ball.member_distances[rows[index]])
        self._about.value = layout.paragraph(about, "lead")
        if ball is not self._judged:
            table = self._levels(post).independences(ball)
            self._statements.value, self._judged = _statements(table), ball

    def _clear(self) -> None:
        """Leave nothing of another ball, to be taken for this one."""
        self._estimate.svg = self._member.svg = ""
        self._about.value = self._changes.value = self._statements.value = ""
        self._distances.spec, self._drawn, self._judged = {}, (), None

    def _svg(self, post: Posterior, tree: StagedTree) -> str:
        variable = self._chooser.variable.value
        if self._compact:
            return tree.to_svg("compact", variable=variable)
        return branch_of(post, variable, {}).svg(tree)

    def _ring(
        self, post: Posterior, ball: StageBall, estimate: StagedTree, tree: StagedTree
    ) -> str:
        """Ring what differs between the two trees, and say it in words."""
        variable, kind, index = self._chooser.variable.value, self._kind.value, self._index
        moved = np.flatnonzero(ball.matched(kind, index) != ball.estimate)
        words, self._changes.value = f"moves {plural(len(moved), 'context')}", ""
        if isinstance(post.prior, RulePrior):
            changes = ball.changes(kind, index)
            self._changes.value = _changes(changes)
            if self._compact:
                lost = int((changes["change"] == "lost").sum())
                words = f"replaces {plural(lost, 'rule')} with {len(changes) - lost}"
        if not self._compact:
            depth = post.order.index(variable)
            marks = {vertex_id(depth, context): "moved" for context in moved.tolist()}
            self._member.marks = self._estimate.marks = marks
            return words
        before, after = estimate.stages(variable), tree.stages(variable)
        for picture, own, other in ((self._estimate, before, after), (self._member, after, before)):
            changed = _changed_stages(own, other)
            picture.marks = {leaf: "moved" for leaf, stage in picture.leaves() if stage in changed}
        return words

    def _picture(self, figure: Figure) -> bytes | None:
        self.ball.plot(ax=figure)
        return None


def _first_change(ball: StageBall, kind: str) -> tuple[str, int]:
    """Keep to an upper bound that is not the estimate; else take the likeliest such member."""
    differ = ball.member_distances > _ROUNDING
    if (kind == "upper" and differ[ball.positions(kind)[0]]) or not differ.any():
        return kind, 0
    return "members", int(differ.argmax())


def _changed_stages(own: np.ndarray, other: np.ndarray) -> set[int]:
    """Return the stages of one partition whose contexts are not exactly one stage of the other."""
    pairs = np.unique(own.astype(np.int64) * (int(other.max()) + 1) + other)
    ours, theirs = np.divmod(pairs, int(other.max()) + 1)
    return set(ours[(np.bincount(ours)[ours] > 1) | (np.bincount(theirs)[theirs] > 1)].tolist())


def _stage_count(post: Posterior, tree: StagedTree, variable: Hashable) -> str:
    ruled = isinstance(post.prior, RulePrior)  # a rule may have no contexts in these data
    return plural(
        len(tree.stage_table(variable) if ruled else np.unique(tree.stages(variable))), "stage"
    )


def _changes(changes: pd.DataFrame) -> str:
    if changes.empty:
        return ""
    title = explained("[Rules] that this partition loses and gains")
    return layout.strong(title) + printed.changed_rules(changes)


def _statements(table: pd.DataFrame) -> str:
    key = "a ⊥ b | c: once c is known, b tells nothing more about a."
    if "screened_out" in table:
        key += " Variables that were left out of every rule are taken on trust."
    shown = Markup(printed.independence_table(table)) + layout.paragraph(key, "caption")
    return layout.strong("Independence across the ball") + shown
