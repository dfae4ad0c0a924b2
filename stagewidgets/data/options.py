"""How a frame's columns become variables."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..base.checks import check_choice, check_number
from ..errors import StagewidgetsError
from .na_values import NaValues

MISSING_RULES = ("drop", "model", "category", "error")
Continuous: TypeAlias = str | Sequence[Hashable] | Mapping[Any, Any] | None


@dataclass(frozen=True)
class TableOptions:
    """The arguments of `fit` that decide how rows are counted."""

    covariates: Sequence[Hashable] = ()
    counts: Hashable | None = None
    missing: str = "drop"
    na_values: NaValues = None
    continuous: Continuous = None
    treatment: Hashable | None = None  # only what precedes it can be continuous, and the outcome
    outcome: Hashable | None = None
    event: Any = None
    question_first: bool = False  # confounders= was given
    weights: Hashable | None = None
    clusters: Hashable | None = None
    strata: Hashable | None = None
    time: Hashable | None = None
    horizon: float | None = None
    censored: Any = None

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, MISSING_RULES)
        if self.time is None and (self.horizon is not None or self.censored is not None):
            raise StagewidgetsError(
                "horizon= and censored= need time=, the column of times to the event or to the "
                "end of follow-up."
            )
        if self.horizon is not None:
            check_number("horizon, in the unit of the times,", self.horizon, above=0)
        if self.design and (self.treatment is None or self.outcome is None):
            raise StagewidgetsError(
                f"{next(iter(self.design))}= bears only on effects, so it needs a treatment= and "
                "an outcome=."
            )

    @property
    def design(self) -> dict[str, Hashable]:
        """The columns that say how rows were drawn and followed, by argument."""
        named = {
            "weights": self.weights,
            "clusters": self.clusters,
            "strata": self.strata,
            "time": self.time,
        }
        return {role: name for role, name in named.items() if name is not None}


@dataclass(frozen=True)
class Collection:
    """How the rows were collected, and what was made of that."""

    missing: str = "drop"
    weights: Hashable | None = None
    clusters: Hashable | None = None
    strata: Hashable | None = None
    time: Hashable | None = None
    horizon: float | None = None
    censored: int | None = None  # the outcome's level at the end of an uneventful follow-up
    measured: int | None = None  # the depth of an outcome that is a measurement
    weightless: int = 0  # rows left out for a weight of zero
    # The record and the table's row of each of the most extreme measurements of the outcome.
    far_rows: tuple[tuple[int, int], ...] = ()

    @property
    def has_design(self) -> bool:
        """Whether rows have weights, clusters or strata, all of which the tree ignores."""
        return any(name is not None for name in (self.weights, self.clusters, self.strata))
