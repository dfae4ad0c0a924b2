"""Whom an effect is averaged over."""

from dataclasses import dataclass
from typing import Any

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


def check_own_population(population: Any) -> None:
    """Refuse a target, where only a population of the sample's own can serve."""
    named = population if isinstance(population, str) else "a target population"
    check_choice("population", named, POPULATIONS)
