"""Simulation studies, their generators, and rival methods.

Every study is seeded and returns a tidy table, a row for each replicate of each setting. All
take the keywords `rng` (0 by default), `executor` and `progress`, as `sensitivity` does, and their
results do not depend on the executor. All but `simulation_based_calibration` also take `draws`,
the length of each fit's one chain (2,000). A smaller study repeats the rows of a larger one with
the same seed.
"""

from .calibration import calibration, calibration_summary
from .comparison import METHODS, comparison, paired_differences
from .dags import dag_average, pc, tabu
from .generators import (
    four_variable_tree,
    logistic_tree,
    random_tree,
    six_variable_tree,
    stage_covariate,
)
from .greedy import bhc, csbhc
from .paper import consistency, covariate_benefit, covariate_weights, prior_sensitivity
from .ranks import rank_uniformity, simulation_based_calibration
from .scenarios import SCENARIOS, Scenario, scenario
from .standard import logistic_ate, stratified_ate

__all__ = [
    "METHODS",
    "SCENARIOS",
    "Scenario",
    "bhc",
    "calibration",
    "calibration_summary",
    "comparison",
    "consistency",
    "covariate_benefit",
    "covariate_weights",
    "csbhc",
    "dag_average",
    "four_variable_tree",
    "logistic_ate",
    "logistic_tree",
    "paired_differences",
    "pc",
    "prior_sensitivity",
    "random_tree",
    "rank_uniformity",
    "scenario",
    "simulation_based_calibration",
    "six_variable_tree",
    "stage_covariate",
    "stratified_ate",
    "tabu",
]
