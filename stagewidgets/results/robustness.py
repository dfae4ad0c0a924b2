"""How an effect holds up: under other choices, and under a confounder that was not measured."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..base.checks import check_number, plural
from ..base.notes import as_warnings, share_words
from ..errors import StagewidgetsError
from ..inference.effects import robustness, scales
from ..inference.effects.query import EffectQuery
from . import html

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..plots.robustness import IntervalChart

_FIGURES = ["mean", "lower", "upper"]
RANGES = ["lower", "least", "greatest", "upper"]
_STRENGTHS = (0.01, 0.02, 0.05, 0.1, 0.2)
_STRONGEST = 0.95


class EffectTable(pd.DataFrame):
    """The table from `Posterior.leave_one_out` or `Posterior.trimmed`, which can draw itself.

    Each row is an `analysis`, with its `mean`, the `lower` and `upper` ends of its 95% interval,
    and its `change` from the doubly robust estimate, whose figures are in ``attrs["estimate"]``.
    """

    @property
    def _constructor(self) -> type["EffectTable"]:
        return EffectTable

    def plot(self, *, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw each row's estimate and interval on `ax`, under the estimate itself."""
        from ..plots.robustness import intervals

        return intervals(interval_chart(self), ax)


def interval_chart(table: EffectTable) -> "IntervalChart":
    """Lay out the rows that have an estimate, for any chart."""
    from ..plots.robustness import IntervalChart

    about, rows = table.attrs, table.dropna(subset="mean")
    values = np.vstack([list(about["estimate"].values()), rows[_FIGURES]])
    written = [scales.written(row, "difference", *about["format"]) for row in values.tolist()]
    return IntervalChart(
        title=about["title"],
        axis=about["axis"],
        labels=[about["analysis"], *rows["analysis"]],
        values=about["format"][1] * values,
        figures=["{} ({} to {})".format(*row) for row in written],
    )


def _effect_table(
    query: EffectQuery, rows: Sequence[dict[str, Any]], index: pd.Index, title: str, analysis: str
) -> EffectTable:
    table, family = EffectTable(rows, index), query.family
    estimate = robustness.figures_of(query.risks).tolist()
    table.insert(len(_FIGURES) + 1, "change", table["mean"] - estimate[0])
    table.attrs.update(
        estimate=dict(zip(_FIGURES, estimate, strict=True)),
        analysis=analysis,
        title=title + (query.whom and f", {query.whom}"),
        axis=family.axis("difference"),
        format=[family.digits(query.draws[..., 0], "difference"), family.factor],
    )
    return table


def omissions_table(query: EffectQuery, omissions: Sequence[robustness.Omission]) -> EffectTable:
    """Tabulate the effect without each of some confounders."""
    if not omissions:
        raise StagewidgetsError("There is no confounder to leave out.")
    names = [query.spec.tree.names[each.depth] for each in omissions]
    rows = [
        {"analysis": f"without {name}", **dict(zip(_FIGURES, each.figures, strict=True))}
        for name, each in zip(names, omissions, strict=True)
    ]
    index = pd.Index(names, name="confounder", tupleize_cols=False)
    total = len(query.sample.confounders)
    which = "each confounder" if len(names) == total else f"{len(names)} of {total} confounders"
    title = f"The effect without {which}, in turn"
    return _effect_table(query, rows, index, title, "with every confounder")


def trimmed_table(query: EffectQuery, limits: Iterable[float]) -> EffectTable:
    """Tabulate the effect within each limit on the propensities."""
    limits, rows = [check_number("Each of limits", limit) for limit in limits], []
    if not limits or not all(0 <= limit < 0.5 for limit in limits):
        raise StagewidgetsError(
            f"limits must be from 0 to under 0.5, such as 0.05 to keep the propensities from 5% "
            f"to 95%; got {limits}."
        )
    for limit in limits:
        figures, kept = robustness.trimmed(query, limit)
        analysis = f"{100 * limit:g}% to {100 - 100 * limit:g}% ({plural(kept, 'row')})"
        rows.append(
            {"analysis": analysis, **dict(zip(_FIGURES, figures, strict=True)), "rows": kept}
        )
    title, everyone = "The effect within limits on the propensity", robustness.trimmed(query, 0)[1]
    index = pd.Index(limits, name="limit")
    table = _effect_table(query, rows, index, title, f"no limit ({plural(everyone, 'row')})")
    table.insert(len(table.columns), "rows_left_out", everyone - table["rows"])
    return table


def limits_that_bite(table: EffectTable) -> EffectTable:
    """Keep the limits of a `trimmed` table that leave out more rows than the one before."""
    return table.query("rows_left_out > 0").dropna().drop_duplicates("rows")


def trimming_words(table: EffectTable) -> str:
    """Say what the strictest limit of a `trimmed` table does."""
    limit, row = table.index[-1], table.iloc[-1]
    span = f"{100 * limit:g}% to {100 - 100 * limit:g}%"
    if not row["rows_left_out"]:
        return f"No row has a propensity outside {span}, so trimming changes nothing."
    lost = f"Without the {plural(row['rows_left_out'], 'row')} whose propensity is outside {span}"
    if np.isnan(row["mean"]):
        return f"{lost}, an arm is empty."
    whole, *_, trimmed = interval_chart(table).figures
    return f"{lost}, the estimate is {trimmed}, against {whole} with them."


