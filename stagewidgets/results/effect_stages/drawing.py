"""What the picture of an effect's stages shows."""

from collections.abc import Sequence

import graphviz
import numpy as np
import pandas as pd

from ...inference.effect_stages import words
from ...inference.effect_stages.confounders import Confounder
from ...inference.effect_stages.query import StageQuery
from ...inference.effect_stages.rules import Node
from ...inference.effects import scales
from ...inference.effects.whom.groups import EVERYONE
from ...plots.graphs.effect_tree import EffectTree, Line, effect_tree
from ...plots.graphs.outline import Limb, fitted

BETTER = {"higher": 1, "lower": -1}


def picture(
    query: StageQuery, rules: pd.DataFrame, prob: float, better: str | None, titled: bool = True
) -> graphviz.Digraph:
    """Draw a table of `rules`. Unless `titled`, it is to stand under the sentence."""
    overall, family = query.overall, query.overall.family
    digits = family.digits(overall.draws[..., 0], "difference", prob)

    def line(rule: str, rows: int, control: float, span: Sequence[float], hollow: bool) -> Line:
        effect = "{} ({} to {})".format(*family.written(span, "difference", digits))
        mean, lower, upper = family.factor * np.array(span)
        return Line(
            rule, [f"{rows:,}", family.level(control, digits), effect], (mean, lower, upper), hollow
        )

    columns = rules[["rule", "rows", "risk_control", "mean", "lower", "upper", "empty_arm"]]
    stages = [
        line(rule, rows, control, ends, hollow)
        for rule, rows, control, *ends, hollow in columns.itertuples(index=False, name=None)
    ]
    span = [overall.draws.mean(), *scales.interval(overall.draws[..., 0], prob)]
    _, control, event = overall.words
    meanings = {
        1: f"raises the {family.noun}",
        -1: f"lowers the {family.noun}",
        0: "could be either",
    }
    good = BETTER.get(better or "", -1)
    if better is not None:
        meanings |= {good: f"benefit: {meanings[good]}", -good: f"harm: {meanings[-good]}"}
    notes = ["Intervals allow for the data's having chosen the stages."] * (len(rules) > 1)
    notes += ["Hollow: over a tenth have no comparison."] * bool(rules["empty_arm"].any())
    notes += [note.text for note in words.own_notes(query) if titled and note.share is None]
    shown = EffectTree(
        title=f"Effect {words.subject(query)}" * titled,
        verdict=words.verdict(query) * titled,
        root=_limb(query.root, query.confounders, EVERYONE),
        headings=[
            "rows",
            fitted(f"{family.term} with") + f"\n{fitted(control)}",
            f"effect\n({scales.level_name(prob)} interval)",
        ],
        stages=stages,
        overall=line(EVERYONE, rules["rows"].sum(), overall.risks[..., 1].mean(), span, False),
        unit=family.unit or fitted(event).split("\n")[0],
        meanings=meanings,
        good=good,
        notes=notes,
    )
    return effect_tree(shown)


def _limb(node: Node, confounders: Sequence[Confounder], label: str) -> Limb:
    if node.variable is None:
        return Limb(label)
    split = confounders[node.variable]
    children = (
        _limb(child, confounders, split.branch(dict(child.rule.allowed)[node.variable]))
        for child in node.children
    )
    return Limb("" if label == EVERYONE else label, str(split.name), tuple(children))
