"""The question, the answer and its notes, and the effect in subgroups."""

from collections.abc import Hashable, Iterable

import numpy as np

from ...base.checks import plural
from ...base.notes import Note, as_warnings, news, ranked
from ...inference.effects.curves import curves_for
from ...model.rule_prior import RulePrior
from ...plots.curves import risk_curves
from ...results import html, printed
from ...results.conditional import MAX_PLOTTED
from ...results.effect_stages import untitled
from ..posterior import Posterior
from .parts import Asked, Part, Section, diagram, picture, tabled

_SUBGROUP_LINES = 36  # most of a printed page
_MOST_LEVELS = 20
_MOST_DISTRIBUTIONS = 16


def sections(asked: Asked) -> list[Section]:
    """Return the sections that open a report on an effect."""
    post, ate, sentence = asked.post, asked.ate, asked.ate.sentence()
    # The posterior's notes include its default effect's, which need not hold of this one.
    default = [] if post.contrast is None else post.ate().notes
    found = [*ate.notes, *news(post.notes, default)]
    unsaid = [note for note in found if note.text not in sentence]
    answer: list[Part] = [html.warning(str(note)) for note in ranked(unsaid) if note.leads]
    answer.append(printed.statement(ate))
    answer.append(tabled("The effect, with and without adjustment.", printed.effect_table(ate)))
    if "time" in post.design:
        curves = curves_for(asked.query)
        answer.append(picture("Risk over time.", risk_curves, curves, data=curves.table()))
    else:
        answer.append(picture("The posterior of the effect.", ate.plot))
    return [
        Section("Question", [_question(asked)]),
        Section("Answer", answer),
        Section("For whom it works", _for_whom(asked, found)),
        notes(note for note in unsaid if not note.leads),
    ]


def notes(found: Iterable[Note]) -> Section:
    """List notes, the weightiest first, with the housekeeping folded away."""
    found = ranked(found)
    parts = [html.warning(str(note), note.leads) for note in found if not note.housekeeping]
    if chores := [str(note) for note in found if note.housekeeping]:
        parts.append(html.folded(f"For the record: {plural(len(chores), 'minor note')}", chores))
    return Section("Notes", parts)


def _question(asked: Asked) -> str:
    query, post = asked.query, asked.post
    (treated, control, event), whom = query.words, query.whom
    sizes = post.counts(post.treatment).sum().to_numpy()[query.contrast.arms]
    text = (
        f"{f'{whom[0].upper()}{whom[1:]}, how' if whom else 'How'} would the {query.family.noun} "
        f"of {event} differ if everyone had {treated} rather than {control}? Of "
        f"{plural(post.rows, 'row')}, {sizes[0]:,} have {treated} and {sizes[1]:,} have {control}."
    )
    if post.dropped:
        text += f" Another {post.dropped:,} were left out for missing values."
    return text


def _for_whom(asked: Asked, said: list[Note]) -> list[Part]:
    if not asked.has_confounders:
        return []
    stages = asked.post.effect_stages(**asked.only("treated", "control", "event"))
    sentence = stages.sentence()
    for note in said:
        sentence = sentence.replace(f" {note.text}", "")
    parts: list[Part] = [sentence]
    if asked.query.population.name != "all":
        parts.insert(0, "This section is about the whole sample, unlike the answer above.")
    if len(stages) > 1:
        caption = "The stages of the effect: people who share one."
        parts.append(diagram(caption, untitled(stages), stages.rules()))
    unsaid = [note for note in news(stages.notes, said) if note.text not in sentence]
    return [*parts, *map(html.note, as_warnings(unsaid))]


def subgroups(asked: Asked) -> Section:
    """Return the section on the effect at each level of the confounders."""
    post, levels = asked.post, asked.post.levels
    varying = [name for name in post.confounders if 1 < len(levels[name]) <= _MOST_LEVELS]
    if not varying:
        return Section("Subgroups", [])
    shown, why = _fitting_a_page(post, varying)
    caption = (
        f"The effect at each level of {why}, adjusted for the others. Among many subgroups, some "
        "differ by chance alone, which the stages of the effect allow for and these do not."
    )
    effects = post.subgroups(shown, **asked.arguments)
    parts: list[Part] = [picture(caption, effects.plot, data=effects.table())]
    if len(varying) > 1 and asked.profiles <= MAX_PLOTTED and not asked.query.cross_fits:
        cate = post.cate("posterior", **asked.arguments)
        parts.append(picture("The tree's effect in each profile.", cate.plot, data=cate.table()))
        if len(cate) <= _MOST_DISTRIBUTIONS:
            parts.append(
                picture("The posterior of each profile's effect.", cate.plot_distributions)
            )
    return Section("Subgroups", parts)


def _fitting_a_page(post: Posterior, names: list[Hashable]) -> tuple[list[Hashable], str]:
    """Choose confounders without looking at their effects, and say which they are."""
    levels, total = post.levels, len(post.confounders)
    if sum(len(levels[name]) + 1 for name in names) <= _SUBGROUP_LINES:
        return names, "each confounder" + f" of 2 to {_MOST_LEVELS} levels" * (len(names) < total)
    which = "come first"
    if isinstance(post.prior, RulePrior) and post.outcome in post.learned:
        shares = post.relevance(post.outcome)["share"].to_dict()
        names = sorted(names, key=lambda name: -shares[name])
        which = f"are most relevant to {post.outcome}"
    lines = np.cumsum([len(levels[name]) + 1 for name in names])
    shown = names[: int((lines <= _SUBGROUP_LINES).sum())]
    return shown, f"the {len(shown)} of {total} confounders that {which}"
