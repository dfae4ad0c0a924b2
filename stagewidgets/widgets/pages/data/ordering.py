"""Asking the data to suggest an order, within the places that the roles leave open."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

import pandas as pd

from ....base.checks import plural
from ....base.notes import silenced
from ....errors import StagewidgetsError
from ....model.rule_prior import RulePrior
from ....results.orders import OrderSearch
from ....workflow.orders import search_order
from ...kit import layout
from ...kit.code import Recipe
from ...kit.notices import Notice, Notices
from ...kit.plain import plain
from .choices import Choices
from .variable import IN_TREE

_FIRST_DEPTH = 3
_HINT = "Variables of one role can stand in any order. The data can rank those orders."


class OrderAdviser:
    """A button that asks, and a place for the suggestion. The search runs in the background."""

    def __init__(self, in_background: Callable[[Callable[[], None]], None]) -> None:
        self._in_background = in_background
        self._asked: tuple[Choices, Recipe, pd.DataFrame] | None = None
        self.button, self.notices = layout.button("Suggest an order"), Notices("order-notices")
        self.box = layout.column(layout.caption(_HINT), layout.strip(self.button), self.notices)

    def follow(self, choices: Choices, recipe: Recipe | None, frame: pd.DataFrame) -> None:
        """Take the present choices, and drop any suggestion made for others."""
        if recipe is None or self._asked is None or self._asked[1] != recipe:
            self._asked = None if recipe is None else (choices, recipe, frame)
            self.notices.show([])
        free = any(len(choices.having(role)) > 1 for role in IN_TREE)
        self.button.disabled = recipe is None or not free

    def ask(self, max_depth: int | None = None) -> None:
        """Start the search."""
        if (asked := self._asked) is None:
            return
        choices, recipe, frame = asked
        tiers = [names for role in IN_TREE if (names := choices.names(role))]
        table = recipe.table(frame)

        def search() -> None:
            try:
                found = _search(table, tiers, recipe, RulePrior(max_depth=max_depth))
                notice = _suggestion(found, partial(choices.arrange, found.best))
                if choices.design or found.rows < len(table):
                    plainly = f" It is judged on {plural(found.rows, 'row')}, each counted alike."
                    notice = replace(notice, text=notice.text + plainly)
            except StagewidgetsError as error:
                depth = _FIRST_DEPTH if max_depth is None else max_depth - 1
                label = f"Search with rules of at most {plural(depth, 'variable')}"
                retry = {label: partial(self.ask, depth)} if depth else {}
                notice = Notice("warning", plain(str(error)), retry)
            if asked is self._asked:
                self.notices.show([notice])

        self.notices.show([Notice("info", "Ranking the orders…")])
        self._in_background(search)


def _search(
    frame: pd.DataFrame, tiers: list[list[Hashable]], recipe: Recipe, prior: RulePrior
) -> OrderSearch:
    choices = recipe.choices
    options = {
        name: choices[name] for name in ("counts", "missing", "na_values") if name in choices
    }
    if options.get("missing") == "model":  # an order is judged on whole rows
        del options["missing"]
    continuous = choices.get("continuous", "auto" if "confounders" in choices else None)
    with silenced():  # the page already shows the table's warnings
        return search_order(
            frame, tiers, prior=prior, continuous=continuous, progress=False, **options
        )


def _suggestion(found: OrderSearch, use: Callable[[], None]) -> Notice:
    words = (
        f"The best of {plural(found.count, 'order')} is {' → '.join(map(str, found.best))}, with "
        f"probability {found.orders['probability'].iloc[0]:.2g}. {plain(found.caution)}"
    )
    return Notice("info", words, {"Use this order": use})
