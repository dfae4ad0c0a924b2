"""Asking the data for an order."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from ..base.checks import check_count
from ..base.jit import announcing_compilation, to_stderr
from ..base.notes import warn
from ..data.columns import find_names, plain_name
from ..data.na_values import NaValues
from ..data.options import Continuous, TableOptions
from ..data.reading import Source, as_frame
from ..data.table import tabulate
from ..errors import StagewidgetsError
from ..inference.orders import rank_orders
from ..model.rule_prior import RulePrior
from ..results.orders import OrderSearch

_MOST_LISTED = 1000


def search_order(
    data: Source,
    tiers: Sequence[Sequence[Hashable]] | None = None,
    *,
    prior: RulePrior | None = None,
    top: int = 10,
    counts: Hashable | None = None,
    missing: str = "drop",
    na_values: NaValues = None,
    continuous: Continuous = "auto",
    progress: bool | None = None,
) -> OrderSearch:
    """Rank the orders of some variables by their marginal likelihood under the rule prior.

    Data alone seldom settle a causal order. Use this to choose among orders that your
    knowledge leaves open. The ranking is exact; a search too large for that is refused.

    Parameters
    ----------
    data : DataFrame or path
        As in `fit`.
    tiers : list of lists of columns, optional
        Each tier comes before the next, and only the order within a tier is searched. Columns
        in no tier are left out. By default all columns form one tier.
    prior : RulePrior, optional
        By default ``RulePrior()``. Its `max_depth` brings larger tables within reach.
    top : int
        How many of the best orders to list, up to 1,000.
    counts, missing, na_values, continuous, progress
        As in `fit`. Continuous columns are found, and cut into bands, by default. Rows count as
        independent and of equal weight, and `missing` cannot be "model".

    Returns
    -------
    OrderSearch

    Examples
    --------
    >>> found = sw.search_order(data, [["sex", "age"], ["diet", "sport"]])  # doctest: +SKIP
    >>> post = sw.fit(data, found.best, continuous=found.continuous)  # doctest: +SKIP
    """
    prior = RulePrior() if prior is None else prior
    if not isinstance(prior, RulePrior) or prior.apart:
        raise StagewidgetsError(
            "search_order needs the exact marginal likelihood of a RulePrior, and has no "
            f"treatment for apart=. Pass one such as RulePrior(max_depth=3); got {prior!r}."
        )
    if check_count("top", top) > _MOST_LISTED:
        raise StagewidgetsError(f"top must be at most {_MOST_LISTED:,}; got {top}.")
    if missing == "model":
        raise StagewidgetsError(
            "search_order cannot impute, so it does not take missing='model'. Pass "
            "missing='category', which keeps every row and makes a gap a level, or 'drop'."
        )
    options = TableOptions((), counts, missing, na_values, continuous)
    frame, notices = as_frame(data, na_values)
    columns = [plain_name(name) for name in frame.columns]
    if tiers is None:
        counted = [] if counts is None else find_names([counts], columns, "counts")
        tiers = [[name for i, name in enumerate(columns) if i not in counted]]
    listed = _check_tiers(tiers, columns)
    table = tabulate(frame, [name for tier in listed for name in tier], options)
    table = replace(table, notices=(*notices, *table.notices))
    with announcing_compilation(to_stderr):
        coded = rank_orders(table, [len(tier) for tier in listed], prior, top, progress)
    found = OrderSearch(table, coded)
    warn(found.notes)
    return found


def _check_tiers(tiers: Any, columns: list[Hashable]) -> list[list[Hashable]]:
    """Return each tier as a list. Among lists, a bare name is a tier of its own."""

    def is_list(value: Any) -> bool:
        is_name = isinstance(value, str) or (isinstance(value, tuple) and value in columns)
        return isinstance(value, Iterable) and not is_name

    given = list(tiers) if is_list(tiers) and not isinstance(tiers, set | frozenset) else []
    listed = [list(tier) if is_list(tier) else [tier] for tier in given]
    if not any(map(is_list, given)) or not any(listed):
        raise StagewidgetsError(
            "tiers must list lists of columns, the earliest first, as in "
            f"[['sex', 'age'], ['diet', 'sport'], ['death']]; got {tiers!r}."
        )
    find_names([name for tier in listed for name in tier], columns, "tiers")
    return [tier for tier in listed if tier]
