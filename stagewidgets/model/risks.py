"""The risk of the event under each arm, by summing over the variables in between."""

from collections.abc import Callable

import numpy as np

from .contrast import Contrast
from .event_tree import EventTree


def arm_risks(
    tree: EventTree, contrast: Contrast, probabilities: Callable[[int], np.ndarray]
) -> np.ndarray:
    """Return P(event | profile, do(arm)) as (..., profile, 2), treated first.

    `probabilities(depth)` gives a variable's (..., context, level) probabilities. An arm that a
    profile cannot receive gets the risk of one that it can, for the caller to leave out.
    """
    risk = probabilities(contrast.outcome)[..., contrast.event]
    for depth in range(contrast.outcome - 1, contrast.treatment, -1):
        below = _by_branch(tree, depth, risk)
        # Written around one branch, so that equal risks stay exactly equal.
        risk = below[..., 0] + (probabilities(depth) * (below - below[..., :1])).sum(axis=-1)
    return _by_branch(tree, contrast.treatment, risk)[..., contrast.arms]


def _by_branch(tree: EventTree, depth: int, values: np.ndarray) -> np.ndarray:
    """Lay out values of the next variable's contexts as (..., context, level) of this one."""
    if not tree.is_restricted(depth):  # below the treatment, every possible path is in the tree
        return values.reshape(*values.shape[:-1], tree.size(depth), tree.width(depth))
    children = tree.children(depth)
    return values[..., np.where(children < 0, children.max(axis=1, keepdims=True), children)]
