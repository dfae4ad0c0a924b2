"""The doubly robust form of the g-formula (Bang and Robins 2005), within the tree's contexts.

At each step that a plan sets, the rows that took it stand for all in their context, and correct
the tree's risk by their residuals. So a variable that the stages ignore is still adjusted for,
and the tree's risk counts only where no row took the step.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....adjustment.design import Design, effective_rows
from ....adjustment.robust.bootstrap import Bootstrap
from ....adjustment.robust.jackknife import jackknife_noise
from ....adjustment.robust.links import PRIOR_ROWS


@dataclass(frozen=True, eq=False)
class Step:
    """Something that a plan asks of a row: a level, or that its outcome is seen."""

    context: np.ndarray  # (record,)
    taken: np.ndarray  # (record,)
    risk: np.ndarray  # (context,) the tree's, under the plan from here on


def robust_risks(
    design: Design,
    records: np.ndarray,
    event: np.ndarray,
    plans: Sequence[Sequence[Step]],
    bootstrap: Bootstrap,
) -> np.ndarray:
    """Return the (draw, plan) risks of `event` among some records. Steps go from last to first."""
    found = np.array([_augmented(event, steps, design.mass) for steps in plans])[..., records]
    counts, sampling = design.counts[records], design.row_weight[records]
    scores, weights = found[:, 0] * sampling, found[:, 1] * sampling
    terms = np.vstack([sampling, scores])
    if design.is_independent:
        sums = bootstrap.sums(terms, counts)
        means = sums[1:] / sums[0]
    else:
        centre = (scores @ counts / (sampling @ counts))[:, None]

        def deviations(sums: np.ndarray) -> np.ndarray:
            return (sums[1:] - centre * sums[0]) / np.maximum(sums[0], 1e-9 * sums[0].max())

        noise = jackknife_noise(design, records, counts, terms, weights, deviations, bootstrap)
        means = centre + noise
    risks = []
    for mean, weight in zip(means, weights, strict=True):
        # The share that reaches a step which no row took could have any risk.
        unsupported = 1 - weight @ counts / (sampling @ counts)
        above, below = (bootstrap.imagined_rows(1) for _ in range(2))
        risk = np.clip(mean + unsupported * (above / (above + below) - 0.5), 0, 1)
        rows = effective_rows(weight, counts)
        # Without a prior, rows that all agree would claim certainty.
        events, others = (bootstrap.imagined_rows(PRIOR_ROWS) for _ in range(2))
        risks.append((risk * rows + events) / (rows + events + others))
    return np.column_stack(risks)


def _augmented(
    event: np.ndarray, steps: Sequence[Step], mass: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each record's score, whose mean is the risk, and the weight of its outcome in it."""
    score, weight = event.astype(float), np.ones(len(mass))
    for step in steps:
        everyone, takers = (np.bincount(step.context, m) for m in (mass, mass * step.taken))
        inverse = step.taken * (everyone / np.where(takers > 0, takers, 1))[step.context]
        expected = step.risk[step.context]
        score, weight = expected + inverse * (score - expected), weight * inverse
    return score, weight
