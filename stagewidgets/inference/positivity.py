"""Where the data hold no comparison, so that an effect rests on the prior."""

import numpy as np
import pandas as pd

from ..base.checks import plural
from ..model.specification import Specification


def compared_arms(spec: Specification) -> list[int]:
    """Return the two arms of the contrast, treated first; all arms while it is open."""
    known = spec.question.implied(spec.tree)
    if known.treated is None or known.control is None:
        return list(range(spec.tree.width(known.roles()[0])))
    return [known.treated, known.control]


def empty_arm(spec: Specification, arms: list[int]) -> np.ndarray:
    """Flag each profile that has no rows in one of `arms`."""
    return (spec.counts.at(spec.question.roles()[0])[:, arms] == 0).any(axis=1)


def overlap(spec: Specification) -> pd.DataFrame:
    """Tabulate each profile's rows by arm."""
    depth, tree = spec.question.roles()[0], spec.tree
    arms, counts = compared_arms(spec), spec.counts.at(depth)
    table = pd.DataFrame(
        counts[:, arms],
        index=tree.context_index(depth),
        columns=[tree.describe({depth: arm}) for arm in arms],
    )
    table["share"] = counts.sum(axis=1) / counts.sum()
    table["empty_arm"] = empty_arm(spec, arms)
    return table


def positivity_warnings(
    spec: Specification,
    arms: list[int] | None = None,
    weights: np.ndarray | None = None,
    profiles: np.ndarray | None = None,
) -> list[str]:
    """Say how much of a population, given as weights on some profiles, lacks a comparison."""
    if spec.question.treatment is None or spec.prior_only:
        return []
    (treatment, outcome), tree = spec.question.roles(), spec.tree
    arms = arms or compared_arms(spec)
    weights = spec.counts.rows(treatment) if weights is None else weights
    profiles = np.arange(len(weights)) if profiles is None else profiles
    weights = weights[profiles] if weights[profiles].any() else np.ones(len(profiles))
    messages = []
    if (flagged := empty_arm(spec, arms)[profiles]).any():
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
        rows = spec.counts.rows(outcome).reshape(tree.size(treatment), tree.width(treatment), -1)
        if gaps := int((rows[profiles[~flagged]][:, arms] == 0).sum()):
            messages.append(
                f"Positivity: no rows follow {plural(gaps, 'path')} between the treatment and "
                "the outcome, so the risk there rests on the prior."
            )
    return messages
