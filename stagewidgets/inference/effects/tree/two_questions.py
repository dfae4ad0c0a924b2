"""Why the tree can doubt an effect that the doubly robust estimate favours.

The tree asks first whether the arms differ at all, and its answer leans on its prior. The doubly
robust estimate takes it that they do, and asks only which way and how much.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ....base.notes import MUCH
from ....model.contrast import Contrast
from ....model.risks import arm_risks
from ....model.specification import Specification
from ....sampler.settings import Settings
from ...coded_posterior import CodedPosterior
from ...priors.drivers import start_driver
from ..scales import percentages
from .draws import TreeDraws

_PRIOR_LABELS = 2**17  # draws times contexts
_FEWEST_DRAWS, _MOST_DRAWS = 250, 20_000
_FEWEST_UNLIKE = 50


def two_questions(
    coded: CodedPosterior,
    contrast: Contrast,
    profiles: np.ndarray,
    robust: np.ndarray,
    tree: np.ndarray,
) -> str:
    """Reconcile two estimators' (chain, draw, 2) risks, if the tree often finds the arms alike."""
    robust_signs, signs = (np.sign(risks[..., 0] - risks[..., 1]) for risks in (robust, tree))
    if np.mean(signs == 0) < MUCH:
        return ""
    way = 1 if robust_signs.mean() >= 0 else -1
    verb = "raised" if way > 0 else "lowered"
    up, alike, down = percentages([np.mean(signs == sign) for sign in (1, 0, -1)])
    key = ("alike", contrast, profiles.tobytes())
    before = coded.remember(key, partial(prior_chance_alike, coded.spec, contrast, profiles))
    text = (
        "The two estimates answer two questions. The tree first asks whether the arms differ at "
        f"all: it gives {alike} that they are alike, where its prior gave about "
        f"{_percent(before).split()[-1]}, and {up if way > 0 else down} that the chance is {verb}. "
        "The doubly robust estimate takes it that they differ, and gives "
        f"{_percent(np.mean(robust_signs == way))} that it is {verb}."
    )
    if np.count_nonzero(signs) >= _FEWEST_UNLIKE:
        text += f" If they differ, the tree gives {_percent(np.mean(signs[signs != 0] == way))}."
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


def _percent(chance: float | np.floating) -> str:
    return percentages([float(chance), 1 - float(chance)])[0]
