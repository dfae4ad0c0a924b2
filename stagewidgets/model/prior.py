"""The prior over partitions into stages."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ..base.checks import check_choice, check_number, quoted
from ..data.columns import as_names, plain_name
from ..errors import StagewidgetsError
from .merges import check_apart, check_together

COVARIATE_FORMS = ("pooled", "pairwise")
# Wider than any sensible prior, and narrow enough for log weights to stay finite.
_SMALLEST, _LARGEST = 1e-100, 1e9


@dataclass(frozen=True, repr=False)
class Prior:
    """The prior on each variable's stages, and on each stage's probabilities.

    Parameters
    ----------
    kappa : float
        Concentration κ > 0. Larger values favour more stages.
    xi : float
        Distance penalty ξ ≥ 0. Larger values keep unlike contexts apart; 0 gives the
        Dirichlet process.
    a : float
        Total weight of each stage's Dirichlet prior, in rows.
    covariates : mapping of column to float, or list of columns
        Continuous covariates and their weights λ ≥ 0 (1 each, for a list). They shape which
        contexts share a stage, and **do not adjust for confounding**.
    covariate_form : {"pooled", "pairwise"}
        Whether a stage is scored by all its covariate values together, or pair by pair.
    m0, kappa0, alpha0, beta0 : float
        The normal-inverse-gamma prior on each standardised covariate within a stage.
    apart : "arms" or mapping of variable to list, optional
        Forbidden merges. ``"arms"`` never puts two arms of one profile in one stage, of the
        outcome or of a mediator. In ``{"death": [{"age": "<40"}, {"age": "70+"}]}``, contexts
        that meet different conditions never share a stage; a lone condition is kept from all
        other contexts. The list may also hold ``"arms"``, and further such lists.
    together : mapping of variable to list of conditions, optional
        Forced merges. In ``{"death": [{"age": "<40"}]}``, all contexts that meet a condition
        share a stage, which others may join. A condition maps earlier variables to a level, or
        to a list of levels.
    """

    kappa: float = 1.0
    xi: float = 0.25
    a: float = 1.0
    covariates: Mapping[Any, float] = field(default_factory=dict)
    covariate_form: str = "pooled"
    m0: float = 0.0
    kappa0: float = 1.0
    alpha0: float = 1.0
    beta0: float = 1.0
    apart: str | Mapping[Any, Any] | None = None
    together: Mapping[Any, Any] | None = None

    def __post_init__(self) -> None:
        check_choice("covariate_form", self.covariate_form, COVARIATE_FORMS)
        checked: dict[str, object] = {
            name: _setting(name, getattr(self, name), above=0)
            for name in ("kappa", "a", "kappa0", "alpha0", "beta0")
        }
        checked["xi"] = _setting("xi", self.xi, at_least=0)
        checked["m0"] = _setting("m0", self.m0)
        weights = {} if self.covariates is None else self.covariates
        if not isinstance(weights, Mapping):
            weights = dict.fromkeys(as_names(weights), 1.0)
        checked["covariates"] = {
            plain_name(name): _setting(f"The weight of {quoted(name)}", weight, at_least=0)
            for name, weight in weights.items()
        }
        checked["apart"] = check_apart(self.apart)
        checked["together"] = check_together(self.together)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __hash__(self) -> int:
        return hash((self.kappa, self.xi, self.a, frozenset(self.covariates.items())))

    def __repr__(self) -> str:
        default = Prior()
        shown = [
            f"{name}={getattr(self, name)!r}"
            for name in (item.name for item in fields(self))
            if name in ("kappa", "xi", "a") or getattr(self, name) != getattr(default, name)
        ]
        return f"Prior({', '.join(shown)})"


def _setting(name: str, value: object, **bound: float) -> float:
    number = check_number(name, value, **bound)
    if number and not _SMALLEST <= abs(number) <= _LARGEST:
        raise StagewidgetsError(
            f"{name} must lie between {_SMALLEST:g} and {_LARGEST:g} in size; got {value!r}."
        )
    return number
