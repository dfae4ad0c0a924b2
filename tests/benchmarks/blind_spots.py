"""Confounding that the learners miss, against the estimate with true propensities and risks."""

import numpy as np
import pandas as pd
from scipy.special import expit

from stagewidgets.studies.replicates import replicate_stream

from .thin_tables import fitted

ROWS = 2000


def four_way(rng):
    x = rng.integers(2, size=(ROWS, 10))
    odd, centred = x[:, 6:].sum(axis=1) % 2 - 0.5, x[:, :6] - 0.5
    treatment = centred @ [0.8, 0.5, -0.4, 0.6, 0.3, 0] + 1.4 * odd - 0.3
    outcome = centred @ [0.9, 0.4, -0.6, 0.5, 0, 0.7] + 1.6 * odd - 1
    return x, treatment, outcome


def mixtures(rng):
    """The causes are seen only through functions of them, after Kang and Schafer (2007)."""
    a, b, c, d = causes = rng.normal(size=(4, ROWS))
    seen = [np.exp(a / 2), b / (1 + np.exp(a)) + 10, (a * c / 25 + 0.6) ** 3, (b + d + 20) ** 2]
    return np.transpose(seen), [-1, 0.5, -0.25, -0.1] @ causes, [1, 0.5, 0.5, 0.5] @ causes - 0.5


def gap(design, replicate):
    """Our estimate less the one that knows the truth, in our standard deviations."""
    rng = replicate_stream(0, {"design": design.__name__}, replicate)
    confounders, on_treatment, on_outcome = design(rng)
    e, untreated, treated = expit([on_treatment, on_outcome, on_outcome + 0.5])
    t = rng.random(ROWS) < e
    y = rng.random(ROWS) < np.where(t, treated, untreated)
    corrections = np.where(t, (y - treated) / e, (untreated - y) / (1 - e))
    frame = pd.DataFrame(confounders).add_prefix("x").assign(treatment=t, outcome=y)
    ate = fitted(frame, replicate).ate()
    return (ate.mean - np.mean(treated - untreated + corrections)) / ate.sd
