"""Every outcome level's risk, or the outcome's mean, under every arm."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...base.checks import check_prob
from ...base.notes import Note
from ...errors import StagewidgetsError
from ..coded_posterior import CodedPosterior
from . import scales
from .asking import Request, ask_about
from .rows.families import family_of
from .rows.sample import sample_of


def risk_table(
    coded: CodedPosterior, request: Request, prob: float
) -> tuple[pd.DataFrame, list[Note]]:
    """Tabulate the risks or means in one population, with the notes on its comparisons."""
    check_prob(prob)
    if isinstance(request.population, str) and request.population != "all":
        raise StagewidgetsError(
            f"A table of all arms is for population='all' or a target; got {request.population!r}. "
            "For two arms, see risk_treated and risk_control of ate()."
        )
    tree, question = coded.spec.tree, coded.spec.question
    treatment, outcome = question.roles()
    family = family_of(sample_of(coded))
    arms, events = list(range(tree.width(treatment))), family.each_event()
    by_arm: dict[int, np.ndarray] = {}
    notes: dict[str, Note] = {}
    for arm in arms[::2]:
        pair = (arm, (arm + 1) % len(arms))
        contrasts = [replace(question, event=event).any_contrast(tree, pair) for event in events]
        queries = [ask_about(coded, request, contrast, arms) for contrast in contrasts]
        for side, each in enumerate(pair):
            by_arm.setdefault(each, np.stack([q.risks[:, :, 0, side] for q in queries], axis=2))
        notes |= {note.text: note for note in queries[0].cautions() if note.kind != "no_events"}
    draws = [family.coherent(by_arm[arm]) for arm in arms]
    cells = np.array([(arm, *event) for arm in arms for event in events])
    index = tree.index([treatment, outcome][: cells.shape[1]], cells)
    table = pd.DataFrame(scales.summarise(np.concatenate(draws, axis=2), prob, None), index)
    table = table.assign(interval=scales.level_name(prob), estimator=queries[0].estimator)
    return table, list(notes.values())
