"""Columns that say how rows were drawn: weights, clusters and strata."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..base.checks import listing, plural, quoted
from ..base.grouping import first_of_each, group_codes
from ..base.notes import Note
from ..errors import StagewidgetsError
from .levels import factorize
from .na_values import NA_VALUES, Markers
from .numbers import to_floats
from .values import Level, as_number, plain_level


def sampling_weights(column: pd.Series, name: Hashable) -> np.ndarray:
    """Return a column of weights, none of them missing or negative."""
    weights = to_floats(column, name, "weights", Markers())
    if (wrong := ~(weights >= 0)).any():
        value = "a missing value" if np.isnan(weights[wrong][0]) else f"{weights[wrong][0]:g}"
        raise StagewidgetsError(
            f"Column {quoted(name)} has {value} in row {column.index[wrong.argmax()]}, but weights "
            f"must be numbers, zero or more ({plural(wrong.sum(), 'row')} in all). Correct them; "
            "a weight of 0 leaves a row out.",
            columns=[name],
        )
    if not weights.any():
        raise StagewidgetsError(f"The table has no rows: every weight in {quoted(name)} is zero.")
    return weights


def sampling_groups(
    clusters: pd.Series | None, strata: pd.Series | None, counts: np.ndarray | None
) -> tuple[dict[str, np.ndarray], list[Note]]:
    """Return each row's "cluster" and "stratum". A cluster's label is read within its stratum."""
    found, notes = {}, []
    if strata is not None:
        found["stratum"], labels = _numbered(strata, "strata")
    if clusters is not None:
        parts = [*found.values(), _numbered(clusters, "clusters")[0]]
        found["cluster"] = group_codes(parts, len(clusters))
        if not found["cluster"].any():
            raise StagewidgetsError(
                f"Column {quoted(clusters.name)} puts every row in one cluster, so nothing shows "
                "how clusters vary. Name a column with several, or leave out clusters=."
            )
    if strata is not None:
        if clusters is None:
            drawn = np.bincount(found["stratum"], counts)
        else:
            drawn = np.bincount(found["stratum"][first_of_each(found["cluster"])])
        if (lonely := np.flatnonzero(drawn == 1)).size and len(drawn) > 1:
            merged, rule = _without_lonely(drawn, lonely, labels)
            found["stratum"] = merged[found["stratum"]]
            text = (
                f"Only one {'row' if clusters is None else 'cluster'} was drawn where "
                f"{strata.name} is {listing((labels[i] for i in lonely), 6)}, which shows no "
                f"variance. So {rule}, which tends to widen the interval."
            )
            notes.append(Note("lonely_stratum", text, columns=(strata.name,)))
    return found, notes


def _without_lonely(
    drawn: np.ndarray, lonely: np.ndarray, labels: list[Level]
) -> tuple[np.ndarray, str]:
    """Return each stratum's new number, and the rule in words."""
    merged = np.arange(len(drawn))
    if len(lonely) > 1:
        merged[lonely], rule = lonely[0], "those strata were merged into one"
    else:
        merged[lonely] = smallest = np.where(drawn > 1, drawn, np.inf).argmin()
        rule = f"that stratum was merged with the smallest other, {quoted(labels[smallest])}"
    return group_codes([merged], len(merged)), rule


def _numbered(column: pd.Series, role: str) -> tuple[np.ndarray, list[Level]]:
    """Return each row's position among a column's sorted labels, and those labels."""
    which, values = factorize(column, column.name)
    plain = [as_number(plain_level(value)) for value in values]
    blank = np.array([*(label == "" or label in NA_VALUES for label in plain), True])[which]
    if blank.any():
        raise StagewidgetsError(
            f"Column {quoted(column.name)} is missing in {plural(blank.sum(), 'row')}, such as "
            f"row {column.index[blank.argmax()]}, but {role}= needs a value in each. Fill them "
            "in, or leave those rows out.",
            columns=[column.name],
        )
    labels = sorted(set(plain), key=lambda label: (isinstance(label, str), label))
    position = {label: i for i, label in enumerate(labels)}
    return np.array([position[label] for label in plain])[which], labels
