"""A table's held-out predictions: made once when first needed, and saved without raw values."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ... import limits
from ...adjustment import estimate
from ...adjustment.cross_fit import HeldOut, cross_fit
from ...base.checks import listing
from ...base.progress import progress_bar
from ...data.table import CellTable
from ...errors import StagewidgetsError
from ...model.contrast import Contrast
from ...model.rule_prior import RulePrior
from ...model.specification import Specification
from ..coded_posterior import CodedPosterior
from .confounder_records import Summaries, records_of, summaries_of
from .populations import POPULATIONS, Groups, Population
from .positivity import is_thin, seldom_given

_MOST_KEPT = 6  # cross-fits of one table, under other seeds or learners


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Held-out predictions, tied to the table that they were made from."""

    held: HeldOut
    cell: np.ndarray  # (unit,) a cell of the table with the unit's confounders
    summaries: Summaries
    learner: str | None  # the name of the user's learner


@dataclass(frozen=True, eq=False)
class CrossFitted:
    """An adjustment, read by the profiles of one tree."""

    spec: Specification
    adjustment: Adjustment

    @cached_property
    def profile(self) -> np.ndarray:
        """Each unit's profile."""
        return self.spec.counts.context_of_cell[self.spec.question.roles()[0]][self.adjustment.cell]

    def by_profile(self, values: np.ndarray) -> np.ndarray:
        """Sum the units' values by profile."""
        return np.bincount(self.profile, values, self.spec.tree.size(self.spec.question.roles()[0]))

    def overlap(self, arms: list[int]) -> np.ndarray:
        """Return each profile's weight in the overlap population."""
        return self.by_profile(self._overlap(arms))

    def risks(
        self,
        contrast: Contrast,
        population: Population,
        groups: Groups,
        shape: tuple[int, int],
        seed: int,
    ) -> np.ndarray:
        """Return (chain, draw, group, 2) doubly robust risks, treated first."""
        held, arms = self.adjustment.held, (contrast.treated, contrast.control)
        whom = self._spread(population) if population.name == "target" else population.name
        risks = []
        for part in groups.disjoint_parts():
            group = np.full(len(population.weights), -1)
            group[part.profiles] = part.group_of_member
            of_unit = group[self.profile]
            risks.append(
                estimate.draw_risks(
                    held, arms, contrast.event, whom, of_unit, len(part), shape, seed
                )
            )
        return np.concatenate(risks, axis=2)

    def without_comparison(self, arms: list[int], population: Population) -> np.ndarray:
        """Return the (profile, arm) weight of the population whom that arm almost never reaches."""
        held = self.adjustment.held
        if population.arm is not None:
            mass = held.counts * (held.arm == population.arm)
        else:
            mass = self._overlap(arms) if population.name == "overlap" else self._spread(population)
        lacking = np.zeros((len(population.weights), len(arms)))
        for side, arm in enumerate(arms):
            if arm != population.arm:
                seldom = seldom_given(held.propensity[:, arm], held.arm == arm, held.counts)
                lacking[:, side] = self.by_profile(mass * seldom)
        return lacking

    def _overlap(self, arms: list[int]) -> np.ndarray:
        held = self.adjustment.held
        treated, control = held.propensity[:, arms].T
        return held.counts * treated * control / np.maximum(treated + control, 1e-300)

    def _spread(self, population: Population) -> np.ndarray:
        """Share each profile's weight equally among its rows."""
        rows = self.spec.counts.rows(self.spec.question.roles()[0])[self.profile]
        return population.weights[self.profile] * self.adjustment.held.counts / rows


def robust_by_default(spec: Specification, arms: list[int] | None, learner: Any = None) -> bool:
    """Say whether effects are doubly robust when no estimator is named."""
    wanted = spec.question_first or _has_learner(spec, learner)
    return is_thin(spec, arms) or (wanted and not spec.prior_only)


def needs_cross_fit(spec: Specification, arms: list[int] | None, learner: Any = None) -> bool:
    """Say whether the doubly robust estimate uses held-out predictions, not the tree's draws."""
    # Rules drop a weak confounder from both the propensity and the risk, so that neither can
    # correct the other: with seven such, the one-step estimate was off by half its sd.
    wanted = isinstance(spec.prior, RulePrior) or _has_learner(spec, learner)
    return is_thin(spec, arms) or (wanted and not spec.prior_only)


def _has_learner(spec: Specification, learner: Any) -> bool:
    stored = spec.stored_adjustment and spec.stored_adjustment.learner
    return learner is not None or spec.learner is not None or bool(stored)


@dataclass(eq=False)
class _Shelf:
    lock: threading.Lock = field(default_factory=threading.Lock)
    # Each learner is kept beside its result, so that no other object can take its id.
    kept: dict[Any, tuple[Adjustment, Any]] = field(default_factory=dict)


_SHELVES: WeakKeyDictionary[CellTable, _Shelf] = WeakKeyDictionary()
_SHELVES_LOCK = threading.Lock()


