"""The whole analysis as one self-contained page."""

from .page import report_page, write_report

__all__ = ["report_page", "write_report"]
