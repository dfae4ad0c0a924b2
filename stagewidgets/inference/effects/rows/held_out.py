"""A table's held-out predictions, made once when they are first needed."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ....adjustment.cross_fit import affordable_deals, predict_held_out
from ....adjustment.imputation.chain import impute
from ....adjustment.learners.user import serves
from ....adjustment.records import Target
from ....base.checks import listing
from ....base.progress import progress_bar
from ....data.table import CellTable
from ....errors import StagewidgetsError
from ....model.rule_prior import RulePrior
from ....model.specification import Specification
from ...coded_posterior import CodedPosterior
from ..notes.positivity import is_thin
from .families import family_of
from .predictions import Predictions
from .sample import Donors, Sample, sample_of

_MOST_KEPT = 6  # cross-fits of one table, under other seeds or learners
# Ten imputations where they are cheap and there are gaps enough to matter, and otherwise five.
_IMPUTATIONS, _FEWER_IMPUTATIONS, _CHEAP_RECORDS, _SOME_GAPS = 10, 5, 20_000, 0.02


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Held-out predictions, and how they were made."""

    copies: tuple[Predictions, ...]  # one for each imputation
    mixture: Mapping[str, Mapping[str, float]]  # for each target, each learner's weight
    learner: str | None  # the name of the user's
    deals: int  # of the folds, in each copy
    whole_clusters: bool  # whether folds kept them so
    summaries: Any = None  # what a saved file holds in place of continuous confounders' values


def is_as_collected(spec: Specification) -> bool:
    """Say whether rows have what the tree cannot allow for: a design, gaps, times or measures."""
    if spec.question.treatment is None:
        return False
    sample = Sample(spec)
    gaps = spec.question.unseen is not None or bool(sample.gaps)
    return spec.table.collection.has_design or gaps or family_of(sample).needs_learners


def robust_by_default(spec: Specification, arms: list[int] | None, learner: Any = None) -> bool:
    """Say whether effects are doubly robust when no estimator is named."""
    return _is_beyond_tree(spec, arms, learner, spec.question_first)


def needs_cross_fit(spec: Specification, arms: list[int] | None, learner: Any = None) -> bool:
    """Say whether the doubly robust estimate uses held-out predictions, not the tree's draws."""
    # Rules drop a weak confounder from both the propensity and the risk, so that neither can
    # correct the other: with seven such, the estimate was off by half its sd.
    return _is_beyond_tree(spec, arms, learner, isinstance(spec.prior, RulePrior))


def _is_beyond_tree(spec: Specification, arms: list[int] | None, learner: Any, also: bool) -> bool:
    if spec.prior_only:
        return False
    stored = spec.stored_adjustment and spec.stored_adjustment.learner
    has_learner = learner is not None or spec.learner is not None or bool(stored)
    return also or has_learner or is_thin(spec, arms) or is_as_collected(spec)


@dataclass(eq=False)
class _Shelf:
    lock: threading.Lock = field(default_factory=threading.Lock)
    # Each learner is kept beside its result, so that no other object can take a part's address.
    kept: dict[Any, tuple[Adjustment, Any]] = field(default_factory=dict)


_SHELVES: WeakKeyDictionary[CellTable, _Shelf] = WeakKeyDictionary()
_SHELVES_LOCK = threading.Lock()


def cross_fitted(
    coded: CodedPosterior,
    learner: Any = None,
    progress: bool | None = None,
    threads: int | None = None,
) -> Adjustment:
    """Return the held-out predictions, which all fits to one table under one seed share."""
    spec, seed = coded.spec, coded.samples.settings.seed
    if learner is None and spec.stored_adjustment is not None:
        return spec.stored_adjustment
    learner = spec.learner if learner is None else learner
    with _SHELVES_LOCK:
        shelf = _SHELVES.setdefault(spec.table, _Shelf())
    settings = None if learner is None else repr(learner.get_params())
    key = (spec.question.roles(), seed, type(learner), settings)
    with shelf.lock:
        made = shelf.kept.pop(key, None)
        made = made or (adjust(coded, learner, progress, threads), learner)
        shelf.kept = dict([*shelf.kept.items(), (key, made)][-_MOST_KEPT:])
    return made[0]


