"""What fills the For whom page's views, from the stages of one effect."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ....data.bands import condition_words
from ....inference.effects.rows.families import Family
from ....plots.graphs.effect_tree import stage_id
from ....plots.palette import stage_mark
from ....plots.relevance import relevance_chart
from ....results import html
from ....results.effect import comparison, family_of_effect
from ....results.effect_stages import EffectStages
from ...kit import answer_charts, layout, result_charts
from ...kit.charts import Spec, interval, mark, pairs, span

_LISTED_LEVELS = 12
_SIDES = ("treated", "control")


@dataclass(frozen=True, eq=False)
class Linked:
    """One effect's stages, as a tree, a heatmap and the details of each."""

    stages: EffectStages

    @cached_property
    def rules(self) -> pd.DataFrame:
        """The table of the stages."""
        return self.stages.rules()

    @cached_property
    def together(self) -> pd.DataFrame:
        """The co-clustering."""
        return self.stages.coclustering()

    @property
    def _family(self) -> Family:
        return family_of_effect(self.stages.overall)

    @cached_property
    def _digits(self) -> int | None:
        return self._family.digits(self.stages.overall.draws, "difference")

    def _written(self, figures: Sequence[float]) -> list[str]:
        return self._family.written(figures, "difference", self._digits)

    def sentence(self) -> tuple[str, str]:
        """Return the verdict, and what follows it but for the notes that are shown before it."""
        headline = self.stages.headline()
        rest = self.stages.sentence().removeprefix(headline)
        for note in self.stages.notes:
            if note.leads:
                rest = rest.replace(f" {note.text}", "", 1)
        return headline, rest.strip()

    def stage_at(self, vertex: str) -> int | None:
        """Return the stage that a mark in the tree stands for."""
        return next((stage for stage in self.rules.index if stage_id(stage) == vertex), None)

    def names(self) -> list[tuple[str, int]]:
        """List the stages, for a dropdown."""
        return [(f"{stage_mark(k)}: {rule}", k) for k, rule in enumerate(self.rules["rule"])]

    def arms(self, stage: int, balance: pd.DataFrame | None) -> str:
        """Give a stage's effect, and each arm's rows and adjusted outcome."""
        row, family = self.rules.loc[stage], self._family
        mean, lower, upper = self._written(row[["mean", "lower", "upper"]].tolist())
        effect = f"{f'{mean} {family.unit}'.strip()} (95% interval {lower} to {upper})"
        table = pd.DataFrame({"Arm": comparison(self.stages.overall).words[:2]})
        table["Rows"] = [int(row[f"rows_{side}"]) for side in _SIDES]
        if balance is not None:
            worth = balance.attrs["effective_rows"]
            table["Effective rows"] = [f"{worth[side]:,.0f}" for side in _SIDES]
        table[f"Adjusted {family.term}"] = [
            family.level(row[f"risk_{side}"], self._digits) for side in _SIDES
        ]
        lacking = ["Over a tenth of these people have no comparison in the other arm."]
        return (
            layout.messages("leading", lacking * bool(row["empty_arm"]))
            + layout.strong(f"Stage {stage_mark(stage)}: {row['rule']}")
            + layout.paragraph(f"The effect is {effect}.")
            + html.table(table, False, figures=table.columns[1:])
        )

    def people(self, stage: int) -> Spec:
        """Chart the levels in which a stage's people differ most from everyone."""
        table = 100 * self.stages.people(stage)
        order = np.argsort(-(table["stage"] - table["everyone"]).abs().to_numpy(), kind="stable")
        shown = table.iloc[order[:_LISTED_LEVELS]]
        rows = [
            {"label": condition_words(name, level), "note": f"{own:.0f}%"}
            for (name, level), own in shown["stage"].items()
        ]
        cut = f" (the {len(shown)} of {len(table):,} that differ most)" * (len(shown) < len(table))
        return pairs(shown["everyone"], shown["stage"]) | {
            "title": f"Who is in {stage_mark(stage)}",
            "axis": f"% of people with each level{cut}",
            "x": [-3, 103],
            "rows": rows,
            "key": [
                {"label": "this stage", "kind": "estimate"},
                {"label": "everyone", "kind": "aside"},
            ],
        }

    def balance(self, stage: int, table: pd.DataFrame) -> Spec:
        """Chart the balance of a stage's arms."""
        spec = answer_charts.balance(table)
        return spec | {"title": f"In {stage_mark(stage)}: {spec['title'].lower()}"}

    def heatmap(self, stage: int, cell: Sequence[int]) -> Spec:
        """Chart the co-clustering, marking a cell that was clicked or else a stage's groups."""
        if len(self.together) < 2:
            return {}
        groups = self.together.index.to_frame(index=False)
        own = np.flatnonzero(groups["stage"] == stage).tolist() * (len(self.rules) > 1)
        rows = list(dict.fromkeys(cell)) or own * 2  # exactly two rows would mark their cell too
        # The tree's marks are coloured by their effects, so the stages' own colours would mislead.
        spec = result_charts.heatmap(
            self.together.to_numpy(),
            groups[["rule"]],
            "Chance of sharing an effect",
            np.full(len(groups), -1),
            rows,
        )
        for strip, number in zip(spec["stages"], groups["stage"], strict=True):
            strip["mark"] = stage_mark(number)
        caption = "Each line is a stage, or a part of one that other probable trees set apart."
        return spec | {"caption": caption}

    def pair(self, cell: Sequence[int]) -> str:
        """Say what a cell of the heatmap means."""
        if len(set(cell)) < 2:
            return ""
        first, second = (self.together.index[group][1] for group in cell)
        chance = f"{self.together.iloc[cell[0], cell[1]]:.2f}"
        return layout.paragraph(
            f"({first}) and ({second}) share a stage with probability {chance}."
        )

    def relevance(self) -> Spec:
        """Chart the confounders that matter most to the effect."""
        spec = result_charts.relevance(relevance_chart(self.stages.relevance(), "the effect", None))
        return spec | {"axis": "expected % of rows whose effect depends on it", "still": True}

    def check(self) -> tuple[str, Spec]:
        """Run the check on held-out rows; return its sentence and its chart."""
        check, factor = self.stages.check(), self._family.factor
        table, marks, rows = check.summary(), [], []
        for row, (third, found) in enumerate(table.iterrows()):
            figures = found[["mean", "lower", "upper"]].to_numpy(dtype=float)
            marks += interval("estimate", row, *factor * figures)
            marks.append(mark("dot", "aside", x=factor * found["predicted"], y=0, row=row))
            note = "{} ({} to {})".format(*self._written(figures.tolist()))
            rows.append({"label": f"{third} third", "note": note})
        overall = factor * float(self.stages.overall.estimate)
        reach = factor * table[["predicted", "lower", "upper"]].to_numpy()
        return check.sentence(), {
            "title": "Held-out rows, by their predicted effect",
            "axis": f"{self._family.axis('difference')} (everyone's is dashed)",
            "x": span(np.append(reach, [0, overall])),
            "rules": [{"x": 0, "kind": "null"}, {"x": overall, "kind": "guide"}],
            "still": True,
            "rows": rows,
            "marks": marks,
            "key": [
                {"label": "predicted without them", "kind": "aside"},
                {"label": "found in them, with 95% interval", "kind": "estimate"},
            ],
        }
