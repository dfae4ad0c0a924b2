"""The posterior over the orders that respect some tiers, under the rule prior."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from ..base.checks import listing, plural, quoted
from ..base.notes import Note
from ..base.parallel import run_tasks
from ..data.table import CellTable
from ..errors import StagewidgetsError
from ..model.rule_prior import RulePrior
from ..rules.orders import best_orders, sum_over_orders
from ..rules.problem import RuleProblem
from ..rules.scope import DEFAULT_BUDGET
from ..rules.subsets import cost_by_choice, evidence_by_choice

MAX_TIER = 14
_MAX_WORK = 3e8  # in boxes summed: thirteen binary variables in one tier
_SETTLED, _MUCH_OWED = 0.75, 0.15  # of the probability that one variable precedes another


@dataclass(frozen=True, eq=False)
class CodedOrders:
    """The best orders, and sums over all of them. Variables are positions in the table."""

    orders: np.ndarray  # (order, place), best first
    log_evidence: np.ndarray  # (order,)
    log_total: float  # of the evidence, summed over all orders
    precedes: np.ndarray  # (variable, variable)
    count: int
    precedes_alike: np.ndarray  # the same, under a prior by which equivalent orders score alike


def rank_orders(
    table: CellTable, sizes: Sequence[int], prior: RulePrior, most: int, progress: bool | None
) -> CodedOrders:
    """Weigh every order of a table whose variables are listed tier by tier."""
    tiers = [range(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
    if len(largest := max(tiers, key=len)) > MAX_TIER:
        raise StagewidgetsError(
            f"A tier has {len(largest)} variables ({listing(table.names[v] for v in largest)}); "
            f"the limit is {MAX_TIER}. Divide them among more tiers=, or leave some out."
        )
    tasks = [(_problem(table, prior, tier, v), len(tier) - 1) for tier in tiers for v in tier]
    _check_cost(tasks)
    evidence = run_tasks(evidence_by_choice, tasks, None, progress, "Variables")
    scores, alike = (
        [np.array([_by_mask(evidence[v][row], v - tier.start) for v in tier]) for tier in tiers]
        for row in (0, 1)
    )
    count = math.prod(map(math.factorial, sizes))
    return CodedOrders(
        *best_orders(scores, most), *_sums(tiers, scores), count, _sums(tiers, alike)[1]
    )


def _sums(tiers: list[range], scores: list[np.ndarray]) -> tuple[float, np.ndarray]:
    precedes, log_total = np.triu(np.ones((tiers[-1].stop,) * 2), 1), 0.0
    for tier, of_tier in zip(tiers, scores, strict=True):
        log_sum, precedes[np.ix_(tier, tier)] = sum_over_orders(of_tier)
        log_total += log_sum
    return log_total, precedes


def prior_notes(table: CellTable, coded: CodedOrders) -> list[Note]:
    """Name the pairs whose order looks settled only because of how the prior spreads its mass."""
    unsettled = (coded.precedes >= _SETTLED) & (coded.precedes_alike < _SETTLED)
    owed = unsettled * (coded.precedes - coded.precedes_alike)
    pairs = sorted(map(tuple, np.argwhere(owed >= _MUCH_OWED)), key=lambda pair: -owed[pair])
    if not pairs:
        return []
    first, second = (quoted(table.names[v]) for v in pairs[0])
    others = f" So it is with {plural(len(pairs) - 1, 'more pair')}." * (len(pairs) > 1)
    text = (
        f"It is the prior that puts {first} before {second}: the probability of "
        f"{coded.precedes[pairs[0]]:.2f} is {coded.precedes_alike[pairs[0]]:.2f} under a prior by "
        f"which equivalent orders score alike.{others}"
    )
    columns = tuple(dict.fromkeys(table.names[v] for pair in pairs for v in pair))
    return [Note("order_by_prior", text, leads=True, columns=columns, arguments=("tiers",))]


def _problem(table: CellTable, prior: RulePrior, tier: range, variable: int) -> RuleProblem:
    """Return a variable's problem when all the rest of its tier comes before it."""
    before = [other for other in range(tier.stop) if other != variable]
    widths = np.array([len(levels) for levels in table.levels], dtype=np.int64)
    counts = np.zeros((len(table.cells), widths[variable]), dtype=np.int64)
    counts[np.arange(len(counts)), table.cells[:, variable]] = table.counts
    settings = (prior.split, prior.a, prior.min_rows, prior.max_depth)
    return RuleProblem(table.cells[:, before], widths[before], counts, *settings)


def _by_mask(evidence: np.ndarray, place: int) -> np.ndarray:
    """Index by masks over the whole tier, in which the variable's own bit makes no difference."""
    return evidence.reshape(-1, 1, 2**place).repeat(2, axis=1).ravel()


def _is_affordable(tasks: list[tuple[RuleProblem, int]]) -> bool:
    held, work = np.array([cost_by_choice(*task) for task in tasks]).T
    return bool(held.max() <= DEFAULT_BUDGET and work.sum() <= _MAX_WORK)


def _check_cost(tasks: list[tuple[RuleProblem, int]]) -> None:
    """Refuse rather than approximate: bounds of unequal tightness would rank orders wrongly."""
    if _is_affordable(tasks):
        return
    depth = 1
    while _is_affordable([(replace(p, max_depth=depth + 1), optional) for p, optional in tasks]):
        depth += 1
    raise StagewidgetsError(
        f"These {len(tasks)} variables allow too many rules to weigh every order exactly. Pass "
        f"prior=RulePrior(max_depth={depth}), which keeps rules short; or name fewer variables, "
        "in smaller tiers=, or merge levels."
    )
