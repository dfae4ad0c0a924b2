"""The rows of the list of chosen variables, and the edits that come back from them."""

from collections.abc import Sequence
from typing import Any

from ....base.checks import plural
from ...kit.notices import Notice
from .choices import Choices
from .variable import COVARIATE, IN_TREE, LATER, UNREVIEWED, Variable

# The treatment and the outcome are chosen in their own lists, so no dropdown can take them away.
_OFFERED_ROLES = [
    ("confounder", "confounder"),
    ("mediator", "mediator"),
    (LATER, "after the outcome"),
    (COVARIATE, "continuous covariate (does not adjust)"),
    ("frequency", "frequency"),
]
_ROLE_NOTES = {
    "mediator": "between the treatment and the outcome, so not adjusted for",
    LATER: "not adjusted for",
    COVARIATE: "shapes the prior only: it does not adjust for confounding",
    "frequency": "how many rows each line stands for",
}
_DOUBTS: dict[str | None, str] = {UNREVIEWED: "not reviewed", "unsure": "unsure"}
_BANDS = [*((str(n), f"{n} bands") for n in range(2, 7)), ("at", "bands cut at…")]


def row(
    position: int, variable: Variable, levels: Sequence[Any], problem: Notice | None
) -> dict[str, Any]:
    """Describe a variable, given its `levels` in the tree."""
    column, role = variable.column, variable.role
    details = [str(column.name) if variable.label else "", column.detail]
    if variable.measured and levels:
        use = "used only as" if variable.is_cut else "continuous; banded in the tree as"
        details.append(f"{use} {', '.join(map(str, levels))}")
    elif (variable.fates or variable.called) and levels:
        details.append(f"used as {', '.join(map(str, levels))}")
    forms = []
    if column.numeric and role in IN_TREE:
        automatic = Variable(column, role).measured
        forms = [("auto", "continuous" if automatic else "levels")]
        forms += [("levels", "levels")] * (automatic or variable.form == "levels")
        forms += [("continuous", "continuous")] * (
            role in ("confounder", "outcome") and not automatic
        ) + _BANDS
    own = list(column.levels)

    def fate(level: Any) -> str:
        target = variable.fates.get(level, level)
        return (
            "missing" if target is None else "keep" if target == level else str(own.index(target))
        )

    return {
        "id": position,
        "name": str(column.name),
        "detail": " · ".join(filter(None, [*details, _ROLE_NOTES.get(role)])),
        "role": role,
        "roles": [] if role in ("treatment", "outcome") else _OFFERED_ROLES,
        "label": variable.label,
        "offered": column.label if column.label != variable.label else "",
        "doubt": "a guess" if variable.guessed else _DOUBTS.get(variable.timing),
        "measured": variable.measured,
        "forms": forms,
        "form": variable.form,
        "cuts": variable.cuts,
        "codes": variable.codes,
        "levels": [
            {
                "name": str(level),
                "label": variable.called.get(level, ""),
                "rows": plural(rows, "row"),
                "fate": fate(level),
            }
            for level, rows in ({} if variable.measured else column.levels).items()
        ],
        "problem": problem and problem.text,
        "remedies": list(problem.buttons) if problem else [],
    }


def apply(choices: Choices, edit: dict[str, Any]) -> None:
    """Make the edit that a row reported. One about a row that has since gone is ignored."""
    position = edit["id"]
    if (variable := choices.variables.get(position)) is None:
        return
    if "remove" in edit:
        del choices.variables[position]
    elif "role" in edit:
        choices.assign(position, edit["role"])
    elif "onto" in edit:
        choices.move(position, edit["onto"])
    elif "label" in edit:
        choices.call(position, edit["label"])
    elif "called" in edit:
        variable.call_level(list(variable.column.levels)[edit["level"]], edit["called"])
    elif "fate" in edit:
        levels = list(variable.column.levels)
        fates = {str(i): level for i, level in enumerate(levels)}
        fates |= {"keep": levels[edit["level"]], "missing": None}
        variable.set_fate(levels[edit["level"]], fates[edit["fate"]])
    for name in {"form", "cuts", "codes"} & set(edit):
        setattr(variable, name, edit[name])
