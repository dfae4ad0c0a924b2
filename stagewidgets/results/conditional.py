"""Effects by covariate profile, or by groups of profiles."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..base.checks import plural
from ..base.notes import Note, as_warnings
from ..errors import StagewidgetsError
from ..inference.effects import scales
from ..inference.effects.query import EffectQuery
from ..inference.effects.whom.groups import check_filter
from ..model.wording import describe_levels, label_levels
from . import html
from .effect import Effect, for_display

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..plots.forest_plot import Row

MAX_PLOTTED = 40
_MOST_SUBGROUP_LINES = 44  # a printed page


def most_populous(rows: np.ndarray, most: int = MAX_PLOTTED) -> tuple[np.ndarray, str]:
    """Choose the rows that fit in a figure, in their own order, with a note if any are cut."""
    chosen = np.sort(np.argsort(-rows, kind="stable")[:most])
    return chosen, f" (the {most} largest of {len(rows):,})" if len(rows) > most else ""


class ConditionalEffects:
    """The posterior of the effect in each group, from `Posterior.cate` or `Posterior.subgroups`.

    ``cate[{"age": "old", "sex": "f"}]`` is one group's `Effect`, and iterating gives them all.
    """

    def __init__(self, query: EffectQuery) -> None:
        self._query = query
        self._risks = query.risks

    @cached_property
    def draws(self) -> np.ndarray:
        """The (chain, draw, group) array of effects."""
        draws = self._query.draws
        draws.flags.writeable = False
        return draws

    @property
    def labels(self) -> list[str]:
        """Each group in words."""
        return list(self._query.groups.words)

    @property
    def contrast(self) -> str:
        """What is compared, and for whom, in words."""
        return self._query.pooled().description

    @property
    def estimator(self) -> str:
        """Which estimator was used: "doubly_robust", "stages", "posterior" or "plugin"."""
        return self._query.estimator

    @cached_property
    def overall(self) -> Effect:
        """The effect in all the groups together, by the same estimator; for "stages", `ate`."""
        return Effect(self._query.pooled())

    @property
    def notes(self) -> list[Note]:
        """What to know beside these effects, as in `Effect.notes`."""
        return self._query.cautions()

    @property
    def warnings(self) -> list[str]:
        """Where these effects rest on the prior or on extrapolation, and what to do."""
        return as_warnings(self.notes)

    def __len__(self) -> int:
        return len(self._query.groups)

    def __iter__(self) -> Iterator[Effect]:
        return map(self._effect, range(len(self)))

    def __getitem__(self, group: Mapping[Any, Any]) -> Effect:
        return self._effect(self.position(group))

    def _effect(self, group: int) -> Effect:
        return Effect(self._query.only(group), self._risks[:, :, group])

    def effects(self, rows: Iterable[int]) -> dict[str, Effect]:
        """Return the effects in some rows of `summary` by their labels, building no others."""
        return {self._query.groups.words[row]: self._effect(row) for row in rows}

    def position(self, group: Mapping[Any, Any]) -> int:
        """Return the row of `summary` that holds the profiles with the given levels."""
        groups, variables = self._query.groups, self._query.groups.variables(self._query.sample)
        stated = check_filter(variables, groups.conditions.shape[1], group, "A group")
        words, holds = describe_levels(variables, stated) * bool(stated), np.ones(len(groups), bool)
        for column, levels in stated.items():
            own = groups.conditions[:, column]
            holds &= np.isin(own, levels) | (own < 0)
        if groups.sections is not None:
            holds &= np.isin(groups.sections, list(stated))
        if holds.sum() != 1:
            wanted = "each variable" if groups.sections is None else "one confounder"
            raise StagewidgetsError(
                f"{holds.sum()} groups have {words or 'no condition'}. Give a level for {wanted} "
                "in the index of summary()."
            )
        return int(holds.argmax())

    def summary(self, prob: float = 0.95) -> pd.DataFrame:
        """Tabulate the effects.

        Parameters
        ----------
        prob : float
            The level of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            A row a group, in context order, indexed by its levels. `empty_arm` flags a group
            with a profile that has no rows in one arm; on a thin table, a group of which over a
            tenth has no comparison. For ratios, read `median` rather than `mean`, or
            report the `estimate` of `table`.
        """
        query = self._query
        columns: dict[str, Any] = scales.summarise(self.draws, prob, scales.no_effect(query.scale))
        columns["rows_treated"], columns["rows_control"] = query.cells.sum(axis=2).T
        columns["empty_arm"] = query.lacks_comparison
        columns["risk_treated"], columns["risk_control"] = self._risks.mean(axis=(0, 1)).T
        columns["interval"] = scales.level_name(prob)
        columns["median"] = np.median(self.draws, axis=(0, 1))
        return pd.DataFrame(columns, index=query.groups.index)

    def table(self, prob: float = 0.95) -> pd.DataFrame:
        """Return `summary` as a report prints it: each group's `estimate`, interval and rows."""
        summary = self.summary(prob)
        summary["estimate"] = scales.centre(self.draws, self._query.scale)
        columns = ["estimate", "lower", "upper", "prob_positive", "prob_zero", "prob_negative"]
        columns += ["rows_treated", "rows_control", "empty_arm"]
        idle = [name for name in ("prob_zero", "empty_arm") if not summary[name].any()]
        return for_display(summary[columns].drop(columns=idle), prob)

    def plot(self, *, prob: float = 0.95, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw a forest plot: each group's rows, estimate and interval, and the overall effect.

        Parameters
        ----------
        prob : float
            The level of the intervals.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Axes
        """
        from ..plots.forest_plot import Forest, forest

        query, (chosen, cut) = self._query, self._plotted()
        (treated, control, event), pooled = query.words, query.pooled()
        rows = _forest_rows(query, chosen, prob)
        overall = None if len(self) == 1 else _forest_rows(pooled, [0], prob, "Overall")[0]
        each = [*np.moveaxis(self.draws[..., chosen], 2, 0), pooled.draws]
        centres = sorted({scales.centre_name(draws, query.scale) for draws in each}, reverse=True)
        whom = pooled.whom
        title = (
            f"Effect of {treated} versus {control} on {event}{whom and f', {whom}'}{cut}. "
            f"{'s or '.join(centres).capitalize()}s and {scales.level_name(prob)} "
            f"intervals of the {query.estimator_words}; counts are unadjusted."
        )
        return forest(
            Forest(rows, overall, (treated, control), query.scale, query.family, prob, title), ax
        )

    def plot_distributions(self, *, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw each effect's distribution on `ax`, with the mass at no effect as a spike."""
        from ..plots.effects import ridges

        chosen, cut = self._plotted()
        labels = [_label(self._query, group) for group in chosen]
        title, draws = f"Posterior of each effect{cut}", self.draws[..., chosen]
        return ridges(
            draws, labels, self._query.scale, self._query.family, title, self.contrast, ax
        )

    def _plotted(self) -> tuple[np.ndarray, str]:
        """Choose the groups that fit on a page. Of subgroups, the first confounders', whole."""
        sections = self._query.groups.sections
        if sections is not None:
            number = np.cumsum(np.diff(sections, prepend=-1) != 0)
            beyond = number[np.arange(len(self)) + number >= _MOST_SUBGROUP_LINES]
            if not len(beyond):
                return np.arange(len(self)), ""
            if beyond[0] > 1:
                cut = f" (the first {beyond[0] - 1} of {number[-1]} confounders)"
                return np.flatnonzero(number < beyond[0]), cut
        return most_populous(self._query.cells.sum(axis=(1, 2)))

    def __repr__(self) -> str:
        return f"<ConditionalEffects: {plural(len(self), 'group')}; {self.contrast}>"

    def _repr_html_(self) -> str:
        title = f"Conditional effects: {self.contrast}"
        return html.display(title, self._query.method, self.table(), warnings=self.warnings)


def _label(query: EffectQuery, group: int) -> str:
    levels = query.groups.conditions[group].tolist()
    condition = {column: [level] for column, level in enumerate(levels) if level >= 0}
    return label_levels(query.groups.variables(query.sample), condition)


def _forest_rows(
    query: EffectQuery, chosen: Iterable[int], prob: float, label: str | None = None
) -> list["Row"]:
    from ..plots.forest_plot import Row

    groups, rows = query.groups, []
    for group in chosen:
        draws, cells = scales.on_scale(query.risks[:, :, group], query.scale), query.cells[group]
        section, level = None, _label(query, group)
        if groups.sections is not None:
            section, level = map(str, groups.index[group])
        lower, upper = scales.interval(draws, prob).tolist()
        row = Row(
            label=label or level,
            estimate=float(scales.centre(draws, query.scale)),
            lower=lower,
            upper=upper,
            events=tuple(cells[:, 1].tolist()),
            rows=tuple(cells.sum(axis=1).tolist()),
            prob_zero=float(np.mean(draws == scales.no_effect(query.scale))),
            hollow=bool(query.lacks_comparison[group]),
            section=section,
        )
        rows.append(row)
    return rows
