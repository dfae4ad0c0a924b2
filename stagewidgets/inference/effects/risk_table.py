"""Every outcome level's risk under every arm."""

import numpy as np
import pandas as pd

from ...base.checks import check_prob
from ...base.notes import Note
from ...errors import StagewidgetsError
from ...model.contrast import Contrast
from ..coded_posterior import CodedPosterior
from . import scales
from .effect_query import Request, ask_about


def risk_table(
    coded: CodedPosterior, request: Request, prob: float
) -> tuple[pd.DataFrame, list[Note]]:
    """Tabulate the risks in one population, with the notes on its comparisons."""
    check_prob(prob)
    if isinstance(request.population, str) and request.population != "all":
        raise StagewidgetsError(
            f"A table of all arms is for population='all' or a target; got {request.population!r}. "
            "For two arms, see risk_treated and risk_control of ate()."
        )
    tree, (treatment, outcome) = coded.spec.tree, coded.spec.question.roles()
    arms, levels = list(range(tree.width(treatment))), range(tree.width(outcome))
    draws: dict[tuple[int, int], np.ndarray] = {}
    notes: dict[str, Note] = {}
    for arm in arms[::2]:
        pair = (arm, (arm + 1) % len(arms))
        for level in levels:
            query = ask_about(coded, request, Contrast(treatment, outcome, *pair, level), arms)
            for side, each in enumerate(pair):
                draws.setdefault((each, level), query.risks[:, :, 0, side])
        notes |= {note.text: note for note in query.cautions() if note.kind != "no_events"}
    cells = sorted(draws)
    summary = scales.summarise(np.stack([draws[cell] for cell in cells], axis=2), prob, None)
    table = pd.DataFrame(summary, tree.index([treatment, outcome], np.array(cells)))
    return table.assign(interval=scales.level_name(prob), estimator=query.estimator), list(
        notes.values()
    )
