"""Each arm's risk over time: the doubly robust estimate, made again at each of many horizons."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...base.checks import check_prob, quoted
from ...base.notes import Note, ranked
from ...errors import StagewidgetsError
from .query import EffectQuery
from .rows.families import RiskByTime
from .scales import interval, level_name

# Each point costs a pass over every imputation's records.
_MOST_POINTS, _FEWEST_POINTS, _RECORD_POINTS = 100, 16, 2_000_000
_DRAWS = (1, 1500)
# Curves go on beyond the horizon by up to half its length, while each arm has this many followed.
_FURTHEST, _LEAST_AT_RISK = 1.5, 10


@dataclass(frozen=True, eq=False)
class Curves:
    """Two arms' cumulative risks, as step functions. Arrays are (side, time), treated first."""

    times: np.ndarray  # (time,) ascending from 0
    ticks: np.ndarray  # the positions in `times` at which to print the numbers at risk
    horizon: float
    risk: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    crude: np.ndarray  # Kaplan and Meier's, or Aalen and Johansen's; NaN for an arm without rows
    at_risk: np.ndarray  # rows followed this long, whatever their weights
    arms: tuple[str, str]
    labels: pd.Index  # the arms' levels, under the treatment's name
    time_name: str
    title: str
    level: str  # of the intervals, as "95%"
    notes: list[Note]

    @property
    def horizon_index(self) -> int:
        """The horizon's position in `times`."""
        return int(np.searchsorted(self.times, self.horizon))

    def table(self, only_ticks: bool = False) -> pd.DataFrame:
        """Return a row for each arm and time."""
        kept = self.ticks if only_ticks else slice(None)
        index = pd.MultiIndex.from_product(
            [self.labels, pd.Index(self.times[kept], name=self.time_name)]
        )
        columns = {"mean": self.risk, "lower": self.lower, "upper": self.upper}
        columns |= {"crude": self.crude, "at_risk": self.at_risk}
        table = pd.DataFrame(
            {name: values[:, kept].ravel() for name, values in columns.items()}, index
        )
        return table.assign(interval=self.level)


def curves_for(query: EffectQuery, times: Any = None, prob: float = 0.95) -> Curves:
    """Return the curves of a doubly robust query. `times` are the ticks, if the user has some."""
    family = query.family.over_time()
    prob, sample, name = check_prob(prob), query.sample, query.spec.table.collection.time
    rows = np.bincount(*query.observed_members[0], len(sample.arm)) * sample.known
    follow_up = family.follow_up(rows * sample.design.row_weight)
    sides = [rows * (sample.arm == arm) for arm in query.contrast.arms]

    def at_risk(when: np.ndarray) -> np.ndarray:
        passed = np.searchsorted(when, follow_up.time, "right")
        ended = np.stack([np.bincount(passed, side, len(when) + 1) for side in sides])
        return np.cumsum(ended[:, ::-1], axis=1)[:, -2::-1].astype(np.int64)

    if times is None:
        ticks = _round_times(family.horizon)
        ticks = ticks[(ticks <= family.horizon) | (at_risk(ticks).min(axis=0) >= _LEAST_AT_RISK)]
    else:
        ticks = _checked_times(times)
        if ticks[-1] > family.horizon and not (left := at_risk(ticks)[:, -1]).all():
            raise StagewidgetsError(
                f"times goes to {ticks[-1]:,g}, but no row with {query.words[left.argmin()]} has "
                f"so long a {quoted(name)}. Choose earlier times."
            )
    had_event = np.isin(follow_up.ending, query.contrast.event) & (family.follow_up().mass > 0)
    jumps = [follow_up.time[had_event & (sample.arm == arm)] for arm in query.contrast.arms]
    points = _RECORD_POINTS // (len(rows) * len(query.predictions))
    grid = _grid(np.r_[0, ticks, family.horizon], np.concatenate(jumps), points)

    risk, lower, upper = _adjusted(query, family, grid, prob)
    for side, jumped in enumerate(jumps):
        # The prior's half an event is all that lifts an estimate before the first real one.
        early = grid < jumped.min(initial=family.horizon)
        risk[side, early] = lower[side, early] = 0
        upper[side, 0] *= not early[0]

    crude, arms = np.full(risk.shape, np.nan), (query.contrast.treated, query.contrast.control)
    plain = follow_up.along(family.gathered({}), family.horizon, query.contrast.event, arms, grid)
    masses = {side: follow_up.mass * (own > 0) for side, own in enumerate(sides) if own.any()}
    for point, (value, _) in enumerate(plain):
        for side, mass in masses.items():
            crude[side, point] = np.clip(np.average(value, weights=mass), 0, 1)

    tree = query.spec.tree
    event = query.contrast.words(tree)[2]
    return Curves(
        times=grid,
        ticks=np.searchsorted(grid, ticks),
        horizon=family.horizon,
        risk=risk,
        lower=lower,
        upper=upper,
        crude=crude,
        at_risk=at_risk(grid),
        arms=query.words[:2],
        labels=tree.index([query.contrast.treatment], np.array(arms)[:, None]).get_level_values(0),
        time_name=str(name),
        title=", ".join(filter(None, [f"Adjusted risk of {event}", query.whom])),
        level=level_name(prob),
        notes=ranked(query.cautions()),
    )


