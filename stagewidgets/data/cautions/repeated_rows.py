"""Noticing rows that are not independent: the same people again, or groups treated as a whole."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ...base.checks import plural, quoted
from ...base.notes import MUCH, Note
from ..columns import plain_name
from ..confounders import is_named_as_identifier

_GLANCE_ROWS = 2000
_LEAST_GROUPS, _LEAST_REPEATS, _NOTICEABLE = 8, 10, 0.02
# Chance is ruled out once it would give what is seen under once in e to this power.
_SURPRISE = 20
_NARROW = "Each row was counted as independent, which can make the interval too narrow."


def group_notices(frame: pd.DataFrame, arm: np.ndarray, outcome: np.ndarray) -> list[Note]:
    """Warn of one of these unused columns, if it names people or groups. All go by row."""
    found = []
    for j, name in enumerate(map(plain_name, frame.columns)):
        column, named = frame.iloc[:, j], is_named_as_identifier(name)
        if not (named or _treated_whole(_groups(column.iloc[:_GLANCE_ROWS]), arm[:_GLANCE_ROWS])):
            continue
        if (group := _groups(column)) is None:
            continue
        groups, inflation = int(group.max()) + 1, _inflation(group, arm, outcome)
        matters = inflation > max(1.5, 1 + 4 * np.sqrt(2 / groups))
        values = f"{groups:,} different values in {len(group):,} rows"
        if named and (matters or groups > len(group) / 10):
            what = f"looks like an identifier, but has only {values}"
        elif _treated_whole(group, arm):
            what = f"may name groups that were treated as a whole: it has {values}, each in one arm"
        else:
            continue
        text = f"Column {quoted(name)} {what}. {_NARROW}"
        advice = f"If rows with the same value belong together, pass clusters={name!r}."
        # A score with a cut-off also settles the treatment.
        leads = matters and (named or not _has_cut_off(column, arm))
        note = Note("repeats", text, advice, {"clusters": name}, leads=bool(leads), columns=(name,))
        found.append((inflation, note))
    return [max(found, key=lambda pair: (pair[1].leads, pair[0]))[1]] if found else []


def _groups(column: pd.Series) -> np.ndarray | None:
    """Return each row's group, if the column could name groups and some have several rows."""
    if column.dtype.kind in "bcmM":
        return None
    if column.dtype.kind == "f" and np.modf(column.to_numpy(dtype=float, na_value=0))[0].any():
        return None
    try:
        group, values = column.factorize()
    except (TypeError, NotImplementedError):  # lists
        return None
    blank = group < 0
    repeats = len(group) - len(values) - blank.sum()
    if len(values) < _LEAST_GROUPS or repeats < _NOTICEABLE * len(group) or blank.mean() > MUCH:
        return None
    return np.where(blank, len(values) + np.cumsum(blank) - 1, group)


def _treated_whole(group: np.ndarray | None, arm: np.ndarray) -> bool:
    if group is None:
        return False
    of_group = np.empty(group.max() + 1, dtype=arm.dtype)
    of_group[group] = arm
    if (of_group[group] != arm).any():
        return False
    arms = np.bincount(of_group)
    # A dose is 0 for every control. A table sorted by arm may begin with one arm alone.
    alone = np.count_nonzero(arms) == 1
    surprise = (len(group) - len(of_group)) * -np.log(_collision(np.bincount(arm)))
    return bool(alone or (arms[arms > 0].min() >= 3 and surprise > _SURPRISE))


def _has_cut_off(column: pd.Series, arm: np.ndarray) -> bool:
    if column.dtype.kind not in "iuf":
        return False
    order = np.argsort(column.to_numpy(dtype=float, na_value=np.nan), kind="stable")
    return bool(np.count_nonzero(np.diff(arm[order])) < len(np.unique(arm)))


def _inflation(group: np.ndarray, arm: np.ndarray, outcome: np.ndarray) -> float:
    """Return the crude difference's variance by groups, over that by rows."""
    known = ~np.isnan(outcome)
    outcome = np.where(known, outcome, 0) / max(np.abs(outcome[known]).max(initial=0), 1e-300)
    rows = np.maximum(np.bincount(arm, known), 1)
    residual = known * (outcome - (np.bincount(arm, outcome) / rows)[arm])
    first = arm == rows.argmax()
    terms = residual * np.where(first, 1 / rows.max(), -1 / max(rows.sum() - rows.max(), 1))
    return float((np.bincount(group, terms) ** 2).sum() / max(terms @ terms, 1e-300))


def duplicate_notices(
    profile: np.ndarray,
    arm: np.ndarray,
    outcome: np.ndarray,
    counts: np.ndarray,
    names: Sequence[Hashable],
) -> list[Note]:
    """Warn of more copies than chance gives, among distinct rows with their `counts`.

    `profile`, `arm` and `outcome` number the distinct values of the confounders and of those two.
    Rows that agree in many columns by chance would often differ in the others.
    """
    rows, arms = int(counts.sum()), int(arm.max()) + 1
    stacked = len(counts) >= 30 and np.gcd.reduce(counts) > 1 and counts.min() < 10
    copies = (
        (rows - len(counts) if stacked else 0)
        or _settled(profile, outcome * arms + arm, counts)
        or _settled(outcome, profile * arms + arm, counts)
    )
    what = "repeat another row in every column that is used"
    if not copies:
        if not (copies := _settled(profile, arm, counts)):
            return []
        what = "repeat another row's confounders and treatment, as one person's visits would"
    text = f"{plural(copies, 'row')} of {rows:,} {what}: more than chance explains. {_NARROW}"
    advice = (
        "Remove copies that are mistakes. If people or groups have several rows, pass the column "
        "that names them as clusters=."
    )
    share = copies / rows
    return [
        Note(
            "repeats", text, advice, {}, share, share >= MUCH, tuple(names), arguments=("clusters",)
        )
    ]


def _settled(key: np.ndarray, rest: np.ndarray, counts: np.ndarray) -> int:
    """Count the rows that repeat a rich `key`, if nearly all of them repeat the `rest` too."""
    rows, sizes = counts.sum(), np.bincount(key, counts)
    repeats = rows - np.count_nonzero(sizes)
    if not max(_LEAST_REPEATS, _NOTICEABLE * rows) <= repeats <= 0.95 * rows or len(sizes) < 30:
        return 0
    rest = pd.factorize(rest)[0]
    both = np.bincount(pd.factorize(key * (rest.max() + 1) + rest)[0], counts)
    chance = _collision(np.bincount(rest, counts))
    agreeing = both @ (both - 1) / (sizes @ (sizes - 1))
    beyond = 1 - agreeing < 0.1 * (1 - chance) and repeats * -np.log(chance) > _SURPRISE
    return int(rows - len(both)) if beyond else 0


def _collision(rows: np.ndarray) -> float:
    """Return the chance that two rows have the same level."""
    return float(((rows / rows.sum()) ** 2).sum())
