"""The whole analysis as one self-contained page."""

from .page import report_page

__all__ = ["report_page"]