def cross_fit_ahead(coded: CodedPosterior, progress: bool | None, threads: int | None) -> None:
    """Make the predictions that the default effect will need, with the caller's settings."""
    spec, asks = coded.spec, coded.spec.question.treatment is not None
    if asks and robust_by_default(spec, None) and needs_cross_fit(spec, None):
        cross_fitted(coded, progress=progress, threads=threads)


def adjust(
    coded: CodedPosterior,
    learner: Any,
    progress: bool | None = None,
    threads: int | None = None,
    without: tuple[int, ...] = (),
) -> Adjustment:
    """Impute and cross-fit. Learners are not shown the confounders that it is `without`."""
    sample, seed = sample_of(coded), coded.samples.settings.seed
    if not sample.has_values:
        names = listing(coded.spec.tree.names[depth] for depth in coded.spec.table.continuous)
        raise StagewidgetsError(
            f"A saved file holds the bands of {names} but not their values, so no learner can be "
            "trained on it. Leave out learner=, or fit again from the table."
        )
    family, targets = family_of(sample), _targets(sample, learner)
    donors = _imputations(sample, seed)
    copies, mixtures, deals = list[Predictions](), [], 1
    # Widgets work on other threads, where a bar would land in whichever cell is running.
    on_main_thread = threading.current_thread() is threading.main_thread()
    title = "Imputing and adjusting" if sample.gaps else "Adjusting"
    with progress_bar(1, on_main_thread and progress, title, " fits") as bar:

        def tick(done: int, total: int) -> None:
            done, total = len(copies) * total + done, len(donors) * total
            bar.total = total
            bar.update(done - bar.n)

        for number, filling in enumerate(donors):
            records = sample.records(filling, without)
            # Each imputation has a deal of its own, so together they average over deals too.
            deals = affordable_deals(records) if len(donors) == 1 else 1
            dealt = range(number, number + deals)
            found = predict_held_out(records, targets, seed, learner, tick, threads, dealt)
            values = {name: each.values for name, each in found.items()}
            observed = values["observed"][..., 1] if "observed" in values else None
            outcome = family.gathered(values)
            copies.append(Predictions(values["treatment"][:, 0], outcome, observed, filling))
            mixtures.append({name: each.mixture for name, each in found.items()})
    mixture = {
        target: {
            name: float(np.mean([each[target].get(name, 0) for each in mixtures])) for name in names
        }
        for target, names in mixtures[0].items()
    }
    name = None if learner is None else type(learner).__name__
    return Adjustment(tuple(copies), mixture, name, deals, sample.folds_keep_clusters)


def _targets(sample: Sample, learner: Any) -> dict[str, Target]:
    """Return all that is to be predicted. Those who could have one arm alone teach nothing."""
    arm, known, comparable = sample.arm, sample.known, sample.comparable
    targets = {"treatment": Target(arm, sample.arms, np.zeros(len(arm), np.intp), 1, comparable)}
    if sample.spec.question.unseen is not None:
        targets["observed"] = Target(known, 2, arm, sample.arms, comparable)
    for name, target in family_of(sample).targets().items():
        targets[name] = replace(target, known=known & comparable)
    if learner is not None and not any(serves(learner, target) for target in targets.values()):
        raise StagewidgetsError(
            f"learner {type(learner).__name__} is a regressor, which serves only an outcome that "
            "is a measurement. Here learner must be a scikit-learn classifier."
        )
    return targets


def _imputations(sample: Sample, seed: int) -> list[Donors]:
    """Fill the confounders' gaps several times; or once, with nothing, if there are none."""
    if not sample.gaps:
        return [{}]
    records, order = sample.records(), sample.learner_order()
    gaps = np.zeros(records.codes.shape, dtype=bool)
    for depth, lacking in sample.gaps.items():
        gaps[lacking, order.index(depth)] = True
    cheap = len(gaps) <= _CHEAP_RECORDS
    many = gaps.any(axis=1).sum() >= _SOME_GAPS * records.counts.sum()
    outcome = family_of(sample).described()
    copies = range(_IMPUTATIONS if cheap and many else _FEWER_IMPUTATIONS)
    drawn = (impute(records, gaps, outcome, seed, number) for number in copies)
    return [{depth: donors[order.index(depth)] for depth in sample.gaps} for donors in drawn]
