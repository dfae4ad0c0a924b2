"""Example data sets, each with its credit in ``frame.attrs["credit"]``."""

from .data.datasets import cardiotoxicity, cesarean, kidney_stones, nhefs

__all__ = ["cardiotoxicity", "cesarean", "kidney_stones", "nhefs"]
