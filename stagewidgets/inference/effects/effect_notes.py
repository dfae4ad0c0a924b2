"""Notes on an effect's events and estimator. Those on its comparisons are in `positivity`."""

from collections.abc import Sequence

import numpy as np

from ...base.checks import plural
from ...base.notes import MUCH, Note
from . import scales
from .comparison import Comparison
from .positivity import FEW_ROWS

THIN = Note(
    "thin",
    "The table is thin: its profiles have too few rows for the tree alone to adjust for them, so "
    "the tree's effects may be biased, and their intervals too narrow.",
    "Report the doubly robust estimate: ate() and cate(by=) give it when no estimator is named.",
    {"estimator": "doubly_robust"},
    leads=True,
)
MARGINS = Note(
    "margins",
    "The sample lacks some of the target population's profiles, so it was weighted to match the "
    "target in each confounder's levels or bands, but not in their combinations.",
)


def scarce_events(cells: np.ndarray, words: tuple[str, str, str], robust: bool) -> list[Note]:
    """Say which arms of (side, event or not) counts have hardly any rows, or no variety."""
    notes = []
    for (without, with_event), arm in zip(cells.tolist(), words, strict=False):
        rows = without + with_event
        if robust and 0 < rows < FEW_ROWS:
            text = f"The risk under {arm} rests on {plural(rows, 'row')}, too few to estimate it."
            notes.append(Note("few_rows", text, leads=True))
        elif rows > 1 and rows in (without, with_event):
            text = (
                f"{'None' if without else 'Every one'} of the {rows:,} rows with {arm} has "
                f"{words[2]}, so the data only bound that arm's risk, and a ratio depends much on "
                "the prior."
            )
            notes.append(Note("no_events", text))
    return notes


def groups_without_events(cells: np.ndarray, groups: Sequence[str]) -> list[Note]:
    """Count the groups of (group, side, event or not) counts in which an arm's rows all agree."""
    flagged = np.flatnonzero((cells == 0).any(axis=(1, 2)))
    if not len(flagged):
        return []
    text = (
        f"In {len(flagged):,} of {len(groups):,} groups, such as {groups[flagged[0]]}, an arm has "
        "no rows with the event, or none without it. The intervals there are wide."
    )
    return [Note("no_events", text)]


def disagree(robust: np.ndarray, tree: np.ndarray) -> bool:
    """Say whether two estimators' risks give effects over half a doubly robust sd apart."""
    first, second = (scales.on_scale(risks, "difference") for risks in (robust, tree))
    # The last term is the Monte Carlo error of a short run.
    noise = 2 * np.sqrt(first.var() / first.size + second.var() / second.size)
    return bool(abs(first.mean() - second.mean()) > max(0.5 * first.std(), noise))


def why_the_tree_differs(robust: np.ndarray, tree: np.ndarray, merged: float, thin: bool) -> str:
    """Give the reason, knowing the share of the population whose arms the tree has `merged`."""
    sizes = [abs(scales.on_scale(risks, "difference").mean()) for risks in (tree, robust)]
    if merged > MUCH and sizes[0] < sizes[1]:
        return "lets the arms share a stage, which pulls its estimate toward no effect"
    if thin:
        return "pools thin profiles, which leaves some confounding in its estimate"
    return "pools contexts that look alike, which biases its estimate if they are not"


def disagreement(query: Comparison, own: np.ndarray, other: np.ndarray, reason: str) -> Note:
    """Give the result of the other kind of estimator, whose risks may be of fewer draws."""
    scale, about = query.scale, "about " * (other.shape != own.shape)
    digits = 2 if scales.on_scale(own, "difference").std() < 0.005 else 1
    centre = float(scales.centre(scales.on_scale(other, scale), scale))
    if scale == "difference":
        estimate = f"{about}{100 * centre:+z.{digits}f} points"
    else:
        estimate = f"a ratio of {about}{scales.written([centre], scale, 2)[0]}"
    if query.estimator == "doubly_robust":
        return Note("disagreement", f"The tree alone gives {estimate}: it {reason}.")
    text = f"The doubly robust estimate is {estimate}: the tree {reason}."
    advice = 'ate("doubly_robust") gives it with its interval.'
    return Note("disagreement", text, advice, {"estimator": "doubly_robust"})
