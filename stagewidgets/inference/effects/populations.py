"""Whom an effect is averaged over, and how they are grouped."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...base.checks import check_choice, quoted
from ...data.columns import as_names, find_names
from ...errors import StagewidgetsError
from ...model.contrast import Contrast
from ...model.event_tree import EventTree
from ...model.specification import Specification
from .targets import target_weights

POPULATIONS = ("all", "treated", "control", "overlap")
EVERYONE = "everyone"


@dataclass(frozen=True, eq=False)
class Population:
    """Weights over profiles: on rows of the sample, to be resampled, or a known target."""

    name: str  # one of POPULATIONS, or "target"
    weights: np.ndarray  # (profile,)
    rows: np.ndarray | None = None  # (profile,) the rows that carry them; None for a target
    arm: int | None = None
    margins_only: bool = False  # the weights match a target in each confounder, not jointly

    @cached_property
    def per_row(self) -> np.ndarray:
        """The weight of one row in each profile of a population drawn from the sample."""
        return self.weights / np.maximum(self.rows, 1)  # type: ignore[arg-type]


def choose_population(
    spec: Specification,
    contrast: Contrast,
    population: Any,
    overlap: Callable[[], np.ndarray] | None = None,
    need_rows: bool = False,
) -> Population:
    """Check the user's `population`.

    `overlap` gives each profile's weight in the overlap population, where its own counts are
    too few to; `need_rows` keeps a target's weight on profiles that have rows.
    """
    if not isinstance(population, str):
        weights, margins_only = target_weights(spec, population, need_rows)
        return Population("target", weights, margins_only=margins_only)
    counts = spec.counts.at(contrast.treatment)
    rows = counts.sum(axis=1)
    if check_choice("population", population, POPULATIONS) == "all":
        return Population("all", rows, rows)
    if population == "overlap":
        # Rows times e₁e₀/(e₁ + e₀) (Li, Morgan and Zaslavsky 2018): none where an arm is empty.
        treated, control = counts[:, contrast.arms].T * 1.0
        counted = treated * control / np.maximum(treated + control, 1)
        return Population("overlap", overlap() if overlap else counted, rows)
    arm = contrast.treated if population == "treated" else contrast.control
    return Population(population, counts[:, arm], counts[:, arm], arm)


@dataclass(frozen=True, eq=False)
class Groups:
    """Chosen profiles, sorted into groups. The groups of different confounders overlap."""

    profiles: np.ndarray  # the members, group after group
    starts: np.ndarray  # where each group begins among them
    index: pd.Index
    words: tuple[str, ...]
    restriction: str  # the filter in words; empty without one
    left_out: np.ndarray  # profiles that meet the filter, but cannot receive an arm
    sections: np.ndarray | None = None  # (group,) the depth of the confounder that each is of

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def group_of_member(self) -> np.ndarray:
        """The group of each entry in `profiles`."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts, append=len(self.profiles)))

    def total(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Sum values by group, along their profile axis."""
        return np.add.reduceat(np.take(values, self.profiles, axis), self.starts, axis)

    def only(self, kept: Sequence[int] | np.ndarray) -> "Groups":
        """Keep some groups."""
        ends = np.append(self.starts[1:], len(self.profiles))[kept]
        sizes = ends - self.starts[kept]
        members = [self.profiles[end - size : end] for end, size in zip(ends, sizes, strict=True)]
        return replace(
            self,
            profiles=np.concatenate(members),
            starts=np.cumsum(sizes) - sizes,
            index=self.index[kept],
            words=tuple(self.words[group] for group in kept),
            sections=None if self.sections is None else self.sections[kept],
        )

    def pooled(self) -> "Groups":
        """Make one group of all the members."""
        return _one_group(
            np.flatnonzero(np.bincount(self.profiles)), self.restriction, self.left_out
        )

    def disjoint_parts(self) -> list["Groups"]:
        """Gather the groups into runs within which no two share a profile."""
        if self.sections is None:
            return [self]
        return [self.only(np.flatnonzero(self.sections == s)) for s in dict.fromkeys(self.sections)]

    def split(self, tree: EventTree, depth: int, by: Sequence[int]) -> "Groups":
        """Divide one group by the levels of the variables `by`, together."""
        if not by:
            return self
        codes = tree.codes(depth)[:, by][self.profiles]
        order = np.lexsort(codes.T[::-1])
        codes = codes[order]
        starts = np.flatnonzero(np.r_[True, (codes[1:] != codes[:-1]).any(axis=1)])
        return replace(
            self,
            profiles=self.profiles[order],
            starts=starts,
            index=tree.index(by, codes[starts]),
            words=tuple(tree.describe(dict(zip(by, row, strict=True))) for row in codes[starts]),
        )

    def split_in_turn(self, tree: EventTree, depth: int, by: Sequence[int]) -> "Groups":
        """Divide one group by the levels of each of the variables `by`, one after another."""
        parts = [self.split(tree, depth, [variable]) for variable in by]
        sections = np.repeat(by, [len(part) for part in parts])
        names = [tree.names[variable] for variable in sections]
        levels = [level for part in parts for level in part.index]
        return replace(
            self,
            profiles=np.concatenate([part.profiles for part in parts]),
            starts=np.concatenate([p.starts + i * len(self.profiles) for i, p in enumerate(parts)]),
            index=level_index(names, levels),
            words=tuple(words for part in parts for words in part.words),
            sections=sections,
        )


def level_index(names: Sequence[Any], levels: Sequence[Any]) -> pd.MultiIndex:
    """Label rows by confounder and level, each as it is: one's True is not another's 1."""
    distinct, codes = [], []
    for labels in (names, levels):
        # An index's labels must be unequal, so of 1, 1.0 and True all but the first become text.
        types: dict[Any, type] = {}
        labels = [x if types.setdefault(x, type(x)) is type(x) else str(x) for x in labels]
        position = {label: i for i, label in enumerate(dict.fromkeys(labels))}
        distinct.append(pd.Index(list(position), dtype=object, tupleize_cols=False))
        codes.append([position[label] for label in labels])
    return pd.MultiIndex(distinct, codes, names=["confounder", "level"])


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


def choose_profiles(tree: EventTree, depth: int, arms: Sequence[int], where: Any) -> Groups:
    """Make one group of the profiles that meet `where` and can receive each of `arms`."""
    profiles, restriction = select_contexts(tree, depth, where, "where")
    able = np.all(tree.possible(depth)[profiles][:, arms], axis=1)
    if not able.any():
        named = " and ".join(tree.describe({depth: arm}) for arm in arms)
        raise StagewidgetsError(
            f"No profile{restriction and f' with {restriction}'} can receive each of {named}, "
            "so there is no effect to estimate. Compare other arms, or other profiles."
        )
    return _one_group(profiles[able], restriction, profiles[~able])


def _one_group(profiles: np.ndarray, restriction: str, left_out: np.ndarray) -> Groups:
    start, index = np.zeros(1, dtype=int), pd.Index([EVERYONE])
    return Groups(profiles, start, index, (EVERYONE,), restriction, left_out)
