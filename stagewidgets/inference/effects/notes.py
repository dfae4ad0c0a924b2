"""What a reader must know beside an effect, as facts that a sentence or a page can show."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

# The share of a population at which a note about it is said before the number.
MUCH = 0.1


@dataclass(frozen=True)
class Note:
    """One thing to know about an effect.

    Attributes
    ----------
    kind : str
        "no_comparison", "empty_paths", "left_out" (an arm is impossible), "no_events",
        "few_rows", "thin" (the tree's estimate on a thin table), "margins" (of a target
        population) or "disagreement" (between the estimators).
    text : str
        The fact, in words that name no argument.
    advice : str
        What to do about it, in Python's terms.
    remedy : mapping
        Arguments of `Posterior.ate` that avoid it, if any do.
    share : float or None
        The share of the population that it concerns.
    leads : bool
        Whether it should be read before the estimate.
    """

    kind: str
    text: str
    advice: str = ""
    remedy: Mapping[str, Any] = field(default_factory=dict)
    share: float | None = None
    leads: bool = False

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()


def as_warnings(notes: Iterable[Note]) -> list[str]:
    """Write out notes with their advice, those that lead first."""
    return [str(note) for note in sorted(notes, key=lambda note: not note.leads)]


def share_words(share: float) -> str:
    """Write a share of a population, without rounding some to none."""
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"
