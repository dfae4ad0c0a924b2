"""The choices that every drawing of a tree takes, and the colours that follow from them."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..model.coded_tree import CodedTree
from .palette import stage_colour

EDGE_LABELS = ("level", "count", "probability")
COLOURS = ("stage", "risk")
UNCOLOURED = "#ffffff"
_MOST_LEVELS = 4
# ColorBrewer's yellow to red, which darkens steadily, so it survives printing in grey.
_RISK_COLOURS = ("#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026")


@dataclass(frozen=True)
class RiskScale:
    """Evenly spaced round probabilities, from the lightest colour to the darkest."""

    ticks: tuple[float, ...]

    @classmethod
    def around(cls, risks: np.ndarray, steps: int = 6) -> "RiskScale":
        """Choose at most `steps` round steps that cover the risks."""
        from matplotlib.ticker import MaxNLocator

        low, high = (float(risks.min()), float(risks.max())) if len(risks) else (0.0, 1.0)
        if high - low < 1e-6:
            low, high = 0.0, 1.0
        ticks = np.round(MaxNLocator(steps, steps=[1, 2, 5, 10]).tick_values(low, high), 12)
        return cls(tuple(float(tick) for tick in ticks if 0 <= tick <= 1))

    def share(self, risk: float) -> float:
        """Return how far along the scale a risk lies, from 0 to 1."""
        return float(np.interp(risk, (self.ticks[0], self.ticks[-1]), (0, 1)))

    def colour(self, risk: float) -> str:
        """Return a risk's colour."""
        channels = np.array([list(bytes.fromhex(colour[1:])) for colour in _RISK_COLOURS]).T
        stops = np.linspace(0, 1, len(_RISK_COLOURS))
        return "#" + bytes(round(np.interp(self.share(risk), stops, c)) for c in channels).hex()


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

    def levels(self, model: CodedTree, depth: int) -> list[int]:
        """Return the levels whose probabilities are written: the event, where there is one."""
        if depth == self.depth and self.level is not None:
            return [self.level]
        return levels_of_interest(model, depth)


class Colouring:
    """The colours of the vertices in one drawing: by stage, or one variable's by risk."""

    def __init__(self, model: CodedTree, look: Look) -> None:
        self._model, self._depth = model, look.depth
        self.scale: RiskScale | None = None
        if look.by_risk:
            self._risks = model.probabilities[look.depth][:, look.levels(model, look.depth)[0]]
            labels = model.labels[look.depth]
            # The prior's guess for a stage without rows is not a risk, and would stretch the scale.
            seen = labels if model.counts is None else labels[model.counts.rows(look.depth) > 0]
            self._known = np.bincount(seen, minlength=len(self._risks)) > 0
            self.scale = RiskScale.around(self._risks[self._known])

    def fill(self, depth: int, stage: int) -> str:
        """Return the colour of a stage's vertices."""
        if self.scale is None:
            return stage_colour(stage) if depth in self._model.staged else UNCOLOURED
        if depth == self._depth and self._known[stage]:
            return self.scale.colour(self._risks[stage])
        return UNCOLOURED


def levels_of_interest(model: CodedTree, depth: int) -> list[int]:
    """Return the event, the treated arm, the second of two levels, or else the first few."""
    question, width = model.question, model.tree.width(depth)
    if depth in (question.treatment, question.outcome):
        known = question.implied(model.tree)
        if depth == question.outcome and known.event:
            return list(known.event)
        if depth == question.treatment and width == 2 and known.treated is not None:
            return [known.treated]
    return [1] if width == 2 else list(range(min(width, _MOST_LEVELS)))


def percent(chance: float) -> str:
    """Write a probability as a percentage, with enough places to show a rare event."""
    places = 1 if chance == 0 or chance >= 0.001 else 2 if chance >= 0.0001 else 3
    return f"{100 * chance:.{places}f}%"


def settled_words(possible: np.ndarray, level: int) -> str:
    """Say so if a level is impossible, or the only one `possible`; else return nothing."""
    return "impossible" if not possible[level] else "certain" if possible.sum() == 1 else ""


def with_interval(chance: float, *bounds: float) -> str:
    """Write a probability, and its interval if it has one."""
    if not bounds or bounds[0] == bounds[1]:
        return percent(chance)
    lower, upper = (percent(bound).removesuffix("%") for bound in bounds)
    return f"{percent(chance)} ({lower} to {upper})"
