"""The risk of the event under each arm, by summing over the variables in between."""

from collections.abc import Callable

import numpy as np

from .contrast import Contrast
from .event_tree import EventTree


def arm_risks(
    tree: EventTree, contrast: Contrast, probabilities: Callable[[int], np.ndarray]
) -> np.ndarray:
    """Return P(event | profile, do(arm)) as (..., profile, 2), treated first.

    `probabilities(depth)` gives a variable's (..., context, level) probabilities. Every path
    below the treatment is in the tree, so a context's children are neighbours.
    """
    risk = probabilities(contrast.outcome)[..., contrast.event]
    for depth in range(contrast.outcome - 1, contrast.treatment, -1):
        below = risk.reshape(*risk.shape[:-1], tree.size(depth), tree.width(depth))
        # Written around one branch, so that equal risks stay exactly equal.
        risk = below[..., 0] + (probabilities(depth) * (below - below[..., :1])).sum(axis=-1)
    by_arm = risk.reshape(*risk.shape[:-1], -1, tree.width(contrast.treatment))
    return by_arm[..., contrast.arms]
