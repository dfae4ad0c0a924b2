"""A credible ball of one variable's stages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..base.checks import check_count, plural
from ..inference.coded_posterior import CodedPosterior, model_with
from ..inference.contradictions import shown_dependence
from ..inference.effects.scales import level_name
from ..inference.priors.staging import Stages
from ..inference.stages.caveats import unweighted
from ..inference.stages.table import rule_table
from ..model.coded_tree import NO_RULE
from ..partitions import CredibleBall, canonical, match_labels
from ..partitions.ball import BOUNDS
from . import html, printed
from .tree import StagedTree, staged_tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LISTED_BOUNDS = 9


@dataclass(frozen=True, eq=False, repr=False)
class StageBall(CredibleBall):
    """A `partitions.CredibleBall` whose partitions can be seen as trees."""

    _coded: CodedPosterior
    _depth: int

    def matched(self, kind: str = "upper", index: int = 0) -> np.ndarray:
        """Return one partition with its stages numbered, and so coloured, like the estimate's.

        Parameters
        ----------
        kind : {"upper", "lower", "horizontal", "members"}
            A bound, or all members by falling frequency.
        index : int
            Which of them.

        Returns
        -------
        ndarray of int
            It differs from `estimate` at the contexts that moved.
        """
        return matched_member(self, self._row(kind, index), self._stage_count(self._centre))

    def tree(self, kind: str = "upper", index: int = 0) -> StagedTree:
        """Return the point estimate with this variable's stages replaced by `matched`.

        A stage that both have keeps its mark and its colour, so the numbers may have gaps.
        """
        coded, stages = self._coded, self._stages(self._row(kind, index))
        matched = self.matched(kind, index)
        member = (
            Stages(matched) if stages.boxes is None else _renumbered(stages, matched, self._centre)
        )
        estimates = {depth: coded.estimate(depth, self.loss) for depth in coded.spec.learned}
        model = model_with(coded.spec, estimates | {self._depth: member})
        return staged_tree(model, depends=partial(shown_dependence, coded))

    def changes(self, kind: str = "upper", index: int = 0) -> pd.DataFrame:
        """List the rules that one member has gained, and those of the estimate that it has lost.

        Parameters
        ----------
        kind, index
            As for `matched`.

        Returns
        -------
        DataFrame
            A row a rule: its `change`, "lost" or "gained", and the columns of `Posterior.rules`.
        """
        stages = self._centre, self._stages(self._row(kind, index))
        before, after = map(self._rules, stages)
        # Two trees may word one rule in different orders.
        old, new = (
            table["rule"] if of.boxes is None else pd.Series(map(bytes, of.boxes))
            for table, of in zip((before, after), stages, strict=True)
        )
        changed = {"lost": before[~old.isin(new)], "gained": after[~new.isin(old)]}
        return pd.concat(changed, names=["change"]).reset_index("change").reset_index(drop=True)

    def summary(self) -> pd.DataFrame:
        """Tabulate the bounds: their stages, distance, share of the draws and partition.

        Under the rule prior, also how many rules each has `gained` and `lost`; see `changes`.
        """
        return bounds_table(self, self._describe)

    def _describe(self, row: int) -> dict[str, Any]:
        stages = self._stages(row)
        facts = {
            "stages": self._stage_count(stages),
            "distance": self.member_distances[row],
            "frequency": self.member_frequencies[row],
            "partition": self.members[row].tolist(),
        }
        if stages.boxes is None or self._centre.boxes is None:
            return facts
        before, after = (set(map(bytes, of)) for of in (self._centre.boxes, stages.boxes))
        return facts | {"gained": len(after - before), "lost": len(before - after)}

    @property
    def _centre(self) -> Stages:
        return self._coded.estimate(self._depth, self.loss)

    def _stages(self, row: int) -> Stages:
        """Return a member; under the rule prior, with the rules of its most probable draw."""
        if self._centre.boxes is None:
            return Stages(self.members[row])
        staging = self._coded.stagings[self._depth]
        alike = np.flatnonzero(self.distances == self.member_distances[row])
        for draw in alike[np.argsort(-staging.log_posterior.ravel()[alike], kind="stable")]:
            stages = staging.drawn(*divmod(int(draw), staging.log_posterior.shape[1]))
            if np.array_equal(canonical(stages.labels), self.members[row]):
                break
        return stages

    @staticmethod
    def _stage_count(stages: Stages) -> int:
        return int(stages.labels.max()) + 1 if stages.boxes is None else len(stages.boxes)

    def _rules(self, stages: Stages) -> pd.DataFrame:
        return rule_table(model_with(self._coded.spec, {self._depth: stages}), self._depth, 0.95)

    def plot(self, *, per_bound: int = 3, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw the estimate and the bounds as aligned rows of stage colours.

        Parameters
        ----------
        per_bound : int
            The most partitions to draw of each bound.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Axes
        """
        from ..plots.ball import bounds_figure

        rows = [self.estimate]
        labels = [f"estimate: {plural(self._stage_count(self._centre), 'stage')}"]
        for kind in BOUNDS:
            shares = self.frequencies(kind)
            for index, share in enumerate(shares[: check_count("per_bound", per_bound)]):
                rows.append(self.matched(kind, index))
                which = f" {index + 1} of {len(shares)}" if len(shares) > 1 else ""
                stages = plural(self._stage_count(self._stages(self._row(kind, index))), "stage")
                labels.append(f"{kind}{which}: {stages}, {100 * share:.3g}% of draws")
        counts = self._coded.spec.counts
        return bounds_figure(counts, self._depth, np.array(rows), labels, self._title, ax)

    def plot_distances(self, *, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw the draws' distances from the estimate on `ax`, with the radius."""
        from ..plots.ball import distance_histogram

        return distance_histogram(self, self._title, ax)

    @property
    def _title(self) -> str:
        name, table = self._coded.spec.tree.names[self._depth], self._coded.spec.table
        return f"{level_name(self.prob)} credible ball of {name}{unweighted(table)}"

    def _repr_html_(self) -> str:
        text = (
            f"Radius {self.radius:.3f} ({self.loss}) around an estimate with "
            f"{plural(self._stage_count(self._centre), 'stage')}. It holds {self.mass:.1%} of the "
            f"draws, in {plural(len(self.members), 'distinct partition')}."
        )
        summary = self.summary()
        summary = summary if len(self.estimate) <= 32 else summary.drop(columns="partition")
        first = summary.groupby("bound", sort=False).head(_LISTED_BOUNDS // len(BOUNDS))
        parts = [text, summary if len(summary) <= _LISTED_BOUNDS else first]
        if len(summary) > _LISTED_BOUNDS:
            parts.append(html.note(f"See summary() for all {len(summary):,} bounds."))
        if self._centre.boxes is not None:
            parts += changes_at_bounds(self, self.changes)
        return html.display(self._title, *parts)


def matched_member(ball: CredibleBall, row: int, stages: int) -> np.ndarray:
    """Return a member numbered like the estimate, which has `stages` stages."""
    found = match_labels(ball.members[row], ball.estimate)
    # Matching numbers the estimate's stages by first appearance, which rules are not.
    return np.concatenate([pd.unique(ball.estimate), stages + np.arange(found.max() + 1)])[found]


def bounds_table(ball: CredibleBall, describe: Callable[[int], dict[str, Any]]) -> pd.DataFrame:
    """Tabulate what `describe` says of each row of `members` that is a bound."""
    rows = {
        (kind, index): describe(row)
        for kind in BOUNDS
        for index, row in enumerate(ball.positions(kind))
    }
    labels = pd.MultiIndex.from_tuples(rows, names=["bound", "index"])
    return pd.DataFrame(list(rows.values()), labels)


def changes_at_bounds(ball: CredibleBall, changes: Callable[[str], pd.DataFrame]) -> list[str]:
    """Show the `changes` at the first bound of each kind; of a member that is several, once."""
    kinds_of: dict[int, list[str]] = {}
    for kind in BOUNDS:
        kinds_of.setdefault(ball.positions(kind)[0], []).append(kind)
    parts: list[str] = []
    for kinds in kinds_of.values():
        if len(changed := changes(kinds[0])):
            parts.append(f"Rules lost and gained at the first {' and '.join(kinds)} bound:")
            parts.append(printed.changed_rules(changed))
    return parts


def _renumbered(stages: Stages, wanted: np.ndarray, centre: Stages) -> Stages:
    """Give each rule its contexts' `wanted` number; if it has none, its old number or a new."""
    assert stages.boxes is not None
    assert centre.boxes is not None
    own = {bytes(box): number for number, box in enumerate(centre.boxes)}
    numbers = np.array([own.get(bytes(box), -1) for box in stages.boxes])
    numbers[stages.labels] = wanted
    numbers[numbers < 0] = max(len(own), numbers.max() + 1) + np.arange((numbers < 0).sum())
    boxes = np.full((numbers.max() + 1, stages.boxes.shape[1]), NO_RULE, stages.boxes.dtype)
    boxes[numbers] = stages.boxes
    return Stages(wanted, boxes)
