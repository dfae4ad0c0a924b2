"""Trees in readable type, and their leaves."""

import re
from collections.abc import Iterator

import traitlets

from ...plots.graphs.compact import stage_of_leaf
from .views import Picture


class ReadablePicture(Picture):
    """A picture that scrolls, rather than shrink its type."""

    readable = traitlets.Bool(True).tag(sync=True)

    def leaves(self) -> Iterator[tuple[str, int]]:
        """Yield the name and the stage of each leaf of a compact tree."""
        for name in re.findall(r'<g id="(\w+)"', self.svg):
            if leaf := stage_of_leaf(name):
                yield name, leaf[1]
