"""Where the data hold no comparison, so that an effect rests on the prior."""

import numpy as np
import pandas as pd

from .._checks import plural
from ..model.design import Design


def compared_arms(design: Design) -> list[int]:
    """Return the two arms of the contrast, treated first; all arms while it is open."""
    known = design.question.implied(design.tree)
    if known.treated is None or known.control is None:
        return list(range(design.tree.width(known.roles()[0])))
    return [known.treated, known.control]


def empty_arm(design: Design, arms: list[int]) -> np.ndarray:
    """Flag each profile that has no rows in one of `arms`."""
    return (design.counts.at(design.question.roles()[0])[:, arms] == 0).any(axis=1)


def overlap(design: Design) -> pd.DataFrame:
    """Tabulate each profile's rows by arm."""
    depth, tree = design.question.roles()[0], design.tree
    arms, counts = compared_arms(design), design.counts.at(depth)
    table = pd.DataFrame(
        counts[:, arms],
        index=tree.context_index(depth),
        columns=[tree.describe({depth: arm}) for arm in arms],
    )
    table["share"] = counts.sum(axis=1) / counts.sum()
    table["empty_arm"] = empty_arm(design, arms)
    return table


def positivity_warnings(
    design: Design,
    arms: list[int] | None = None,
    weights: np.ndarray | None = None,
    profiles: np.ndarray | None = None,
) -> list[str]:
    """Say how much of a population, given as weights on some profiles, lacks a comparison."""
    if design.question.treatment is None or design.prior_only:
        return []
    (treatment, outcome), tree = design.question.roles(), design.tree
    arms = arms or compared_arms(design)
    weights = design.counts.rows(treatment) if weights is None else weights
    profiles = np.arange(len(weights)) if profiles is None else profiles
    weights = weights[profiles] if weights[profiles].any() else np.ones(len(profiles))
    messages = []
    if (flagged := empty_arm(design, arms)[profiles]).any():
        share = weights[flagged].sum() / weights.sum()
        example = profiles[flagged][weights[flagged].argmax()]
        percent = "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"
        messages.append(
            f"Positivity: an arm has no rows in {flagged.sum():,} of "
            f"{plural(len(flagged), 'profile')}, such as {tree.context_words(treatment, example)}. "
            f"The effect there rests on the prior; that is {percent} of the population. "
            "Merge levels, or leave such profiles out with where=."
        )
    if outcome > treatment + 1:
        rows = design.counts.rows(outcome).reshape(tree.size(treatment), tree.width(treatment), -1)
        if gaps := int((rows[profiles[~flagged]][:, arms] == 0).sum()):
            messages.append(
                f"Positivity: no rows follow {plural(gaps, 'path')} between the treatment and "
                "the outcome, so the risk there rests on the prior."
            )
    return messages
