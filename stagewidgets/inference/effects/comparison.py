"""What an `Effect` reads: two sets of risks, and the words that go with them."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.notes import Note
from ...model.specification import Specification
from ..coded_posterior import CodedPosterior
from .rows.families import Family, family_of
from .rows.sample import Sample, sample_of
from .scales import on_scale
from .tree.draws import TreeDraws

_MOST_NAMED = 12
_ESTIMATOR_WORDS = {
    "doubly_robust": "doubly robust estimate",
    "posterior": "staged tree's posterior estimate",
    "plugin": "staged tree's plug-in estimate",
}


@dataclass(frozen=True, eq=False)
class Comparison(ABC):
    """A checked request to compare two arms, or two plans."""

    coded: CodedPosterior
    estimator: str
    scale: str

    @property
    @abstractmethod
    def risks(self) -> np.ndarray:
        """The (chain, draw, group, 2) risks, treated first."""

    @property
    @abstractmethod
    def words(self) -> tuple[str, str, str]:
        """The two sides and the event."""

    @property
    @abstractmethod
    def whom(self) -> str:
        """Whom the effect is about; empty for the whole sample."""

    @property
    @abstractmethod
    def adjustment(self) -> str:
        """The words that follow the estimator's name: how it adjusts, and for what."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What a table calls the effect, such as "ATE"."""

    @abstractmethod
    def cautions(self) -> list[Note]:
        """List the notes that need no draws."""

    @property
    def assumptions(self) -> list[str]:
        """Sentences on what is assumed of whatever was not observed."""
        return []

    def notes(self, risks: np.ndarray) -> list[Note]:
        """List all there is to know beside this comparison's (chain, draw, 2) `risks`."""
        return self.cautions()

    def beside(self, risks: np.ndarray) -> dict[str, np.ndarray]:
        """Return other estimators' (chain, draw, 2) risks that a table should set beside these."""
        return {}

    def crude(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the two observed risks and draws of them, where there are such."""
        return None

    @property
    def spec(self) -> Specification:
        """The analysis."""
        return self.coded.spec

    @property
    def sample(self) -> Sample:
        """Its records."""
        return sample_of(self.coded)

    @property
    def family(self) -> Family:
        """Its kind of outcome."""
        return family_of(self.sample)

    @property
    def draws(self) -> np.ndarray:
        """The (chain, draw, group) effects."""
        return on_scale(self.risks, self.scale)

    @property
    def tree_draws(self) -> TreeDraws:
        """The source of the tree's probabilities."""
        return TreeDraws(self.coded.spec, self.coded.stagings, self.coded.samples.settings.seed)

    @property
    def estimator_words(self) -> str:
        """The estimator's name in prose."""
        return _ESTIMATOR_WORDS[self.estimator]

    @property
    def method(self) -> str:
        """A sentence on the estimator, and on what it adjusts for."""
        if self.coded.spec.prior_only:
            return "This is the prior's effect: the outcomes in the data were not used."
        return " ".join(
            [f"This is the {self.estimator_words}{self.adjustment}.", *self.assumptions]
        )

    @property
    def compared(self) -> str:
        """What is compared with what."""
        treated, control, event = self.words
        return f"{self.family.scales[self.scale]} of {event}: {treated} versus {control}"

    @property
    def description(self) -> str:
        """What is compared, and for whom."""
        return ", ".join(filter(None, [self.compared, self.whom]))


def adjusted_for(names: Sequence[Hashable]) -> str:
    """Name the confounders, or count them if they are many."""
    words = list(map(str, names))
    if len(words) > _MOST_NAMED:
        return f"adjusted for {len(words)} confounders ({', '.join(words[:3])} and others)"
    return f"adjusted for {in_words(words)}" if words else "not adjusted for any confounder"


def among_those(conditions: str, some_left_out: bool) -> str:
    """Say whom an effect is limited to; empty if it is not."""
    limits = [conditions and f"with {conditions}", "who can have either" if some_left_out else ""]
    return " ".join(["among those", *filter(None, limits)]) if any(limits) else ""


def in_words(items: Sequence[str], last: str = "and") -> str:
    """Join items as "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
