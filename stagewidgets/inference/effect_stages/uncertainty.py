"""How sure the stages are: who shares one, and which other trees are credible."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...adjustment.variation.staged import route
from ...partitions import coclustering
from ...rules.cuts import Cuts
from ...rules.forest import Forest
from .rules import Rule

_MOST_GROUPS = 12
_LEAST_SHARE = 0.04
_LEAST_USE = 0.02
_LEAST_APART = 0.05


@dataclass(frozen=True, eq=False)
class Companions:
    """The stages, divided further by the cuts that other trees use most."""

    rules: list[Rule]
    stage: np.ndarray  # (group,)
    share: np.ndarray  # (group,) of the people
    # (group, group) the chance that most of one share a stage with most of another
    together: np.ndarray


def spread_evenly(mass: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Choose records in proportion to their mass, systematically; some may come often."""
    order = rng.permutation(len(mass))
    reach = np.cumsum(mass[order])
    return order[np.searchsorted(reach, (np.arange(size) + 0.5) / size * reach[-1])]


def drawn_stages(trees: Forest, cuts: Cuts, people: np.ndarray) -> np.ndarray:
    """Return the (draw, person) leaves of some people's codes."""
    return np.array(list(route(trees, cuts, people)), np.int16)


def companions(
    stages: Sequence[Rule], trees: Forest, cuts: Cuts, people: np.ndarray, drawn: np.ndarray
) -> Companions:
    """Form the groups among some `people`, whose leaves in each of the `trees` are `drawn`."""
    use, answers = trees.uses().mean(axis=0), cuts.answers(people)
    groups = [(rule, stage, rule.holds(people)) for stage, rule in enumerate(stages)]
    for cut in np.argsort(-use, kind="stable")[: np.count_nonzero(use >= _LEAST_USE)]:
        room, finer = _MOST_GROUPS - len(groups), list[tuple[Rule, int, np.ndarray]]()
        for rule, stage, inside in groups:
            sides = [inside & (answers[:, cut] == answer) for answer in (False, True)]
            parts = [(rule.refined(cuts, cut, bool(k)), stage, sides[k]) for k in (0, 1)]
            is_apart = (_commonest(drawn, sides[0]) != _commonest(drawn, sides[1])).mean()
            is_split = (
                room > 0 and min(map(np.mean, sides)) >= _LEAST_SHARE and is_apart >= _LEAST_APART
            )
            finer += parts if is_split else [(rule, stage, inside)]
            room -= int(is_split)
        groups = finer
    groups = [group for group in groups if group[2].any()]
    rules, stage, members = zip(*groups, strict=True)
    together = coclustering(np.column_stack([_commonest(drawn, inside) for inside in members]))
    return Companions(list(rules), np.array(stage), np.mean(members, axis=1), together)


def _commonest(drawn: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Return the leaf that holds most of some people, in each draw."""
    leaves = int(drawn.max()) + 1
    cells = drawn[:, inside] + leaves * np.arange(len(drawn))[:, None]
    sizes = np.bincount(cells.ravel(), minlength=leaves * len(drawn))
    return sizes.reshape(-1, leaves).argmax(axis=1)
