"""The choices that a table opens with: those given, a data set's own, or a guess."""

from collections.abc import Mapping, Sequence
from typing import Any

from ....data.columns import as_names, find_name, find_names
from ....data.levels import find_level
from ....errors import StagewidgetsError
from .choices import DESIGN, Choices
from .columns import Column
from .variable import COVARIATE, IN_TREE, LATER

# Among more columns than this, a guess at the question is nearly always nonsense.
_NARROW = 8
_FEW_LEVELS = 8
_GUESSED_CONTEXTS = 256
_ENDS = ("treatment", "outcome")


def with_own_question(given: Mapping[str, Any], own: Any, names: Sequence[Any]) -> dict[str, Any]:
    """Complete `given` from a built-in data set's question. Nothing given is overruled."""
    if not isinstance(own, dict) or {"order", "confounders"} & set(given):
        return dict(given)
    used = own["order"] if "order" in own else [*own["confounders"], *(own[end] for end in _ENDS)]
    if not {*used, *own.get("covariates", [])} <= set(names):
        return dict(given)
    kept = {} if any(end in given for end in _ENDS) else own
    question = {name: value for name, value in kept.items() if name != "order"} | dict(given)
    taken = [question.get(role) for role in (*_ENDS, "counts", "time", "weights")] + question.get(
        "covariates", []
    )
    return question | {"confounders": [name for name in used if name not in taken]}


def first_choices(columns: Sequence[Column], question: Mapping[str, Any]) -> Choices:
    """Give the columns the roles that `question` names, and guess the rest in a narrow table."""
    if "order" in question and "confounders" in question:
        raise StagewidgetsError("Give either order or confounders, not both.")
    names = [column.name for column in columns]
    listed = "order" if "order" in question else "confounders"
    order = find_names(question.get(listed, []), names, listed)
    ends = {end: find_name(question[end], names, end) for end in _ENDS if end in question}
    roles = dict.fromkeys(order, "confounder")
    if listed == "order" and len(ends) == 2:
        among = [names[i] for i in order]
        first, last = (find_name(question[e], among, e, "the ordered variables") for e in _ENDS)
        roles |= dict.fromkeys(order[first:], "mediator") | dict.fromkeys(order[last:], LATER)
    roles |= {position: end for end, position in ends.items()}
    covariates = find_names(question.get("covariates", []), names, "covariates")
    roles |= dict.fromkeys(covariates, COVARIATE)
    if "counts" in question:
        roles[find_name(question["counts"], names, "counts")] = "frequency"
    choices = Choices(
        columns,
        ordered=listed == "order",
        stages_only=listed == "order" and not ends,
        # A program that names columns goes on to use those names.
        labelled=not roles and not {listed, *DESIGN, "counts"} & set(question),
        design={
            role: find_name(question[role], names, role) for role in DESIGN if role in question
        },
    )
    for position, role in roles.items():
        choices.assign(position, role)
    choices.horizon = str(question.get("horizon", ""))
    if "censored" in question and "outcome" in ends:
        outcome = choices.variables[ends["outcome"]]
        levels = list(outcome.column.levels)
        for label in as_names(question["censored"]):  # several are merged
            level = levels[find_level(label, levels, outcome.name, "censored")]
            choices.censored = level if choices.censored is None else choices.censored
            outcome.set_fate(level, choices.censored)
    for variable in choices.variables.values():
        # In an order, whole numbers are levels, however many they are.
        column = variable.column
        if choices.ordered and variable.role in IN_TREE and variable.measured and column.levels:
            variable.form = "auto" if float in map(type, column.levels) else "levels"
        if variable.role == "outcome" and variable.measured and "event" in question:
            variable.form = "levels"
    if listed not in question and len(columns) <= _NARROW:
        for position, role in _guess(columns, choices.unused, bool(ends)).items():
            choices.assign(position, role, guessed=True)
    return choices


def _guess(columns: Sequence[Column], free: Sequence[int], has_ends: bool) -> dict[int, str]:
    """Ask about the last two binary columns, adjusting for those with few levels."""
    sizes = {i: columns[i].size for i in free}
    binary = [] if has_ends else [i for i, size in sizes.items() if size == 2][-2:]
    if not has_ends and len(binary) < 2:
        return {}
    roles, contexts = dict(zip(binary, _ENDS, strict=False)), 2
    for i, size in sizes.items():
        if i not in roles and 1 < size <= _FEW_LEVELS and contexts * size <= _GUESSED_CONTEXTS:
            roles[i] = "confounder"
            contexts *= size
    return roles
