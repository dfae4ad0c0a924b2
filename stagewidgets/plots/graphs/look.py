"""The choices that every drawing of a tree takes, and the colours that follow from them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...inference.stages.readings import Mean, Reading, chance_of, readings, stage_figures
from ...model.coded_tree import CodedTree
from ..palette import blend, stage_colour

EDGE_LABELS = ("level", "count", "probability")
COLOURS = ("stage", "risk")
UNCOLOURED = "#ffffff"
# ColorBrewer's yellow to red, which darkens steadily, so it survives printing in grey.
_RISK_COLOURS = ("#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026")


@dataclass(frozen=True)
class RiskScale:
    """Evenly spaced round probabilities or means, from the lightest colour to the darkest."""

    ticks: tuple[float, ...]
    of_means: bool = False

    @classmethod
    def around(cls, risks: np.ndarray, reading: Reading, steps: int = 6) -> "RiskScale":
        """Choose at most `steps` round steps that cover the risks."""
        from matplotlib.ticker import MaxNLocator

        risks, of_means = risks[~np.isnan(risks)], isinstance(reading, Mean)
        low, high = (float(risks.min()), float(risks.max())) if len(risks) else (0.0, 1.0)
        if high - low < 1e-6 and not of_means:
            low, high = 0.0, 1.0
        elif high == low:
            low, high = low - (abs(low) or 1) / 10, high + (abs(high) or 1) / 10
        ticks = np.round(MaxNLocator(steps, steps=[1, 2, 5, 10]).tick_values(low, high), 12)
        return cls(tuple(float(tick) for tick in ticks if of_means or 0 <= tick <= 1), of_means)

    def label(self, tick: float) -> str:
        """Write a tick."""
        return f"{tick + 0:,.10g}" if self.of_means else f"{100 * tick:g}%"

    def share(self, risk: float) -> float:
        """Return how far along the scale a risk lies, from 0 to 1."""
        return float(np.interp(risk, (self.ticks[0], self.ticks[-1]), (0, 1)))

    def colour(self, risk: float) -> str:
        """Return a risk's colour."""
        return blend(_RISK_COLOURS, self.share(risk))


@dataclass(frozen=True)
class Look:
    """How to draw. `depth` is the variable of the compact tree, and of colours by risk."""

    depth: int
    level: int | None = None
    by_risk: bool = False
    edge_labels: str = "level"
    highlight: Collection[tuple[int, int]] = ()
    legend: bool = True
    notes: tuple[str, ...] = ()
    leaves: bool = True

    def readings(self, model: CodedTree, depth: int) -> list[Reading]:
        """Return the figures to write of a variable's stages, the chief one first."""
        if depth == self.depth and self.level is not None:
            return [chance_of(model, depth, self.level)]
        return readings(model, depth)


class Colouring:
    """The colours of the vertices in one drawing: by stage, or one variable's by risk."""

    def __init__(self, model: CodedTree, look: Look) -> None:
        self._model, self._depth = model, look.depth
        self.scale: RiskScale | None = None
        if look.by_risk:
            reading = look.readings(model, look.depth)[0]
            self._risks = reading.value(stage_figures(model, look.depth))
            labels = model.labels[look.depth]
            # The prior's guess for a stage without rows is not a risk, and would stretch the scale.
            seen = labels if model.counts is None else labels[model.counts.rows(look.depth) > 0]
            self._known = np.bincount(seen, minlength=len(self._risks)) > 0
            self._known &= ~np.isnan(self._risks)
            self.scale = RiskScale.around(self._risks[self._known], reading)

    def fill(self, depth: int, stage: int) -> str:
        """Return the colour of a stage's vertices."""
        if self.scale is None:
            return stage_colour(stage) if depth in self._model.staged else UNCOLOURED
        if depth == self._depth and self._known[stage]:
            return self.scale.colour(self._risks[stage])
        return UNCOLOURED
