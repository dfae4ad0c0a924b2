"""What stands under a graph: its keys, then its notes."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...inference.stages.readings import chance_of, stage_figures
from ...model.coded_tree import CodedTree
from ..labels import written
from ..palette import MUTED, stage_mark, text_on
from .dot import markup, text_width, wrapped
from .look import Colouring, Look, RiskScale

_STAGES = 24
_COLUMNS = 6


def caption(keys: Sequence[str], notes: Sequence[str], columns: int = 80) -> str:
    """Build a graph's label from keys, which are markup, and notes, which are text."""
    lines = [f'<font color="{MUTED}">{markup(wrapped(note, columns))}</font>' for note in notes]
    rows = "".join(f'<tr><td align="left">{part}</td></tr>' for part in [*keys, *lines])
    return f'<<table border="0" cellspacing="2" cellpadding="1">{rows}</table>>' if rows else ""


def impossible_note(model: CodedTree, depths: Iterable[int]) -> list[str]:
    """Say why branches are missing, if some variable at `depths` has impossible ones."""
    return ["Impossible paths are left out."] * any(map(model.tree.is_restricted, depths))


def stage_texts(
    model: CodedTree, look: Look, depth: int, stages: np.ndarray
) -> tuple[str, list[str]]:
    """Name the figures of a variable's stages, as in "P(ill = yes)", and write those of some."""
    shown, figures = look.readings(model, depth), stage_figures(model, depth)
    title = " / ".join(reading.title for reading in shown)
    if shown == [
        chance_of(model, depth, level) for level in range(min(len(shown), model.tree.width(depth)))
    ]:
        labels = " / ".join(map(str, model.tree.levels[depth][: len(shown)]))
        title = f"P({model.tree.names[depth]} = {labels})"
    return title, [" / ".join(written(of, figures.at(stage)) for of in shown) for stage in stages]


def stage_legend(
    model: CodedTree, shown: Mapping[int, np.ndarray], look: Look, colouring: Colouring
) -> list[str]:
    """List the stages of the contexts `shown` with their probabilities, after any key to risk."""
    keys = [] if colouring.scale is None else risk_key(model, look, colouring.scale)
    for depth, contexts in shown.items():
        if look.legend and depth in model.staged:
            stages = np.unique(model.labels[depth][contexts])
            keys += _stage_key(model, depth, stages, look, colouring)
    return keys


def risk_key(model: CodedTree, look: Look, scale: RiskScale) -> list[str]:
    """Show which colour stands for which risk."""
    title = f"Colour: {look.readings(model, look.depth)[0].title}"
    cells = [(scale.label(tick), scale.colour(tick)) for tick in scale.ticks]
    return [markup(title), _grid(cells, len(cells))]


def _stage_key(
    model: CodedTree, depth: int, stages: np.ndarray, look: Look, colouring: Colouring
) -> list[str]:
    title, texts = stage_texts(model, look, depth, stages[:_STAGES])
    title += " by stage"
    if len(stages) > _STAGES:
        title += f" (the first {_STAGES} of {len(stages)} shown)"
    cells: list[tuple[str, str | None]] = []
    for stage, chances in zip(stages, texts, strict=False):
        cells += [(stage_mark(stage), colouring.fill(depth, stage)), (chances, None)]
    return [markup(title), _grid(cells, _COLUMNS if "/" in texts[0] else 2 * _COLUMNS)]


def _grid(cells: Sequence[tuple[str, str | None]], across: int) -> str:
    """Lay out texts, some on colours. Without a fixed size, a wide note would stretch them."""
    written = [
        f'<td align="left">{text}</td><td width="6"></td>'
        if colour is None
        else f'<td bgcolor="{colour}"><font color="{text_on(colour)}">{text}</font></td>'
        for text, colour in cells
    ]
    rows = [f"<tr>{''.join(written[i : i + across])}</tr>" for i in range(0, len(cells), across)]
    columns = [cells[i::across] for i in range(min(across, len(cells)))]
    width = sum(max(text_width(text, 10) for text, _ in column) + 18 for column in columns) + 4
    size = f'fixedsize="true" width="{width:.0f}" height="{18 * len(rows) + 2}"'
    return f'<table border="0" cellpadding="1" align="left" {size}>{"".join(rows)}</table>'
