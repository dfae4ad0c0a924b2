"""Whom an effect is averaged over, and how they are grouped."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import check_choice, listing, quoted
from ..data.columns import as_names, find_names
from ..data.table import tabulate
from ..errors import StagewidgetsError
from ..model.contrast import Contrast
from ..model.event_tree import EventTree
from ..model.specification import Specification

POPULATIONS = ("all", "treated", "control")


@dataclass(frozen=True, eq=False)
class Population:
    """Weights over profiles: rows of the sample, to be resampled, or a known target."""

    name: str  # one of POPULATIONS, or "target"
    weights: np.ndarray  # (profile,)
    arm: int | None = None


@dataclass(frozen=True, eq=False)
class Groups:
    """Chosen profiles, sorted into groups."""

    profiles: np.ndarray  # chosen profiles, group after group
    starts: np.ndarray  # where each group begins among them
    index: pd.Index
    words: tuple[str, ...]
    restriction: str  # the filter in words; empty without one

    def total(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Sum values by group, along their profile axis."""
        return np.add.reduceat(np.take(values, self.profiles, axis), self.starts, axis)

    def only(self, group: int) -> "Groups":
        """Keep one group."""
        profiles = np.split(self.profiles, self.starts[1:])[group]
        start, words = np.zeros(1, dtype=int), (self.words[group],)
        return Groups(profiles, start, self.index[[group]], words, self.restriction)


def choose_population(spec: Specification, contrast: Contrast, population: Any) -> Population:
    """Check the user's `population`."""
    counts = spec.counts.at(contrast.treatment)
    if not isinstance(population, str):
        weights = _target_weights(spec.tree, contrast.treatment, population)
        return Population("target", weights / weights.sum())
    if check_choice("population", population, POPULATIONS) == "all":
        return Population("all", counts.sum(axis=1))
    arm = contrast.treated if population == "treated" else contrast.control
    return Population(population, counts[:, arm], arm)


def _target_weights(tree: EventTree, depth: int, target: Any) -> np.ndarray:
    if depth == 0:
        raise StagewidgetsError("No variable precedes the treatment, so populations cannot differ.")
    if isinstance(target, pd.DataFrame):
        table = tabulate(target, tree.names[:depth], missing="error", na_values=[])
        others = [name for name in target.select_dtypes("number") if name not in tree.names]
        if table.counts.max() == 1 and len(others) == 1:
            raise StagewidgetsError(
                f"Each row of a population counts as one person, but {quoted(others[0])} looks "
                f"like weights. Pass table.set_index({list(tree.names[:depth])})[{others[0]!r}], "
                "or drop that column."
            )
        target = {
            tuple(table.levels[j][level] for j, level in enumerate(cell)): count
            for cell, count in zip(table.cells, table.counts, strict=True)
        }
    profiles = None
    if isinstance(target, pd.Series | Mapping):
        keys = list(target.keys())
        names = list(target.index.names) if isinstance(target, pd.Series) else [None]
        if None not in names:
            keys = [dict(zip(names, as_names(key), strict=True)) for key in keys]
        profiles = [tree.find_context(depth, key) for key in keys]
        target = [weight for _, weight in target.items()]
    try:
        weights = np.array(target, dtype=float)
    except (TypeError, ValueError) as error:
        raise StagewidgetsError("The weights in population must be numbers.") from error
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise StagewidgetsError(
            "The weights in population must be finite, 0 or more, and not all 0; "
            f"got {listing(weights.ravel())}."
        )
    if profiles is not None:
        return np.bincount(profiles, weights, minlength=tree.size(depth))
    if weights.shape != (tree.size(depth),):
        raise StagewidgetsError(
            f"population needs a weight for each of the {tree.size(depth):,} profiles, in context "
            f"order; got shape {weights.shape}."
        )
    return weights


def select_contexts(tree: EventTree, depth: int, where: Any, role: str) -> tuple[np.ndarray, str]:
    """Return the contexts that meet ``{predecessor: level or levels}``, and that in words."""
    if not isinstance(where := {} if where is None else where, Mapping):
        raise StagewidgetsError(f"{role} must map variables to levels; got {where!r}.")
    among = f"the variables before {quoted(tree.names[depth])}"
    chosen, terms = np.ones(tree.size(depth), dtype=bool), []
    variables = find_names(where, tree.names[:depth], role, among)
    for variable, labels in zip(variables, where.values(), strict=True):
        levels = [tree.level_of(variable, label, role) for label in as_names(labels)]
        chosen &= np.isin(tree.codes(depth)[:, variable], levels)
        words = " or ".join(str(tree.levels[variable][level]) for level in levels)
        terms.append(f"{tree.names[variable]} = {words}")
    if not chosen.any():
        raise StagewidgetsError(f"No context of the tree has {', '.join(terms)}. Widen {role}.")
    return np.flatnonzero(chosen), ", ".join(terms)


def group_profiles(tree: EventTree, depth: int, by: Any, where: Any) -> Groups:
    """Group the profiles that meet `where` by the variables `by`; all of them, for None."""
    profiles, restriction = select_contexts(tree, depth, where, "where")
    among = "the variables before the treatment"
    depths = list(range(depth)) if by is None else find_names(by, tree.names[:depth], "by", among)
    codes = tree.codes(depth)[profiles][:, depths]
    order = np.lexsort(codes.T[::-1]) if depths else np.arange(len(profiles))
    codes = codes[order]
    starts = np.flatnonzero(np.r_[True, (codes[1:] != codes[:-1]).any(axis=1)])
    words = tuple(
        tree.describe(dict(zip(depths, row, strict=True))) or "everyone"
        for row in codes[starts].tolist()
    )
    return Groups(profiles[order], starts, tree.index(depths, codes[starts]), words, restriction)
