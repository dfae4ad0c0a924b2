"""The one interface through which either prior meets the rest of the code."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...base.notes import Note
from ..independence import Statements


@dataclass(frozen=True, eq=False)
class Stages:
    """One partition of a variable's contexts, with its rules if it has them."""

    labels: np.ndarray  # (context,)
    boxes: np.ndarray | None = None  # (stage, predecessor) levels, -1 where free


class Predictor(Protocol):
    """The posterior predictive distribution of one variable."""

    def predict(self, codes: np.ndarray) -> np.ndarray:
        """Return (row, level) probabilities, given levels of all its predecessors."""

    def held_out_logs(self) -> np.ndarray:
        """Return the (context, level) log probability of a counted row, given all the others."""


class Staging(Protocol):
    """The posterior of one variable's stages."""

    @property
    def exact(self) -> bool:
        """Whether the draws are independent."""

    @property
    def log_posterior(self) -> np.ndarray:
        """The (chain, draw) log posterior, up to a constant."""

    def notes(self) -> list[Note]:
        """Say how these draws fall short of the model asked for."""

    def stage_counts(self) -> np.ndarray:
        """Return the (chain, draw) number of stages."""

    def labels(self, chain: int, draws: slice) -> np.ndarray:
        """Return (draw, context) stages, numbered by first appearance. Ask in blocks."""

    def partitions(self) -> np.ndarray:
        """Return all of `labels` as one read-only (chain, draw, context) array."""

    def drawn(self, chain: int, draw: int) -> Stages:
        """Return one draw."""

    def since(self, first: int) -> "Staging":
        """Return the same posterior with each chain's draws from `first` on."""

    def coclustering(self, contexts: np.ndarray | None = None) -> np.ndarray:
        """Return the co-clustering of some or all contexts; exact where the draws are."""

    def companions(self, context: int) -> np.ndarray:
        """Return one row of the co-clustering, without building the matrix."""

    def estimate(self, loss: str, threshold: float, max_stages: int | None) -> Stages:
        """Return the point estimate."""

    def independences(self) -> Statements:
        """Return the judge of independence statements."""

    def relevance(self) -> np.ndarray:
        """Return, for each predecessor, the expected share of rows whose stage changes with it."""

    def predictor(self) -> Predictor:
        """Return what predicts the variable."""
