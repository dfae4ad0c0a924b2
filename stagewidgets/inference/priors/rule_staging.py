"""One variable's stages under the rule prior."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import limits
from ...base.checks import check_count, check_draw_memory, plural, quoted
from ...base.notes import Note
from ...errors import StagewidgetsError
from ...model.specification import Specification
from ...rules.forest import Forest
from ...rules.posterior import RulePosterior
from ..independence import Statements
from .rule_driver import RuleDraws, rule_problem
from .rule_independence import RuleIndependences
from .rule_predictor import RulePredictor
from .staging import Predictor, Stages


@dataclass(frozen=True, eq=False)
class RuleStaging:
    """A `Staging` whose draws are rule trees, and become labels only on demand."""

    spec: Specification
    depth: int
    draws: RuleDraws
    solved: dict[int, Any]  # exact posteriors by depth, shared with the run

    @property
    def exact(self) -> bool:
        """Always true: the draws are independent."""
        return True

    @property
    def log_posterior(self) -> np.ndarray:
        """The (chain, draw) log posterior."""
        return self.draws.log_posterior

    @property
    def posterior(self) -> RulePosterior:
        """The exact posterior."""
        if self.depth not in self.solved:  # after loading
            problem = rule_problem(self.spec, self.depth)
            self.solved[self.depth] = RulePosterior(problem, self.draws.scope)
        return self.solved[self.depth]

    @property
    def screened_out(self) -> list[int]:
        """The predecessors that the budget kept out of every rule."""
        tree, candidates = self.spec.tree, self.draws.scope.candidates
        return [j for j in range(self.depth) if tree.width(j) > 1 and j not in candidates]

    def notes(self) -> list[Note]:
        """Say what the budget left out."""
        scope, cuts = self.draws.scope, []
        if self.screened_out:
            free = len(scope.candidates) + len(self.screened_out)
            cuts.append(f"the {len(scope.candidates)} most promising of its {free} predecessors")
        if scope.depth is not None:
            cuts.append(f"{plural(scope.depth, 'variable')} a rule")
        if not cuts:
            return []
        name, limit = self.spec.tree.names[self.depth], " and to ".join(cuts)
        text = f"The rule prior's budget limited the rules of {quoted(name)} to {limit}."
        if self.spec.question.treatment is not None:
            text += " The doubly robust effect still adjusts for every confounder."
        return [Note("rule_budget", text, columns=(name,), housekeeping=True)]

    def stage_counts(self) -> np.ndarray:
        """Return the (chain, draw) number of rules."""
        return np.array([forest.leaf_counts() for forest in self.draws.forests])

    def labels(self, chain: int, draws: slice) -> np.ndarray:
        """Return (draw, context) stages."""
        return self.draws.forests[chain][draws].labels(self._codes)

    def partitions(self) -> np.ndarray:
        """Return the (chain, draw, context) stages."""
        check_draw_memory(
            4 * self.log_posterior.size * len(self._codes),
            f"{self.log_posterior.size:,} partitions of {len(self._codes):,} contexts",
            "See rules() instead, or fit with fewer draws.",
        )
        labels = np.stack([forest.labels(self._codes) for forest in self.draws.forests])
        labels.flags.writeable = False
        return labels

    def drawn(self, chain: int, draw: int) -> Stages:
        """Return one draw."""
        return self._stages(self.draws.forests[chain][np.array([draw])])

    def since(self, first: int) -> "RuleStaging":
        """Keep each chain's draws from `first` on."""
        return replace(self, draws=self.draws.part(slice(first, None)))

    def coclustering(self, contexts: np.ndarray | None = None) -> np.ndarray:
        """Return the exact co-clustering of some or all contexts."""
        codes = self.spec.tree.codes(self.depth, contexts)
        if len(codes) > limits.MAX_COCLUSTERING_CONTEXTS:
            raise StagewidgetsError(
                f"That is {len(codes):,} contexts; the limit for a co-clustering is "
                f"{limits.MAX_COCLUSTERING_CONTEXTS:,}. Choose some with given=, or see rules()."
            )
        return self.posterior.coclustering(codes)

    def companions(self, context: int) -> np.ndarray:
        """Return one row of the co-clustering."""
        return self.posterior.coclustering(self._codes[[context]], self._codes)[0]

    def estimate(self, loss: str, threshold: float, max_stages: int | None) -> Stages:
        """Return the most probable rule tree."""
        if loss == "threshold":
            raise StagewidgetsError(
                "Under the rule prior the point estimate is the most probable rule tree, and "
                "joining contexts by a threshold would not give rules. Leave out loss=."
            )
        most = None if max_stages is None else check_count("max_stages", max_stages)
        tree = self.posterior.most_probable(most)
        if most is not None and (least := int(tree.leaf_counts()[0])) > most:
            raise StagewidgetsError(
                f"apart='arms' needs a stage for each arm, so max_stages must be at least {least}."
            )
        return self._stages(tree)

    def independences(self) -> Statements:
        """Return the judge of independence statements."""
        draws, estimate = Forest.join(self.draws.forests), self.posterior.most_probable()
        return RuleIndependences(self.spec, self.depth, draws, estimate, self.screened_out)

    def relevance(self) -> np.ndarray:
        """Return, for each predecessor, the exact expected share of rows whose rule names it."""
        return self.posterior.relevance()

    def predictor(self) -> Predictor:
        """Return what predicts the variable."""
        return RulePredictor(self.spec, self.depth, self.posterior)

    @property
    def _codes(self) -> np.ndarray:
        return self.spec.tree.codes(self.depth)

    def _stages(self, one_tree: Forest) -> Stages:
        return Stages(one_tree.leaves(0, self._codes), one_tree.boxes(0))
