"""A specification with its draws, and the summaries that are worth computing only once."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .. import partitions
from ..base.checks import check_choice
from ..errors import StagewidgetsError
from ..model.coded_tree import CodedTree
from ..model.contrast import Contrast
from ..model.specification import Specification
from ..partitions.losses import LOSSES
from ..partitions.optimum import least_loss_partition
from ..partitions.pairs import join_close
from ..sampler.driver import Sampler, Samples
from ..sampler.exact import ExactPosterior
from .diagnostics import structure_traces
from .effects import ESTIMATORS, draw_risks
from .populations import Groups, Population, choose_population, group_profiles
from .problems import problem_of, problems_of
from .scales import SCALES, on_scale

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class CodedPosterior:
    """The posterior, by depth and position rather than by name and label."""

    spec: Specification
    samples: Samples
    exact: dict[int, ExactPosterior] = field(default_factory=dict)
    _known: dict[Hashable, Any] = field(default_factory=dict)

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a small result once."""
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    @property
    def is_exact(self) -> bool:
        """Whether every variable's draws are independent."""
        return all(draws.exact for draws in self.samples.variables.values())

    def sampler(self, more: int) -> Sampler:
        """Return a sampler that goes on from here for `more` draws. This fit stays as it is."""
        settings = replace(self.samples.settings, draws=self.samples.settings.draws + more)
        problems = problems_of(self.spec, settings.method)
        return Sampler(problems, settings, resume=self.samples, exact=self.exact)

    def flat(self, depth: int) -> np.ndarray:
        """Return a variable's (draw, context) labels, chain after chain."""
        labels = self.samples.variables[depth].labels
        return labels.reshape(-1, labels.shape[2])

    def coclustering(self, depth: int, contexts: np.ndarray | None = None) -> np.ndarray:
        """Return the co-clustering of some or all contexts; exact where the draws are."""
        if not self.samples.variables[depth].exact:
            draws = self.flat(depth)
            return partitions.coclustering(draws if contexts is None else draws[:, contexts])
        together = self._exact(depth).coclustering()
        return together if contexts is None else together[np.ix_(contexts, contexts)]

    def _exact(self, depth: int) -> ExactPosterior:
        if depth not in self.exact:  # after loading
            self.exact[depth] = ExactPosterior(problem_of(self.spec, depth))
        return self.exact[depth]

    def companions(self, depth: int, context: int) -> np.ndarray:
        """Return one row of the co-clustering, without building the matrix."""
        draws = self.samples.variables[depth]
        if draws.exact:
            return self.coclustering(depth)[context]
        return np.mean([(chain == chain[:, [context]]).mean(axis=0) for chain in draws.labels], 0)

    def estimate(
        self, depth: int, loss: str, threshold: float = 0.5, max_stages: int | None = None
    ) -> np.ndarray:
        """Return a variable's point estimate."""

        def search() -> np.ndarray:
            if loss == "threshold":
                return join_close(self.coclustering(depth), threshold)
            if self.samples.variables[depth].exact and max_stages is None:
                return least_loss_partition(self._exact(depth).in_one_stage, loss)
            return partitions.point_estimate(self.flat(depth), loss, max_clusters=max_stages)

        check_choice("loss", loss, (*LOSSES, "threshold"))
        return self.remember(("estimate", depth, loss, threshold, max_stages), search)

    def query(
        self,
        estimator: str = "posterior",
        labels: tuple[Any, Any, Any] = (None, None, None),
        scale: str = "difference",
        population: Any = "all",
        by: Any = (),
        where: Any = None,
    ) -> "EffectQuery":
        """Check a request for effects. `labels` are the treated, control and event labels."""
        tree = self.spec.tree
        contrast = self.spec.question.refine(tree, *labels).contrast(tree)
        return EffectQuery(
            self,
            contrast,
            check_choice("estimator", estimator, ESTIMATORS),
            check_choice("scale", scale, SCALES),
            choose_population(self.spec, contrast, population),
            group_profiles(tree, contrast.treatment, by, where),
        )

    def traces(self) -> dict[str, np.ndarray]:
        """Return the label-free (chain, draw) traces, with the ATE if there is a contrast."""
        traces = structure_traces(self.spec.tree, self.samples.variables)
        if open_question(self.spec) is None:
            traces["ate"] = self.query().draws[..., 0]
        return traces


def model_with(spec: Specification, stages: dict[int, np.ndarray]) -> CodedTree:
    """Return the staged model that has these partitions."""
    model = CodedTree.estimate(spec.counts, stages, spec.prior.a, spec.question)
    return model.without_data() if spec.prior_only else model


def open_question(spec: Specification) -> str | None:
    """Say why the specification has no default contrast, or return None if it has one."""
    try:
        spec.question.contrast(spec.tree)
    except StagewidgetsError as error:
        return str(error)
    return None


@dataclass(frozen=True, eq=False)
class EffectQuery:
    """A checked request for effects."""

    coded: CodedPosterior
    contrast: Contrast
    estimator: str
    scale: str
    population: Population
    groups: Groups

    @cached_property
    def risks(self) -> np.ndarray:
        """The (chain, draw, group, 2) risks, treated first."""
        if len(self.groups.starts) > 1 or self.population.name == "target":
            return self._draw()
        key = (self.contrast, self.estimator, self.population.name, self.groups.profiles.tobytes())
        return self.coded.remember(key, self._draw)

    @property
    def has_rows(self) -> bool:
        """Whether the data bear on every group, as the doubly robust estimate needs."""
        peopled = self.groups.total(self.population.weights).all()
        return bool(peopled) and not self.coded.spec.prior_only

    @property
    def draws(self) -> np.ndarray:
        """The (chain, draw, group) effects."""
        return on_scale(self.risks, self.scale)

    def _draw(self) -> np.ndarray:
        spec, samples = self.coded.spec, self.coded.samples
        labels = {depth: draws.labels for depth, draws in samples.variables.items()}
        risks = draw_risks(
            spec, labels, samples.settings.seed, self.contrast, self.estimator, self.population,
            self.groups,
        )  # fmt: skip
        risks.flags.writeable = False
        return risks
