"""The report's sections, in the order in which a reader needs them."""

import os
from pathlib import Path

from ..._version import __version__
from ...base.files import write_atomically
from ...errors import StagewidgetsError
from ...results import html
from ...results.findings import Findings
from . import answer, background, stages
from .parts import Section

_MOST_ROWS = 64


def write_report(post: Findings, path: str | os.PathLike[str], title: str | None) -> Path:
    """Write the page."""
    return write_atomically(path, report_page(post, title).encode())


def report_page(post: Findings, title: str | None = None) -> str:
    """Build the page: no script, and nothing fetched."""
    if title is None:
        title = "A staged tree analysis"
        if post.treatment is not None:
            title = f"The effect of {post.treatment} on {post.outcome}"
    sections = [*_opening(post), *stages.sections(post), *background.sections(post)]
    filled = [(heading, html.blocks(parts, _MOST_ROWS)) for heading, parts in sections if parts]
    return str(html.render("report", title=title, sections=filled, post=post, version=__version__))


def _opening(post: Findings) -> list[Section]:
    warnings = Section("Warnings", [html.warning(text) for text in post.warnings])
    if post.treatment is None:
        return [warnings]
    try:
        ate = post.ate()
    except StagewidgetsError as error:
        return [Section("No answer yet", [html.warning(str(error))]), warnings]
    return answer.sections(post, ate)
