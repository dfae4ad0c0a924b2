"""Effects on the scale of differences or ratios, and summaries of their draws."""

import numpy as np

from ..base.checks import check_choice, check_prob
from ..errors import StagewidgetsError

SCALES = {"difference": "risk difference", "risk_ratio": "risk ratio", "odds_ratio": "odds ratio"}
# Drawn risks can round to 0 or 1; this keeps ratios, and their squares, finite.
_EDGE = 1e-16


def no_effect(scale: str) -> float:
    """Return the value that means no effect."""
    return 0.0 if scale == "difference" else 1.0


def are_probabilities(risks: np.ndarray) -> bool:
    """Say whether ratios can be formed; doubly robust risks may leave [0, 1]."""
    return bool(risks.min() >= 0 and risks.max() <= 1 + 1e-12)


def on_scale(risks: np.ndarray, scale: str) -> np.ndarray:
    """Compare (..., 2) risks, treated first."""
    if check_choice("scale", scale, SCALES) == "difference":
        return risks[..., 0] - risks[..., 1]
    if not are_probabilities(risks):
        raise StagewidgetsError(
            f"Some doubly robust risks fall outside 0 to 1, so their {SCALES[scale]} is undefined. "
            "Use scale='difference', or estimator='posterior'."
        )
    risks = np.clip(risks, _EDGE, 1 - _EDGE)
    if scale == "odds_ratio":
        risks = risks / (1 - risks)
    return risks[..., 0] / risks[..., 1]


def interval(draws: np.ndarray, prob: float) -> np.ndarray:
    """Return the equal-tailed interval of (chain, draw, ...) draws, as (2, ...)."""
    tail = (1 - check_prob(prob)) / 2
    return np.quantile(draws, [tail, 1 - tail], axis=(0, 1))


def level_name(prob: float) -> str:
    """Write 0.95 as 95%."""
    return f"{prob * 100:g}%"


def summarise(draws: np.ndarray, prob: float, null: float | None) -> dict[str, np.ndarray]:
    """Summarise (chain, draw, ...) draws; with `null`, also the chances of each side of it."""
    lower, upper = interval(draws, prob)
    over = (0, 1)
    summary = {"mean": draws.mean(over), "sd": spread(draws), "lower": lower, "upper": upper}
    if null is not None:
        summary["prob_positive"] = (draws > null).mean(over)
        summary["prob_zero"] = (draws == null).mean(over)
        summary["prob_negative"] = (draws < null).mean(over)
    return summary


def spread(draws: np.ndarray) -> np.ndarray:
    """Return the sample sd of (chain, draw, ...) draws; 0 for a single draw."""
    return draws.std((0, 1), ddof=int(draws.shape[0] * draws.shape[1] > 1))
