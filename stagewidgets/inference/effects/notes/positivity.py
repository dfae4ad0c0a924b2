"""Where the data hold no comparison, so that an effect rests on the prior or on extrapolation."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ....adjustment.checks import Graded, causes
from ....adjustment.design import Design
from ....base.checks import listing, plural
from ....base.notes import MUCH, Note, share_words
from ....model.specification import Specification
from ....model.wording import describe_contexts

_FEW_PROFILES, FEW_ROWS, _THIN_SHARE = 16, 5, 0.1
# An arm offers no comparison where its propensity is under this, and under a tenth of its share.
_RARE = 0.025
# To show that by itself, a tail needs this many rows, and this many expected in the arm.
_TAIL_ROWS, _TAIL_EXPECTED = 30, 10
# Estimated propensities always stray under any bound in a few rows.
_NOTICEABLE = 0.05
_LONGEST_WORDS = 120


def compared_arms(spec: Specification) -> list[int]:
    """Return the two arms of the contrast, treated first; all arms while it is open."""
    known = spec.question.implied(spec.tree)
    if known.treated is None or known.control is None:
        return list(range(spec.tree.width(known.roles()[0])))
    return [known.treated, known.control]


def is_thin(spec: Specification, arms: Sequence[int] | None = None) -> bool:
    """Say whether profiles have too few rows in `arms` for the tree alone to adjust for them."""
    depth = spec.question.treatment
    if depth is None or spec.prior_only:
        return False
    if spec.table.continuous or spec.table.pooled:
        return True
    arms = arms or compared_arms(spec)
    counts, possible = spec.counts.at(depth), spec.tree.possible(depth)[:, arms]
    compared = possible.sum(axis=1) > 1
    scarce = ((counts[:, arms] < FEW_ROWS) & possible).any(axis=1)
    return are_thin(counts.sum(axis=1)[compared], scarce[compared])


def are_thin(weights: np.ndarray, scarce: np.ndarray) -> bool:
    """Say whether there are many contexts, with much of the weight in those flagged `scarce`."""
    return bool(
        len(weights) > _FEW_PROFILES and weights[scarce].sum() > _THIN_SHARE * weights.sum()
    )


def empty_arm(spec: Specification, arms: Sequence[int]) -> np.ndarray:
    """Flag each profile that has no rows in one of `arms`."""
    return (spec.counts.at(spec.question.roles()[0])[:, arms] == 0).any(axis=1)


def overlap(spec: Specification) -> pd.DataFrame:
    """Tabulate each profile's rows by arm."""
    depth, tree = spec.question.roles()[0], spec.tree
    arms, counts = compared_arms(spec), spec.counts.at(depth)
    table = pd.DataFrame(
        counts[:, arms],
        index=tree.context_index(depth),
        columns=[tree.describe({depth: arm}) for arm in arms],
    )
    table["share"] = counts.sum(axis=1) / counts.sum()
    table["empty_arm"] = empty_arm(spec, arms)
    return table


def positivity_notes(spec: Specification) -> list[Note]:
    """Say what the counts alone show. On a thin table, empty cells show nothing."""
    depth = spec.question.treatment
    if depth is None or spec.prior_only:
        return []
    arms, rows = compared_arms(spec), spec.counts.rows(depth)
    able = spec.tree.possible(depth)[:, arms].all(axis=1)
    if is_thin(spec, arms) or not able.any():
        return []
    return empty_cell_notes(spec, arms, rows, np.flatnonzero(able))