def cross_fitted(
    coded: CodedPosterior,
    learner: Any = None,
    progress: bool | None = None,
    threads: int | None = None,
) -> CrossFitted:
    """Return the held-out predictions, which all fits to one table under one seed share."""
    spec, seed = coded.spec, coded.samples.settings.seed
    if learner is None and spec.stored_adjustment is not None:
        return CrossFitted(spec, spec.stored_adjustment)
    learner = spec.learner if learner is None else learner
    with _SHELVES_LOCK:
        shelf = _SHELVES.setdefault(spec.table, _Shelf())
    key = (spec.question.roles(), seed, id(learner), repr(learner))
    with shelf.lock:
        made = shelf.kept.pop(key, None)
        made = made or (_adjust(spec, seed, learner, progress, threads), learner)
        shelf.kept = dict([*shelf.kept.items(), (key, made)][-_MOST_KEPT:])
    return CrossFitted(spec, made[0])


def cross_fit_ahead(coded: CodedPosterior, progress: bool | None, threads: int | None) -> None:
    """Make the predictions that the default effect will need, with the caller's settings."""
    spec, asks = coded.spec, coded.spec.question.treatment is not None
    if asks and robust_by_default(spec, None) and needs_cross_fit(spec, None):
        cross_fitted(coded, progress=progress, threads=threads)


def _adjust(
    spec: Specification, seed: int, learner: Any, progress: bool | None, threads: int | None
) -> Adjustment:
    if spec.table.bands and spec.table.measurements is None:
        raise StagewidgetsError(
            "A saved file holds the bands of "
            f"{listing(spec.tree.names[depth] for depth in spec.table.bands)} but not their "
            "values, so no learner can be trained on it. Leave out learner=, or fit again from "
            "the table."
        )
    records, cell = records_of(spec)
    # Widgets work on other threads, where a bar would land in whichever cell is running.
    on_main_thread = threading.current_thread() is threading.main_thread()
    with progress_bar(1, on_main_thread and progress, "Adjusting", " fits") as bar:

        def tick(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        held = cross_fit(records, seed, learner, tick, threads)
    name = None if learner is None else type(learner).__name__
    return Adjustment(held, cell[held.record], summaries_of(held, records.values), name)


def adjustment_arrays(coded: CodedPosterior) -> tuple[dict[str, Any] | None, dict[str, np.ndarray]]:
    """Return what a file must hold to give the same effects again; None if it needs nothing."""
    spec = coded.spec
    if (depth := spec.question.treatment) is None:
        return None, {}
    every_arm = list(range(spec.tree.width(depth)))
    if not (needs_cross_fit(spec, None) or needs_cross_fit(spec, every_arm)):
        return None, {}
    adjustment = cross_fitted(coded).adjustment
    held = adjustment.held
    arrays = {name: getattr(held, name) for name in ("counts", "propensity", "risk")}
    arrays |= {"cell": adjustment.cell, **vars(adjustment.summaries)}
    description = {"learner": adjustment.learner, "mixture": held.mixture}
    return description, {f"adjustment/{name}": array for name, array in arrays.items()}


def restore_adjustment(
    spec: Specification, description: Mapping[str, Any], read_array: Callable[..., np.ndarray]
) -> Adjustment:
    """Read what `adjustment_arrays` gave, with ``read_array(name, dtype, shape, below=None)``.

    Raises ValueError if it does not fit the table.
    """

    def read(name: str, *checks: Any) -> np.ndarray:
        return read_array(f"adjustment/{name}", *checks)

    table, (treatment, outcome) = spec.table, spec.question.roles()
    arms, levels, columns = spec.tree.width(treatment), spec.tree.width(outcome), len(table.bands)
    cell = read("cell", np.int64, (None,), len(table.cells))
    units, just_over_one = len(cell), 1 + 1e-6
    held = HeldOut(
        record=np.arange(units),
        counts=read("counts", np.int64, (units,), limits.MAX_TOTAL_COUNT + 1),
        arm=table.cells[cell, treatment],
        outcome=table.cells[cell, outcome],
        propensity=read("propensity", float, (units, arms), just_over_one),
        risk=read("risk", float, (units, arms, levels), just_over_one),
        mixture={
            str(target): {str(name): float(weight) for name, weight in dict(weights).items()}
            for target, weights in dict(description["mixture"]).items()
        },
    )
    summaries = Summaries(
        rows=read("rows", float, (arms, columns), np.inf),
        means=read("means", float, (arms, columns)),
        variances=read("variances", float, (arms, columns), np.inf),
        weighted_means=read("weighted_means", float, (arms, arms, len(POPULATIONS), 2, columns)),
    )
    learner = None if description["learner"] is None else str(description["learner"])
    adjustment = Adjustment(held, cell, summaries, learner)
    compared = spec.tree.possible(treatment).sum(axis=1) > 1
    found = CrossFitted(spec, adjustment).by_profile(held.counts)
    if not held.counts.all() or (found != spec.counts.rows(treatment) * compared).any():
        raise ValueError("its held-out predictions are not of its rows")
    return adjustment
