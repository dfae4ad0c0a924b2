"""One variable's stages under the paper's prior."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import partitions
from ...base.notes import Note
from ...model.specification import Specification
from ...partitions.optimum import least_loss_partition
from ...partitions.pairs import join_close
from ...partitions.salso import Search, search_least_loss
from ...sampler.driver import Draws
from ...sampler.exact import ExactPosterior
from ..independence import Independences
from .partition_predictor import PartitionPredictor
from .problems import problem_of
from .staging import Predictor, Stages


@dataclass(frozen=True, eq=False)
class PartitionStaging:
    """A `Staging` whose draws are stored as labels."""

    spec: Specification
    depth: int
    draws: Draws
    solved: dict[int, Any]  # exact posteriors by depth, shared with the run

    @property
    def exact(self) -> bool:
        """Whether the draws are independent."""
        return self.draws.exact

    @property
    def log_posterior(self) -> np.ndarray:
        """The (chain, draw) log posterior, up to a constant."""
        return self.draws.log_posterior

    def notes(self) -> list[Note]:
        """Return none: convergence is judged over all variables together."""
        return []

    def stage_counts(self) -> np.ndarray:
        """Return the (chain, draw) number of stages."""
        return self.draws.labels.max(axis=2).astype(np.int64) + 1

    def labels(self, chain: int, draws: slice) -> np.ndarray:
        """Return (draw, context) stages."""
        return self.draws.labels[chain, draws]

    def partitions(self) -> np.ndarray:
        """Return the (chain, draw, context) stages."""
        return self.draws.labels

    def drawn(self, chain: int, draw: int) -> Stages:
        """Return one draw."""
        return Stages(self.draws.labels[chain, draw])

    def since(self, first: int) -> "PartitionStaging":
        """Keep each chain's draws from `first` on."""
        labels, log_posterior = self.draws.labels[:, first:], self.log_posterior[:, first:]
        return replace(self, draws=replace(self.draws, labels=labels, log_posterior=log_posterior))

    def coclustering(self, contexts: np.ndarray | None = None) -> np.ndarray:
        """Return the co-clustering of some or all contexts."""
        if not self.exact:
            return partitions.coclustering(
                self._flat if contexts is None else self._flat[:, contexts]
            )
        together = self._exact_posterior.coclustering()
        return together if contexts is None else together[np.ix_(contexts, contexts)]

    def companions(self, context: int) -> np.ndarray:
        """Return one row of the co-clustering."""
        if self.exact:
            return self.coclustering()[context]
        chains = self.draws.labels
        return np.mean([(chain == chain[:, [context]]).mean(axis=0) for chain in chains], axis=0)

    def estimate(self, loss: str, threshold: float, max_stages: int | None) -> Stages:
        """Return the partition with the least expected loss."""
        allowed = problem_of(self.spec, self.depth).constraints
        if loss == "threshold":
            return Stages(join_close(self.coclustering(), threshold, allowed))
        if self.exact and max_stages is None:
            return Stages(least_loss_partition(self._exact_posterior.in_one_stage, loss, allowed))
        search = Search(max_clusters=max_stages, constraints=allowed)
        return Stages(search_least_loss(self._flat, loss, search))

    def independences(self) -> Independences:
        """Return the judge of independence statements."""
        return Independences(self.spec, self.depth, self._flat)

    def relevance(self) -> np.ndarray:
        """Return, for each predecessor, the expected share of rows whose stage changes with it."""
        return self.independences().relevance()

    def predictor(self) -> Predictor:
        """Return what predicts the variable."""
        exact = self._exact_posterior if self.exact else None
        return PartitionPredictor(self.spec, self.depth, self._flat, exact)

    @property
    def _flat(self) -> np.ndarray:
        return self.draws.labels.reshape(-1, self.draws.labels.shape[2])

    @property
    def _exact_posterior(self) -> ExactPosterior:
        if self.depth not in self.solved:  # after loading
            self.solved[self.depth] = ExactPosterior(problem_of(self.spec, self.depth))
        return self.solved[self.depth]
