"""The check of an effect's stages on held-out rows."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...inference.effect_stages import words
from ...inference.effect_stages.check import Checked
from ...inference.effect_stages.query import StageQuery
from ...inference.effects import scales
from .. import html
from ..effect import for_display

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_THIRDS = ("lowest", "middle", "highest")


class EffectStageCheck:
    """The effect among held-out rows, by what was predicted for them; see `EffectStages.check`."""

    def __init__(self, query: StageQuery, checked: Checked) -> None:
        self._query, self._checked = query, checked

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Tabulate the thirds, from the lowest predicted effect to the highest.

        Parameters
        ----------
        prob : float
            The level of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            A row a third: its `rows`, its `predicted` effect, and the `mean`, `lower` and `upper`
            of its doubly robust estimate.
        """
        found, summary = self._checked, scales.summarise(self._checked.draws[None], prob, None)
        columns = {"rows": found.rows, "predicted": found.predicted}
        columns |= {name: summary[name] for name in ("mean", "lower", "upper")}
        table = pd.DataFrame(columns, pd.Index(_THIRDS, name="third"))
        return table.assign(interval=scales.level_name(prob))

    def gap(self, prob: float = 0.95) -> pd.Series:
        """Return the `mean`, `lower` and `upper` of the highest third's effect less the lowest's.

        The interval, at level `prob`, is widened because each fold helped to sort the others.
        """
        gap = self._checked.gap
        return pd.Series(
            [gap.mean(), *scales.interval(gap[None], prob)], ["mean", "lower", "upper"]
        )

    def _verdict(self, prob: float) -> str:
        if self.gap(prob)["lower"] > 0:
            if self._query.variation.probability > 0.5:
                return "Held-out rows confirm that the effect varies."
            return "Held-out rows suggest some variation, although the posterior finds too little."
        if self._query.variation.probability > 0.5:
            return "Held-out rows alone are not enough to confirm that the effect varies."
        return "Held-out rows show no variation either."

    def sentence(self, prob: float = 0.95) -> str:
        """Say whether the thirds differ as predicted, by an interval at level `prob`."""
        gap = words.estimate_words(self._query, self._checked.gap, prob)
        return (
            f"{self._verdict(prob)} From the third predicted to have the lowest effect to that "
            f"predicted to have the highest, the doubly robust estimate changes by {gap}."
        )

    def plot(self, *, prob: float = 0.95, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw each third's prediction, estimate and interval at level `prob`, on `ax`."""
        from ...plots.thirds import thirds_plot

        table, overall = self.summary(prob), self._query.overall
        factor = overall.family.factor
        return thirds_plot(
            [f"{third} third\n{rows:,} rows" for third, rows in table["rows"].items()],
            factor * table["predicted"].to_numpy(),
            factor * table[["mean", "lower", "upper"]].to_numpy(),
            factor * float(np.mean(overall.draws)),
            (self._verdict(prob), overall.family.axis("difference"), scales.level_name(prob)),
            ax,
        )

    def __repr__(self) -> str:
        return f"<EffectStageCheck: {self._verdict(0.95)}>"

    def _repr_html_(self) -> str:
        table = for_display(self.summary().drop(columns="interval"), 0.95)
        return html.display("Check on held-out rows", self.sentence(), table)
