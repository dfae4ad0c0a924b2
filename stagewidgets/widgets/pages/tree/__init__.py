"""The Tree page."""

from .explorer import TreeExplorer

__all__ = ["TreeExplorer"]
