"""Where the tree's estimate and the doubly robust one differ, and why."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ....base.notes import MUCH, Note
from ....model.contrast import Contrast
from ....model.risks import arm_risks
from ....model.specification import Specification
from ....sampler.settings import Settings
from ...coded_posterior import CodedPosterior
from ...priors.drivers import start_driver
from .. import scales
from ..tree.draws import TreeDraws
from .estimates import unfit_tree

if TYPE_CHECKING:
    from ..query import EffectQuery

_PRIOR_LABELS = 2**17  # draws times contexts
_FEWEST_DRAWS, _MOST_DRAWS = 250, 20_000
_FEWEST_UNLIKE = 50


def disagree(robust: np.ndarray, tree: np.ndarray) -> bool:
    """Say whether two estimators' risks give effects over half a doubly robust sd apart."""
    first, second = (scales.on_scale(risks, "difference") for risks in (robust, tree))
    # The last term is the Monte Carlo error of a short run.
    noise = 2 * np.sqrt(first.var() / first.size + second.var() / second.size)
    return bool(abs(first.mean() - second.mean()) > max(0.5 * first.std(), noise))


def disagreement(query: EffectQuery, own: np.ndarray, other: np.ndarray) -> list[Note]:
    """Give the other kind of estimator's result, if it differs. It may have fewer draws."""
    robust, tree = (own, other) if query.is_robust else (other, own)
    if not disagree(robust, tree):
        return []
    scale, about = query.scale, "about " * (other.shape != own.shape)
    centre = float(scales.centre(scales.on_scale(other, scale), scale))
    if scale == "difference":
        digits = scales.digits_beside(scales.on_scale(own, scale), scale)
        estimate = f"{about}{scales.written([centre], scale, digits)[0]} points"
    else:
        estimate = f"a ratio of {about}{scales.written([centre], scale, 2)[0]}"
    reason = f"{_reason(query, robust, tree)}."
    if not (query.thin or unfit_tree(query.sample)):
        reason = f"{reason} {_two_questions(query, robust, tree)}".strip()
    if query.is_robust:
        return [Note("disagreement", f"The tree alone gives {estimate}: it {reason}")]
    text = f"The doubly robust estimate is {estimate}: the tree {reason}"
    advice = 'ate("doubly_robust") gives it with its interval.'
    return [Note("disagreement", text, advice, {"estimator": "doubly_robust"})]


def _reason(query: EffectQuery, robust: np.ndarray, tree: np.ndarray) -> str:
    sizes = [abs(scales.on_scale(risks, "difference").mean()) for risks in (tree, robust)]
    if sizes[0] < sizes[1] and _merged_share(query) > MUCH:
        return "lets the arms share a stage, which pulls its estimate toward no effect"
    if query.thin:
        return "pools thin profiles, which leaves some confounding in its estimate"
    return "pools contexts that look alike, which biases its estimate if they are not"


def _merged_share(query: EffectQuery) -> float:
    """Return the share of one group in which the first draws give both arms the same risk."""
    block, profiles = next(query.tree_draws.blocks(query.contrast.outcome)), query.groups.profiles
    risks = arm_risks(query.spec.tree, query.contrast, partial(block.probabilities, plugin=True))
    merged = (risks[..., 0] == risks[..., 1]).mean(axis=0)
    return float(np.average(merged[profiles], weights=query.profile_weights.weights[profiles]))


def _two_questions(query: EffectQuery, robust: np.ndarray, tree: np.ndarray) -> str:
    """Reconcile two estimators' (chain, draw, 2) risks, if the tree often finds the arms alike.

    The tree asks first whether the arms differ at all, and its answer leans on its prior. The
    doubly robust estimate takes it that they do, and asks only which way and how much.
    """
    robust_signs, signs = (np.sign(risks[..., 0] - risks[..., 1]) for risks in (robust, tree))
    if np.mean(signs == 0) < MUCH:
        return ""
    way = 1 if robust_signs.mean() >= 0 else -1
    verb = "raised" if way > 0 else "lowered"
    up, alike, down = scales.percentages([np.mean(signs == sign) for sign in (1, 0, -1)])
    contrast, profiles = query.contrast, query.groups.profiles
    key = ("alike", contrast, profiles.tobytes())
    before = query.coded.remember(key, partial(prior_chance_alike, query.spec, contrast, profiles))
    text = (
        "The two estimates answer two questions. The tree first asks whether the arms differ at "
        f"all: it gives {alike} that they are alike, where its prior gave about "
        f"{scales.percentage(before).split()[-1]}, and {up if way > 0 else down} that the chance "
        f"is {verb}. The doubly robust estimate takes it that they differ, and gives "
        f"{scales.percentage(np.mean(robust_signs == way))} that it is {verb}."
    )
    if np.count_nonzero(signs) >= _FEWEST_UNLIKE:
        same_way = scales.percentage(np.mean(signs[signs != 0] == way))
        text += f" If they differ, the tree gives {same_way}."
    return text


def prior_chance_alike(spec: Specification, contrast: Contrast, profiles: np.ndarray) -> float:
    """Return the prior probability that both arms have the same risk in each of some profiles."""
    # Only the stages after the treatment bear on it.
    learned = tuple(depth for depth in spec.learned if depth > contrast.treatment)
    spec = replace(spec, learned=learned, options=replace(spec.options, prior_only=True))
    draws = _PRIOR_LABELS // spec.tree.size(contrast.outcome)
    draws = int(np.clip(draws, _FEWEST_DRAWS, _MOST_DRAWS))
    driver = start_driver(spec, Settings(0, draws=draws, tune=draws // 5, chains=1), None, False)
    for _ in driver.steps():
        pass
    prior = TreeDraws(spec, CodedPosterior(spec, driver.snapshot()).stagings, 0)
    alike = 0
    for block in prior.blocks(contrast.outcome):
        risks = arm_risks(spec.tree, contrast, block.probabilities)[:, profiles]
        alike += int((risks[..., 0] == risks[..., 1]).all(axis=1).sum())
    return alike / draws
