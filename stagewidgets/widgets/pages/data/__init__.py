"""The Data page."""

from .editor import OrderEditor

__all__ = ["OrderEditor"]
