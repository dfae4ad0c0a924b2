"""Contexts, probabilities and means as pictures and tables print them."""

from collections.abc import Sequence

import numpy as np

from ..inference.stages.readings import Figures, Mean, Reading
from ..model.event_tree import EventTree
from ..model.wording import label_levels


def context_labels(tree: EventTree, depth: int, contexts: Sequence[int]) -> list[str]:
    """Put each of some contexts into words."""
    levels = tree.codes(depth, np.array(contexts))[..., None].tolist()
    return [label_levels(tree, dict(enumerate(of))) for of in levels]


def percent(chance: float) -> str:
    """Write a probability as a percentage, with enough places to show a rare event."""
    places = 1 if not 0.000005 < chance < 0.001 else 2 if chance >= 0.0001 else 3
    return f"{100 * chance:.{places}f}%"


def with_interval(value: float, *bounds: float, reading: Reading | None = None) -> str:
    """Write a probability or a mean, and its interval if it has one."""
    if np.isnan(value):
        return "no values"
    texts = [
        f"{number:z,.{reading.decimals}f}" if isinstance(reading, Mean) else percent(number)
        for number in (value, *bounds)
    ]
    if not bounds or not bounds[0] < bounds[1]:
        return texts[0]
    return "{} ({} to {})".format(texts[0], *(text.removesuffix("%") for text in texts[1:]))


def written(reading: Reading, stage: Figures, prob: float | None = None) -> str:
    """Write one stage's figure, with its interval at level `prob` if that is given."""
    bounds = [] if prob is None else reading.bounds(stage, prob)
    numbers = map(float, (reading.value(stage), *bounds))
    return reading.settled(stage) or with_interval(*numbers, reading=reading)


def with_minus(figures: str) -> str:
    """Set negative numbers with a minus sign, not a hyphen."""
    return figures.replace("-", "−")
