"""The report's sections, in the order in which a reader needs them."""

import os
from collections import Counter
from pathlib import Path

from ..._version import __version__
from ...base.files import write_atomically
from ...errors import StagewidgetsError
from ...results import html
from ...results.findings import Findings
from . import answer, background, stages
from .parts import Exhibit, Section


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
    filled, counts = [], Counter[str]()
    for heading, parts in sections:
        blocks = []
        for part in parts:
            if isinstance(part, Exhibit):
                counts[part.kind] += 1
                part = html.render("exhibit", number=counts[part.kind], **part._asdict())
            blocks.append(html.block(part))
        filled += [(heading, blocks)] * bool(blocks)
    return str(html.render("report", title=title, sections=filled, post=post, version=__version__))


def _opening(post: Findings) -> list[Section]:
    if post.treatment is None:
        return [answer.notes(post.notes)]
    try:
        ate = post.ate()
    except StagewidgetsError as error:
        return [Section("No answer yet", [html.warning(str(error))]), answer.notes(post.notes)]
    return answer.sections(post, ate)
