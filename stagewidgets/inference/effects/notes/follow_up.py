"""Notes on whether rows were followed long enough to show the risk by the horizon."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ....base.checks import plural
from ....base.notes import MUCH, Note, share_words
from ....data.values import plain_level

if TYPE_CHECKING:
    from ..query import EffectQuery
    from ..rows.families import RiskByTime

_FEW_FOLLOWED, _FEW_FOLLOWED_SHARE = 10, 0.05
_SOME = 0.02
_ADVICE = "Choose an earlier horizon=."


def follow_up_notes(query: EffectQuery, family: RiskByTime) -> list[Note]:
    """Say where hardly anyone in one group's arm, or of some kind, was followed to the horizon."""
    return _short_in_an_arm(query, family) or _short_for_some(query, family)


def _short_in_an_arm(query: EffectQuery, family: RiskByTime) -> list[Note]:
    sample, members, follow_up = query.sample, query.observed_members, family.follow_up()
    reached, facts = follow_up.time >= family.horizon, []
    lost = ~reached & sample.known & (follow_up.ending == follow_up.censored)
    for arm, words in zip(query.contrast.arms, query.words, strict=False):
        own = sample.arm == arm
        followed, gone = (int(members.total(own & flags)[0]) for flags in (reached, lost))
        if followed < min(gone, max(_FEW_FOLLOWED, _FEW_FOLLOWED_SHARE * gone)):
            longest = follow_up.time[members.record][own[members.record]].max()
            facts.append(
                f"only {plural(followed, 'row')} with {words} got that far"
                if followed
                else f"no row with {words} got past {longest:,g}"
            )
    if not facts:
        return []
    name = query.spec.table.collection.time
    text = (
        f"The horizon, {name} = {plain_level(family.horizon)}, is beyond what follow-up supports: "
        f"{', and '.join(facts)}. The risk by then may be much understated."
    )
    return [Note("beyond_follow_up", text, _ADVICE, leads=True, columns=(name,))]


def _short_for_some(query: EffectQuery, family: RiskByTime) -> list[Note]:
    members, density = query.members[0], query.densities[0]
    follow_up, rates = family.follow_up(), query.predictions[0].outcome
    unseen = [follow_up.out_of_sight(rates, family.horizon, arm) for arm in query.contrast.arms]
    shares = np.concatenate([members.total(density * each) for each in unseen])
    shares /= max(members.total(density)[0], 1e-300)
    if (share := float(shares.max())) < _SOME:
        return []
    text = (
        f"For {share_words(share)} of the population, people like them with "
        f"{query.words[shares.argmax()]} are almost never followed to the horizon. Their later "
        "risk is extrapolated, and the interval does not allow for that."
    )
    columns = (query.spec.table.collection.time,)
    return [Note("seldom_followed", text, _ADVICE, {}, share, share >= MUCH, columns)]
