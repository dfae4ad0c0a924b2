"""Whom an effect is limited to, and how they are grouped."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ....adjustment.robust.estimate import Members
from ....base.checks import quoted
from ....base.grouping import first_of_each, group_codes
from ....data.columns import as_names, find_names
from ....data.values import Level
from ....errors import StagewidgetsError
from ....model.event_tree import EventTree
from ....model.wording import describe_levels
from ..rows.sample import Donors, Sample

EVERYONE = "everyone"
_ANY = -1


@dataclass(frozen=True, eq=False)
class Pieces:
    """The sample's records, cut by some columns of the user's table that are not in the tree.

    Among a group's conditions, those columns follow the confounders.
    """

    names: tuple[Hashable, ...]
    levels: tuple[tuple[Level, ...], ...]
    record: np.ndarray  # (piece,)
    counts: np.ndarray
    codes: np.ndarray  # (piece, column)


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups, each with its conditions and its profiles. Those of different sections overlap."""

    profiles: np.ndarray  # the members, group after group
    starts: np.ndarray  # where each group begins among them
    index: pd.Index
    words: tuple[str, ...]
    conditions: np.ndarray  # (group, column) the level that it must have, or -1
    where: Mapping[int, Sequence[int]]  # the filter that all groups share, by depth
    restriction: str  # that in words; empty without one
    able: np.ndarray  # (profile,) whether it can receive the arms
    left_out: np.ndarray  # profiles that meet the filter, but cannot
    sections: np.ndarray | None = None  # (group,) the column that each is of
    pieces: Pieces | None = None

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def group_of_member(self) -> np.ndarray:
        """The group of each entry in `profiles`."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts, append=len(self.profiles)))

    def total(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        """Sum values by group, along their profile axis."""
        return np.add.reduceat(np.take(values, self.profiles, axis), self.starts, axis)

    def members(self, sample: Sample, donors: Donors | None = None) -> Members:
        """Find each group's rows. With `donors`, they are placed by what was imputed for them."""
        record, counts = np.arange(len(sample.arm)), sample.rows.counts
        if self.pieces is not None:
            record, counts = self.pieces.record, self.pieces.counts
        column = _columns(sample, record, self.pieces, donors)
        chosen = self.able[sample.profile[record]]
        for depth, levels in self.where.items():
            chosen &= np.isin(column(depth), levels)
        units, found, groups = np.flatnonzero(chosen), [], []
        sections = np.zeros(len(self)) if self.sections is None else self.sections
        for section in np.unique(sections):
            own = np.flatnonzero(sections == section)
            used = np.flatnonzero(self.conditions[own[0]] != _ANY).tolist()
            codes = (np.r_[self.conditions[own, j], column(j)[units]] for j in used)
            key = group_codes(codes, len(own) + len(units))
            group = np.full(key.max() + 1, -1)
            group[key[: len(own)]] = own
            found.append(units)
            groups.append(group[key[len(own) :]])
        units = np.concatenate(found)
        members = Members.of(np.concatenate(groups), len(self), counts[units])
        return replace(members, record=record[units[members.record]])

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
            conditions=self.conditions[kept],
            sections=None if self.sections is None else self.sections[kept],
        )

    def pooled(self) -> "Groups":
        """Make one group of all the members."""
        if len(self) == 1:
            return self
        return replace(
            self,
            profiles=np.flatnonzero(np.bincount(self.profiles)),
            starts=np.zeros(1, dtype=int),
            index=pd.Index([EVERYONE]),
            words=(EVERYONE,),
            conditions=np.full((1, self.conditions.shape[1]), _ANY, dtype=np.int16),
            sections=None,
            pieces=None,
        )

    def variables(self, sample: Sample) -> EventTree:
        """Return the columns of `conditions`, as a tree that serves for its names and labels."""
        tree, depth, pieces = sample.spec.tree, sample.treatment, self.pieces
        if pieces is None:
            return tree
        names, levels = (*tree.names[:depth], *pieces.names), (*tree.levels[:depth], *pieces.levels)
        return EventTree(names, levels, np.zeros((1, len(names)), dtype=np.int16), len(names))

    def split(self, sample: Sample, by: Sequence[int]) -> "Groups":
        """Divide one group by the levels of the columns `by`, together."""
        if not by:
            return self
        depth, variables = sample.treatment, self.variables(sample)
        if self.pieces is None:
            profiles = self.profiles
            codes = sample.spec.tree.codes(depth)[:, by][profiles]
        else:
            profiles = sample.profile[self.pieces.record]
            column = _columns(sample, self.pieces.record, self.pieces, None)
            within = np.isin(profiles, self.profiles)
            profiles, codes = profiles[within], np.column_stack([column(j) for j in by])[within]
        order = first_of_each(group_codes([*codes.T, profiles], len(codes)))
        codes = codes[order]
        starts = np.flatnonzero(np.r_[True, (codes[1:] != codes[:-1]).any(axis=1)])
        conditions = np.full((len(starts), max(depth, max(by) + 1)), _ANY, dtype=np.int16)
        conditions[:, by] = codes[starts]
        return replace(
            self,
            profiles=profiles[order],
            starts=starts,
            index=variables.index(by, codes[starts]),
            words=tuple(variables.describe(dict(zip(by, k, strict=True))) for k in codes[starts]),
            conditions=conditions,
        )

    def split_in_turn(self, sample: Sample, by: Sequence[int]) -> "Groups":
        """Divide one group by the levels of each of the columns `by`, one after another."""
        parts = [self.split(sample, [column]) for column in by]
        sections = np.repeat(by, [len(part) for part in parts])
        known = self.variables(sample).names
        levels = [level for part in parts for level in part.index]
        before = np.cumsum([0, *(len(part.profiles) for part in parts)])
        conditions = np.full((len(sections), max(p.conditions.shape[1] for p in parts)), _ANY)
        for column, part in zip(by, parts, strict=True):
            conditions[sections == column, column] = part.conditions[:, column]
        return replace(
            self,
            profiles=np.concatenate([part.profiles for part in parts]),
            starts=np.concatenate([p.starts + n for p, n in zip(parts, before, strict=False)]),
            index=level_index([known[column] for column in sections], levels),
            words=tuple(words for part in parts for words in part.words),
            conditions=conditions,
            sections=sections,
        )


