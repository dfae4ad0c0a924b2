"""How a frame's columns become variables."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ..base.checks import check_choice
from .missing import NaValues

MISSING_RULES = ("drop", "category", "error")
Continuous: TypeAlias = str | Sequence[Hashable] | Mapping[Any, Any] | None


@dataclass(frozen=True)
class TableOptions:
    """The arguments of `fit` that decide how rows are counted."""

    covariates: Sequence[Hashable] = ()
    counts: Hashable | None = None
    missing: str = "drop"
    na_values: NaValues = None
    continuous: Continuous = None
    treatment: Hashable | None = None  # only what precedes it can be continuous

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, MISSING_RULES)
