"""The order list's items: a first suggestion, and what they mean for `prepare`."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import pandas as pd

from ....base.checks import listing, plural, quoted
from ....data.columns import find_name, find_names, plain_name
from ....errors import StagewidgetsError
from ...kit.layout import numbers_in

Item: TypeAlias = dict[str, Any]

COVARIATE = "continuous covariate"
IN_TREE = ("confounder", "treatment", "mediator", "outcome")
ROLES = (*IN_TREE, COVARIATE, "frequency", "unused")
SINGLE = ("treatment", "outcome", "frequency")
_FEW_LEVELS = 8
_SUGGESTED_CONTEXTS = 256
_GLANCE_ROWS = 50_000


def _distinct(column: pd.Series) -> list[Any]:
    try:
        return column.iloc[:_GLANCE_ROWS].dropna().drop_duplicates().tolist()
    except TypeError:  # lists, which `prepare` refuses by name
        return []


def _item(position: int, column: pd.Series, values: list[Any], role: str) -> Item:
    numeric = column.dtype.kind in "iuf" and len(values) > 2
    detail = plural(len(values), "value")
    if numeric and len(values) > _FEW_LEVELS:
        detail = f"{column.min():.4g} to {column.max():.4g}"
    elif len(words := ", ".join(sorted(map(str, values)))) <= 48:
        detail = words
    return {
        "id": position, "name": str(column.name), "detail": detail, "numeric": numeric,
        "role": role, "bands": "", "cuts": "",
    }  # fmt: skip


def _suggestion(frame: pd.DataFrame) -> dict[str, Any]:
    """Return a data set's own question, or else ask about the last two binary columns."""
    own = frame.attrs.get("question")
    if isinstance(own, dict) and {*own["order"], *own.get("covariates", [])} <= set(frame.columns):
        return own
    sizes = {
        name: len(_distinct(frame[name])) for name in frame.columns.drop_duplicates(keep=False)
    }
    binary = [name for name, size in sizes.items() if size == 2][-2:]
    order, contexts = [], 2
    for name, size in sizes.items():
        if (
            name not in binary
            and 1 < size <= _FEW_LEVELS
            and contexts * size <= _SUGGESTED_CONTEXTS
        ):
            order.append(name)
            contexts *= size
    roles = dict(zip(("treatment", "outcome"), binary, strict=True)) if len(binary) == 2 else {}
    return {"order": order + binary, **roles}


def complete_question(frame: pd.DataFrame, given: dict[str, Any]) -> dict[str, Any]:
    """Fill in what the user has not said. Nothing is suggested against what they have."""
    if "order" in given:
        return given
    others = [*given.get("covariates", []), given.get("counts")]
    suggested = _suggestion(
        frame.drop(columns=others, errors="ignore") if "question" not in frame.attrs else frame
    )
    ends = [given[role] for role in ("treatment", "outcome") if role in given]
    if not ends:
        return (
            suggested
            | {"order": [name for name in suggested["order"] if name not in others]}
            | given
        )
    return {
        "order": [name for name in suggested["order"] if name not in ends + others] + ends
    } | given


def items_for(frame: pd.DataFrame, question: dict[str, Any]) -> list[Item]:
    """List the columns with the roles that `question` gives them, those in the tree first."""
    names = [plain_name(name) for name in frame.columns]
    order = find_names(question["order"], names, "order")
    roles = dict.fromkeys(order, "confounder")
    ends = [
        order[find_name(question[role], [names[i] for i in order], role, "the ordered variables")]
        for role in ("treatment", "outcome")
        if question.get(role) is not None
    ]
    if len(ends) == 2:
        roles |= dict.fromkeys(order[order.index(ends[0]) : order.index(ends[1])], "mediator")
    roles |= dict(zip(ends, ("treatment", "outcome"), strict=False))
    roles |= dict.fromkeys(
        find_names(question.get("covariates", []), names, "covariates"), COVARIATE
    )
    if question.get("counts") is not None:
        roles[find_name(question["counts"], names, "counts")] = "frequency"
    roles |= {i: "unused" for i in range(len(names)) if i not in roles}
    return [
        _item(i, frame.iloc[:, i], _distinct(frame.iloc[:, i]), role) for i, role in roles.items()
    ]


def question_of(items: Sequence[Item], names: Sequence[Hashable]) -> dict[str, Any]:
    """Read the order and the roles off the list, refusing any that contradict each other."""

    def having(*roles: str) -> list[Hashable]:
        return [names[item["id"]] for item in items if item["role"] in roles]

    order, treatment, outcome = having(*IN_TREE), having("treatment"), having("outcome")
    if not order:
        raise StagewidgetsError("No variable is in the tree. Give some a role, such as confounder.")
    if len(treatment) != len(outcome):
        lacking = "an outcome" if treatment else "a treatment"
        raise StagewidgetsError(f"Choose {lacking} too, or neither to learn only the structure.")
    if treatment and (first := order.index(treatment[0])) < (last := order.index(outcome[0])):
        if late := [name for name in having("confounder") if order.index(name) > first]:
            raise StagewidgetsError(
                f"A confounder must come before the treatment {quoted(treatment[0])}, or it is not "
                f"adjusted for. Move {listing(late)} up, or change its role."
            )
        if astray := [name for name in having("mediator") if not first < order.index(name) < last]:
            raise StagewidgetsError(
                f"A mediator lies between the treatment and the outcome. Move {listing(astray)} "
                "there, or change its role."
            )
    single = {"treatment": treatment, "outcome": outcome, "counts": having("frequency")}
    return {"order": order, "covariates": having(COVARIATE)} | {
        role: chosen[0] for role, chosen in single.items() if chosen
    }


def bands_of(items: Sequence[Item], names: Sequence[Hashable]) -> dict[Hashable, Any]:
    """Return the cuts of each banded variable in the tree."""
    bands: dict[Hashable, Any] = {}
    for item in items:
        if item["role"] in IN_TREE and item["bands"]:
            cuts = (
                numbers_in(item["cuts"], f"The cuts of {quoted(item['name'])}")
                if item["bands"] == "at"
                else int(item["bands"])
            )
            bands[names[item["id"]]] = cuts
    return bands
