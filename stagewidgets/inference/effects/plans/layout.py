"""A treatment plan: the level that it gives some variables, in each context that it reaches."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....base.checks import quoted
from ....data.columns import find_names
from ....errors import StagewidgetsError
from ....model.event_tree import EventTree
from ..comparison import in_words

_MOST_CASES = 4


@dataclass(frozen=True, eq=False)
class Plan:
    """What a plan does from some starting contexts on."""

    levels: dict[int, np.ndarray]  # by depth: (context,) the level set; -1 where never reached
    followed: np.ndarray  # (starting context,) whether it can be followed from there
    words: str


def settings_of(tree: EventTree, plan: Any, role: str) -> dict[int, Any]:
    """Turn ``{variable: level or function}`` into the same by depth."""
    if not isinstance(plan, Mapping):
        raise StagewidgetsError(
            f"{role} must map variables to levels or functions, as in {{'dose': 1}}; got {plan!r}."
        )
    depths = find_names(plan, tree.names, role, "the ordered variables")
    return dict(zip(depths, plan.values(), strict=True))


def lay_out(
    tree: EventTree, settings: Mapping[int, Any], first: int, starts: np.ndarray, role: str
) -> Plan:
    """Follow `settings` down the tree, from the contexts `starts` at depth `first`."""
    contexts, origins = starts, np.arange(len(starts))
    levels, terms, stuck = {}, [], []
    for depth in range(first, max(settings, default=-1) + 1):
        children = tree.children(depth, contexts)
        if depth in settings:
            chosen = _choose(tree, depth, contexts, settings[depth], role)
            levels[depth] = np.full(tree.size(depth), -1)
            levels[depth][contexts] = chosen
            terms.append(_describe(tree, depth, contexts, chosen, settings))
            children = children[np.arange(len(contexts)), chosen][:, None]
            if (ends := children[:, 0] < 0).any():
                stuck.append((depth, contexts[ends], chosen[ends], origins[ends]))
        contexts, origins = children[children >= 0], origins[np.nonzero(children >= 0)[0]]
    followed = np.isin(np.arange(len(starts)), origins)
    for depth, ends, chosen, origin in stuck:
        # Those who can never follow the plan are left out, but nobody may be lost on the way.
        unseen = tree.possible(depth)[ends, chosen]
        if (faults := unseen | followed[origin]).any():
            fault = faults.argmax()
            raise _dead_end(tree, depth, ends[fault], chosen[fault], unseen[fault], role)
    return Plan(levels, followed, in_words(terms) or "nothing (the natural course)")


def _choose(
    tree: EventTree, depth: int, contexts: np.ndarray, setting: Any, role: str
) -> np.ndarray:
    if not callable(setting):
        return np.full(len(contexts), tree.level_of(depth, setting, role))
    chosen = [_call(tree, depth, setting, codes, role) for codes in tree.codes(depth, contexts)]
    return np.array(chosen, dtype=np.int64)


def _call(
    tree: EventTree, depth: int, rule: Callable[..., Any], codes: np.ndarray, role: str
) -> int:
    earlier = {tree.names[j]: tree.levels[j][level] for j, level in enumerate(codes)}
    where = f"{role}, for {tree.describe(dict(enumerate(codes))) or 'everyone'}"
    try:
        label = rule(earlier)
    except (LookupError, TypeError, AttributeError) as error:
        raise StagewidgetsError(
            f"{where}: the function for {quoted(tree.names[depth])} raised {error!r}. It gets one "
            f"dict of the earlier variables' levels, here {earlier!r}, and must return a level."
        ) from error
    return tree.level_of(depth, label, where)


def _dead_end(
    tree: EventTree, depth: int, context: int, level: int, unseen: bool, role: str
) -> StagewidgetsError:
    sets = f"{role} sets {tree.describe({depth: level})} after {tree.context_words(depth, context)}"
    if unseen:
        return StagewidgetsError(
            f"{sets}. No row does that, and this tree holds only observed paths. Change the plan, "
            "or fit with contexts='all'."
        )
    return StagewidgetsError(
        f"{sets}, which is impossible. Set {quoted(tree.names[depth])} by a function that gives "
        "another level there."
    )


def _describe(
    tree: EventTree,
    depth: int,
    contexts: np.ndarray,
    chosen: np.ndarray,
    settings: Mapping[int, Any],
) -> str:
    """Put a setting into words, naming only the variables that its choices need."""
    if not len(contexts):
        return str(tree.names[depth])
    codes = np.column_stack([tree.codes(depth, contexts), chosen])
    needed = list(range(depth))
    # What the plan set itself is tried first, as it only repeats the reasons for setting it.
    for variable in sorted(needed, key=lambda variable: variable not in settings):
        rest = [other for other in needed if other != variable]
        cases = np.unique(codes[:, [*rest, depth]], axis=0)
        if not (cases[1:, :-1] == cases[:-1, :-1]).all(axis=1).any():
            needed = rest
    cases = np.unique(codes[:, [*needed, depth]], axis=0)
    if not needed:
        return tree.describe({depth: chosen[0]})
    if len(cases) > _MOST_CASES:
        on = in_words([str(tree.names[variable]) for variable in needed])
        return f"{tree.names[depth]} by a rule on {on}"
    parts = [
        f"{tree.levels[depth][level]} if {tree.describe(dict(zip(needed, case, strict=True)))}"
        for *case, level in cases.tolist()
    ]
    return f"{tree.names[depth]} = ({'; '.join(parts)})"
