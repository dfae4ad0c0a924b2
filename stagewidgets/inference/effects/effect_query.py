"""A request for effects: checking it, choosing its estimator, and drawing its risks."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...base.checks import check_choice, check_draw_memory, plural
from ...base.notes import MUCH, Note
from ...data.columns import find_names
from ...errors import StagewidgetsError
from ...model.contrast import Contrast
from ...model.specification import Specification
from ..coded_posterior import CodedPosterior, open_question
from ..diagnostics import structure_traces
from . import effect_notes, positivity
from .comparison import Comparison, adjusted_for, among_those
from .estimators import ESTIMATORS, cells_by_arm, crude_risks, merged_share, tree_risks
from .held_out import CrossFitted, cross_fitted, needs_cross_fit, robust_by_default
from .populations import EVERYONE, Groups, Population, choose_population, choose_profiles
from .scales import SCALES

# The tree's estimate is computed for a display from at most this many (draw, context) pairs.
_DISPLAY_BUDGET = 2**20
_LEAST_DISPLAY_DRAWS = 50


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


@dataclass(frozen=True, eq=False)
class EffectQuery(Comparison):
    """Two arms, compared in each of some groups of a population."""

    contrast: Contrast
    population: Population
    groups: Groups
    learner: Any
    thin: bool  # the tree alone cannot adjust
    cross_fits: bool  # the doubly robust estimate uses held-out predictions, not the tree's draws
    is_part: bool = False  # one group of several
    most: int | None = None  # draw only this many of each chain's draws

    @property
    def spec(self) -> Specification:
        """The analysis."""
        return self.coded.spec

    @cached_property
    def held_out(self) -> CrossFitted:
        """The held-out predictions."""
        return cross_fitted(self.coded, self.learner)

    @cached_property
    def risks(self) -> np.ndarray:
        """The (chain, draw, group, 2) risks, treated first."""
        if len(self.groups) > 1 or self.population.name in ("target", "overlap"):
            return self._draw()
        source = self.held_out.adjustment if self._is_cross_fitted else None
        members = self.groups.profiles.tobytes()
        key = (self.contrast, self.estimator, self.population.name, members, source, self.most)
        return self.coded.remember(key, self._draw)

    def _draw(self) -> np.ndarray:
        draws = replace(self.tree_draws, most=self.most)
        count = draws.shape[0] * draws.shape[1]
        check_draw_memory(
            16 * count * len(self.groups),
            f"{count:,} draws of {len(self.groups):,} effects",
            "Group the profiles with by=, or choose some with where=.",
        )
        contrast, population, groups = self.contrast, self.population, self.groups
        if self._is_cross_fitted:
            risks = self.held_out.risks(contrast, population, groups, draws.shape, draws.seed)
        else:
            risks = tree_risks(draws, contrast, self.estimator, population, groups)
        risks.flags.writeable = False
        return risks

    @property
    def _is_cross_fitted(self) -> bool:
        return self.cross_fits and self.estimator == "doubly_robust"

    @property
    def has_rows(self) -> bool:
        """Whether the data bear on every group, as the doubly robust estimate needs."""
        return bool(self.groups.total(self.population.weights).all()) and not self.spec.prior_only

    def by(self, names: Any, in_turn: bool = False) -> "EffectQuery":
        """Divide the population by some confounders, or all for None: together, or in turn."""
        tree, depth = self.spec.tree, self.contrast.treatment
        among = "the variables before the treatment"
        depths = list(range(depth))
        if names is not None:
            depths = find_names(
                names, tree.names[:depth], "confounders" if in_turn else "by", among
            )
        if in_turn and not depths:
            raise StagewidgetsError("There are no confounders to form subgroups by.")
        groups = (self.groups.split_in_turn if in_turn else self.groups.split)(tree, depth, depths)
        peopled = np.flatnonzero(groups.total(self.population.weights))
        if self.estimator == "doubly_robust" and len(peopled) < len(groups):
            groups = groups.only(peopled)
        return replace(self, groups=groups)

    def pooled(self) -> "EffectQuery":
        """Put all the groups together again."""
        return replace(self, groups=self.groups.pooled())

    def only(self, group: int) -> "EffectQuery":
        """Keep one group."""
        return replace(self, groups=self.groups.only([group]), is_part=len(self.groups) > 1)

    @property
    def name(self) -> str:
        """What a table calls the effect."""
        return "CATE" if self.is_part else "ATE"

    @property
    def words(self) -> tuple[str, str, str]:
        """The treated arm, the control arm and the event."""
        return self.contrast.words(self.spec.tree)

    @property
    def whom(self) -> str:
        """Whom the effect is about; empty for the whole sample."""
        treated, control, _ = self.words
        name, groups = self.population.name, self.groups
        conditions = [{"treated": treated, "control": control}.get(name), groups.restriction]
        if len(groups) == 1 and groups.words[0] != EVERYONE:
            conditions.append(groups.words[0])
        among = ", ".join(dict.fromkeys(filter(None, conditions)))
        limited = self.spec.counts.rows(self.contrast.treatment)[groups.left_out].any()
        place = f"in the {name} population" * (name in ("target", "overlap"))
        return ", ".join(filter(None, [place, among_those(among, limited and not self.is_part)]))

    @property
    def adjustment(self) -> str:
        """The user's learner, if one was used, and the confounders."""
        learner = self.held_out.adjustment.learner if self._is_cross_fitted else None
        adjusted = adjusted_for(self.spec.tree.names[: self.contrast.treatment])
        if self.spec.table.bands and not self._is_cross_fitted:
            adjusted += ", the continuous ones only by their bands"
        return f"{f' by {learner}' if learner else ''}, {adjusted}"

    @cached_property
    def cells(self) -> np.ndarray:
        """The (group, side, event or not) counts of rows."""
        return self.groups.total(cells_by_arm(self.spec, self.contrast)[:, self.contrast.arms])

    def crude(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the two observed risks and Bayesian bootstrap draws of them."""
        return crude_risks(self.cells[0], self.tree_draws.seed, self.tree_draws.shape)

    @cached_property
    def lacks_comparison(self) -> np.ndarray:
        """Flag the groups with an empty arm in a profile; on a thin table, with few comparisons."""
        if not self.thin:
            return self.groups.total(positivity.empty_arm(self.spec, self.contrast.arms) * 1) > 0
        lacking = self.groups.total(self._without_comparison).sum(axis=1)
        empty = (self.cells.sum(axis=2) == 0).any(axis=1)
        return empty | (lacking > MUCH * self.groups.total(self.population.weights))

    @cached_property
    def _without_comparison(self) -> np.ndarray:
        return self.held_out.without_comparison(self.contrast.arms, self.population)

    def cautions(self) -> list[Note]:
        """List the notes that need no draws, for all the groups together."""
        if self.spec.prior_only:
            return []
        spec, groups, robust = self.spec, self.groups, self.estimator == "doubly_robust"
        profiles = groups.pooled().profiles
        if self.thin:
            notes = self._extrapolation_notes(profiles)
        else:
            notes = self._empty_cell_notes(profiles)
        if not self.is_part:
            what = "have both {} and {}".format(*self.words)
            depth = self.contrast.treatment
            notes += positivity.left_out_notes(spec, depth, groups.left_out, profiles, what)
        if len(groups) == 1:
            notes += effect_notes.scarce_events(self.cells[0], self.words, robust)
        elif robust:
            notes += effect_notes.groups_without_events(self.cells, groups.words)
        if self.thin and not robust:
            notes.append(effect_notes.THIN)
        return notes + [effect_notes.MARGINS] * self.population.margins_only

    def _empty_cell_notes(self, profiles: np.ndarray) -> list[Note]:
        arms, weights = self.contrast.arms, self.population.weights
        if self.population.name != "overlap" or not self.has_rows:
            return positivity.empty_cell_notes(self.spec, arms, weights, profiles)
        # This population is the remedy: it gives an empty arm's profile no weight, or a trace.
        notes = positivity.empty_cell_notes(self.spec, arms, weights, profiles)
        return [replace(note, remedy={}) for note in notes if note.share is None or note.leads]

    def _extrapolation_notes(self, profiles: np.ndarray) -> list[Note]:
        arms, total = self.contrast.arms, self.population.weights[profiles].sum()
        shares = self._without_comparison[profiles].sum(axis=0) / max(total, 1e-300)
        shares[~self.spec.counts.at(self.contrast.treatment)[profiles][:, arms].any(axis=0)] = 1
        return positivity.extrapolation_notes(self.words[:2], shares, self.population.name)

    def notes(self, risks: np.ndarray) -> list[Note]:
        """List what to know beside this query's (chain, draw, 2) `risks`."""
        notes, other = self.cautions(), self._other_risks
        if other is not None:
            robust, tree = (risks, other) if self.estimator == "doubly_robust" else (other, risks)
            if effect_notes.disagree(robust, tree):
                merged = merged_share(self.tree_draws, self.contrast, self.population, self.groups)
                reason = effect_notes.why_the_tree_differs(robust, tree, merged, self.thin)
                notes.append(effect_notes.disagreement(self, risks, other, reason))
        return notes

    def beside(self, risks: np.ndarray) -> dict[str, np.ndarray]:
        """Return the doubly robust risks beside the tree's; beside them, the tree's that differ."""
        other = self._other_risks
        if other is None or other.shape != risks.shape:
            return {}
        if self.estimator != "doubly_robust":
            return {"doubly_robust": other}
        return {"posterior": other} if effect_notes.disagree(risks, other) else {}

    @cached_property
    def _other_risks(self) -> np.ndarray | None:
        """The other kind of estimator's risks. A large tree gives only its first draws, or none."""
        if self.is_part or not self.has_rows:
            return None
        if self.estimator != "doubly_robust":
            rows = self.spec.counts.rows(self.contrast.treatment)
            if self.cross_fits and self.population.weights[rows == 0].any():
                return None
            return replace(self, estimator="doubly_robust").risks[:, :, 0]
        chains, draws = self.tree_draws.shape
        most = _DISPLAY_BUDGET // (chains * self.spec.tree.size(self.contrast.outcome))
        if most < draws and chains * most < _LEAST_DISPLAY_DRAWS:
            return None
        return replace(self, estimator="posterior", most=most if most < draws else None).risks[
            :, :, 0
        ]


def ask(coded: CodedPosterior, request: Request | None = None, by: Any = ()) -> EffectQuery:
    """Check a request for the average effect; or, with `by` None, for each profile's."""
    spec, request = coded.spec, request or Request()
    question = spec.question.refine(spec.tree, request.treated, request.control, request.event)
    contrast = question.contrast(spec.tree)
    if by is not None:
        return ask_about(coded, request, contrast, contrast.arms).by(by)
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
    spec, learner = coded.spec, request.learner
    cross_fits = needs_cross_fit(spec, arms, learner)
    estimator = request.estimator
    if estimator is None:
        estimator = "doubly_robust" if robust_by_default(spec, arms, learner) else "posterior"
    if check_choice("estimator", estimator, ESTIMATORS) != "doubly_robust" and learner is not None:
        raise StagewidgetsError(
            f"learner= serves the doubly robust estimate, not the {estimator} one. "
            "Leave out one of the two."
        )
    scale = check_choice("scale", request.scale, SCALES)
    thin = cross_fits and positivity.is_thin(spec, arms)
    held_out = cross_fits and estimator == "doubly_robust"
    groups = choose_profiles(spec.tree, contrast.treatment, arms, request.where)
    population = choose_population(
        spec,
        contrast,
        request.population,
        (lambda: cross_fitted(coded, learner).overlap(contrast.arms)) if thin or held_out else None,
        need_rows=held_out,
    )
    query = EffectQuery(
        coded, estimator, scale, contrast, population, groups, learner, thin, cross_fits
    )
    if population.name == "overlap" and not groups.total(population.weights).any():
        raise StagewidgetsError(
            f"None of {plural(len(groups.profiles), 'profile')} has rows in both arms, so the "
            "overlap population is empty. Leave out a confounder that settles the treatment."
        )
    if estimator == "doubly_robust" and not query.has_rows:
        raise StagewidgetsError(
            "The doubly robust estimate needs rows, and here there are none to use. "
            "Widen where= or population=, or pass estimator='posterior'."
        )
    return query


def posterior_notes(coded: CodedPosterior) -> list[Note]:
    """Judge a thin table's positivity by its propensities. Other tables' counts show theirs."""
    spec = coded.spec
    if not positivity.is_thin(spec):
        return []
    (treatment, outcome), arms = spec.question.roles(), positivity.compared_arms(spec)
    if len(arms) > 2 or not spec.tree.possible(treatment)[:, arms].all(axis=1).any():
        return []
    query = ask_about(coded, Request(), Contrast(treatment, outcome, arms[0], arms[1], 0), arms)
    return [note for note in query.cautions() if note.kind == "no_comparison"]


def traces_of(coded: CodedPosterior) -> dict[str, np.ndarray]:
    """Return the label-free (chain, draw) traces, with the ATE if there is a contrast."""
    traces = structure_traces(coded.spec.tree, coded.stagings)
    if open_question(coded.spec) is None:
        # Only the tree's own estimate can show whether a chain over its stages has converged.
        request = Request(None if coded.is_exact else "posterior")
        traces["ate"] = ask(coded, request).draws[..., 0]
    return traces
