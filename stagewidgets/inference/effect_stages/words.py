"""What the stages of an effect say, in words, and what to know beside them."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, logit

from ...adjustment.variation.posterior import GRADUAL, STAGES
from ...base.checks import plural
from ...base.notes import Note, ranked, share_words
from ..effects import scales
from ..effects.comparison import in_words
from .query import StageQuery

LIKELY = 0.9
_AS_WELL = 1 / 3  # the least odds at which one hypothesis fits about as well as another
_MOST_NAMED = 3
_PLAUSIBLE = 0.1  # the least p-value at which one ratio may hold in all stages


def subject(query: StageQuery) -> str:
    """Name the effect, in the words that follow "the effect"."""
    treated, control, event = query.overall.words
    return f"of {treated} rather than {control} on the {query.overall.family.noun} of {event}"


def _with(query: StageQuery) -> str:
    """Name the variables that were searched, unless they are all."""
    names = [str(query.overall.spec.tree.names[depth]) for depth in query.depths]
    return "" if len(names) in (0, len(query.confounders)) else f" with {in_words(names, 'or')}"


def verdict(query: StageQuery, what: str = "") -> str:
    """Say whether the effect varies at all. `what` follows the word "effect"."""
    variation, effect, by = query.variation, f"effect {what}".strip(), _with(query)
    chance = f"probability {scales.percentage(variation.probability)}"
    if not variation.is_judged:
        return f"These data cannot say whether the {effect} varies{by}: {_why_not(query)}."
    if variation.probability > LIKELY:
        return f"The {effect} varies{by} ({chance})."
    if variation.probability > 0.5:
        return (
            f"The {effect} may vary{by}, but the evidence is weak ({chance}, from 50% beforehand)."
        )
    return f"There is no evidence that the {effect} varies{by} ({chance}, from 50% beforehand)."


def _why_not(query: StageQuery) -> str:
    signal = query.variation.signal
    if not query.depths:
        return "there is no confounder to divide people by"
    if not signal.spread:
        return "nothing in the outcome is left to explain"
    clusters = " and a few clusters" * (query.overall.sample.design.cluster is not None)
    return f"no confounder divides them into two parts of {signal.min_rows:,.0f} rows{clusters}"


def estimate_words(query: StageQuery, draws: np.ndarray, prob: float, first: bool = True) -> str:
    """Write an effect and its interval; the `first` in a passage has the unit and the level."""
    family, bounds = query.overall.family, scales.interval(draws[None], prob)
    digits = family.digits(query.overall.draws[..., 0], "difference", prob)
    mean, low, high = family.written([draws.mean(), *bounds], "difference", digits)
    if not first:
        return f"{mean} ({low} to {high})"
    return f"{f'{mean} {family.unit}'.strip()} ({scales.level_name(prob)} interval {low} to {high})"


def for_whom(query: StageQuery, prob: float) -> str:
    """Say where the effect is largest and smallest, or else how much could have been missed."""
    overall, family = query.overall.draws.ravel(), query.overall.family
    if len(query.rules) == 1:
        said = f"Over everyone it is {estimate_words(query, overall, prob)}."
        if not query.variation.is_judged:
            return said
        # A gap between halves has twice the overall sd, and is seldom found under 2.8 of its own.
        missed = max(query.variation.missable(), 5.6 * query.robust.draws.std())
        if missed > family.largest_effect:
            return f"{said} Even the largest difference between people could have been missed."
        size = f"{float(f'{family.factor * missed:.2g}'):,.12g} {family.unit}".strip()
        return (
            f"{said} A difference of up to about {size} between two halves of the people could "
            "have been missed, and a larger one in a small group."
        )
    means, sure = query.draws.mean(axis=0), np.flatnonzero(~query.empty_arm)
    among = sure if len(sure) > 1 else np.arange(len(means))
    # Largest is in the direction of the overall effect, which may be downward.
    way = 1 if overall.mean() >= 0 else -1
    least, most = among[np.argsort(way * means[among])[[0, -1]]]
    reverses = (way * scales.interval(query.draws[None, :, least], prob) < 0).all()
    ends = ("largest", "reversed" if reverses else "smallest")
    if not reverses and abs(means[least]) > abs(means[most]):
        ends = ("highest", "lowest") if way > 0 else ("lowest", "highest")
    first, second = (
        f"{end} where {query.rules[stage].words(query.confounders)}, at "
        f"{estimate_words(query, query.draws[:, stage], prob, stage == most)}"
        for end, stage in zip(ends, (most, least), strict=True)
    )
    opening = "It is" if query.variation.probability > LIKELY else "If so, it is"
    return (
        f"{opening} {first}, and {second}. "
        f"Over everyone it is {estimate_words(query, overall, prob, False)}."
    )


def own_notes(query: StageQuery) -> list[Note]:
    """List what concerns the stages, and not the overall effect."""
    if len(query.rules) == 1:
        return []
    finds = (_no_comparison, _gradual, _follows_baseline, _other_estimate, _more_stages)
    return [note for find in finds if (note := find(query)) is not None]


def notes(query: StageQuery) -> list[Note]:
    """List all there is to know, the weightiest first."""
    # No population can be chosen here, so the overall effect's remedies do not apply.
    overall = [replace(note, advice="", remedy={}) for note in query.overall.cautions()]
    return ranked([*overall, *own_notes(query)])


def _no_comparison(query: StageQuery) -> Note | None:
    if not len(stages := np.flatnonzero(query.empty_arm)):
        return None
    whom = f"over a tenth of the people in {len(stages)} of the {len(query.rules)} stages"
    if len(stages) == 1:
        rule = query.rules[stages[0]].words(query.confounders)
        whom = f"{share_words(query.uncompared[stages[0]])} of those with {rule}"
    text = f"There is no comparison for {whom}. Intervals there are widened, as they extrapolate."
    return Note("stage_without_comparison", text, share=float(query.shares[stages].sum()))


def _gradual(query: StageQuery) -> Note | None:
    variation = query.variation
    gradual, staged = variation.chances[[GRADUAL, STAGES]]
    named = {variable for rule in query.rules for variable, _ in rule.allowed}
    in_order = any(query.gradings[variable].ordered for variable in named)
    # Between two levels, a slope and a split are the same thing.
    if gradual < _AS_WELL * staged or (len(query.rules) == 2 and not in_order):
        return None
    chances = variation.gradual.relevance(len(query.confounders))
    likely = [j for j in np.argsort(-chances, kind="stable") if chances[j] > 0.5]
    names = tuple(query.confounders[j].name for j in likely)
    listed = [*map(str, names[:_MOST_NAMED]), *["others"] * (len(names) > _MOST_NAMED)]
    along = f" with {in_words(listed)}" if names else ""
    how = "better than" if staged < _AS_WELL * gradual else "about as well as"
    change = "A gradual change" if in_order else "An additive change"
    text = f"{change}{along} fits {how} sharp stages, so the rules are only a summary."
    return Note("gradual", text, columns=names)


def _follows_baseline(query: StageQuery) -> Note | None:
    """Say so if one ratio fits the stages' own estimates, although one difference does not."""
    means, family = query.given_means, query.overall.family
    if means.min() <= 0 or means.max() >= family.limits[1]:
        return None

    def p_value(values: np.ndarray) -> float:
        gaps = values[..., 0] - values[..., 1]
        mean, precision = gaps.mean(axis=0), 1 / gaps.var(axis=0)
        return chdtrc(len(mean) - 1, precision @ (mean - np.average(mean, weights=precision)) ** 2)

    found = {family.scales[family.ratio]: p_value(np.log(means))}
    if "odds_ratio" in family.scales and max(found.values()) < _PLAUSIBLE:
        found = {family.scales["odds_ratio"]: p_value(logit(means))}
    [(ratio, fit)] = found.items()
    if fit < _PLAUSIBLE or p_value(means) >= _PLAUSIBLE:
        return None
    text = (
        f"The stages may merely follow the baseline {family.term}: the {ratio} could be the same "
        "in all of them."
    )
    return Note("follows_baseline", text)


def _other_estimate(query: StageQuery) -> Note | None:
    own, robust = query.overall.draws, query.robust.draws
    if abs(own.mean() - robust.mean()) < robust.std() / 2:
        return None
    text = (
        f"The figure for everyone is the {query.overall.estimator_words}. The stages rest on "
        f"held-out predictions, by which it is {estimate_words(query, robust.ravel(), 0.95)}."
    )
    return Note("other_estimate", text)


def _more_stages(query: StageQuery) -> Note | None:
    if (whole := query.variation.shown.best_leaves) <= len(query.rules):
        return None
    text = (
        f"The most probable tree has {plural(whole, 'stage')}; this is the best of at most "
        f"{query.max_stages}."
    )
    return Note("more_stages", text, "Raise max_stages= to see more.", {"max_stages": whole})
