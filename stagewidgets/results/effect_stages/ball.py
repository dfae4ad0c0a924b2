"""A credible ball of an effect's stages."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...base.checks import plural
from ...inference.effect_stages.query import StageQuery
from ...inference.effect_stages.rules import Node, Rule
from ...inference.effects.scales import level_name
from ...partitions import CredibleBall, canonical, credible_ball
from ...partitions.ball import BOUNDS
from .. import html
from ..ball import bounds_table, changes_at_bounds, matched_member

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class EffectStageBall(CredibleBall):
    """A `partitions.CredibleBall` of trees. Its items are 1,000 people who stand for everyone."""

    _query: StageQuery
    _drawn: np.ndarray  # (draw, person) stages

    def _changes(self, row: int) -> dict[str, list[Rule]]:
        alike = np.flatnonzero(self.distances == self.member_distances[row])
        draw = alike[(canonical(self._drawn[alike]) == self.members[row]).all(axis=1)][:1]
        variation, before = self._query.variation, self._query.rules
        after = list(Node.of(variation.partitions()[draw], variation.signal.cuts).rules())
        old, new = ({rule.people for rule in rules} for rules in (before, after))
        lost = [rule for rule in before if rule.people not in new]
        return {"lost": lost, "gained": [rule for rule in after if rule.people not in old]}

    def changes(self, kind: str = "upper", index: int = 0) -> pd.DataFrame:
        """List the rules that one member has gained, and those of the tree shown that it has lost.

        Parameters
        ----------
        kind : {"upper", "lower", "horizontal", "members"}
            A bound, or all members by falling frequency.
        index : int
            Which of them.

        Returns
        -------
        DataFrame
            A row a rule: its `change`, "lost" or "gained", the `rule`, and its `rows`.
        """
        query = self._query
        found = [
            (change, rule.words(query.confounders), int(query.counts @ rule.holds(query.codes[0])))
            for change, rules in self._changes(self._row(kind, index)).items()
            for rule in rules
        ]
        return pd.DataFrame(found, columns=["change", "rule", "rows"])

    def summary(self) -> pd.DataFrame:
        """Tabulate the bounds: stages, distance, share of the draws, and rules gained and lost."""
        return bounds_table(self, self._describe)

    def _describe(self, row: int) -> dict[str, Any]:
        return {
            "stages": int(self.members[row].max()) + 1,
            "distance": self.member_distances[row],
            "frequency": self.member_frequencies[row],
            **{change: len(rules) for change, rules in self._changes(row).items()},
        }

    def plot(self, *, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw the tree shown and the first of each bound, as aligned rows of stage colours."""
        from ...plots.ball import stage_bars

        shown = len(self._query.rules)
        rows, labels = [self.estimate], [f"shown: {plural(shown, 'stage')}"]
        for kind in BOUNDS:
            rows.append(matched_member(self, row := self._row(kind, 0), shown))
            labels.append(f"{kind}: {plural(self.members[row].max() + 1, 'stage')}")
        return stage_bars(np.array(rows), np.ones(len(self.estimate)), labels, self._title, ax)

    @property
    def _title(self) -> str:
        return f"{level_name(self.prob)} credible ball of the effect's stages"

    def _repr_html_(self) -> str:
        text = (
            f"It holds {self.mass:.1%} of the draws, in {plural(len(self.members), 'tree')}"
            f", within {self.radius:.3f} ({self.loss}) of the one shown."
        )
        changes = changes_at_bounds(self, self.changes)
        return html.display(self._title, text, self.summary(), *changes)


def ball_of_stages(
    query: StageQuery, people: np.ndarray, drawn: np.ndarray, prob: float
) -> EffectStageBall:
    """Find the ball, from some people's codes and their (draw, person) stages."""
    shown = query.stage_of(people)
    ball = vars(replace(credible_ball(drawn, shown, prob), estimate=shown))
    return EffectStageBall(**ball, _query=query, _drawn=drawn)