def _columns(
    sample: Sample, record: np.ndarray, pieces: Pieces | None, donors: Donors | None
) -> Callable[[int], np.ndarray]:
    """Return a function from a column of `Groups.conditions` to each record's or piece's level."""
    depth = sample.treatment

    def column(j: int) -> np.ndarray:
        if pieces is not None and j >= depth:
            return pieces.codes[:, j - depth]
        return sample.levels(j, donors)[record]

    return column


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


def check_filter(tree: EventTree, depth: int, where: Any, role: str) -> dict[int, list[int]]:
    """Turn ``{predecessor: level or levels}`` into positions."""
    if not isinstance(where := {} if where is None else where, Mapping):
        raise StagewidgetsError(f"{role} must map variables to levels; got {where!r}.")
    among = "the groups' variables"
    if depth < len(tree):
        among = f"the variables before {quoted(tree.names[depth])}"
    variables = find_names(where, tree.names[:depth], role, among)
    return {
        variable: [tree.level_of(variable, label, role) for label in as_names(labels)]
        for variable, labels in zip(variables, where.values(), strict=True)
    }


def select_contexts(tree: EventTree, depth: int, where: Any, role: str) -> tuple[np.ndarray, str]:
    """Return the contexts that meet ``{predecessor: level or levels}``, and that in words."""
    condition = check_filter(tree, depth, where, role)
    chosen, words = np.ones(tree.size(depth), dtype=bool), describe_levels(tree, condition)
    for variable, levels in condition.items():
        chosen &= np.isin(tree.codes(depth)[:, variable], levels)
    if not chosen.any():
        raise StagewidgetsError(f"No context of the tree has {words}. Widen {role}.")
    return np.flatnonzero(chosen), words if condition else ""


def choose_profiles(tree: EventTree, depth: int, arms: Sequence[int], where: Any) -> Groups:
    """Make one group of the profiles that meet `where` and can receive each of `arms`."""
    profiles, restriction = select_contexts(tree, depth, where, "where")
    able = np.all(tree.possible(depth)[:, arms], axis=1)
    if not able[profiles].any():
        named = " and ".join(tree.describe({depth: arm}) for arm in arms)
        raise StagewidgetsError(
            f"No profile{restriction and f' with {restriction}'} can receive each of {named}, "
            "so there is no effect to estimate. Compare other arms, or other profiles."
        )
    return Groups(
        profiles=profiles[able[profiles]],
        starts=np.zeros(1, dtype=int),
        index=pd.Index([EVERYONE]),
        words=(EVERYONE,),
        conditions=np.full((1, depth), _ANY, dtype=np.int16),
        where=check_filter(tree, depth, where, "where"),
        restriction=restriction,
        able=able,
        left_out=profiles[~able[profiles]],
    )