def empty_cell_notes(
    spec: Specification, arms: Sequence[int], weights: np.ndarray, profiles: np.ndarray
) -> list[Note]:
    """Say how much of a population, given as weights on some profiles, has an empty arm."""
    (treatment, outcome), tree = spec.question.roles(), spec.tree
    weights = weights[profiles] if weights[profiles].any() else np.ones(len(profiles))
    notes = []
    if (flagged := empty_arm(spec, arms)[profiles]).any():
        share = float(weights[flagged].sum() / weights.sum())
        example = profiles[flagged][weights[flagged].argmax()]
        text = (
            f"Positivity: an arm has no rows in {flagged.sum():,} of "
            f"{plural(len(flagged), 'profile')}, such as {tree.context_words(treatment, example)}. "
            f"The effect there rests on the prior; that is {share_words(share)} of the population."
        )
        advice, remedy = "Merge levels, or leave such profiles out with where=.", {}
        if share >= MUCH and not flagged.all():
            advice = f'population="overlap" keeps to the profiles that have both arms. {advice}'
            remedy = {"population": "overlap"}
        note = Note("no_comparison", text, advice, remedy, share, share >= MUCH)
        notes.append(naming(note, _causes_of_empty_arms(spec, arms, profiles)))
    if outcome > treatment + 1:
        codes = tree.codes(outcome)[spec.counts.rows(outcome) == 0]
        followed = np.isin(tree.locate(codes, treatment), profiles[~flagged])
        if gaps := int((followed & np.isin(codes[:, treatment], arms)).sum()):
            text = (
                f"Positivity: no rows follow {plural(gaps, 'path')} between the treatment and "
                "the outcome, so the risk there rests on the prior."
            )
            notes.append(Note("empty_paths", text))
    return notes


def _causes_of_empty_arms(
    spec: Specification, arms: Sequence[int], profiles: np.ndarray
) -> list[Hashable]:
    depth = spec.question.roles()[0]
    counts = spec.counts.at(depth)[profiles][:, arms]
    if not counts.any():
        return []
    columns = [Graded(codes, False) for codes in spec.tree.codes(depth, profiles).T]
    flags = (counts == 0) @ np.linspace(-1, 1, len(arms))
    return [spec.tree.names[j] for j in causes(columns, flags, Design(counts.sum(axis=1)))]


def naming(note: Note, names: Sequence[Hashable]) -> Note:
    """Add to a note on positivity the confounders that cause it."""
    if not names:
        return note
    text = f"{note.text} What sets them apart is mainly {listing(names)}."
    return replace(note, text=text, columns=tuple(names))


def seldom_given(propensity: np.ndarray, given: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Flag the units that an arm almost never reaches, from its propensities and who had it."""
    share = counts @ given / counts.sum()
    bound = min(_RARE, share / 10)
    # Learners shrink a propensity of zero upward, so the rows have their say too: the lowest
    # propensities also count as far as the arm's observed rate stays well under the bound.
    distinct, rank = np.unique(propensity, return_inverse=True)
    excess = np.cumsum(np.bincount(rank, counts * (given - 0.4 * bound)))
    tail = (propensity <= distinct[excess.argmin()]) & (excess.min() < 0)
    rows = counts @ tail
    return (propensity < bound) | (tail & (rows >= _TAIL_ROWS) & (rows * share >= _TAIL_EXPECTED))


def extrapolation_notes(arms: Sequence[str], shares: np.ndarray, population: str) -> list[Note]:
    """Say that some `shares` of a population are almost never found in each of two `arms`."""
    share = min(float(shares.sum()), 1.0)
    if share < _NOTICEABLE:
        return []
    lacking = [arm for arm, part in zip(arms, shares, strict=True) if part > 0.1 * share]
    text = (
        f"Positivity: {share:.0%} of the population has no comparison, as people like them almost "
        f"never have {lacking[0] if len(lacking) == 1 else 'the other arm'}. Their part of the "
        "effect is extrapolated, and the interval does not allow for that."
    )
    advice, remedy = "See plot.propensities(), and whether a confounder settles the treatment.", {}
    if population != "overlap" and share < 1 - _NOTICEABLE:
        advice = 'population="overlap" gives the effect among those who have one.'
        remedy = {"population": "overlap"}
    return [Note("no_comparison", text, advice, remedy, share, share >= MUCH)]


def left_out_notes(
    spec: Specification, depth: int, left_out: np.ndarray, kept: np.ndarray, what: str
) -> list[Note]:
    """Say that some contexts at `depth` are no part of the effect, as they cannot have `what`."""
    rows = spec.counts.rows(depth)
    if not (missed := int(rows[left_out].sum())):
        return []
    share = missed / (missed + int(rows[kept].sum()))
    words = describe_contexts(spec.tree, depth, left_out) if len(left_out) <= 1024 else ""
    if not 0 < len(words) <= _LONGEST_WORDS:
        words = plural(len(left_out), "profile")
    text = (
        f"The effect leaves out those who cannot {what} ({words}): {plural(missed, 'row')}, "
        f"or {share_words(share)}."
    )
    return [Note("left_out", text, share=share)]
