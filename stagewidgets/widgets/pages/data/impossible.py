"""Marking branches of the tree as impossible."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

from ....data.columns import as_names
from ....workflow.analysis import Analysis
from ...kit import layout
from ...kit.notices import Notice, Notices
from ...kit.views import Picker
from .columns import relabelled

Path = dict[Hashable, Any]
_HINT = (
    "A combination that cannot occur, such as a referral without an assessment, leaves the tree. "
    "Otherwise the prior fills it in. Choose its levels, then mark it."
)
_SUGGESTED = 4


def _words(path: Path) -> str:
    return ", ".join(f"{name} = {' or '.join(map(str, as_names(of)))}" for name, of in path.items())


class ImpossibleForm:
    """A list of levels to build a path from, and the paths marked so far."""

    def __init__(self) -> None:
        self.paths: list[Path] = []
        self._levels: list[tuple[Hashable, Any]] = []
        self._draft: list[tuple[Hashable, Any]] = []
        self.picker = Picker(many=True, brief=True, placeholder="Search: variable = level")
        self.notices = Notices("impossible-notices")
        self.box = layout.column(
            layout.caption(_HINT),
            layout.strip(layout.field("Impossible branch", self.picker, "impossible")),
            self.notices,
        )

    def pick(self, message: dict[str, int]) -> None:
        """Add a level to the path being built, or take one away."""
        level = self._levels[message.get("add", message.get("remove", 0))]
        self._draft = [other for other in self._draft if other != level] + [level] * (
            "add" in message
        )

    def forget(self) -> None:
        """Drop every path."""
        self.paths, self._draft, self._levels = [], [], []

    def rename(self, old: Hashable, new: Hashable, levels: Mapping[Any, Any]) -> None:
        """Follow a variable to its new name, and its levels to theirs."""
        self._draft = []
        for path in self.paths:
            if old in path:
                path[new] = relabelled(path.pop(old), levels)

    def among(self, names: Sequence[Hashable]) -> list[Path]:
        """Return the paths whose variables are all in the tree. The others wait."""
        return [path for path in self.paths if set(path) <= set(names)]

    def suggestions(self, analysis: Analysis) -> dict[str, Any]:
        """Return buttons that mark the branches that are strikingly empty."""
        empty = analysis.empty_branches()[:_SUGGESTED]
        return {f"Impossible: {_words(path)}": partial(self._mark, path) for path in empty}

    def undoing(self) -> dict[str, Any]:
        """Return buttons that allow each marked branch again."""
        return {f"Allow {_words(path)}": partial(self.paths.remove, path) for path in self.paths}

    def show(self, analysis: Analysis | None, names: Sequence[Hashable]) -> None:
        """Offer the analysis's levels, or without one the same as before, and list the paths."""
        if analysis is not None:
            self._levels = [(name, x) for name, levels in analysis.levels.items() for x in levels]
        self._draft = [level for level in self._draft if level in self._levels]
        self.picker.options = [
            {"id": i, "name": _words({name: level}), "detail": ""}
            for i, (name, level) in enumerate(self._levels)
        ]
        self.picker.chosen = [self._levels.index(level) for level in self._draft]
        notices = []
        if draft := self._path():
            buttons: dict[str, Any] = {
                "Mark as impossible": partial(self._mark, draft),
                "Cancel": self._draft.clear,
            }
            notices.append(Notice("warning", f"Not marked yet: {_words(draft)}.", buttons))
        for path in self.among(names):
            allow = {"Allow it again": partial(self.paths.remove, path)}
            notices.append(Notice("info", f"Impossible: {_words(path)}.", allow))
        self.notices.show(notices)

    def _path(self) -> Path:
        chosen: Path = {}
        for name, level in sorted(self._draft, key=self._levels.index):
            chosen.setdefault(name, []).append(level)
        return {name: of[0] if len(of) == 1 else of for name, of in chosen.items()}

    def _mark(self, path: Path) -> None:
        self._draft = []
        if path not in self.paths:
            self.paths.append(path)
