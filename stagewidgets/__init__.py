"""Causal effects from tables, and for whom they hold, with Bayesian staged trees.

The public interface is what ``__all__`` lists here and in `datasets`, `partitions`, `studies`
and `widgets`. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__ as __version__
from .errors import StagewidgetsError, StagewidgetsWarning
from .fit import fit

if TYPE_CHECKING:
    from . import datasets, partitions, studies, widgets
    from .base.notes import Note
    from .data.bands import band
    from .data.reading import read_table
    from .data.recoding import recode
    from .data.writing import write_table
    from .inference.effects.scales import EValue
    from .model.prior import Prior
    from .model.rule_prior import RulePrior
    from .results.ball import StageBall
    from .results.baseline import Baseline
    from .results.conditional import ConditionalEffects
    from .results.effect import Effect
    from .results.effect_stages import EffectStages
    from .results.effect_stages.ball import EffectStageBall
    from .results.effect_stages.check import EffectStageCheck
    from .results.graph import Graph
    from .results.orders import OrderSearch
    from .results.prior import PriorSummary
    from .results.robustness import EffectTable, UnmeasuredConfounder
    from .results.tree import StagedTree
    from .widgets import Studio
    from .workflow.analysis import Analysis, prepare
    from .workflow.classifier import StagedTreeClassifier
    from .workflow.compare import compare
    from .workflow.orders import search_order
    from .workflow.posterior import Posterior, load
    from .workflow.run import Run
    from .workflow.sensitivity import Sensitivity, sensitivity

__all__ = [
    "Analysis",
    "Baseline",
    "ConditionalEffects",
    "EValue",
    "Effect",
    "EffectStageBall",
    "EffectStageCheck",
    "EffectStages",
    "EffectTable",
    "Graph",
    "Note",
    "OrderSearch",
    "Posterior",
    "Prior",
    "PriorSummary",
    "RulePrior",
    "Run",
    "Sensitivity",
    "StageBall",
    "StagedTree",
    "StagedTreeClassifier",
    "StagewidgetsError",
    "StagewidgetsWarning",
    "Studio",
    "UnmeasuredConfounder",
    "band",
    "compare",
    "datasets",
    "fit",
    "load",
    "partitions",
    "prepare",
    "read_table",
    "recode",
    "search_order",
    "sensitivity",
    "studies",
    "widgets",
    "write_table",
]

# pandas, numba and the widgets take seconds to import, so each name loads when first used.
_HOMES = {
    "Analysis": "workflow.analysis",
    "Baseline": "results.baseline",
    "ConditionalEffects": "results.conditional",
    "EValue": "inference.effects.scales",
    "Effect": "results.effect",
    "EffectTable": "results.robustness",
    "EffectStageBall": "results.effect_stages.ball",
    "EffectStageCheck": "results.effect_stages.check",
    "EffectStages": "results.effect_stages",
    "Graph": "results.graph",
    "Note": "base.notes",
    "OrderSearch": "results.orders",
    "Posterior": "workflow.posterior",
    "Prior": "model.prior",
    "PriorSummary": "results.prior",
    "RulePrior": "model.rule_prior",
    "Run": "workflow.run",
    "Sensitivity": "workflow.sensitivity",
    "StageBall": "results.ball",
    "StagedTree": "results.tree",
    "StagedTreeClassifier": "workflow.classifier",
    "Studio": "widgets",
    "UnmeasuredConfounder": "results.robustness",
    "band": "data.bands",
    "compare": "workflow.compare",
    "load": "workflow.posterior",
    "prepare": "workflow.analysis",
    "read_table": "data.reading",
    "search_order": "workflow.orders",
    "recode": "data.recoding",
    "sensitivity": "workflow.sensitivity",
    "write_table": "data.writing",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
