"""For whom a treatment works."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...base.checks import check_choice, check_count, check_prob, plural
from ...base.notes import Note, as_warnings
from ...data.new_rows import rows_to_predict
from ...errors import StagewidgetsError
from ...inference.effect_stages import makeup, words
from ...inference.effect_stages.check import check_stages
from ...inference.effect_stages.persons import predict_rows
from ...inference.effect_stages.query import StageQuery
from ...inference.effect_stages.uncertainty import Companions, companions, drawn_stages
from ...inference.effects import scales
from .. import html
from ..effect import Effect
from ..graph import Graph
from .ball import EffectStageBall, ball_of_stages
from .check import EffectStageCheck
from .drawing import BETTER, picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PEOPLE = 1000  # on whom drawn trees are compared
_SPOKEN = ("stage_without_comparison", "gradual", "follows_baseline", "other_estimate")


class EffectStages:
    """The stages of an effect, from `Posterior.effect_stages`: people who share one effect.

    All effects are differences, treated less control. Stages are numbered from 0.
    """

    def __init__(self, query: StageQuery, better: str | None = None) -> None:
        self._query, self._variation = query, query.variation
        self._better = better if better is None else check_choice("better", better, BETTER)

    @property
    def probability(self) -> float:
        """The probability that the effect varies at all. Beforehand it is one half."""
        return self._variation.probability

    @property
    def is_judged(self) -> bool:
        """Whether stages could be searched for at all. If not, the sentence says why."""
        return bool(self._variation.is_judged)

    @property
    def hypotheses(self) -> pd.Series:
        """The chances that the effect is the `same` for all, has `stages`, or is `gradual`."""
        return pd.Series(self._variation.chances, ["same", "stages", "gradual"], name="probability")

    @cached_property
    def overall(self) -> Effect:
        """The effect over everyone, as `Posterior.ate` gives it."""
        return Effect(self._query.overall)

    @property
    def draws(self) -> np.ndarray:
        """The (draw, stage) effects."""
        return self._query.draws.copy()

    @property
    def notes(self) -> list[Note]:
        """What to know beside the stages, the weightiest first."""
        return words.notes(self._query)

    @property
    def warnings(self) -> list[str]:
        """Those notes in words, with their advice."""
        return as_warnings(self.notes)

    def __len__(self) -> int:
        return len(self._query.rules)

    def headline(self) -> str:
        """Say whether the effect varies at all."""
        return words.verdict(self._query, words.subject(self._query))

    def sentence(self, prob: float = 0.95) -> str:
        """Say whether the effect varies, and then for whom it is larger.

        Without evidence that it does, say how large a difference could have been missed.
        Intervals have the level `prob`.
        """
        notes = self.notes
        leading = [note.text for note in notes if note.leads]
        spoken = [note.text for note in notes if note.kind in _SPOKEN]
        return " ".join([self.headline(), *leading, words.for_whom(self._query, prob), *spoken])

    def rules(self, prob: float = 0.95) -> pd.DataFrame:
        """Tabulate the stages: those of the most probable tree, or one if variation is unlikely.

        Parameters
        ----------
        prob : float
            The level of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            A row a stage: its `rule`, `rows`, and the `mean`, `lower` and `upper` of the average
            effect among its people. These allow for the data's having chosen the rule. Weighted
            by `share`, the means average to the doubly robust overall effect. `empty_arm` flags
            a stage of which over a tenth has no comparison.
        """
        query = self._query
        summary = scales.summarise(query.draws[None], prob, 0.0)
        # Imputations can place a row in several stages; rounding the running sum keeps the total.
        rows = np.vstack([query.total(np.ones(len(query.counts))), query.arm_rows])
        rows = np.diff(rows.cumsum(axis=1).round().astype(np.int64), prepend=0)
        columns = {
            "rule": [rule.words(query.confounders) for rule in query.rules],
            "rows": rows[0],
            **{name: summary[name] for name in ("mean", "lower", "upper", "sd")},
            **{name: summary[name] for name in ("prob_positive", "prob_negative")},
            "share": query.shares,
            "rows_treated": rows[1],
            "rows_control": rows[2],
            "risk_treated": query.means[:, 0],
            "risk_control": query.means[:, 1],
            "empty_arm": query.empty_arm,
            "interval": scales.level_name(prob),
        }
        return pd.DataFrame(columns, pd.RangeIndex(len(self), name="stage"))

    def relevance(self) -> pd.DataFrame:
        """Say how much each confounder matters to the effect.

        Returns
        -------
        DataFrame
            A row a confounder, the most relevant first. `share` is the expected share of rows
            whose effect depends on it, by a rule or gradually. `probability` is that of its
            mattering to anyone. Neither measures by how much.
        """
        share, chance = self._variation.relevance()
        confounders, offered = self._query.confounders, self._query.variables
        names = pd.Index(
            [confounders[j].name for j in offered], name="predecessor", tupleize_cols=False
        )
        table = pd.DataFrame({"share": share[offered], "probability": chance[offered]}, names)
        return table.sort_values("share", ascending=False, kind="stable")

    def people(self, stage: int) -> pd.DataFrame:
        """Tabulate who is in a stage: the share with each level, in the `stage` and in `everyone`.

        A continuous confounder has the share at or above a round value near its median.
        """
        return makeup.people_table(self._query, self._stage(stage))

    def balance(self, stage: int) -> pd.DataFrame:
        """Return `Posterior.balance` within a stage, on the levels of `people`."""
        return makeup.balance_table(self._query, self._stage(stage))

    def _stage(self, stage: int) -> int:
        if check_count("stage", stage, 0) >= len(self):
            raise StagewidgetsError(f"stage runs from 0 to {len(self) - 1}; got {stage}.")
        return int(stage)

    @cached_property
    def _drawn(self) -> tuple[np.ndarray, np.ndarray]:
        """Some people's codes, and their (draw, person) stages."""
        people = self._query.people(_PEOPLE, "compare")
        return people, drawn_stages(
            self._variation.partitions(), self._variation.signal.cuts, people
        )

    @cached_property
    def _companions(self) -> Companions:
        trees, cuts = self._variation.partitions(), self._variation.signal.cuts
        return companions(self._query.rules, trees, cuts, *self._drawn)

    def coclustering(self) -> pd.DataFrame:
        """Return the probability that each pair of groups shares a stage.

        Returns
        -------
        DataFrame
            Square, and indexed by `stage` and `rule`. The groups are the stages, divided further
            by the cuts that other probable trees use. In each draw, a group goes with the stage
            that holds most of it.
        """
        found, confounders = self._companions, self._query.confounders
        rules = [rule.words(confounders) for rule in found.rules]
        index = pd.MultiIndex.from_arrays([found.stage, rules], names=["stage", "rule"])
        return pd.DataFrame(found.together, index, index, copy=True)

    def credible_ball(self, prob: float = 0.95) -> EffectStageBall:
        """Return the drawn trees nearest to the one shown that together have probability `prob`."""
        return ball_of_stages(self._query, *self._drawn, check_prob(prob))

    def predict(self, rows: Any, *, handle_unknown: str = "error") -> pd.DataFrame:
        """Predict the effect for each of some people.

        As far as the effect varies, the posterior mean is refined by a model that is finer than
        any one tree. There is no interval, as one person's effect is not known well enough.

        Parameters
        ----------
        rows : DataFrame, path, mapping or list of mappings
            New or old rows. A confounder that a row lacks is averaged over other people's values.
        handle_unknown : {"error", "ignore"}
            Refuse a level that the fit never saw, or treat it as missing.

        Returns
        -------
        DataFrame
            With the index of `rows`: the `mean` effect; the `stage`, or -1 where a gap leaves
            that open; and `empty_arm`, which flags people whose like has no comparison.
        """
        frame = rows_to_predict(rows)
        found = predict_rows(self._query, frame, handle_unknown)
        return pd.DataFrame(
            dict(zip(("mean", "stage", "empty_arm"), found, strict=True)), frame.index
        )

    def check(self) -> EffectStageCheck:
        """Check the variation on held-out rows, without trusting the prior.

        The search is repeated without each of five folds, whose rows are sorted into thirds by
        their predicted effect. Each third then gets an ordinary doubly robust estimate.
        """
        query = self._query
        found = query.overall.coded.remember(("check", query), lambda: check_stages(query))
        return EffectStageCheck(query, found)

    def plot(self, *, prob: float = 0.95) -> Graph:
        """Draw the tree, with each stage's effect and its interval at level `prob`."""
        return Graph(picture(self._query, self.rules(prob), prob, self._better))

    def plot_relevance(self, *, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw `relevance` on `ax`."""
        from ...plots.relevance import relevance_bars

        if not self._query.depths:
            raise StagewidgetsError("There are no confounders, so there is no relevance to draw.")
        return relevance_bars(self.relevance(), "the effect", None, ax)

    def plot_coclustering(self, *, ax: "Axes | Figure | None" = None) -> "Axes":
        """Draw `coclustering` on `ax`."""
        from ...plots.heatmap import coclustering_heatmap

        table = self.coclustering()
        blocks = [(row, row + 1, rule) for row, (_, rule) in enumerate(table.index)]
        stages = self._companions.stage
        return coclustering_heatmap(table.to_numpy(), stages, blocks, "Who shares an effect", ax)

    def __repr__(self) -> str:
        chance = scales.percentage(self.probability)
        return f"<EffectStages: {plural(len(self), 'stage')}; probability {chance} that it varies>"

    def _repr_html_(self) -> str:
        rest = self.sentence().removeprefix(self.headline())
        said = html.answer(self.headline(), rest)
        unsaid = [note for note in self.notes if note.text not in rest]
        parts = [said, html.figure(untitled(self).to_svg()), *map(html.note, as_warnings(unsaid))]
        return html.display("Stages of the effect", *parts)


def untitled(stages: EffectStages) -> Graph:
    """Draw the stages without the words that their sentence has."""
    query, better = stages._query, stages._better  # noqa: SLF001
    return Graph(picture(query, stages.rules(), 0.95, better, titled=False))
