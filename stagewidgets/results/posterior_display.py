"""What a notebook shows of a posterior."""

from typing import TYPE_CHECKING

from ..inference.coded_posterior import CodedPosterior, open_question
from . import html, printed
from .effect_stages import untitled
from .figures import is_scattered

if TYPE_CHECKING:
    from .findings import Findings


def posterior_html(post: "Findings", coded: CodedPosterior, title: str) -> str:
    """Lay out the warnings, the effect or the reason that there is none, and the tree."""
    warnings, parts = post.warnings, list[str | html.Table]()
    reason = open_question(spec := coded.spec)
    if spec.prior_only and (lacking := spec.question.beyond_tree(spec.tree)):
        reason = f"The prior alone gives no effect here, as {lacking}."
    if reason is None:
        ate = post.ate()
        # The warnings stand first and carry their advice, so the sentence need not repeat them.
        warnings = list(dict.fromkeys([*ate.warnings, *warnings]))
        parts += [printed.statement(ate, cautions=False), printed.effect_table(ate)]
        parts += _beside_the_answer(post) if ate.estimator == "doubly_robust" else []
    elif post.treatment is not None:
        parts.append(reason)
    scattered = any(is_scattered(coded, depth) for depth in coded.spec.learned)
    graph = post.plot.compact() if scattered else post.point_estimate().draw(leaves=False)
    parts.append(html.figure(graph.to_svg()))
    if reason is None and coded.spec.question.outcome in coded.spec.learned and post.is_thin:
        parts.append(html.note(printed.not_the_effect(post)))
    return html.display(title, *parts, warnings=warnings)


def _beside_the_answer(post: "Findings") -> list[str]:
    """Show the risks over time, if there are times, and for whom the treatment works."""
    parts: list[str] = []
    if "time" in post.design:
        from matplotlib.figure import Figure

        from ..plots.canvas import to_bytes

        post.plot.curves(ax=(figure := Figure()))
        parts.append(html.image(to_bytes(figure, dpi=96), figure.get_figwidth(), "Risk over time"))
    if post.confounders:
        stages = post.effect_stages()
        parts.append(stages.sentence() if len(stages) > 1 else stages.headline())
        if len(stages) > 1:
            parts.append(html.figure(untitled(stages).to_svg()))
    return parts