class UnmeasuredConfounder:
    """How far an unmeasured confounder could move the effect: `Posterior.unmeasured_confounder`.

    Its strength is the share that it would explain of what the measured confounders leave
    unexplained: of the outcome's variance, and of the mean squared weight that adjusts for who
    was treated. The bias is the worst that such a confounder could cause, in either direction.
    """

    def __init__(self, query: EffectQuery, omissions: Sequence[robustness.Omission]) -> None:
        self._query, self._unexplained = query, robustness.unexplained(query)
        self._omissions = sorted(omissions, key=lambda omission: -omission.strength)
        self._estimate, self._lower, self._upper = robustness.figures_of(query.risks).tolist()

    @property
    def tipping_point(self) -> float:
        """The least strength that could bring the estimate to no effect."""
        return self._unexplained.strength_for(self._estimate)

    @property
    def interval_tipping_point(self) -> float:
        """The least strength that could make the 95% interval reach no effect; 0 if it does."""
        return self._unexplained.strength_for(max(self._lower, -self._upper, 0))

    def bias(self, strength: float, treatment: float | None = None) -> float:
        """Return the most bias at a `strength`, which may be another for the `treatment`."""
        shares = {"strength": strength, "treatment": strength if treatment is None else treatment}
        for name, share in shares.items():
            if not 0 <= check_number(name, share) < 1:
                raise StagewidgetsError(
                    f"{name} is a share, from 0 to under 1, such as 0.05 for 5%; got {share}."
                )
        return self._unexplained.bias(*shares.values())

    def table(self, strengths: Iterable[float] = _STRENGTHS) -> pd.DataFrame:
        """Tabulate, by strength, the `bias` and where the effect could then lie.

        The estimate runs from `least` to `greatest`, and its 95% interval from `lower` to `upper`.
        """
        index = pd.Index(list(strengths), name="strength")
        bias = np.array([self.bias(strength) for strength in index])
        ends = np.array([self._lower, self._estimate, self._estimate, self._upper])
        ranges = pd.DataFrame(ends + np.outer(bias, [-1, -1, 1, 1]), index, RANGES)
        return ranges.assign(bias=bias)

    def benchmarks(self) -> pd.DataFrame:
        """Tabulate the measured confounders that were tried, the strongest first.

        Each has the shares that it explains of the `outcome` and of the `treatment`, beyond the
        others; the one `strength` that could do as much; and the `bias` from another as strong.
        """
        names = [self._query.spec.tree.names[each.depth] for each in self._omissions]
        rows = [(*each.shares, each.strength, self.bias(each.strength)) for each in self._omissions]
        index = pd.Index(names, name="confounder", tupleize_cols=False)
        return pd.DataFrame(rows, index, ["outcome", "treatment", "strength", "bias"], dtype=float)

    def sentence(self, strength: float | None = None) -> str:
        """Name the tipping points, or say what a confounder of some `strength` could do."""
        if strength is not None:
            lower, least, greatest, upper = self._written(self.table([strength])[RANGES].iloc[0])
            return (
                f"With an unmeasured confounder of strength {share_words(strength)}, the estimate "
                f"could lie from {least} to {greatest}{self._unit}, and its 95% interval from "
                f"{lower} to {upper}."
            )
        needed = self.interval_tipping_point
        said = [
            f"To bring the doubly robust estimate of {self._written([self._estimate])[0]}"
            f"{self._unit} to no effect, an unmeasured confounder would need a strength of "
            f"{share_words(self.tipping_point)}: it would have to explain that much of what is "
            "still unexplained, in both the treatment and the outcome.",
            f"At {share_words(needed)} the interval would reach no effect."
            if needed
            else "The interval reaches no effect without one.",
        ]
        if self._omissions:
            name, strength = next(self.benchmarks()["strength"].items())
            count, bias = len(self._omissions), self._written([self.bias(strength)])[0].lstrip("+")
            among = f", the strongest of {count} measured ones tried," if count > 1 else ""
            enough = ", which is enough" * (strength >= self.tipping_point)
            said.append(
                f"For scale, {name}{among} has a strength of {share_words(strength)}; another as "
                f"strong could move the estimate by up to {bias}{self._unit}{enough}."
            )
        return " ".join(said)

    def plot(self, *, ax: Any = None) -> np.ndarray:
        """Draw the effect's range by strength, over the measured confounders; return the axes."""
        from ..plots.robustness import TippingChart, tipping

        family, strengths = self._query.family, np.linspace(0, reach(self), 41)
        chart = TippingChart(
            axis=family.axis("difference"),
            strengths=strengths,
            ranges=family.factor * self.table(strengths)[RANGES].to_numpy(),
            tipping=tipping_points(self),
            measured=self.benchmarks()["strength"].to_dict(),
        )
        return tipping(chart, ax)

    def _written(self, values: Iterable[float]) -> list[str]:
        family = self._query.family
        digits = family.digits(self._query.draws[..., 0], "difference")
        return family.written(list(values), "difference", digits)

    @property
    def _unit(self) -> str:
        return f" {self._query.family.unit}".rstrip()

    def __repr__(self) -> str:
        return f"<UnmeasuredConfounder: tipping point {share_words(self.tipping_point)}>"

    def _repr_html_(self) -> str:
        first = as_warnings(note for note in self._query.cautions() if note.leads)
        return html.display(
            "An unmeasured confounder", self.sentence(), self.table(), warnings=first
        )


def tipping_points(hidden: UnmeasuredConfounder) -> dict[str, float]:
    """Name the strengths at which the answer could change."""
    found = {"estimate": hidden.tipping_point, "interval": hidden.interval_tipping_point}
    return {f"the {what} reaches 0 at {share_words(at)}": at for what, at in found.items() if at}


def reach(hidden: UnmeasuredConfounder) -> float:
    """Return the strength at which a chart's axis ends."""
    farthest = max(hidden.tipping_point, *hidden.benchmarks()["strength"], 0.04)
    return min(1.25 * farthest, max(_STRONGEST, (1 + farthest) / 2))
