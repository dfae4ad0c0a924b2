"""A request for effects: checking it, and choosing its estimator."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...adjustment.learners.user import check_learner
from ...base.checks import check_choice, plural
from ...base.notes import Note
from ...errors import StagewidgetsError
from ...model.contrast import Contrast
from ...model.risks import tree_refusal
from ...model.specification import Specification
from ..coded_posterior import CodedPosterior, open_question
from ..diagnostics import structure_traces
from .notes import cautions, positivity
from .query import EffectQuery
from .rows.families import family_of
from .rows.held_out import needs_cross_fit, robust_by_default
from .rows.sample import sample_of
from .tree.estimators import ESTIMATORS
from .whom.groups import choose_profiles
from .whom.populations import choose_population


@dataclass(frozen=True)
class Request:
    """The user's choices, as `Posterior.ate` takes them."""

    estimator: str | None = None
    treated: Any = None
    control: Any = None
    event: Any = None
    scale: str = "difference"
    population: Any = "all"
    where: Mapping[Hashable, Any] | None = None
    learner: Any = None


def ask(coded: CodedPosterior, request: Request | None = None, by: Any = ()) -> EffectQuery:
    """Check a request for the average effect; or, with `by` None, for each profile's."""
    spec, request = coded.spec, request or Request()
    question = spec.question.refine(spec.tree, request.treated, request.control, request.event)
    contrast = question.contrast(spec.tree)
    if by is not None:
        query = ask_about(coded, request, contrast, contrast.arms)
        return query if isinstance(by, tuple) and not by else query.by(by)
    if request.estimator == "doubly_robust" or request.learner is not None:
        raise StagewidgetsError(
            "The doubly robust estimate is for the ATE only, or for groups named with by=. "
            "For each profile, use estimator='posterior' or 'plugin', with no learner."
        )
    request = replace(request, estimator=request.estimator or "posterior")
    return ask_about(coded, request, contrast, contrast.arms).by(None)


def ask_about(
    coded: CodedPosterior, request: Request, contrast: Contrast, arms: list[int]
) -> EffectQuery:
    """Check a request for a settled contrast, among those who can receive each of `arms`."""
    spec, sample = coded.spec, sample_of(coded)
    learner = None if request.learner is None else check_learner(request.learner)
    cross_fits, estimator = needs_cross_fit(spec, arms, learner), request.estimator
    if estimator is None:
        estimator = "doubly_robust" if robust_by_default(spec, arms, learner) else "posterior"
    if check_choice("estimator", estimator, ESTIMATORS) != "doubly_robust":
        if learner is not None:
            raise StagewidgetsError(
                f"learner= serves the doubly robust estimate, not the {estimator} one. "
                "Leave out one of the two."
            )
        if contrast.beyond_tree and spec.prior_only:
            raise StagewidgetsError(f"The prior alone gives no effect, as {contrast.beyond_tree}.")
        if contrast.beyond_tree:
            raise tree_refusal(contrast.beyond_tree)
    scale = family_of(sample).check_scale(request.scale)
    thin = cross_fits and positivity.is_thin(spec, arms)
    groups = choose_profiles(spec.tree, contrast.treatment, arms, request.where)
    population = choose_population(sample, contrast, request.population)
    query = EffectQuery(
        coded, estimator, scale, contrast, population, groups, learner, thin, cross_fits
    )
    if population.name == "overlap" and not query.peopled.any():
        raise StagewidgetsError(
            f"None of {plural(len(groups.profiles), 'profile')} has rows in both arms, so the "
            "overlap population is empty. Leave out a confounder that settles the treatment."
        )
    if query.is_robust and (spec.prior_only or not query.peopled.all()):
        raise StagewidgetsError(
            "The doubly robust estimate needs rows, and here there are none to use. "
            "Widen where= or population=, or pass estimator='posterior'."
        )
    return query


def posterior_notes(coded: CodedPosterior) -> list[Note]:
    """List what the held-out predictions show. Other tables' counts show their positivity."""
    spec = coded.spec
    if spec.question.treatment is None:
        return []
    arms = positivity.compared_arms(spec)
    if len(arms) > 2 or not (robust_by_default(spec, arms) and needs_cross_fit(spec, arms)):
        return []
    if not spec.tree.possible(spec.question.roles()[0])[:, arms].all(axis=1).any():
        return []

    def found() -> list[Note]:
        query = ask_about(coded, Request(), spec.question.any_contrast(spec.tree, arms), arms)
        return [note for note in query.cautions() if note.kind not in cautions.OF_ONE_EFFECT]

    return coded.remember("notes", found)


def has_tree_effect(spec: Specification) -> bool:
    """Say whether the tree's draws give a default effect."""
    return open_question(spec) is None and not spec.question.beyond_tree(spec.tree)


def traces_of(coded: CodedPosterior) -> dict[str, np.ndarray]:
    """Return the label-free (chain, draw) traces, with the ATE if there is a contrast."""
    spec, traces = coded.spec, structure_traces(coded.spec.tree, coded.stagings)
    # Only the tree's own estimate can show whether a chain over its stages has converged.
    if coded.is_exact and not spec.prior_only and open_question(spec) is None:
        traces["ate"] = ask(coded).draws[..., 0]
    elif has_tree_effect(spec):
        traces["ate"] = ask(coded, Request("posterior")).draws[..., 0]
    return traces
