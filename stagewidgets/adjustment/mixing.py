"""The mixture of learners that predicts held-out rows best (stacking)."""

import numpy as np

# One row that every learner rules out must not decide the mixture.
_LEAST_LIKELIHOOD = 1e-12


def mixing_weights(likelihood: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the convex weights that maximise the likelihood, given as (learner, unit)."""
    from scipy.optimize import minimize

    learners = len(likelihood)
    if learners == 1:
        return np.ones(1)
    likelihood, share = np.maximum(likelihood, _LEAST_LIKELIHOOD), counts / counts.sum()

    # With their sum as a penalty, the best weights add up to 1 without being made to.
    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        mixed = weights @ likelihood
        return weights.sum() - share @ np.log(mixed), 1 - likelihood @ (share / mixed)

    weights = minimize(
        loss,
        np.full(learners, 1 / learners),
        jac=True,
        method="L-BFGS-B",
        bounds=[(1e-9, None)] * learners,
        options={"ftol": 1e-14, "gtol": 1e-8},
    ).x
    return weights / weights.sum()
