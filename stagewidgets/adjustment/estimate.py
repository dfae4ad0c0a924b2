"""Doubly robust draws of the risk under two arms, from held-out predictions.

An arm's risk is its weighted share of events, moved by the gap between two averages of the
predicted risk: over the population, and over the weighted arm. Right propensities close that
gap; right predictions make the move exact. The move is made in log odds. To first order that is
the usual augmented weighting estimate, and it cannot leave 0 to 1.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import expit, logit

from .bootstrap import Bootstrap
from .cross_fit import HeldOut

LEAST_PROPENSITY = 0.01
# Jeffreys' prior: half a row with the event and half a row without, in each arm of each group.
_PRIOR_ROWS = 0.5
_TINY = 1e-300

# "all", "treated", "control", "overlap", or the (unit,) mass that a known target puts on each unit
Population: TypeAlias = str | np.ndarray


def propensity_floors(held: HeldOut) -> np.ndarray:
    """Return the least (arm,) propensity to divide by: 0.01, or a tenth of a rare arm's share."""
    rows = np.bincount(held.arm, held.counts, held.propensity.shape[1])
    return np.minimum(LEAST_PROPENSITY, np.maximum(rows, 1) / rows.sum() / 10)


def weights(held: HeldOut, arms: tuple[int, int], population: Population) -> np.ndarray:
    """Return the (unit,) weight of one row, that makes its arm resemble the population.

    `arms` are the treated and the control. Rows of other arms weigh 0. Weights are not normalised.
    """
    compared = np.isin(held.arm, arms)
    own = held.propensity[np.arange(len(held.arm)), held.arm]
    divisor = np.maximum(own, propensity_floors(held)[held.arm])
    if not isinstance(population, str):
        return (
            compared * (population / population.sum() * held.counts.sum() / held.counts) / divisor
        )
    if population == "all":
        return compared / divisor
    if population == "overlap":
        either = held.propensity[:, list(arms)] + _TINY
        other = np.where(held.arm == arms[0], either[:, 1], either[:, 0])
        return compared * other / either.sum(axis=1)
    arm = _arm_of(population, arms)
    return np.where(held.arm == arm, 1, compared * held.propensity[:, arm] / divisor)


def draw_risks(
    held: HeldOut,
    arms: tuple[int, int],
    event: int,
    population: Population,
    group: np.ndarray,
    groups: int,
    shape: tuple[int, int],
    seed: int,
) -> np.ndarray:
    """Return (chain, draw, group, 2) risks, treated first. Units of `group` -1 are left out.

    A group's draws depend on its units alone, not on the other groups. Exchanging the arms, or
    the levels of a binary outcome, mirrors the draws exactly.
    """
    if held.risk.shape[2] == 2 and event == 0:
        return 1 - draw_risks(held, arms, 1, population, group, groups, shape, seed)
    weight, pair = weights(held, arms, population), sorted(arms)
    units = _Units(
        counts=held.counts,
        side=np.select([held.arm == pair[0], held.arm == pair[1]], [0, 1], 2),
        event=held.outcome == event,
        weight=weight,
        presence=_presence(held, arms, population, weight),
        predicted=held.risk[:, pair, event].T,
        resampled=isinstance(population, str),
    )
    order = np.argsort(group, kind="stable")
    bounds = np.searchsorted(group[order], np.arange(groups + 1))
    draws = shape[0] * shape[1]
    risks = np.empty((draws, groups, 2))
    for number in range(groups):
        members = order[bounds[number] : bounds[number + 1]]
        risks[:, number] = units.risks(members, Bootstrap(seed, members, draws)).T
    return risks.reshape(*shape, groups, 2)[..., [pair.index(arm) for arm in arms]]


def _arm_of(population: str, arms: tuple[int, int]) -> int:
    return arms[("treated", "control").index(population)]


def _presence(
    held: HeldOut, arms: tuple[int, int], population: Population, weight: np.ndarray
) -> np.ndarray:
    """Return how much one row of each unit counts toward the population."""
    if not isinstance(population, str):
        return population / held.counts
    if population == "all":
        return np.ones(len(weight))
    if population == "overlap":
        # (arm − e)² averages to e(1 − e), and an error in e moves it only to second order.
        return weight**2
    return (held.arm == _arm_of(population, arms)).astype(float)


@dataclass(frozen=True, eq=False)
class _Units:
    """What one comparison needs to know of each unit."""

    counts: np.ndarray
    side: np.ndarray  # 0 or 1 in the compared arms, 2 in any other
    event: np.ndarray
    weight: np.ndarray
    presence: np.ndarray
    predicted: np.ndarray  # (side, unit)
    resampled: bool  # whether the population is the sample's, and so uncertain

    def risks(self, members: np.ndarray, bootstrap: Bootstrap) -> np.ndarray:
        """Return the (side, draw) risks of one group."""
        stratum = 2 * self.side[members] + self.event[members]
        parts = [members[stratum == number] for number in range(6)]
        sums = np.stack([bootstrap.sums(self._terms(part), self.counts[part]) for part in parts])
        sums = sums.reshape(3, 2, *sums.shape[1:])  # (side, event, term, draw)
        if self.resampled:
            population = sums[:, :, 2:].sum(axis=(0, 1))
        else:
            population = (self._terms(members)[2:] * self.counts[members]).sum(axis=1)[:, None]
        risks = []
        for side in (0, 1):
            rows, row_weight = self._effective_rows(members[self.side[members] == side])
            without, with_event = (
                sums[side, event, 0] / row_weight + bootstrap.imagined_rows(_PRIOR_ROWS) + _TINY
                for event in (0, 1)
            )
            log_odds = np.log(with_event) - np.log(without)
            if rows and population[0].all():
                weight, predicted = sums[side, :, :2].sum(axis=0)
                log_odds += _log_odds(population[1 + side] / population[0], rows)
                log_odds -= _log_odds(predicted / weight, rows)
            risks.append(expit(log_odds))
        return np.stack(risks)

    def _terms(self, units: np.ndarray) -> np.ndarray:
        """Return (term, unit): weight and presence, each followed by its predicted events."""
        weight, presence, predicted = (
            self.weight[units],
            self.presence[units],
            self.predicted[:, units],
        )
        own = np.where(self.side[units] == 0, predicted[0], predicted[1])
        return np.stack([weight, weight * own, presence, *(presence * predicted)])

    def _effective_rows(self, units: np.ndarray) -> tuple[float, float]:
        """Return Kish's effective number of rows, and the weight of one of them."""
        mass = self.counts[units] * self.weight[units]
        squares = (mass * self.weight[units]).sum()
        return (mass.sum() ** 2 / squares, squares / mass.sum()) if squares > 0 else (0.0, 1.0)


def _log_odds(risk: np.ndarray, rows: float) -> np.ndarray:
    """Shrink a predicted risk as the prior shrinks the observed one, which also keeps it finite."""
    return logit((np.clip(risk, 0, 1) * rows + _PRIOR_ROWS) / (rows + 2 * _PRIOR_ROWS))
