"""Effects by covariate profile."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..base.checks import plural
from ..errors import StagewidgetsError
from ..inference import scales
from ..inference.effect_query import EffectQuery
from ..inference.populations import select_contexts
from . import html
from .effect import Effect, contrast_words, population_words, warnings_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PLOTTED = 40


def most_populous(rows: np.ndarray, most: int = MAX_PLOTTED) -> tuple[np.ndarray, str]:
    """Choose the rows that fit in a figure, in their own order, with a note if any are cut."""
    chosen = np.sort(np.argsort(-rows, kind="stable")[:most])
    return chosen, f" (the {most} largest of {len(rows):,})" if len(rows) > most else ""


class ConditionalEffects:
    """The posterior of the effect in each profile, or group of profiles, from `Posterior.cate`.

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
        return ", ".join(filter(None, [contrast_words(self._query), population_words(self._query)]))

    @property
    def warnings(self) -> list[str]:
        """Where these effects rest on the prior."""
        return warnings_of(self._query)

    def __len__(self) -> int:
        return len(self._query.groups.starts)

    def __iter__(self) -> Iterator[Effect]:
        return (Effect(self._query, group) for group in range(len(self)))

    def __getitem__(self, group: Mapping[Any, Any]) -> Effect:
        return Effect(self._query, self.position(group))

    def _labelled(self, groups: Iterable[int]) -> dict[str, Effect]:
        """Return some groups' effects by their labels, without building the rest."""
        return {self._query.groups.words[group]: Effect(self._query, group) for group in groups}

    def position(self, group: Mapping[Any, Any]) -> int:
        """Return the row of `summary` that holds the profiles with the given levels."""
        tree, depth = self._query.coded.spec.tree, self._query.contrast.treatment
        profiles, words = select_contexts(tree, depth, group, "A group")
        chosen = np.isin(np.arange(tree.size(depth)), profiles)
        found = np.flatnonzero(self._query.groups.total(chosen.astype(int)))
        if len(found) != 1:
            raise StagewidgetsError(
                f"{len(found)} groups have {words or 'no condition'}. Give a level for each "
                "variable in the index of summary()."
            )
        return int(found[0])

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
            with a profile that has no rows in one arm.
        """
        query, groups = self._query, self._query.groups
        arms = query.contrast.arms
        counts = query.coded.spec.counts.at(query.contrast.treatment)[:, arms]
        columns: dict[str, Any] = scales.summarise(self.draws, prob, scales.no_effect(query.scale))
        columns["rows_treated"], columns["rows_control"] = groups.total(counts).T
        columns["empty_arm"] = groups.total((counts == 0).sum(axis=1)) > 0
        columns["risk_treated"], columns["risk_control"] = self._risks.mean(axis=(0, 1)).T
        columns["interval"] = scales.level_name(prob)
        return pd.DataFrame(columns, index=groups.index)

    def plot(self, *, prob: float = 0.95, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw a forest plot of the means and intervals, with the probability of no effect.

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
        from ..plots.effects import forest

        _, summary, labels, note = self._plotted(prob)
        title = f"Means and {scales.level_name(prob)} intervals{note}"
        return forest(summary, labels, self._query.scale, title, self.contrast, ax)

    def plot_distributions(self, *, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw each effect's distribution on `ax`, with the mass at no effect as a spike."""
        from ..plots.effects import ridges

        chosen, summary, labels, note = self._plotted(0.95)
        title, draws = f"Posterior of each effect{note}", self.draws[..., chosen]
        return ridges(draws, summary, labels, self._query.scale, title, self.contrast, ax)

    def _plotted(self, prob: float) -> tuple[np.ndarray, pd.DataFrame, list[str], str]:
        summary = self.summary(prob)
        chosen, note = most_populous((summary["rows_treated"] + summary["rows_control"]).to_numpy())
        return chosen, summary.iloc[chosen], [self._query.groups.words[i] for i in chosen], note

    def __repr__(self) -> str:
        return f"<ConditionalEffects: {plural(len(self), 'group')}; {self.contrast}>"

    def _repr_html_(self) -> str:
        title = f"Conditional effects: {self.contrast}"
        return html.display(title, html.brief(self.summary()), warnings=self.warnings)
