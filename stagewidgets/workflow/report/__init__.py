"""The report's sections, in the order in which a reader needs them."""

from collections import Counter
from typing import Any

from ..._version import __version__
from ...errors import StagewidgetsError
from ...results import html
from ..posterior import Posterior
from . import answer, background, checks, methods, stages
from .parts import Asked, Exhibit, Section


def report_page(post: Posterior, title: str | None = None, **arguments: Any) -> str:
    """Build the page, with no script and nothing fetched. `arguments` are `Posterior.report`'s."""
    if title is None:
        title = "A staged tree analysis"
        if post.treatment is not None:
            title = f"The effect of {post.treatment} on {post.outcome}"
    given = {name: value for name, value in arguments.items() if value is not None}
    filled, counts = [], Counter[str]()
    for heading, parts in _sections(post, given):
        blocks = []
        for part in parts:
            if isinstance(part, Exhibit):
                counts[part.kind] += 1
                part = html.render("exhibit", number=counts[part.kind], **part._asdict())
            blocks.append(html.block(part))
        filled += [(heading, blocks)] * bool(blocks)
    return str(html.render("report", title=title, sections=filled, post=post, version=__version__))


def _sections(post: Posterior, arguments: dict[str, Any]) -> list[Section]:
    opening = []
    if post.treatment is not None or arguments:
        try:
            asked = Asked(post, post.ate(**arguments), arguments)
        except StagewidgetsError as error:
            if arguments:
                raise
            opening = [Section("No answer yet", [html.warning(str(error))])]
        else:
            return [
                *answer.sections(asked),
                background.data(post, asked),
                *checks.sections(asked),
                answer.subgroups(asked),
                methods.section(asked),
                background.assumptions(asked),
                *stages.sections(post),
                background.settings(post),
            ]
    closing = [background.data(post, None), background.settings(post)]
    return [*opening, answer.notes(post.notes), *stages.sections(post), *closing]
