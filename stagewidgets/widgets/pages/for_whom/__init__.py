"""The For whom page."""

from .explorer import ForWhomExplorer

__all__ = ["ForWhomExplorer"]
