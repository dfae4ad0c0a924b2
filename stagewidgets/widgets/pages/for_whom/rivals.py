"""The other trees in the credible ball of an effect's stages."""

from ....base.checks import plural
from ....inference.effects.scales import level_name
from ....partitions.ball import BOUNDS
from ....results import printed
from ....results.effect_stages import EffectStages
from ....results.effect_stages.ball import EffectStageBall
from ...kit import layout, parts, result_charts
from ...kit.terms import explained
from ...kit.views import Chart, Slider

_LISTED_BOUNDS = 3
_LISTED_MEMBERS = 5
_BOUNDS = (
    "A bound is a tree that lies farthest from the one shown: of those with fewest stages "
    "(upper), of those with most (lower), or of all (horizontal)."
)


class Rivals:
    """Controls and views of the ball. Display `box`, and call `show` after each change."""

    def __init__(self) -> None:
        self.level, self.member = Slider(value=0.95, min=0.05, percent=True), parts.Dropdown()
        self.ball: EffectStageBall | None = None
        self.about, self.changes = layout.text("about"), layout.text("changes")
        self.distances = Chart("distances")
        self._of: tuple[EffectStages, float] | None = None
        controls = layout.strip(
            layout.field("Level", self.level, "level"),
            layout.field("Compare with", self.member, "rival"),
        )
        self.box = layout.column(
            parts.HTML(layout.strong("Other credible trees")),
            controls,
            self.about,
            layout.columns(
                self.changes,
                layout.column(self.distances, layout.caption(_BOUNDS)),
            ),
        )

    def show(self, stages: EffectStages) -> None:
        """Show the member that the controls ask for."""
        of = stages, round(self.level.value, 2)
        if self.ball is None or of != self._of:
            self.ball, self._of = stages.credible_ball(of[1]), of
            options, distances = _members(self.ball), self.ball.member_distances
            others = (
                at for _, at in options if distances[self.ball.positions(at[0])[at[1]]] > 1e-9
            )
            layout.offer(self.member, options, next(others, None))
        ball, (kind, index) = self.ball, self.member.value
        row, changes = ball.positions(kind)[index], ball.changes(kind, index)
        lost = int((changes["change"] == "lost").sum())
        replaces = f"replaces {plural(lost, 'rule')} with {len(changes) - lost}"
        about = explained(
            "The {} [credible ball] holds {}. This one has {}% of the draws, and {}.",
            level_name(ball.prob),
            plural(len(ball.members), "distinct tree"),
            f"{100 * ball.member_frequencies[row]:.3g}",
            replaces if len(changes) else "is the tree shown",
        )
        self.about.value = layout.paragraph(about)
        self.changes.value = printed.changed_rules(changes)
        self.distances.spec = result_charts.distances(ball, ball.member_distances[row])


def _members(ball: EffectStageBall) -> list[tuple[str, tuple[str, int]]]:
    """Name the first few of each bound, and the most probable members."""
    options = []
    for kind in (*BOUNDS, "members"):
        is_bound = kind in BOUNDS
        rows = ball.positions(kind)[: _LISTED_BOUNDS if is_bound else _LISTED_MEMBERS]
        for index, row in enumerate(rows):
            name = f"{kind.capitalize()} bound" if is_bound else "Most probable"
            number = f" {index + 1}" * (len(rows) > 1)
            stages = plural(int(ball.members[row].max()) + 1, "stage")
            options.append((f"{name}{number}: {stages}", (kind, index)))
    return options
