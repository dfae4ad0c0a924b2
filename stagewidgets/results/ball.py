"""A credible ball of one variable's stages."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..base.checks import check_count, plural
from ..errors import StagewidgetsError
from ..inference.coded_posterior import model_with
from ..inference.scales import level_name
from ..inference.staging import Stages
from ..model.specification import Specification
from ..partitions import CredibleBall, match_labels
from ..partitions.ball import BOUNDS
from . import html
from .tree import StagedTree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class StageBall(CredibleBall):
    """A `partitions.CredibleBall` whose partitions can be seen as trees."""

    _spec: Specification
    _depth: int
    _estimates: Callable[[], dict[int, Stages]]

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
        rows = self.positions(kind)
        if check_count("index", index, 0) >= len(rows):
            raise StagewidgetsError(
                f"index runs from 0 to {len(rows) - 1} for {kind}; got {index}."
            )
        return match_labels(self.members[rows[index]], self.estimate)

    def tree(self, kind: str = "upper", index: int = 0) -> StagedTree:
        """Return the point estimate with this variable's stages replaced by `matched`."""
        stages = self._estimates() | {self._depth: Stages(self.matched(kind, index))}
        return StagedTree._of(model_with(self._spec, stages))

    def summary(self) -> pd.DataFrame:
        """Tabulate the bounds: their stages, distance, share of the draws and partition."""
        rows = {
            (kind, index): (
                int(self.members[row].max()) + 1,
                self.member_distances[row],
                self.member_frequencies[row],
                self.members[row].tolist(),
            )
            for kind in BOUNDS
            for index, row in enumerate(self.positions(kind))
        }
        labels = pd.MultiIndex.from_tuples(rows, names=["bound", "index"])
        columns = ["stages", "distance", "frequency", "partition"]
        return pd.DataFrame(list(rows.values()), index=labels, columns=columns)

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
        from ..plots.ball import colour_rows
        from ..plots.heatmap import block_labels

        rows, labels = [self.estimate], [f"estimate: {plural(self.estimate.max() + 1, 'stage')}"]
        for kind in BOUNDS:
            shares = self.frequencies(kind)
            for index, share in enumerate(shares[: check_count("per_bound", per_bound)]):
                rows.append(self.matched(kind, index))
                which = f" {index + 1} of {len(shares)}" if len(shares) > 1 else ""
                stages = plural(len(set(rows[-1])), "stage")
                labels.append(f"{kind}{which}: {stages}, {100 * share:.3g}% of draws")
        blocks = block_labels(self._spec.tree, self._depth, np.arange(len(self.estimate)))
        return colour_rows(np.array(rows), labels, blocks, f"{self._title}; dots: moved", ax)

    def plot_distances(self, *, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw the draws' distances from the estimate on `ax`, with the radius."""
        from ..plots.ball import distance_histogram

        return distance_histogram(self, self._title, ax)

    @property
    def _title(self) -> str:
        return f"{level_name(self.prob)} credible ball of {self._spec.tree.names[self._depth]}"

    def _repr_html_(self) -> str:
        text = (
            f"Radius {self.radius:.3f} ({self.loss}) around an estimate with "
            f"{plural(self.estimate.max() + 1, 'stage')}. It holds {self.mass:.1%} of the draws, "
            f"in {plural(len(self.members), 'distinct partition')}."
        )
        summary = self.summary()
        summary = summary if len(self.estimate) <= 32 else summary.drop(columns="partition")
        return html.display(self._title, text, summary)
