"""The prior whose stages are rules."""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass, fields
from typing import Any

from ..base.checks import check_count, check_number
from ..errors import StagewidgetsError
from .merges import ARMS, check_apart, check_together
from .prior import Prior


@dataclass(frozen=True, repr=False)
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
    apart : "arms", optional
        The rules of the outcome and of any mediator split first on the treatment, so that no
        stage holds two arms. Other forbidden merges, and ``together=``, need `Prior`.
    """

    split: float | None = None
    a: float = 1.0
    min_rows: int = 10
    max_depth: int | None = None
    apart: str | None = None
    together: InitVar[None] = None  # taken only to say why it is refused

    def __post_init__(self, together: None) -> None:
        if check_together(together) or check_apart(self.apart) not in (None, ARMS):
            raise StagewidgetsError(
                "Under the rule prior each stage is one branch of a decision tree, so contexts "
                "cannot be joined or parted at will. It takes apart='arms' alone. For together=, "
                "or for apart= by variable, use Prior."
            )
        checked: dict[str, Any] = {"apart": check_apart(self.apart)}
        checked |= {"a": Prior(a=self.a).a, "min_rows": check_count("min_rows", self.min_rows, 0)}
        if self.split is not None:
            checked["split"] = check_number("split", self.split)
            if not 0 < self.split < 1:
                raise StagewidgetsError(
                    f"split must lie strictly between 0 and 1, or be None; got {self.split!r}."
                )
        if self.max_depth is not None:
            checked["max_depth"] = check_count("max_depth", self.max_depth, 0)
        if checked["apart"] and self.max_depth == 0:
            raise StagewidgetsError(
                "apart='arms' makes every rule name the treatment, so max_depth must be at least 1."
            )
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        shown = [item.name for item in fields(self) if item.name != "apart" or self.apart]
        return f"RulePrior({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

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
