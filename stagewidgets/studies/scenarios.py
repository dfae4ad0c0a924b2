"""Populations with many confounders and a known effect, from which thin tables are sampled."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.special import expit

from ..base.checks import Seed, check_choice, resolve_seed, stream
from ..data.datasets import nhefs

_PEOPLE = 100_000
_ON_TREATMENT, _ON_OUTCOME = [0.8, 0.5, -0.4, 0.6, 0.3, 0.0], [0.9, 0.4, -0.6, 0.5, 0.0, 0.7]
_NHEFS_FACTORS = ["sex", "race", "education", "exercise", "active"]
_NHEFS_MEASURES = ["age", "smokeintensity", "smokeyrs", "wt71"]


@dataclass(frozen=True, eq=False)
class Scenario:
    """A finite population in which everyone's risks are known, so that its ATE is exact."""

    confounders: pd.DataFrame
    propensity: np.ndarray
    untreated_risk: np.ndarray
    treated_risk: np.ndarray
    rows: int

    @property
    def ate(self) -> float:
        """The population's risk difference."""
        return float(np.mean(self.treated_risk - self.untreated_risk))

    def sample(self, rng: Seed = None) -> pd.DataFrame:
        """Draw `rows` people with replacement; then their `treatment` and `outcome`."""
        if not isinstance(rng, np.random.Generator):
            rng = stream(resolve_seed(rng))
        people = rng.integers(len(self.confounders), size=self.rows)
        treated = rng.random(self.rows) < self.propensity[people]
        risk = np.where(treated, self.treated_risk[people], self.untreated_risk[people])
        event = rng.random(self.rows) < risk
        frame = self.confounders.iloc[people].reset_index(drop=True)
        return frame.assign(treatment=treated.astype(int), outcome=event.astype(int))


def _from_log_odds(
    confounders: pd.DataFrame,
    rows: int,
    treatment: np.ndarray,
    outcome: np.ndarray,
    effect: float | np.ndarray,
) -> Scenario:
    return Scenario(confounders, expit(treatment), expit(outcome), expit(outcome + effect), rows)


