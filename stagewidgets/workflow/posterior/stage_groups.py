"""A large variable's estimated stages, few enough to show and to choose from."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from ...base.checks import plural
from ...inference.coded_posterior import model_with
from ...inference.stages.context_groups import ContextGroups, group_coclustering, groups_by_stage
from ...model.wording import describe_rules, label_levels
from .stages import StageMethods, coded_posterior

_MOST_GROUPS = 32


class StageGroups:
    """One variable's point estimate by stage, where there are too many contexts to list."""

    def __init__(self, post: StageMethods, variable: Hashable, loss: str) -> None:
        self._coded = coded_posterior(post)
        spec = self._coded.spec
        self._depth = spec.learned_depth(variable)
        self._estimate = self._coded.estimate(self._depth, loss)
        self._rows = spec.counts.rows(self._depth)

    @property
    def stages(self) -> np.ndarray:
        """The stage of each context."""
        return self._estimate.labels

    @cached_property
    def groups(self) -> ContextGroups:
        """The stages that have rows; or if those are too many, broader groups of contexts."""
        model = model_with(self._coded.spec, {self._depth: self._estimate})
        return groups_by_stage(model, self._depth, self._rows, _MOST_GROUPS)

    @cached_property
    def together(self) -> np.ndarray:
        """The chance that a row from one group and a row from another share a stage."""
        return group_coclustering(self._coded.stagings[self._depth], self.groups, self._rows)

    def largest_context(self, among: np.ndarray) -> int | None:
        """Return the context with most rows where a mask is true, or None if it is nowhere."""
        return int(np.where(among, self._rows, -1).argmax()) if among.any() else None

    def counts(self, stage: int) -> dict[Any, int]:
        """Count a stage's rows at each level of the variable."""
        spec = self._coded.spec
        counts = spec.counts.at(self._depth)[self.stages == stage].sum(axis=0)
        return dict(zip(spec.tree.levels[self._depth], counts.tolist(), strict=True))

    def condition(self, stage: int) -> dict[Hashable, Any]:
        """Return the levels that a stage's rule names, or else those that its contexts share."""
        tree = self._coded.spec.tree
        return {tree.names[j]: tree.levels[j][level] for j, level in self._fixed(stage).items()}

    def words(self, stage: int) -> str:
        """Describe a stage: by its rule, if it is one."""
        spec, boxes = self._coded.spec, self._estimate.boxes
        if boxes is not None:
            return self._rules[stage]
        shared = label_levels(spec.tree, {j: [v] for j, v in self._fixed(stage).items()})
        count = int(np.count_nonzero(self.stages == stage))
        if count == 1:
            return shared
        return plural(count, "context") + f", all with {shared}" * bool(self._fixed(stage))

    @cached_property
    def _rules(self) -> list[str]:
        spec = self._coded.spec
        assert self._estimate.boxes is not None
        return describe_rules(spec.tree, self._estimate.boxes, spec.table.bands)

    def _fixed(self, stage: int) -> dict[int, int]:
        if self._estimate.boxes is not None:
            box = self._estimate.boxes[stage]
        else:
            codes = self._coded.spec.tree.codes(self._depth, np.flatnonzero(self.stages == stage))
            box = np.where((codes == codes[0]).all(axis=0), codes[0], -1)
        return {j: level for j, level in enumerate(box.tolist()) if level >= 0}
