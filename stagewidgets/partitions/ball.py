"""Credible balls of partitions (Wade and Ghahramani 2018)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import check_choice, check_count, check_prob, plural
from ..errors import StagewidgetsError
from .labels import as_draws, as_partition, canonical, distinct_rows
from .losses import distances

BOUNDS = ("upper", "lower", "horizontal")
# Equal distances, summed in another order, differ in their last digits.
_TIE = 1e-11


@dataclass(frozen=True, eq=False, repr=False)
class CredibleBall:
    """The draws nearest to an estimate that together hold a given probability.

    Attributes
    ----------
    estimate : ndarray
        The centre.
    prob : float
        The level asked for. With ties the ball holds more: see `mass`.
    loss : str
        The distance used.
    radius : float
        The ⌈prob·R⌉-th smallest of the R draws' distances.
    distances : ndarray
        Every draw's distance from the estimate.
    members : ndarray
        Each distinct partition in the ball, one a row, most frequent first.
    member_frequencies, member_distances : ndarray
        Each member's share of all draws, and its distance.
    """

    estimate: np.ndarray
    prob: float
    loss: str
    radius: float
    distances: np.ndarray
    members: np.ndarray
    member_frequencies: np.ndarray
    member_distances: np.ndarray

    @property
    def inside(self) -> np.ndarray:
        """Whether each draw is in the ball."""
        return self.distances <= self.radius + _TIE

    @property
    def mass(self) -> float:
        """The share of the draws in the ball."""
        return float(self.inside.mean())

    @property
    def upper(self) -> np.ndarray:
        """The farthest among the members with fewest clusters, one a row."""
        return self.members[self.positions("upper")]

    @property
    def lower(self) -> np.ndarray:
        """The farthest among the members with most clusters, one a row."""
        return self.members[self.positions("lower")]

    @property
    def horizontal(self) -> np.ndarray:
        """The farthest members of all, one a row."""
        return self.members[self.positions("horizontal")]

    def positions(self, kind: str) -> np.ndarray:
        """Return the rows of `members` that are "upper", "lower", "horizontal" or "members"."""
        among = np.arange(len(self.members))
        if check_choice("kind", kind, (*BOUNDS, "members")) == "members":
            return among
        if kind != "horizontal":
            sizes = self.members.max(axis=1)
            among = among[sizes == (sizes.min() if kind == "upper" else sizes.max())]
        far = self.member_distances[among]
        return among[far >= far.max() - _TIE]

    def _row(self, kind: str, index: int) -> int:
        rows = self.positions(kind)
        if check_count("index", index, 0) >= len(rows):
            raise StagewidgetsError(
                f"index runs from 0 to {len(rows) - 1} for {kind}; got {index}."
            )
        return int(rows[index])

    def frequencies(self, kind: str) -> np.ndarray:
        """Return the share of all draws that each row of a bound has."""
        return self.member_frequencies[self.positions(kind)]

    def __repr__(self) -> str:
        return (
            f"<{self.prob * 100:g}% credible ball: radius {self.radius:.3f} ({self.loss}), "
            f"{plural(len(self.members), 'distinct partition')}>"
        )


def credible_ball(
    draws: ArrayLike, estimate: ArrayLike, prob: float = 0.95, loss: str = "vi"
) -> CredibleBall:
    """Find the smallest ball around an estimate that holds a given share of the draws.

    Parameters
    ----------
    draws : array_like
        (draw, item) labels.
    estimate : array_like
        The centre, usually from `point_estimate`.
    prob : float
        The share of the draws to hold. Ties at the radius are included.
    loss : {"vi", "binder"}
        The distance.

    Returns
    -------
    CredibleBall
    """
    prob = check_prob(prob)
    array = as_draws(draws)
    centre = as_partition(estimate, "estimate", array.shape[1])
    apart = distances(array, centre, loss)
    rank = max(math.ceil(prob * len(apart) - 1e-9), 1)
    radius = float(np.sort(apart)[rank - 1])
    inside = apart <= radius + _TIE
    members = canonical(array[inside])
    first, counts = distinct_rows(members)
    order = np.argsort(-counts, kind="stable")
    first, counts = first[order], counts[order]
    return CredibleBall(
        centre, prob, loss, radius, apart, members[first], counts / len(apart), apart[inside][first]
    )
