"""A target population, as weights on the tree's profiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...base.checks import listing, quoted
from ...data.columns import as_names
from ...data.frames import is_frame, to_pandas
from ...data.new_rows import code_rows
from ...errors import StagewidgetsError
from ...model.event_tree import EventTree
from ...model.specification import Specification

_MOST_PASSES = 500
_CLOSE, _CLOSE_ENOUGH = 1e-6, 0.005


def target_weights(spec: Specification, target: Any, need_rows: bool) -> tuple[np.ndarray, bool]:
    """Return a weight for each profile, and whether they match only the target's margins.

    With `need_rows`, all weight goes to profiles that have rows.
    """
    tree, depth = spec.tree, spec.question.roles()[0]
    if depth == 0:
        raise StagewidgetsError("No variable precedes the treatment, so populations cannot differ.")
    if is_frame(target):
        codes = _people(spec, depth, to_pandas(target))
        weights = np.ones(len(codes))
    elif isinstance(target, pd.Series | Mapping):
        codes, weights = _keys(tree, depth, target), _numbers([w for _, w in target.items()])
    else:
        codes, weights = tree.codes(depth), _numbers(target)
        if weights.shape != (tree.size(depth),):
            raise StagewidgetsError(
                f"population needs a weight for each of the {tree.size(depth):,} profiles, in "
                f"context order; got shape {weights.shape}."
            )
    codes, weights = codes[weights > 0], weights[weights > 0]
    profiles, rows = tree.locate(codes, depth), spec.counts.rows(depth)
    if need_rows and ((profiles < 0) | (rows[profiles] == 0)).any():
        return _raked(tree, depth, rows, codes, weights / weights.sum()), True
    if (profiles < 0).any():
        words = tree.describe(dict(enumerate(codes[profiles.argmin()])))
        raise StagewidgetsError(
            f"The population has people with {words}, but the tree holds only observed and "
            "possible contexts, and that is not one. Leave them out."
        )
    by_profile = np.bincount(profiles, weights, minlength=tree.size(depth))
    return by_profile / by_profile.sum(), False


def _people(spec: Specification, depth: int, people: pd.DataFrame) -> np.ndarray:
    names = spec.tree.names
    if people.empty:
        raise StagewidgetsError("The population has no rows. Check the filter that made it.")
    codes = code_rows(spec.table, people, range(depth), "population")
    if (gaps := (codes < 0).any(axis=0)).any():
        raise StagewidgetsError(
            f"The population lacks values of {listing(names[j] for j in np.flatnonzero(gaps))}. "
            "Give every confounder for each of its rows."
        )
    others = [name for name in people.select_dtypes("number") if name not in names]
    if len(others) == 1 and not spec.table.bands and not pd.DataFrame(codes).duplicated().any():
        raise StagewidgetsError(
            f"Each row of a population counts as one person, but {quoted(others[0])} looks "
            f"like weights. Pass table.set_index({list(names[:depth])})[{others[0]!r}], "
            "or drop that column."
        )
    return codes


def _keys(tree: EventTree, depth: int, weights: pd.Series | Mapping[Any, Any]) -> np.ndarray:
    before = tree.names[:depth]
    names = list(weights.index.names) if isinstance(weights, pd.Series) else [None]
    codes = []
    for key, _ in weights.items():
        labels, named = as_names(key), before if None in names else names
        chosen = tree.condition(dict(zip(named, labels, strict=False)), "population")
        if len(labels) != depth or sorted(chosen) != list(range(depth)):
            raise StagewidgetsError(
                f"Each key of population gives one level for each of {listing(before)}; "
                f"got {key!r}."
            )
        codes.append([chosen[variable] for variable in range(depth)])
    return np.array(codes, dtype=np.int64).reshape(-1, depth)


def _numbers(values: Any) -> np.ndarray:
    try:
        weights = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise StagewidgetsError("The weights in population must be numbers.") from error
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise StagewidgetsError(
            "The weights in population must be finite, 0 or more, and not all 0; "
            f"got {listing(weights.ravel())}."
        )
    return weights


def _raked(
    tree: EventTree, depth: int, rows: np.ndarray, codes: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """Tilt the sample until each confounder has the target's shares (Deming and Stephan 1940)."""
    columns = np.ascontiguousarray(tree.codes(depth).T)
    wanted = [np.bincount(codes[:, j], shares, tree.width(j)) for j in range(depth)]
    weights, errors = rows / rows.sum(), np.zeros(depth)
    for _ in range(_MOST_PASSES):
        for j, column in enumerate(columns):
            found = np.bincount(column, weights, tree.width(j))
            errors[j] = np.abs(found - wanted[j]).max()
            weights = weights * (wanted[j] / np.where(found > 0, found, np.inf))[column]
        if errors.max() < _CLOSE:
            break
    if errors.max() > _CLOSE_ENOUGH:
        raise StagewidgetsError(
            "No weighting of the sample resembles the target population, least of all in "
            f"{quoted(tree.names[errors.argmax()])}. Narrow the target to people like the sample's."
        )
    return weights / weights.sum()
