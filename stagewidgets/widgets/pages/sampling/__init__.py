"""The Sampling page."""

from .controls import SamplerPanel

__all__ = ["SamplerPanel"]
