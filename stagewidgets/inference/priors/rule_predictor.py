"""Predictions under the rule prior, which are exact for any context."""

from dataclasses import dataclass

import numpy as np

from ...model.specification import Specification
from ...rules.held_out import held_out_logs
from ...rules.posterior import RulePosterior
from ...rules.scope import DEFAULT_BUDGET
from .rule_driver import rule_problem

# Summing out one missing value may call on every variable before the one predicted.
_UNLEARNED_BUDGET = 120_000


@dataclass(frozen=True, eq=False)
class RulePredictor:
    """A `Predictor`."""

    spec: Specification
    depth: int
    posterior: RulePosterior
    budget: int = DEFAULT_BUDGET

    @classmethod
    def unlearned(cls, spec: Specification, depth: int) -> "RulePredictor":
        """Solve a variable that the fit did not stage, on a small budget."""
        posterior = RulePosterior(rule_problem(spec, depth), budget=_UNLEARNED_BUDGET)
        return cls(spec, depth, posterior, _UNLEARNED_BUDGET)

    def predict(self, codes: np.ndarray) -> np.ndarray:
        """Return (row, level) probabilities."""
        return self.posterior.predict(codes)

    def held_out_logs(self) -> np.ndarray:
        """Return (context, level) log probabilities of one row, given all the others."""
        logs = np.zeros(self.spec.counts.at(self.depth).shape)
        logs[self.spec.counts.rows(self.depth) > 0] = held_out_logs(self.posterior, self.budget)
        return logs
