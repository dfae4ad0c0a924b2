"""Every outcome level's risk, or the outcome's mean, under every arm."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ...base.checks import check_prob
from ...base.notes import Note
from ...errors import StagewidgetsError
from ..coded_posterior import CodedPosterior
from . import scales
from .asking import Request, ask_about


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
    arms, levels = list(range(tree.width(treatment))), question.events(tree)
    events = [()] if question.measured else [(level,) for level in levels]
    by_arm: dict[int, np.ndarray] = {}
    notes: dict[str, Note] = {}
    for arm in arms[::2]:
        pair = (arm, (arm + 1) % len(arms))
        contrasts = [replace(question, event=event).any_contrast(tree, pair) for event in events]
        queries = [ask_about(coded, request, contrast, arms) for contrast in contrasts]
        for side, each in enumerate(pair):
            by_arm.setdefault(each, np.stack([q.risks[:, :, 0, side] for q in queries], axis=2))
        notes |= {note.text: note for note in queries[0].cautions() if note.kind != "no_events"}
    draws, cells = [by_arm[arm] for arm in arms], [(arm, level) for arm in arms for level in levels]
    if question.measured:
        index = tree.index([treatment], np.array(arms)[:, None])
    else:
        index = tree.index([treatment, outcome], np.array(cells))
        draws = [_coherent(of_arm, whole=question.censored is None) for of_arm in draws]
    table = pd.DataFrame(scales.summarise(np.concatenate(draws, axis=2), prob, None), index)
    table = table.assign(interval=scales.level_name(prob), estimator=queries[0].estimator)
    return table, list(notes.values())


def _coherent(risks: np.ndarray, whole: bool) -> np.ndarray:
    """Scale the odds of (chain, draw, level) risks alike, so that their means sum to 1.

    Each level is estimated against the rest, with a prior of its own, which tells in a small arm.
    Unless they are the `whole` outcome, they only may not exceed 1.
    """
    from scipy.optimize import brentq

    total = risks.mean(axis=(0, 1)).sum()
    if abs(total - 1) < 1e-9 or (total < 1 and not whole):
        return risks
    odds = logit(np.clip(risks, 1e-15, 1 - 1e-15))
    return expit(odds + brentq(lambda c: expit(odds + c).mean(axis=(0, 1)).sum() - 1, -80, 80))
