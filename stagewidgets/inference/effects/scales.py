"""Effects on the scale of differences or ratios, and summaries of their draws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.checks import check_prob
from ...errors import StagewidgetsError

SCALES = {"difference": "risk difference", "risk_ratio": "risk ratio", "odds_ratio": "odds ratio"}
# Drawn risks can round to 0 or 1; this keeps ratios, and their squares, finite.
_EDGE = 1e-16
_STEPS = 15
_STRAYS = 0.005


def no_effect(scale: str) -> float:
    """Return the value that means no effect."""
    return 0.0 if scale == "difference" else 1.0


def are_positive(means: np.ndarray) -> bool:
    """Say whether (chain, draw, ...) means are above zero, but for strays in a heavy tail."""
    if means.ndim == 1:
        return bool(means.min() > 0)
    return bool(np.mean(means <= 0, axis=(0, 1)).max() <= _STRAYS)


def on_scale(risks: np.ndarray, scale: str) -> np.ndarray:
    """Compare (..., 2) risks, treated first."""
    if scale == "difference":
        return risks[..., 0] - risks[..., 1]
    if scale == "ratio":
        if not are_positive(risks):
            raise StagewidgetsError(
                "A ratio of means needs both to be clearly above zero, and here one may not be. "
                "Use scale='difference'."
            )
        risks = np.maximum(risks, risks[risks > 0].min())
        return risks[..., 0] / risks[..., 1]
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

    The mean of a ratio is set by the few draws whose denominator is nearly zero. But where the
    tree has so many draws of no effect that the median is one, the geometric mean stands in: a
    ratio of exactly 1 would belie the two risks beside it.
    """
    if scale == "difference":
        return draws.mean(axis=(0, 1))
    median = np.median(draws, axis=(0, 1))
    return np.where(median == 1, np.exp(np.log(draws).mean(axis=(0, 1))), median)


def centre_name(draws: np.ndarray, scale: str) -> str:
    """Name what `centre` returns of one effect's draws."""
    if scale == "difference":
        return "mean"
    return "geometric mean" if np.median(draws) == 1 else "median"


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


def written(
    values: Sequence[float], scale: str, digits: int | None = None, factor: float = 100
) -> list[str]:
    """Write an estimate and its bounds: differences times `factor`, and ratios to 3 figures.

    `digits` fixes the decimals instead, for a column; below zero, it rounds to tens and so on.
    """
    if scale != "difference":
        return [_ratio_words(value, digits) for value in values]
    digits = decimals(values, factor) if digits is None else digits
    return [f"{round(factor * value, digits):+z,.{max(digits, 0)}f}" for value in values]


def decimals(differences: Sequence[float], factor: float) -> int:
    """Return the decimals that cut an interval, or a lone value, into 15 to 150 steps."""
    shown = [factor * float(value) for value in differences]
    width = max(shown) - min(shown) or max(map(abs, shown))
    if not 0 < width < math.inf:
        return 1
    digits = -math.floor(math.log10(width / _STEPS))
    # A bound just short of zero must not round to it.
    return digits + any(value and not round(value, digits) for value in shown[1:])


def digits_beside(
    draws: np.ndarray, scale: str, prob: float = 0.95, factor: float = 100
) -> int | None:
    """Return the `digits` for figures that stand beside the effect with these draws."""
    if scale != "difference":
        return None
    return decimals([draws.mean(), *interval(draws, prob)], factor)


def _ratio_words(ratio: float, digits: int | None) -> str:
    if (digits is not None and 0.05 <= ratio < 10) or 0.2 <= ratio < 9.995:
        return f"{ratio:.{2 if digits is None else digits}f}"
    rounded = float(f"{ratio:.3g}")
    return f"{rounded:,.0f}" if 1000 <= rounded < 1e9 else f"{rounded:g}"


def percentages(chances: Sequence[float]) -> list[str]:
    """Write chances that sum to 1 as whole percentages that sum to 100."""
    exact = 100 * np.asarray(chances)
    whole = np.floor(exact + 1e-9).astype(int)
    whole[np.argsort(whole - exact, kind="stable")[: 100 - whole.sum()]] += 1
    # Draws cannot show that something is certain.
    return [{0: "under 1%", 100: "over 99%"}.get(each, f"{each}%") for each in whole.tolist()]


def percentage(chance: float | np.floating) -> str:
    """Write one chance as a whole percentage, never as a certainty."""
    return percentages([float(chance), 1 - float(chance)])[0]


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
