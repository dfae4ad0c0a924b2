"""Effects on the scale of differences or ratios, and summaries of their draws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.checks import check_choice, check_prob

SCALES = {"difference": "risk difference", "risk_ratio": "risk ratio", "odds_ratio": "odds ratio"}
# Drawn risks can round to 0 or 1; this keeps ratios, and their squares, finite.
_EDGE = 1e-16


def no_effect(scale: str) -> float:
    """Return the value that means no effect."""
    return 0.0 if scale == "difference" else 1.0


def on_scale(risks: np.ndarray, scale: str) -> np.ndarray:
    """Compare (..., 2) risks, treated first."""
    if check_choice("scale", scale, SCALES) == "difference":
        return risks[..., 0] - risks[..., 1]
    risks = np.clip(risks, _EDGE, 1 - _EDGE)
    if scale == "odds_ratio":
        risks = risks / (1 - risks)
    return risks[..., 0] / risks[..., 1]


def interval(draws: np.ndarray, prob: float) -> np.ndarray:
    """Return the equal-tailed interval of (chain, draw, ...) draws, as (2, ...)."""
    tail = (1 - check_prob(prob)) / 2
    return np.quantile(draws, [tail, 1 - tail], axis=(0, 1))


def centre(draws: np.ndarray, scale: str) -> np.ndarray:
    """Return what to report of (chain, draw, ...) draws: a difference's mean, a ratio's median.

    The mean of a ratio is set by the few draws whose denominator is nearly zero.
    """
    return draws.mean(axis=(0, 1)) if scale == "difference" else np.median(draws, axis=(0, 1))


def centre_name(scale: str) -> str:
    """Name what `centre` returns."""
    return "mean" if scale == "difference" else "median"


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


def written(values: Sequence[float], scale: str, digits: int | None = None) -> list[str]:
    """Write an estimate and its bounds: differences in percentage points, ratios to 3 figures.

    `digits` fixes the decimals instead, for a column.
    """
    if scale != "difference":
        return [_ratio_words(value, digits) for value in values]
    digits = _decimals(values) if digits is None else digits
    return [f"{100 * value:+.{digits}f}" for value in values]


def _decimals(differences: Sequence[float]) -> int:
    # A bound just short of zero must not round to it.
    return 1 if min(abs(value) for value in (*differences, 1) if value) >= 0.01 else 2


def digits_beside(draws: np.ndarray, scale: str, prob: float = 0.95) -> int | None:
    """Return the `digits` for figures that stand beside the effect with these draws."""
    return _decimals([draws.mean(), *interval(draws, prob)]) if scale == "difference" else None


def _ratio_words(ratio: float, digits: int | None) -> str:
    if digits is not None and 0.05 <= ratio < 10:
        return f"{ratio:.{digits}f}"
    rounded = float(f"{ratio:.3g}")
    return f"{rounded:,.0f}" if 1000 <= rounded < 1e9 else f"{rounded:g}"


def percentages(chances: Sequence[float]) -> list[str]:
    """Write chances that sum to 1 as whole percentages that sum to 100."""
    exact = 100 * np.asarray(chances)
    whole = np.floor(exact + 1e-9).astype(int)
    whole[np.argsort(whole - exact, kind="stable")[: 100 - whole.sum()]] += 1
    # Draws cannot show that something is certain.
    return [{0: "under 1%", 100: "over 99%"}.get(each, f"{each}%") for each in whole.tolist()]


class EValue(NamedTuple):
    """The confounding, as a risk ratio, that would explain away an estimate and its interval."""

    estimate: float
    interval: float


def e_value(ratio: float, lower: float, upper: float) -> EValue:
    """Return the E-values of a risk ratio and its interval (VanderWeele and Ding 2017)."""

    def of(ratio: float) -> float:
        ratio = max(ratio, 1 / ratio)
        return ratio + math.sqrt(ratio * (ratio - 1))

    return EValue(of(ratio), of(min(max(lower, 1.0), upper)))
