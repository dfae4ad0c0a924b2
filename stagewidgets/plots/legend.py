"""What stands under a graph: its keys, then its notes."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..model.coded_tree import CodedTree
from .dot import markup, text_width, wrapped
from .look import Colouring, Look, RiskScale, percent, settled_words
from .palette import MUTED, stage_mark, text_on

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


def chance_words(model: CodedTree, depth: int, levels: Sequence[int]) -> str:
    """Name the probability of some levels, as in "P(ill = yes)"."""
    labels = " / ".join(str(model.tree.levels[depth][level]) for level in levels)
    return f"P({model.tree.names[depth]} = {labels})"


def stage_chances(model: CodedTree, depth: int, stage: int, levels: Sequence[int]) -> str:
    """Write a stage's probabilities of some levels."""
    possible, chances = model.possible(depth)[stage], model.probabilities[depth][stage]
    return " / ".join(settled_words(possible, level) or percent(chances[level]) for level in levels)


def stage_legend(
    model: CodedTree, shown: Mapping[int, np.ndarray], look: Look, colouring: Colouring
) -> list[str]:
    """List the stages of the contexts `shown` with their probabilities, after any key to risk."""
    keys = [] if colouring.scale is None else risk_key(model, look, colouring.scale)
    for depth, contexts in shown.items():
        if look.legend and depth in model.staged:
            stages = np.unique(model.labels[depth][contexts])
            keys += _stage_key(model, depth, stages, look.levels(model, depth), colouring)
    return keys


def risk_key(model: CodedTree, look: Look, scale: RiskScale) -> list[str]:
    """Show which colour stands for which risk."""
    title = f"Colour: {chance_words(model, look.depth, look.levels(model, look.depth)[:1])}"
    cells = [(f"{100 * tick:g}%", scale.colour(tick)) for tick in scale.ticks]
    return [markup(title), _grid(cells, len(cells))]


def _stage_key(
    model: CodedTree, depth: int, stages: np.ndarray, levels: list[int], colouring: Colouring
) -> list[str]:
    title = f"{chance_words(model, depth, levels)} by stage"
    if len(stages) > _STAGES:
        title += f" (the first {_STAGES} of {len(stages)} shown)"
    cells: list[tuple[str, str | None]] = []
    for stage in stages[:_STAGES]:
        chances = stage_chances(model, depth, stage, levels)
        cells += [(stage_mark(stage), colouring.fill(depth, stage)), (chances, None)]
    return [markup(title), _grid(cells, 2 * _COLUMNS if len(levels) == 1 else _COLUMNS)]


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