def _adjusted(query: EffectQuery, family: RiskByTime, grid: np.ndarray, prob: float) -> np.ndarray:
    """Return the (3, side, time) means and bounds."""
    contrast, follow_up = query.contrast, family.follow_up()
    arms, horizon = (contrast.treated, contrast.control), int(np.searchsorted(grid, family.horizon))
    walks = [
        follow_up.along(each.outcome, family.horizon, contrast.event, arms, grid)
        for each in query.predictions
    ]
    figures = np.empty((3, 2, len(grid)))
    for point, responses in enumerate(zip(*walks, strict=True)):
        worth = follow_up.observed_shares(grid[point], arms)
        evidence = [
            replace(own, value=value * (own.seen > 0), predicted=predicted, worth=worth)
            for own, (value, predicted) in zip(query.evidence, responses, strict=True)
        ]
        draws = query.risks if point == horizon else query.means_from(evidence, shape=_DRAWS)
        draws = draws[:, :, 0]
        figures[:, :, point] = [draws.mean(axis=(0, 1)), *interval(draws, prob)]
    return _rising(figures, horizon)


def _rising(values: np.ndarray, fixed: int) -> np.ndarray:
    """Level out the dips that noise leaves along the last axis, but keep one point as it is."""
    anchor = values[..., [fixed]]
    before = np.arange(values.shape[-1]) < fixed
    values = np.where(before, np.minimum(values, anchor), np.maximum(values, anchor))
    highest_so_far = np.maximum.accumulate(values, axis=-1)
    lowest_to_come = np.minimum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
    return (highest_so_far + lowest_to_come) / 2


def _grid(needed: np.ndarray, jumps: np.ndarray, points: int) -> np.ndarray:
    """Add to the needed times those of the events; or, if they are many, an even choice of them."""
    points, end = int(np.clip(points, _FEWEST_POINTS, _MOST_POINTS)), needed.max()
    jumps = np.unique(jumps[jumps <= end])
    if len(jumps) > points:
        # Half go by time and half by events, so that neither a long calm nor a rush is coarse.
        by_time = np.searchsorted(jumps, np.linspace(jumps[0], jumps[-1], points // 2))
        jumps = jumps[np.r_[by_time, np.linspace(0, len(jumps) - 1, points // 2).astype(int)]]
    return np.unique(np.r_[needed, jumps])


def _round_times(horizon: float) -> np.ndarray:
    """Divide the horizon into the roundest equal parts, and go on beyond it."""
    parts = min((5, 4, 6, 3, 7), key=lambda n: len(f"{horizon / n:.6e}".split("e")[0].rstrip("0")))
    step = horizon / parts
    times = step * np.arange(int(_FURTHEST * parts) + 1)
    times = times.round(0 if step >= 10 else 2 - int(np.floor(np.log10(step))))
    times[parts] = horizon
    return times


def _checked_times(times: Any) -> np.ndarray:
    try:
        given = np.ravel(times)
        found = np.empty(0) if given.dtype.kind in "mM" else given.astype(float)
    except (TypeError, ValueError):
        found = np.empty(0)
    if not len(found) or not np.isfinite(found).all() or found.min() < 0:
        raise StagewidgetsError(
            f"times must be numbers from 0 up, in the unit of the fit's time=; got {times!r}."
        )
    return np.unique(found)