def _people(binary: int, continuous: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
    """Confounders that share one latent factor, as a table and centred at zero."""
    rng = np.random.default_rng([binary, continuous])
    latent = 0.4 * rng.normal(size=(_PEOPLE, 1))
    centred = latent + np.sqrt(1 - 0.4**2) * rng.normal(size=(_PEOPLE, binary + continuous))
    centred[:, :binary] = (centred[:, :binary] > 0) - 0.5
    frame = pd.DataFrame(centred).add_prefix("x")
    for name in frame.columns[:binary]:
        frame[name] = (frame[name] > 0).astype(int)
    return frame, centred


def _additive(confounders: int, rows: int, effect: float = 0.5) -> Scenario:
    frame, x = _people(confounders)
    size = np.sqrt(6 / confounders)
    on_treatment = size * np.resize(_ON_TREATMENT, confounders)
    on_outcome = size * np.resize(_ON_OUTCOME, confounders)
    return _from_log_odds(frame, rows, x @ on_treatment - 0.3, x @ on_outcome - 1, effect)


def _interactions() -> Scenario:
    frame, x = _people(10)
    either = (x[:, 0] != x[:, 1]) - 0.5
    both = (x[:, 2] > 0) & (x[:, 3] > 0)
    treatment = 1.4 * either + 0.9 * both + 0.4 * x[:, 4] - 0.5
    outcome = 1.6 * either + 1.0 * both + 0.5 * x[:, 5] - 1.1
    return _from_log_odds(frame, 2000, treatment, outcome, 0.4 + 0.6 * x[:, 2])


def _three_way() -> Scenario:
    frame, x = _people(10)
    odd = (x[:, 7:] > 0).sum(axis=1) % 2 - 0.5
    treatment = x @ np.resize(_ON_TREATMENT, 10) + 1.4 * odd - 0.3
    outcome = x @ np.resize(_ON_OUTCOME, 10) + 1.6 * odd - 1
    return _from_log_odds(frame, 2000, treatment, outcome, 0.5)


def _many_weak() -> Scenario:
    frame, x = _people(60)
    shared, own = np.random.default_rng(1).normal(size=(2, 60))
    return _from_log_odds(frame, 1000, x @ shared / 4 - 0.3, x @ (shared / 4 + own / 10) - 1, 0.5)


def _rare_outcome() -> Scenario:
    frame, x = _people(6, 2)
    treatment = x @ [0.7, 0.5, -0.4, 0.4, 0, 0.3, 0.4, 0.2] - 0.5
    outcome = x @ [0.7, 0.4, -0.5, 0, 0.5, 0.3, 0.5, 0.3] - 4.3
    return _from_log_odds(frame, 3000, treatment, outcome, 0.5)


def _weak_overlap() -> Scenario:
    frame, x = _people(6, 2)
    treatment = x @ [1.3, 1.0, -0.7, 0.7, 0, 0.5, 0.9, 0.5] - 0.5
    outcome = x @ [0.7, 0.4, -0.5, 0, 0.5, 0.3, 0.5, 0.3] - 1
    return _from_log_odds(frame, 2000, treatment, outcome, 0.5)


def _smokers() -> pd.DataFrame:
    """Return the textbook's nine confounders, for the 1,566 complete records of NHEFS."""
    raw = nhefs(raw=True)
    return raw[_NHEFS_FACTORS].astype(int).join(raw[_NHEFS_MEASURES].astype(float))


def _nhefs_banded() -> Scenario:
    frame = _smokers()
    for name in _NHEFS_MEASURES:
        frame[name] = pd.qcut(frame[name], 4, labels=False, duplicates="drop")
    x = {name: frame[name].to_numpy() for name in frame}
    treatment = 0.45 * x["age"] - 0.25 * x["smokeintensity"] - 0.15 * x["smokeyrs"] - 0.9
    treatment += 0.15 * x["exercise"] - 0.5 * x["sex"] - 0.7 * x["race"] + 0.1 * x["wt71"]
    outcome = np.array([0, 0.6, 1.5, 2.7])[x["age"]] + 0.2 * x["smokeyrs"] - 0.5 * x["sex"] - 2.9
    outcome += 0.1 * x["smokeintensity"] - 0.15 * x["education"] + 0.15 * x["active"]
    return _from_log_odds(frame, len(frame), treatment, outcome, 0.3)


def _nhefs_curves() -> Scenario:
    frame = _smokers()
    z = {
        name: ((frame[name] - frame[name].mean()) / frame[name].std()).to_numpy() for name in frame
    }
    far_from_usual_weight = np.minimum(z["wt71"] ** 2, 4)
    treatment = 0.5 * z["age"] + 0.2 * z["age"] ** 2 + 0.25 * far_from_usual_weight - 1.4
    treatment += -0.5 * np.tanh(z["smokeintensity"]) - 0.25 * z["sex"] - 0.2 * z["race"]
    outcome = 0.9 * z["age"] + 0.25 * z["age"] ** 2 + 0.35 * far_from_usual_weight - 2.4
    outcome += 0.4 * np.tanh(z["smokeintensity"]) + 0.2 * z["smokeyrs"] - 0.25 * z["sex"]
    return _from_log_odds(frame, len(frame), treatment, outcome, 0.3)


def _nhefs_thresholds() -> Scenario:
    frame = _smokers()
    x = {name: frame[name].to_numpy() for name in frame}
    old_and_heavy = (x["age"] > 48) & (x["wt71"] > 72)
    long_and_hard = (x["smokeyrs"] > 20) & (x["smokeintensity"] > 15)
    treatment = 1.2 * old_and_heavy - 0.7 * long_and_hard - 0.3 * x["sex"] - 0.8
    outcome = 1.5 * old_and_heavy + 0.7 * long_and_hard + 0.03 * (x["age"] - 44) - 2.1
    return _from_log_odds(frame, len(frame), treatment, outcome, 0.3)


SCENARIOS: dict[str, Callable[[], Scenario]] = {
    "additive_6": partial(_additive, 6, 700),
    "additive_9": partial(_additive, 9, 1500),
    "additive_20": partial(_additive, 20, 2000),
    "many_weak": _many_weak,
    "interactions": _interactions,
    "three_way": _three_way,
    "nhefs_banded": _nhefs_banded,
    "nhefs_curves": _nhefs_curves,
    "nhefs_thresholds": _nhefs_thresholds,
    "no_effect": partial(_additive, 12, 1000, effect=0.0),
    "rare_outcome": _rare_outcome,
    "weak_overlap": _weak_overlap,
}


@cache
def scenario(name: str) -> Scenario:
    """Build one of the populations on which the estimate for thin tables is validated.

    Parameters
    ----------
    name : str
        One of `SCENARIOS`. Those that begin with "nhefs" need the ``nhefs`` extra.

    Returns
    -------
    Scenario
        With the true `ate`, and `sample(rng)` to draw a data set.
    """
    return SCENARIOS[check_choice("Each scenario", name, SCENARIOS)]()
