"""A specification with its draws, and the summaries that are worth computing only once."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

from ..base.checks import check_choice
from ..errors import StagewidgetsError
from ..model.coded_tree import CodedTree
from ..model.specification import Specification
from ..partitions.losses import LOSSES
from ..sampler.driver import Samples
from .priors.drivers import Driver, resume_driver, stagings_of
from .priors.staging import Stages, Staging

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class CodedPosterior:
    """The posterior, by depth and position rather than by name and label."""

    spec: Specification
    samples: Samples
    solved: dict[int, Any] = field(default_factory=dict)  # exact posteriors, by depth
    _known: dict[Hashable, Any] = field(default_factory=dict)

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a small result once."""
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    @cached_property
    def stagings(self) -> dict[int, Staging]:
        """Each learned variable's posterior, by depth."""
        return stagings_of(self.spec, self.samples.variables, self.solved)

    @property
    def is_exact(self) -> bool:
        """Whether every variable's draws are independent."""
        return all(staging.exact for staging in self.stagings.values())

    def sampler(self, more: int) -> Driver:
        """Return a sampler that goes on from here for `more` draws. This fit stays as it is."""
        settings = replace(self.samples.settings, draws=self.samples.settings.draws + more)
        return resume_driver(self.spec, settings, self.samples, self.solved)

    def estimate(
        self, depth: int, loss: str, threshold: float = 0.5, max_stages: int | None = None
    ) -> Stages:
        """Return a variable's point estimate."""
        check_choice("loss", loss, (*LOSSES, "threshold"))
        return self.remember(
            ("estimate", depth, loss, threshold, max_stages),
            lambda: self.stagings[depth].estimate(loss, threshold, max_stages),
        )


def model_with(spec: Specification, stages: Mapping[int, Stages]) -> CodedTree:
    """Return the staged tree that has these stages."""
    labels = {depth: of.labels for depth, of in stages.items()}
    boxes = {depth: of.boxes for depth, of in stages.items() if of.boxes is not None}
    model = CodedTree.estimate(spec.counts, labels, spec.prior.a, spec.question, boxes)
    return model.without_data() if spec.prior_only else model


def open_question(spec: Specification) -> str | None:
    """Say why the specification has no default contrast, or return None if it has one."""
    try:
        spec.question.contrast(spec.tree)
    except StagewidgetsError as error:
        return str(error)
    return None
