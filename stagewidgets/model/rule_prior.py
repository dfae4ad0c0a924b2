"""The prior whose stages are rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..base.checks import check_count, check_number
from ..errors import StagewidgetsError
from .prior import Prior


@dataclass(frozen=True)
class RulePrior:
    """A prior on decision trees, whose leaves are the stages. It suits many contexts.

    Each stage reads as a rule, such as "age = ≥55, sex = male". The posterior is exact.

    Parameters
    ----------
    split : float, optional
        The probability ρ, between 0 and 1, that a rule is split further. By default it is
        learned, among 0.1, 0.2, …, 0.9.
    a : float
        Total weight of each stage's Dirichlet prior, in rows.
    min_rows : int
        A rule with fewer rows is never split.
    max_depth : int, optional
        The most variables that one rule may name.
    """

    split: float | None = None
    a: float = 1.0
    min_rows: int = 10
    max_depth: int | None = None

    def __post_init__(self) -> None:
        checked = {"a": Prior(a=self.a).a, "min_rows": check_count("min_rows", self.min_rows, 0)}
        if self.split is not None:
            checked["split"] = check_number("split", self.split)
            if not 0 < self.split < 1:
                raise StagewidgetsError(
                    f"split must lie strictly between 0 and 1, or be None; got {self.split!r}."
                )
        if self.max_depth is not None:
            checked["max_depth"] = check_count("max_depth", self.max_depth, 0)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def covariates(self) -> Mapping[Any, float]:
        """Always empty: continuous covariates shape the paper's prior alone."""
        return {}


def check_prior(prior: Any) -> Prior | RulePrior:
    """Return `prior` if it is one."""
    if not isinstance(prior, Prior | RulePrior):
        raise StagewidgetsError(
            f"prior must be a Prior or a RulePrior, as in Prior(kappa=1); got {prior!r}."
        )
    return prior
