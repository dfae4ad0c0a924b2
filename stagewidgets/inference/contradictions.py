"""Independences that rules suggest, but the data refute.

A rule tree pays for a dependence in every leaf that it splits, so it misses those that are weak
and everywhere. A regression on the rules and on every predecessor finds just those. It sees only
levels and bands, as the rules do, and so answers alike after saving and loading.
"""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ..data.follow_up import LOST_LEVEL
from ..model.rule_prior import RulePrior
from ..model.specification import Specification
from .additive import Additive
from .coded_posterior import CodedPosterior, open_question
from .effects import scales
from .effects.asking import Request, ask
from .independence import VARIED, Pattern, Statements

# The chance of any false edge into one variable, and that of wrongly refuting one statement.
_EDGES_LEVEL, _STATEMENT_LEVEL = 0.02, 0.002
_MOST_UNITS = 20_000
_MOST_PRODUCTS = 2 * 10**9  # units times columns squared
_MOST_COLUMNS, _MOST_RULES, _MOST_TARGETS = 600, 200, 6


class Contradictions:
    """The regression's verdicts on one variable, whose stages are rules."""

    def __init__(self, coded: CodedPosterior, depth: int) -> None:
        self._coded, self._depth = coded, depth
        spec, boxes = coded.spec, coded.estimate(depth, "vi").boxes
        assert boxes is not None
        self._boxes, self._named = boxes, np.asarray((boxes >= 0).any(axis=0))
        contexts, self._cluster, counts = _units(spec, depth)
        widths = sum(spec.tree.width(j) - 1 for j in range(depth))
        columns = 1 + min(widths, _MOST_COLUMNS) + min(len(boxes), _MOST_RULES)
        if len(contexts) > (most := min(_MOST_UNITS, _MOST_PRODUCTS // columns**2)):
            kept = np.random.default_rng(0).choice(len(contexts), most, replace=False)
            contexts, counts = contexts[kept], counts[kept]
            self._cluster = None if self._cluster is None else self._cluster[kept]
        self._codes, self._rows = spec.tree.codes(depth, contexts), counts.sum(axis=1)
        self._targets = _targets(counts, depth in spec.table.bands)
        self._owner, self._level, self._trend = _main_effects(self._codes, self._rows)
        self._verdicts: dict[int, bool] = {}

    def depends_on(self, predecessor: int) -> bool:
        """Say whether the variable is shown to depend on a predecessor, given all the others."""
        if predecessor not in self._verdicts:
            answered = predecessor == self._coded.spec.question.treatment and self._answer
            self._verdicts[predecessor] = bool(answered) or self._regresses_on(predecessor)
        return self._verdicts[predecessor]

    def additive(self) -> list[int]:
        """Return the predecessors that matter, although no estimated rule names them."""
        return list(filter(self.depends_on, np.flatnonzero(~self._named).tolist()))

    def refutes(self, pattern: Pattern) -> bool:
        """Say whether the data refute an independence statement."""
        varied = np.flatnonzero(np.equal(pattern, VARIED)).tolist()
        fixed = {j: level for j, level in enumerate(pattern) if level >= 0}
        if not fixed and any(map(self.depends_on, varied)):
            return True
        tested = [j for j in varied if j != self._spared or self._answer]
        if fixed:
            return self._refutes_within(fixed, tested)
        columns = self._columns([j for j in tested if not self._named[j]])
        return len(tested) > 1 and _needs(self._whole, columns, _STATEMENT_LEVEL)

    def _regresses_on(self, predecessor: int) -> bool:
        if predecessor == self._spared:
            return False
        fits = self._fits([predecessor]) if self._named[predecessor] else self._whole
        columns = self._columns([predecessor])
        return _needs(fits, columns, _EDGES_LEVEL / self._depth, self._trend[columns - 1])

    def _refutes_within(self, fixed: dict[int, int], varied: list[int]) -> bool:
        """Learn what `varied` do from the rows elsewhere, and see if that predicts those here."""
        here = (self._codes[:, list(fixed)] == list(fixed.values())).all(axis=1)
        columns = self._columns(varied)
        if not (here.any() and len(columns)):
            return False
        given = self._design(varied, here, ~np.isin(self._owner, varied))
        given = given[:, np.r_[True, np.ptp(given[:, 1:], axis=0) > 0]]
        fits, cluster = [], None if self._cluster is None else self._cluster[here]
        for whole in self._whole:
            score = whole.design[here][:, columns] @ whole.coefficients_without(here)[columns]
            design = np.c_[given, (score - score.mean()) / (score.std() or 1)]
            fits.append(Additive(design, whole.events[here], whole.rows[here], cluster))
        return _needs(fits, np.array([given.shape[1]]), _STATEMENT_LEVEL)

    @cached_property
    def _answer(self) -> bool | None:
        """Whether the doubly robust interval excludes no effect; None if it says nothing here."""
        spec = self._coded.spec
        question = spec.question
        # Behind a mediator, a total effect need not be a direct one.
        if (question.treatment, question.outcome) != (self._depth - 1, self._depth):
            return None
        if open_question(spec):
            return None
        lower, upper = scales.interval(ask(self._coded, Request("doubly_robust")).draws, 0.95)
        return not lower <= 0 <= upper

    @cached_property
    def _spared(self) -> int | None:
        """The treatment, if the answer compares all its arms, and so has the last word on it."""
        two_arms = self._coded.spec.tree.width(self._depth - 1) == 2
        return self._depth - 1 if two_arms and self._answer is not None else None

    def _columns(self, predecessors: Sequence[int]) -> np.ndarray:
        return 1 + np.flatnonzero(np.isin(self._owner, predecessors))

    @cached_property
    def _whole(self) -> list[Additive]:
        return self._fits([])

    def _fits(self, unruled: list[int]) -> list[Additive]:
        design = self._design(unruled, slice(None), slice(None))
        return [Additive(design, events, self._rows, self._cluster) for events in self._targets]

    def _design(
        self, unruled: list[int], contexts: np.ndarray | slice, effects: np.ndarray | slice
    ) -> np.ndarray:
        """Return the intercept, some main `effects`, and the rules without their `unruled` parts.

        Without the rules, anything that goes with an interaction would seem to matter.
        """
        codes, boxes = self._codes[contexts], self._boxes.copy()
        boxes[:, unruled] = -1
        boxes = np.unique(boxes[(boxes >= 0).sum(axis=1) > 1], axis=0)
        rules = [(codes[:, box >= 0] == box[box >= 0]).all(axis=1) for box in boxes]
        rules.sort(key=lambda inside: -self._rows[contexts][inside].sum())
        main = codes[:, self._owner[effects]] == self._level[effects]
        return np.column_stack([np.ones(len(codes)), main, *rules[:_MOST_RULES]])


def contradictions(coded: CodedPosterior, depth: int) -> Contradictions | None:
    """Return the verdicts on a variable; None unless its stages are rules learned from data."""
    spec = coded.spec
    if not isinstance(spec.prior, RulePrior) or spec.prior_only or depth not in spec.learned:
        return None
    return coded.remember(("contradictions", depth), lambda: Contradictions(coded, depth))


def shown_dependence(coded: CodedPosterior, parent: int, child: int) -> bool:
    """Say whether the data refute the absence of an edge."""
    verdicts = contradictions(coded, child)
    return verdicts is not None and verdicts.depends_on(parent)


def checked_table(
    coded: CodedPosterior,
    depth: int,
    judge: Statements,
    patterns: Sequence[Pattern],
    in_ball: np.ndarray | None,
) -> pd.DataFrame:
    """Tabulate statements, and under the rule prior what the regression says of each."""
    table = judge.table(patterns, in_ball)
    if (verdicts := contradictions(coded, depth)) is None:
        return table
    refuted = [
        coded.remember(("refuted", depth, pattern), partial(verdicts.refutes, pattern))
        for pattern in patterns
    ]
    missed = verdicts.additive()
    table["contradicted"] = np.array(refuted, dtype=bool)
    table["additive"] = [sum(p[j] == VARIED for j in missed) for p in patterns]
    return table.sort_values("contradicted", kind="stable", ignore_index=True)


def _needs(
    fits: Sequence[Additive], columns: np.ndarray, level: float, trend: np.ndarray | None = None
) -> bool:
    return len(columns) > 0 and any(
        fit.p_value(columns, trend) < level / len(fits) and fit.predicts_better_with(columns)
        for fit in fits
    )


def _units(spec: Specification, depth: int) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """Group the rows by context and by cluster; return both, and the (unit, level) counts.

    That an outcome is missing or lost is not a value that it takes.
    """
    records, counts = spec.table.records, spec.counts.at(depth)
    contexts, cluster = np.arange(len(counts)), None
    if records.cluster is not None:
        of_record = spec.counts.context_of_cell[depth][records.cell]
        pairs, unit = np.unique(records.cluster * len(counts) + of_record, return_inverse=True)
        cluster, contexts = np.divmod(pairs, len(counts))
        counts = np.zeros((len(pairs), counts.shape[1]), np.int64)
        np.add.at(counts, (unit, spec.table.cells[records.cell, depth]), records.counts)
    if depth == spec.question.outcome:
        levels = enumerate(spec.tree.levels[depth])
        counts = counts[:, [i != spec.question.unseen and of != LOST_LEVEL for i, of in levels]]
    kept = counts.any(axis=1)
    return contexts[kept], None if cluster is None else cluster[kept], counts[kept]


def _targets(counts: np.ndarray, ordered: bool) -> np.ndarray:
    """Return (target, unit) events: being under each cut, or at each of the commonest levels."""
    events = np.cumsum(counts, axis=1)[:, :-1].T if ordered or counts.shape[1] <= 2 else counts.T
    evenness = np.minimum(events.sum(axis=1), counts.sum() - events.sum(axis=1))
    return events[np.argsort(-evenness, kind="stable")[:_MOST_TARGETS]]


def _main_effects(codes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return each column's predecessor, its level, and how far that is from the commonest."""
    found = []
    for j, column in enumerate(codes.T):
        sizes = np.bincount(column, rows)
        commonest = int(sizes.argmax())
        found += [
            (-sizes[level], j, level, level - commonest)
            for level in np.flatnonzero(sizes).tolist()
            if level != commonest
        ]
    return np.array([each[1:] for each in sorted(found)[:_MOST_COLUMNS]], int).reshape(-1, 3).T
