"""The Effects page."""

from .explorer import EffectExplorer

__all__ = ["EffectExplorer"]
