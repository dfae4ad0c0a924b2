"""Controls for the groups in which an effect is shown, and for whom it is restricted to."""

from collections.abc import Hashable, Mapping
from typing import Any

from ....results.conditional import ConditionalEffects
from ....workflow.posterior import Posterior
from ...kit import layout, parts
from ...kit.branches import branch_of, words

LISTED = 36
_FEW_CONFOUNDERS = 6
_ALL_PROFILES = 32
_OFFERED_GROUPS = 1000


class Crossed:
    """A dropdown for each of a few confounders: group by it, average over it, or keep one level."""

    def __init__(self, post: Posterior) -> None:
        few = not post.confounders or len(post.contexts(post.treatment)) <= _ALL_PROFILES
        self.uses = {
            name: parts.Dropdown(
                options=[
                    ("group by", (name,)),
                    ("average over", ()),
                    *((f"only {level}", level) for level in post.levels[name]),
                ],
                index=0 if few or i == 0 else 1,
            )
            for i, name in enumerate(post.confounders)
        }
        self.controls = list(self.uses.values())
        self.fields = [layout.field(str(name), use, "use") for name, use in self.uses.items()]

    @property
    def by(self) -> list[Hashable]:
        """The confounders to group by."""
        return [name for name, use in self.uses.items() if use.index == 0]

    @property
    def where(self) -> dict[Hashable, Any]:
        """The levels to keep."""
        return {name: use.value for name, use in self.uses.items() if use.index > 1}

    def groups(self, post: Posterior) -> list[dict[Hashable, Any]]:
        """List the groups by their levels."""
        if not (by := self.by):
            return []
        profiles = branch_of(post, post.treatment, self.where).contexts[by]
        return profiles.drop_duplicates().sort_values(by).head(_OFFERED_GROUPS).to_dict("records")

    def holding(self, profile: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
        """Return the one group that holds a profile."""
        return {name: profile.get(name) for name in self.by}

    def effects(self, post: Posterior, **options: Any) -> ConditionalEffects:
        """Return each group's effect."""
        return post.cate(by=self.by, **options)


class InTurn:
    """For many confounders or a thin table: each one's levels in turn, a page at a time."""

    def __init__(self, post: Posterior) -> None:
        levels = {name: post.levels[name] for name in post.confounders}
        pages: list[list[Hashable]] = [[]]
        for name in levels:
            if pages[-1] and sum(len(levels[each]) for each in (*pages[-1], name)) > LISTED:
                pages.append([])
            pages[-1].append(name)
        options = [(f"{page[0]} to {page[-1]}", page) for page in pages if len(page) > 1]
        if len(pages) == len(options) == 1:
            options = [("each confounder", pages[0])]
        self.page = parts.Dropdown(options=[*options, *((str(name), [name]) for name in levels)])
        only = [{}, *({name: level} for name, of in levels.items() for level in of)]
        self.only = parts.Dropdown(options=[(words(each), each) for each in only])
        self.controls = [self.page, self.only]
        self.fields = [
            layout.field("Subgroups of", self.page, "subgroups"),
            layout.field("Only among", self.only, "only"),
        ]

    @property
    def by(self) -> list[Hashable]:
        """The confounders to go through."""
        return [name for name in self.page.value if name not in self.where]

    @property
    def where(self) -> dict[Hashable, Any]:
        """The levels to keep."""
        return self.only.value

    def groups(self, post: Posterior) -> list[dict[Hashable, Any]]:
        """List the groups by their levels."""
        return [{name: level} for name in self.by for level in post.levels[name]][:_OFFERED_GROUPS]

    def holding(self, profile: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
        """Return the one group that holds a profile, unless several do."""
        held = {name: profile[name] for name in self.by if name in profile}
        return held if len(held) == 1 else {}

    def effects(self, post: Posterior, **options: Any) -> ConditionalEffects:
        """Return each group's effect."""
        return post.subgroups(self.by, **options)


def grouping_kind(post: Posterior) -> type[Crossed] | type[InTurn]:
    """Choose the controls that suit a posterior."""
    wide = len(post.confounders) > _FEW_CONFOUNDERS or (post.contrast and post.is_thin)
    return InTurn if wide else Crossed
