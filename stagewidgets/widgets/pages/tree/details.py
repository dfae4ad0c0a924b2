"""What the Tree page says about the selection."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ....inference.stages.readings import Mean, readings, stage_figures
from ....plots.labels import written
from ....plots.palette import stage_mark
from ....results.tree import StagedTree, coded_tree
from ....workflow.posterior import Posterior
from ....workflow.posterior.stage_groups import StageGroups
from ...kit import layout
from ...kit.branches import levels_of, words
from ...kit.terms import explained

_COMPANIONS = 4


def hint(by_stage: bool) -> str:
    """Say what can be done, while nothing is selected."""
    what = "a leaf, a cell or a variable" if by_stage else "a vertex or a cell"
    return layout.paragraph(f"Click {what}. Drag to pan; Ctrl and the wheel zoom.", "note")


def of_contexts(
    post: Posterior, tree: StagedTree, variable: Hashable, chosen: Sequence[int]
) -> str:
    """Describe one context and its likely companions, or the chance that two share a stage."""
    (context, *other), contexts = chosen, post.contexts(variable)
    levels = levels_of(contexts, context)
    counted = _counted(variable, post.counts(variable).iloc[context].to_dict())
    if variable not in post.learned:
        lead = explained("{}: the [stages] of {} were not learned.", words(levels), variable)
        return layout.paragraph(lead, "lead") + counted
    chances = post.companions(variable, levels).to_numpy()
    if other:
        return _pair(words(levels), words(levels_of(contexts, other[0])), chances[other[0]])
    likeliest = _likeliest(chances, context)
    named = [words(levels_of(contexts, i)) for i in likeliest]
    mark = stage_mark(stage := tree.stages(variable)[context])
    lead = explained("{}: [stage] {} of {}", words(levels), mark, variable)
    said = layout.paragraph(lead, "lead") + _mean(tree, variable, stage) + counted
    return said + _companions("Context", named, chances[likeliest])


def of_stages(
    grouped: StageGroups, tree: StagedTree, variable: Hashable, chosen: Sequence[int]
) -> str:
    """Describe the stage that holds a context, or the groups that hold two."""
    groups, stage = grouped.groups, int(grouped.stages[chosen[0]])
    group, *other = groups.of_context[list(chosen)].tolist()
    if other and min(group, *other) >= 0:
        first, second = (f"a row in {_group_words(grouped, i)}" for i in (group, *other))
        return _pair(first, second, grouped.together[group, other[0]])
    lead = explained("[Stage] {} of {}: {}", stage_mark(stage), variable, grouped.words(stage))
    said = layout.paragraph(lead, "lead") + _mean(tree, variable, stage)
    said += _counted(variable, grouped.counts(stage))
    if group < 0 or groups.stages[group] != stage:
        return said
    likeliest = _likeliest(grouped.together[group], group)
    named = [_group_words(grouped, i) for i in likeliest]
    return said + _companions("Stage", named, grouped.together[group, likeliest])


def _group_words(grouped: StageGroups, group: int) -> str:
    stage = grouped.groups.stages[group]
    return (
        f"{stage_mark(stage)}: {grouped.words(stage)}"
        if stage >= 0
        else grouped.groups.words[group]
    )


def _mean(tree: StagedTree, variable: Hashable, stage: int) -> Markup:
    """Give a measured outcome's mean in one stage."""
    model, depth = coded_tree(tree), tree.order.index(variable)
    if not isinstance(mean := readings(model, depth)[0], Mean):
        return Markup()
    figure = written(mean, stage_figures(model, depth).at(stage), 0.95)
    return layout.paragraph(f"The stage's {mean.title}, with its 95% interval: {figure}.")


def _counted(variable: Hashable, counts: Mapping[Any, int]) -> str:
    return layout.facts({f"rows with {variable} = {level}": n for level, n in counts.items()})


def _pair(first: str, second: str, chance: float) -> str:
    said = explained(
        "({}) and ({}) share a [stage] with probability {}.", first, second, f"{chance:.2f}"
    )
    return layout.paragraph(said, "lead")


def _likeliest(chances: np.ndarray, itself: int) -> list[int]:
    order = (-chances).argsort(kind="stable")[: _COMPANIONS + 1].tolist()
    return [i for i in order if i != itself and chances[i] >= 0.005][:_COMPANIONS]


def _companions(heading: str, named: list[str], chances: np.ndarray) -> str:
    table = pd.DataFrame({heading: named, "Chance of sharing": [f"{p:.2f}" for p in chances]})
    return layout.table("Likely companions", table, index=False) if named else ""
