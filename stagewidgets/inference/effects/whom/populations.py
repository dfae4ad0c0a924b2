"""Whom an effect is averaged over."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....base.checks import check_choice
from ....model.contrast import Contrast
from ..rows.sample import Sample
from .targets import TargetPopulation, read_target

POPULATIONS = ("all", "treated", "control", "overlap")


@dataclass(frozen=True, eq=False)
class Population:
    """The sample, one arm of it, its overlap, or a known target."""

    name: str  # one of POPULATIONS, or "target"
    arm: int | None = None
    target: TargetPopulation | None = None

    def mirrored(self) -> "Population":
        """Return the same people, as they are named once the arms are exchanged."""
        name = {"treated": "control", "control": "treated"}.get(self.name, self.name)
        return Population(name, self.arm, self.target)


def choose_population(sample: Sample, contrast: Contrast, population: Any) -> Population:
    """Check the user's `population`."""
    if not isinstance(population, str):
        return Population("target", target=read_target(sample, population))
    arms = {"treated": contrast.treated, "control": contrast.control}
    return Population(check_choice("population", population, POPULATIONS), arms.get(population))


def rows_by_profile(sample: Sample, population: Population) -> np.ndarray:
    """Return the (profile,) rows of the sample, or of the arm that is the population."""
    counts = sample.spec.counts.at(len(sample.confounders))
    return counts.sum(axis=1) if population.arm is None else counts[:, population.arm]
