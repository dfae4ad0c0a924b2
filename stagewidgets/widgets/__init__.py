"""Jupyter widgets. Each works alone, and `Studio` composes them."""

from .kit.excerpt import Excerpt
from .pages.answer import AnswerPanel
from .pages.ball import BallExplorer
from .pages.data import OrderEditor
from .pages.effects import EffectExplorer
from .pages.export import ExportPanel
from .pages.for_whom import ForWhomExplorer
from .pages.prior import PriorEditor
from .pages.sampling import SamplerPanel
from .pages.sensitivity import SensitivityExplorer
from .pages.tree import TreeExplorer
from .studio import Studio

__all__ = [
    "AnswerPanel",
    "BallExplorer",
    "EffectExplorer",
    "Excerpt",
    "ExportPanel",
    "ForWhomExplorer",
    "OrderEditor",
    "PriorEditor",
    "SamplerPanel",
    "SensitivityExplorer",
    "Studio",
    "TreeExplorer",
]
