"""The effect in each profile, where profiles have too few rows to stand alone."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ...adjustment.robust.evidence import CONTROL
from ...adjustment.variation.finer import additive_guess
from ...adjustment.variation.signal import expected_outcome
from ...base.notes import Note
from ..coded_posterior import CodedPosterior
from ..effects.asking import Request, ask
from ..effects.query import EffectQuery
from ..effects.rows.held_out import is_as_collected
from .confounders import UNKNOWN, finer_codes
from .persons import persons_of
from .query import UNSEEN_SPREAD, StageQuery, stages_of

_LEAST_RISK = 0.1  # of a profile's predicted risk, under either arm
_ROUGH = Note(
    "single_profiles",
    "Each profile's effect follows the stages of the effect, and borrows from people like it. "
    "Its interval is rough, and takes the profile's own predicted outcome as given.",
    "Report effect_stages().rules(), or groups named with by=.",
)


@dataclass(frozen=True, eq=False)
class ProfileQuery(EffectQuery):
    """A doubly robust request whose profiles, but not their total, follow the effect's stages."""

    @property
    def is_robust(self) -> bool:
        """True, as it rests on the same rows and predictions."""
        return True

    @property
    def estimator_words(self) -> str:
        """The estimator's name in prose."""
        return "estimate from the stages of the effect"

    def pooled(self) -> EffectQuery:
        """Return the doubly robust effect in all the profiles."""
        return _recast(self, EffectQuery, estimator="doubly_robust", groups=self.groups.pooled())

    def cautions(self) -> list[Note]:
        """List what concerns all the profiles together. That one has few rows is no matter."""
        return [*self.pooled().cautions(), _ROUGH] if not self.is_part else [_ROUGH]

    def notes(self, risks: np.ndarray) -> list[Note]:
        """List the cautions, as no other estimate is set beside this one."""
        return self.cautions()

    def beside(self, risks: np.ndarray) -> dict[str, np.ndarray]:
        """Return nothing."""
        return {}

    @cached_property
    def peopled(self) -> np.ndarray:
        """Flag every profile, since one without rows has a prediction too."""
        return np.ones(len(self.groups), bool)

    def _people(self, stages: StageQuery) -> tuple[np.ndarray, ...]:
        """Return the codes, profile, weight, and (e, m) of those who stand for the profiles."""
        members, copies = self.observed_members, len(stages.codes)
        record, group = members.record, np.tile(members.group, copies)
        weight = members.counts * np.maximum(np.mean(self.densities, axis=0)[record], 1e-200)
        codes = np.concatenate([each[record] for each in stages.codes])
        expected = np.hstack([expected_outcome(each) for each in stages.evidence]).T
        own = expected.reshape(copies, -1, 2)[:, record].reshape(-1, 2)
        people = codes, group, np.tile(weight, copies), own
        if not len(empty := np.flatnonzero(np.diff(members.starts) == 0)):
            return people
        typical = finer_codes(
            self.spec.table, stages.confounders, self.groups.conditions[empty], {}
        )
        typical = np.where(typical == UNKNOWN, stages.people(len(empty), "typical"), typical)
        control = np.concatenate([each.predicted[CONTROL] for each in stages.evidence])
        guessed = additive_guess(stages.variation.signal, stages.gradings, control, typical)
        imagined = typical, empty, np.ones(len(empty)), np.outer(guessed, [0, 1])  # m = μ₀ at e = 0
        return tuple(map(np.concatenate, zip(people, imagined, strict=True)))

    def _robust_means(self) -> np.ndarray:
        stages, shape = stages_of(self.pooled()), self.tree_draws.shape
        persons, variation, rng = persons_of(stages), stages.variation, stages.stream("profiles")
        codes, group, weight, expected = self._people(stages)

        def average(values: np.ndarray) -> np.ndarray:
            return np.bincount(group, weight * values) / np.bincount(group, weight)

        effects = variation.averages(codes, group, weight, shape[0] * shape[1], rng)
        unseen = UNSEEN_SPREAD * variation.signal.spread * average(persons.lacks(codes))
        effects += np.hypot(persons.roughness, unseen) * rng.standard_normal(effects.shape)
        # All are levelled by the overall estimate, which is noisier than the posterior's own level.
        further = stages.robust.draws.var() - 1 / max(variation.signal.information.sum(), 1e-300)
        effects += np.sqrt(max(further, 0)) * rng.standard_normal((len(effects), 1))
        effects = stages.bounded(effects - effects.mean(axis=0) + average(persons.mean(codes)))
        chance, level = map(average, expected.T)
        control = level - chance * effects
        if self.family.has_events:
            room = _LEAST_RISK * (1 - np.abs(effects))
            low, high = np.maximum(-effects, 0), np.minimum(1 - effects, 1)
            control = np.clip(control, low + room * level, high - room * (1 - level))
        return np.stack([control + effects, control], axis=-1).reshape(*shape, -1, 2)


def ask_profiles(coded: CodedPosterior, request: Request) -> EffectQuery:
    """Check a request for each profile's effect."""
    if request.estimator is not None or coded.spec.prior_only:
        return ask(coded, request, None)
    whole = ask(coded, request)
    if not whole.thin:
        return whole.by(None) if is_as_collected(coded.spec) else ask(coded, request, None)
    return _recast(whole, ProfileQuery, estimator="stages").by(None)


def _recast(query: EffectQuery, kind: type[EffectQuery], **changes: Any) -> EffectQuery:
    return kind(**{field.name: getattr(query, field.name) for field in fields(query)} | changes)
