"""The built-in learners. Each predicts a fold's records as (record, arm, class)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ...rules.posterior import RulePosterior
from ...rules.problem import RuleProblem
from ..records import Records, Target
from .features import Features
from .mixing import mixing_weights
from .regression import Regression
from .responses import Decoder, Response, multiplicative, responses_of
from .sites import Sites, sites_among
from .training import Fold, Training

ByLearner: TypeAlias = dict[str, np.ndarray]  # each one's predictions

_CELL_PRIOR_ROWS = 4
# In boxes. A few deep rules are all that the others miss.
_RULE_BUDGET, _RULE_BUDGET_PER_RECORD = 30_000, 20
_LEAST_RULE_GAIN = 4.0  # in log likelihood
_LEAST_SKEW, _WORST_LOG_FIT = 0.5, 1.1
_MOST_SURVEYED_CLASSES = 3


class Learners:
    """What the folds of a table share: its features, its sites, and who is worth running.

    Those are settled by one plain regression of each target on all rows. It decides only which
    learners and columns take part, and no prediction comes from it.
    """

    def __init__(
        self, records: Records, features: Features, targets: Mapping[str, Target], seed: int
    ) -> None:
        self._records, self._features = records, features
        self._width = max(features.slopes.width * 2 + features.shapes.width, features.factors.width)
        self._profile = records.profiles()
        self.sites = [Sites(level, level) for level in features.labels.values()]
        self._extras: dict[str, set[str]] = {}
        residuals = {}
        for name, target in targets.items():
            everyone = np.arange(len(records.counts))
            fold = Fold(records, target, records.counts * target.teaches, everyone, seed)
            self._extras[name] = set()
            if not (rows := fold.training(self._width)).varies:
                continue
            fold = fold if features.repeats else replace(fold, held=rows.records)
            plain = self._plain(fold, self.sites, *responses_of(target, rows))
            if features.repeats:
                # The last class is implied by the others.
                kinds = min(max(target.classes - 1, 1), _MOST_SURVEYED_CLASSES)
                residuals[name] = target.residuals(plain)[:kinds]
                plain = plain[rows.records]
            if target.classes and records.weight is None and _rules_help(plain, fold, rows):
                self._extras[name].add("rules")
            if target.is_measured and _skewness(rows) > _LEAST_SKEW:
                taught = replace(fold, held=rows.records)
                by_logs = self._plain(taught, self.sites, *multiplicative(rows))
                if _squared_error(by_logs, rows) < _WORST_LOG_FIT * _squared_error(plain, rows):
                    self._extras[name].add("log-linear")
        if residuals:
            self.sites += sites_among(features.repeats.values(), residuals, records)
        self._before_levelling = [each.left_to_levelling(records.counts) for each in self.sites]

    def predict(self, name: str, fold: Fold) -> ByLearner:
        """Predict one fold of the target of this name, by every learner that may help."""
        sites = self._before_levelling if is_unshrunk(name, fold.target) else self.sites
        target, rows, extras = fold.target, fold.training(self._width), self._extras[name]
        found = {"average": fold.averages()}
        if not rows.varies:
            learners = ["regression", "shrunk regression", "boosting", "cells", *sorted(extras)]
            return found | dict.fromkeys(learners, found["average"])
        responses, decode = responses_of(target, rows)
        scores = []
        for response in responses:
            regression = Regression(response, self._features, sites, target.arms)
            regression.add_products()
            scores.append(regression.predict_three_ways(fold))
        found |= {way: decode(np.array([each[way] for each in scores])) for way in scores[0]}
        found["cells"] = updated_by_cell(found["shrunk regression"], self._profile, fold)
        if "rules" in extras:
            posterior, held = _rule_posterior(fold, rows), self._records.codes[fold.held]
            by_arm = [posterior.predict(np.insert(held, 0, arm, 1)) for arm in range(target.arms)]
            found["rules"] = rows.unselected(np.stack(by_arm, axis=1))
        if "log-linear" in extras:
            found["log-linear"] = self._plain(fold, sites, *multiplicative(rows))
        return found

    def _plain(
        self, fold: Fold, sites: list[Sites], responses: list[Response], decode: Decoder
    ) -> np.ndarray:
        fits = (Regression(each, self._features, sites, fold.target.arms) for each in responses)
        return decode(np.array([fit.predict(fold) for fit in fits]))


def is_unshrunk(name: str, target: Target) -> bool:
    """Say whether this is the target whose shrinking is undone once its learners are mixed."""
    return name == "outcome" and target.exposure is None


def _squared_error(prediction: np.ndarray, rows: Training) -> float:
    errors = rows.label - prediction[np.arange(len(rows.arm)), rows.arm, 0]
    return float(rows.weight @ errors**2)


def _skewness(rows: Training) -> float:
    centred = (rows.label - np.average(rows.label, weights=rows.weight)) / np.ptp(rows.label)
    second, third = (np.average(centred**power, weights=rows.weight) for power in (2, 3))
    return float(third / second**1.5)


def _rule_posterior(fold: Fold, rows: Training) -> RulePosterior:
    """Return the rule prior's posterior on the bands, which finds interactions of any order."""
    problem = RuleProblem(
        np.insert(fold.records.codes[rows.records], 0, rows.arm, axis=1),
        np.array([fold.target.arms, *fold.records.widths]),
        rows.counts[:, None] * (rows.label[:, None] == np.arange(fold.target.classes)),
        keep=(0,),
    )
    budget = _RULE_BUDGET + _RULE_BUDGET_PER_RECORD * len(rows.records)
    return RulePosterior(problem, budget=budget, threads=1)


def _rules_help(plain: np.ndarray, fold: Fold, rows: Training) -> bool:
    """Say whether rules, with each row left out, add to a regression's prediction of `rows`."""
    posterior, each = _rule_posterior(fold, rows), np.arange(len(rows.records))
    by_rules = posterior.leave_one_out(posterior.problem.codes)[each, rows.label]
    selected = plain[each, rows.arm] * rows.kept[rows.arm]
    by_regression = selected[each, rows.label] / selected.sum(axis=1) + 1e-12
    both = np.stack([by_regression, by_rules])
    mixed = mixing_weights(both, rows.counts) @ both
    return bool(rows.counts @ np.log(mixed / by_regression) > _LEAST_RULE_GAIN)


def updated_by_cell(prediction: np.ndarray, profile: np.ndarray, fold: Fold) -> np.ndarray:
    """Move a prediction toward the training rows that have the same profile and arm."""
    target = fold.target
    wanted, place = np.unique(profile[fold.held], return_inverse=True)
    slot = np.full(len(profile), len(wanted))  # one spare slot takes all other profiles
    slot[wanted] = np.arange(len(wanted))
    strata = target.arms * target.width
    cell, mass = slot[profile] * strata + target.stratum, fold.mass

    def totals(values: np.ndarray) -> np.ndarray:
        sums = np.bincount(cell, values, (len(wanted) + 1) * strata)
        return sums.reshape(-1, target.arms, target.width)[place]

    if target.exposure is not None:
        expected = totals(mass * target.exposure) * prediction
        events = totals(mass * target.label)
        return prediction * (events + _CELL_PRIOR_ROWS) / (expected + _CELL_PRIOR_ROWS)
    rows = totals(mass)
    seen = rows if target.classes else totals(mass * target.label)
    rows = rows.sum(axis=2, keepdims=True)
    return (seen + _CELL_PRIOR_ROWS * prediction) / (rows + _CELL_PRIOR_ROWS)
