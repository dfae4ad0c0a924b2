"""Jupyter widgets. Each works alone, and `Studio` composes them."""

from .ball import BallExplorer
from .effects import EffectExplorer
from .export import ExportPanel
from .order import OrderEditor
from .prior import PriorEditor
from .sampling import SamplerPanel
from .sensitivity import SensitivityExplorer
from .studio import Studio
from .tree import TreeExplorer

__all__ = [
    "BallExplorer",
    "EffectExplorer",
    "ExportPanel",
    "OrderEditor",
    "PriorEditor",
    "SamplerPanel",
    "SensitivityExplorer",
    "Studio",
    "TreeExplorer",
]
