"""A checked request for effects."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.checks import check_choice
from ..model.contrast import Contrast
from .coded_posterior import CodedPosterior, open_question
from .diagnostics import structure_traces
from .effects import ESTIMATORS, draw_risks
from .populations import Groups, Population, choose_population, group_profiles
from .scales import SCALES, on_scale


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
        risks = draw_risks(
            spec,
            self.coded.stagings,
            samples.settings.seed,
            self.contrast,
            self.estimator,
            self.population,
            self.groups,
        )
        risks.flags.writeable = False
        return risks


def ask(
    coded: CodedPosterior,
    estimator: str = "posterior",
    labels: tuple[Any, Any, Any] = (None, None, None),
    scale: str = "difference",
    population: Any = "all",
    by: Any = (),
    where: Any = None,
) -> EffectQuery:
    """Check a request for effects. `labels` are the treated, control and event labels."""
    tree = coded.spec.tree
    contrast = coded.spec.question.refine(tree, *labels).contrast(tree)
    return EffectQuery(
        coded,
        contrast,
        check_choice("estimator", estimator, ESTIMATORS),
        check_choice("scale", scale, SCALES),
        choose_population(coded.spec, contrast, population),
        group_profiles(tree, contrast.treatment, by, where),
    )


def traces_of(coded: CodedPosterior) -> dict[str, np.ndarray]:
    """Return the label-free (chain, draw) traces, with the ATE if there is a contrast."""
    traces = structure_traces(coded.spec.tree, coded.stagings)
    if open_question(coded.spec) is None:
        traces["ate"] = ask(coded).draws[..., 0]
    return traces
