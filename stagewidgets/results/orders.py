"""Orders of the variables, ranked by the data."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..base.checks import plural
from ..base.notes import as_warnings, ranked
from ..data.table import CellTable
from ..inference.orders import CodedOrders, prior_notes
from . import html

_CAUTION = (
    "Data alone seldom settle a causal order. These probabilities say which order lets short "
    "rules describe the table best, not what causes what: a cause and its effect often fit as "
    "well the other way round, and then the prior decides. Put what you know of timing in tiers=."
)


class OrderSearch:
    """The best orders within some tiers, from `search_order`.

    Every figure is exact, with all orders that respect the tiers equally likely beforehand.

    Attributes
    ----------
    caution : str
        What the ranking does not show, to be displayed with it. It opens with any pair whose
        order the prior decided.
    count : int
        The number of orders that respect the tiers.
    rows : int
        The rows used.
    continuous : dict
        The cut points of each column that was cut into bands, as `fit` takes them.
    notes : list of Note
        Such pairs, and what was noticed in reading and counting the table.
    warnings : list of str
        The same as text, without the housekeeping.
    """

    caution = _CAUTION

    def __init__(self, table: CellTable, coded: CodedOrders) -> None:
        self._names, self._coded = table.names, coded
        self.count, self.rows = coded.count, int(table.counts.sum())
        self.continuous = {table.names[v]: cuts.tolist() for v, cuts in table.bands.items()}
        doubts = prior_notes(table, coded)
        self.caution = " ".join([*map(str, doubts), _CAUTION])
        self.notes = ranked([*doubts, *table.notices])
        self.warnings, self._on_table = as_warnings(self.notes), as_warnings(table.notices)

    @property
    def best(self) -> list[Hashable]:
        """The most probable order, as `fit` takes it."""
        return self.orders["order"].iloc[0]

    @property
    def orders(self) -> pd.DataFrame:
        """The best orders by rank: `order`, `probability` among all, and `log_evidence`."""
        coded = self._coded
        columns = {
            "order": [[self._names[v] for v in order] for order in coded.orders],
            "probability": np.exp(np.minimum(coded.log_evidence - coded.log_total, 0)),
            "log_evidence": coded.log_evidence,
        }
        return pd.DataFrame(columns, pd.RangeIndex(1, len(coded.orders) + 1, name="rank"))

    @property
    def precedence(self) -> pd.DataFrame:
        """The probability, over all orders, that the row's variable precedes the column's."""
        names = pd.Index(self._names, tupleize_cols=False)
        return pd.DataFrame(
            self._coded.precedes, names.rename("earlier"), names.rename("later"), copy=True
        )

    def _lead(self) -> str:
        share = self.orders["probability"].iloc[0]
        return (
            f"The best of {plural(self.count, 'order')} is {_arrows(self.best)}, with probability "
            f"{share:.2g}."
        )

    def __repr__(self) -> str:
        return f"<OrderSearch: {self._lead()} {self.caution}>"

    def _repr_html_(self) -> str:
        orders = self.orders
        return html.display(
            f"Orders ranked on {plural(self.rows, 'row')}",
            self._lead(),
            orders[["order", "probability"]].assign(order=orders["order"].map(_arrows)),
            "The probability that the row's variable comes before the column's:",
            self.precedence,
            warnings=[self.caution, *self._on_table],
        )


def _arrows(order: list[Hashable]) -> str:
    return " → ".join(map(str, order))
