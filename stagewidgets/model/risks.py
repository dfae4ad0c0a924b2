"""The risk of the event under each arm, by summing over the variables in between."""

from collections.abc import Callable

import numpy as np

from ..errors import StagewidgetsError
from .contrast import Contrast
from .event_tree import EventTree


def arm_risks(
    tree: EventTree, contrast: Contrast, probabilities: Callable[[int], np.ndarray]
) -> np.ndarray:
    """Return P(event | profile, do(arm)) as (..., profile, 2), treated first.

    `probabilities(depth)` gives a variable's (..., context, level) probabilities. An arm that a
    profile cannot receive gets the risk of one that it can, for the caller to leave out.
    """
    if contrast.beyond_tree:
        raise tree_refusal(contrast.beyond_tree)
    risk = event_risk(probabilities(contrast.outcome), contrast.event, contrast.unseen)
    by_arm = under_each_arm(tree, contrast.treatment, contrast.outcome, risk, probabilities)
    return by_arm[..., contrast.arms]


def tree_refusal(reason: str) -> StagewidgetsError:
    """Build the refusal of an effect that the tree alone cannot give."""
    return StagewidgetsError(
        f"The tree alone cannot give this effect, as {reason}. Use the doubly robust estimate, "
        "which a posterior's ate() gives when no estimator is named."
    )


def event_risk(chances: np.ndarray, event: tuple[int, ...], unseen: int | None) -> np.ndarray:
    """Sum (..., level) chances over the event, among those whose outcome is not `unseen`."""
    risk = chances[..., event[0]] if len(event) == 1 else chances[..., event].sum(axis=-1)
    if unseen is None:
        return risk
    return risk / np.maximum(np.delete(chances, unseen, axis=-1).sum(axis=-1), 1e-300)


def under_each_arm(
    tree: EventTree,
    treatment: int,
    outcome: int,
    risk: np.ndarray,
    probabilities: Callable[[int], np.ndarray],
) -> np.ndarray:
    """Average a (..., context) risk of the outcome back to (..., profile, arm)."""
    for depth in range(outcome - 1, treatment, -1):
        below = _by_branch(tree, depth, risk)
        # Written around one branch, so that equal risks stay exactly equal.
        risk = below[..., 0] + (probabilities(depth) * (below - below[..., :1])).sum(axis=-1)
    return _by_branch(tree, treatment, risk)


def _by_branch(tree: EventTree, depth: int, values: np.ndarray) -> np.ndarray:
    """Lay out values of the next variable's contexts as (..., context, level) of this one."""
    if not tree.is_restricted(depth):  # below the treatment, every possible path is in the tree
        return values.reshape(*values.shape[:-1], tree.size(depth), tree.width(depth))
    children = tree.children(depth)
    return values[..., np.where(children < 0, children.max(axis=1, keepdims=True), children)]
