"""Paths that cannot occur, as the user declares them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..base.checks import plural, quoted
from ..data.columns import ORDERED, as_names, find_names, find_variable
from ..data.levels import find_level
from ..data.table import CellTable
from ..errors import StagewidgetsError
from .event_tree import EventTree

Path: TypeAlias = dict[int, tuple[int, ...]]  # the levels of each variable named, by depth


@dataclass(frozen=True, eq=False)
class DeclaredPaths:
    """Paths given by their levels. Each cuts the tree at the last variable that it names."""

    table: CellTable
    paths: tuple[Path, ...]

    def forbidden(self, tree: EventTree, depth: int) -> np.ndarray | None:
        """Flag the (context, level) branches that cannot occur."""
        ending = [path for path in self.paths if max(path) == depth]
        if not ending:
            return None
        flags = np.zeros((tree.size(depth), tree.width(depth)), dtype=bool)
        for path in ending:
            before = {above: levels for above, levels in path.items() if above < depth}
            flags[np.ix_(matches(tree.codes(depth), before), np.array(path[depth]))] = True
        if (dead := np.flatnonzero(flags.all(axis=1))).size:
            raise StagewidgetsError(
                f"impossible leaves no level of {quoted(tree.names[depth])} for "
                f"{tree.context_words(depth, dead[0])}. If that cannot occur at all, list it "
                "instead.",
                arguments=["impossible"],
            )
        return flags

    def labels(self) -> Any:
        """Return the paths as `fit` takes them."""
        return [path_labels(self.table, path) for path in self.paths]


@dataclass(frozen=True, eq=False)
class UnobservedPaths:
    """Every branch that no row takes. An outcome that did not happen stays possible."""

    table: CellTable
    spared: frozenset[int]

    def forbidden(self, tree: EventTree, depth: int) -> np.ndarray | None:
        """Flag the (context, level) branches that cannot occur."""
        if depth in self.spared:
            return None
        flags = np.ones((tree.size(depth), tree.width(depth)), dtype=bool)
        flags[tree.locate(self.table.cells, depth), self.table.cells[:, depth]] = False
        flags[flags.all(axis=1)] = False  # beyond a spared branch, nothing is known
        return flags

    def labels(self) -> Any:
        """Return the paths as `fit` takes them."""
        return "unobserved"


def check_impossible(
    table: CellTable, impossible: Any, outcome: Any
) -> DeclaredPaths | UnobservedPaths:
    """Check the user's `impossible` against the variables and the rows."""
    if isinstance(impossible, str) and impossible == "unobserved":
        spared = {len(table.names) - 1}
        if outcome is not None:
            spared.add(find_variable(outcome, table.names, "outcome"))
        return UnobservedPaths(table, frozenset(spared))
    given = [] if impossible is None else impossible
    given = [given] if isinstance(given, Mapping) else as_names(given)
    if not all(isinstance(path, Mapping) and path for path in given):
        raise StagewidgetsError(
            "impossible must be 'unobserved', or list paths as in "
            f"[{{'class': 'crew', 'age': 'child'}}]; got {impossible!r}."
        )
    paths = []
    for labels in given:
        depths = find_names(labels, table.names, "impossible", ORDERED)
        path = {
            depth: _levels(table, depth, of)
            for depth, of in zip(depths, labels.values(), strict=True)
        }
        _check_no_rows(table, path)
        paths.append(dict(sorted(path.items())))
    return DeclaredPaths(table, tuple(paths))


def _levels(table: CellTable, depth: int, labels: Any) -> tuple[int, ...]:
    name, levels = table.names[depth], table.levels[depth]
    found = {find_level(label, levels, name, "impossible") for label in as_names(labels)}
    if not found:
        raise StagewidgetsError(f"impossible gives no level for {quoted(name)}. Name one or more.")
    return tuple(sorted(found))


def _check_no_rows(table: CellTable, path: Path) -> None:
    if (cells := np.flatnonzero(matches(table.cells, path))).size:
        example = ""
        if table.origin is not None:
            first = table.origin.label(np.flatnonzero(table.records.cell == cells[0]))
            example = f", such as row {first}"
        raise StagewidgetsError(
            f"The path {path_words(table, path)} is listed as impossible, but the table has "
            f"{plural(table.counts[cells].sum(), 'row')} on it{example}. Correct the data, or "
            "take that path off the list.",
            arguments=["impossible"],
        )


def matches(codes: np.ndarray, path: Path) -> np.ndarray:
    """Flag the rows of `codes` that lie on a path."""
    on_path = np.ones(len(codes), dtype=bool)
    for depth, levels in path.items():
        on_path &= np.isin(codes[:, depth], levels)
    return on_path


def path_labels(table: CellTable, path: Path) -> dict[Any, Any]:
    """Return a path as ``{variable: level or levels}``."""
    labels = {table.names[d]: [table.levels[d][i] for i in levels] for d, levels in path.items()}
    return {name: of[0] if len(of) == 1 else of for name, of in labels.items()}


def path_words(table: CellTable, path: Path) -> str:
    """Put a path into words."""
    return ", ".join(
        f"{name} = {' or '.join(map(str, as_names(levels)))}"
        for name, levels in path_labels(table, path).items()
    )
