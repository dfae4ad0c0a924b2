"""The released path of `fit`."""

from .workflow.fit import fit

__all__ = ["fit"]
