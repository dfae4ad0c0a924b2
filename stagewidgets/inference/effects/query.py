"""A checked request for effects, which draws their risks."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...adjustment.robust.estimate import Estimator, Members, draw_means
from ...adjustment.robust.evidence import OTHER, Assignment, Evidence, Whom, overlap_weight
from ...base.checks import check_draw_memory, listing
from ...base.notes import Note
from ...errors import StagewidgetsError
from ...model.contrast import Contrast
from .comparison import Comparison, among_those
from .notes import cautions, method
from .notes.disagreement import disagree, disagreement
from .notes.estimates import unfit_tree
from .rows.held_out import Adjustment, cross_fitted
from .rows.predictions import Predictions, tree_predictions
from .tree.estimators import ProfileWeights, tree_risks
from .whom.columns import grouping_columns
from .whom.groups import EVERYONE, Groups
from .whom.populations import Population

# The tree's estimate is computed for a display from at most this many (draw, context) pairs.
_DISPLAY_BUDGET = 2**20
_LEAST_DISPLAY_DRAWS = 50
# The crude interval is a fact of the table, so it has a seed and a number of draws of its own.
_CRUDE_SEED, _CRUDE_SHAPE = 0, (1, 10_000)


@dataclass(frozen=True, eq=False)
class EffectQuery(Comparison):
    """Two arms, compared in each of some groups of a population.

    Whatever is a list here has an entry for each imputation.
    """

    contrast: Contrast
    population: Population
    groups: Groups
    learner: Any
    thin: bool  # the tree alone cannot adjust
    cross_fits: bool  # the doubly robust estimate uses held-out predictions, not the tree's draws
    is_part: bool = False  # one group of several
    most: int | None = None  # draw only this many of each chain's draws
    refit: Adjustment | None = None  # held-out predictions in place of the fit's own

    @property
    def is_robust(self) -> bool:
        """Whether the estimate is the doubly robust one."""
        return self.estimator == "doubly_robust"

    @cached_property
    def held_out(self) -> Adjustment:
        """The held-out predictions."""
        return self.refit or cross_fitted(self.coded, self.learner)

    @cached_property
    def predictions(self) -> list[Predictions]:
        """What the doubly robust estimate expects of each record."""
        if self.cross_fits:
            return list(self.held_out.copies)
        sample, draws = self.sample, self.tree_draws
        found = self.coded.remember("predictions", lambda: tree_predictions(sample, draws))
        if self.population.name == "overlap":  # it is defined by the arms' observed shares
            counts = self.spec.counts.at(self.contrast.treatment)[sample.profile]
            found = replace(found, propensity=counts / counts.sum(axis=1, keepdims=True))
        return [found]

    @cached_property
    def assignments(self) -> list[Assignment]:
        """The two arms' records and propensities."""
        return [each.assignment(self.sample, self.contrast.arms) for each in self.predictions]

    @cached_property
    def evidence(self) -> list[Evidence]:
        """Those, with the outcomes and their predictions."""
        return [each.evidence(self.family, self.contrast) for each in self.predictions]

    @cached_property
    def members(self) -> list[Members]:
        """Each group's rows."""
        if not self.sample.gaps or not self.cross_fits:
            return [self.observed_members]
        return [self.groups.members(self.sample, each.donors) for each in self.predictions]

    @cached_property
    def observed_members(self) -> Members:
        """Each group's rows, by the levels that they are known to have."""
        return self.groups.members(self.sample)

    @cached_property
    def tilts(self) -> list[Whom]:
        """The population, as `Assignment.weights` and `Assignment.presence` take it."""
        if (target := self.population.target) is None:
            return [self.population.name] * len(self.predictions)
        return [target.matched(each.donors)[0] for each in self.predictions]

    @cached_property
    def densities(self) -> list[np.ndarray]:
        """How much of the population one row of each record stands for, its weight included."""
        weight, assignments = self.sample.design.row_weight, self.assignments
        if self.population.name == "overlap":  # not the estimate's noisy stand-in
            return [weight * overlap_weight(*own.propensity) for own in assignments]
        pairs = zip(assignments, self.tilts, strict=True)
        return [weight * own.presence(tilt) for own, tilt in pairs]

    @cached_property
    def profile_weights(self) -> ProfileWeights:
        """The population as the tree sees it."""
        population, counts = self.population, self.spec.counts.at(self.contrast.treatment)
        if population.target is not None:
            return ProfileWeights(population.target.by_profile())
        rows = counts.sum(axis=1) if population.arm is None else counts[:, population.arm]
        if population.name != "overlap":
            return ProfileWeights.of_rows(rows)
        if self.thin:  # too few rows to a profile for their shares to serve
            mass = self.sample.rows.counts * np.mean(self.densities, axis=0)
            return ProfileWeights.of_rows(rows, np.bincount(self.sample.profile, mass, len(rows)))
        return ProfileWeights.of_overlap(counts[:, self.contrast.arms])

    @cached_property
    def peopled(self) -> np.ndarray:
        """Flag the groups in which the population has rows."""
        if not self.is_robust:
            return self.groups.total(self.profile_weights.weights) > 0
        if self.population.name in ("target", "overlap"):
            pairs = zip(self.members, self.densities, strict=True)
            return np.all([members.total(density) > 0 for members, density in pairs], axis=0)
        arm = self.population.arm
        present = np.ones(len(self.sample.arm)) if arm is None else self.sample.arm == arm
        return np.all([members.total(present) > 0 for members in self.members], axis=0)

    @cached_property
    def risks(self) -> np.ndarray:
        """The (chain, draw, group, 2) risks or means, treated first."""
        groups = self.groups
        if len(groups) > 1 or self.population.target or groups.pieces or self.refit:
            return self._draw()
        # On a thin table, even the tree's estimate takes its overlap from the learners.
        by_learners = self.is_robust or (self.thin and self.population.name == "overlap")
        source = self.held_out if by_learners and self.cross_fits else None
        members = (groups.profiles.tobytes(), groups.conditions.max(initial=-1) < 0 or groups.words)
        key = (self.contrast, self.estimator, self.population.name, members, source, self.most)
        return self.coded.remember((*key, groups.restriction), self._draw)

    def _draw(self) -> np.ndarray:
        draws = replace(self.tree_draws, most=self.most)
        count = draws.shape[0] * draws.shape[1]
        check_draw_memory(
            16 * count * len(self.groups),
            f"{count:,} draws of {len(self.groups):,} effects",
            "Group the profiles with by=, or choose some with where=.",
        )
        if self.is_robust:
            risks = self._robust_means()
        else:
            weights = self.profile_weights
            risks = tree_risks(draws, self.contrast, self.estimator, weights, self.groups)
        risks.flags.writeable = False
        return risks

    def _robust_means(self) -> np.ndarray:
        """Draw them so that exchanging the arms, or the event and the rest, mirrors the draws."""
        contrast = self.contrast
        if contrast.treated < contrast.control:
            exchanged = replace(contrast, treated=contrast.control, control=contrast.treated)
            mirror = replace(self, contrast=exchanged, population=self.population.mirrored())
            return mirror.risks[..., ::-1]
        if rest := self.family.mirrored(contrast):
            return 1 - replace(self, contrast=replace(contrast, event=rest)).risks
        means = self.means_from(self.evidence)
        return means if self.cross_fits else self._with_empty_cells(means)

    def means_from(
        self,
        evidence: list[Evidence],
        members: list[Members] | None = None,
        shape: tuple[int, int] | None = None,
    ) -> np.ndarray:
        """Draw (chain, draw, group, 2) doubly robust means from this or other evidence and rows."""
        link, draws = self.family.link, self.tree_draws
        estimators = [Estimator(e, link, t) for e, t in zip(evidence, self.tilts, strict=True)]
        return draw_means(estimators, members or self.members, shape or draws.shape, draws.seed)

    def _with_empty_cells(self, means: np.ndarray) -> np.ndarray:
        """Add the tree's doubt about profiles with an empty arm, which no residual can show."""
        counts, sample = self.spec.counts.at(self.contrast.treatment), self.sample
        mass = np.bincount(sample.profile, sample.rows.counts * self.densities[0], len(counts))
        empty = (counts[:, self.contrast.arms] == 0) & (mass > 0)[:, None]
        if not empty[self.groups.profiles].any():
            return means
        weights = ProfileWeights(mass)
        part = tree_risks(self.tree_draws, self.contrast, "posterior", weights, self.groups, empty)
        has_rows = self.cells.sum(axis=2) > 0  # without any, the prior has said all
        return np.clip(means + (part - part.mean(axis=(0, 1))) * has_rows, 0, 1)

    def by(self, names: Any, in_turn: bool = False) -> "EffectQuery":
        """Divide the population by some columns, or every confounder: together, or in turn."""
        columns, pieces = list(self.sample.confounders), None
        if names is not None:
            columns, pieces = grouping_columns(
                self.sample, names, "confounders" if in_turn else "by"
            )
        if in_turn and not columns:
            raise StagewidgetsError("There are no confounders to form subgroups by.")
        if pieces is not None and not self.is_robust:
            raise StagewidgetsError(
                f"The tree knows nothing of {listing(pieces.names)}. To group by a column that is "
                "not in it, pass estimator='doubly_robust'."
            )
        whole = replace(self.groups, pieces=pieces)
        groups = (whole.split_in_turn if in_turn else whole.split)(self.sample, columns)
        divided = replace(self, groups=groups) if columns else self
        if self.is_robust and not divided.peopled.all():
            return replace(self, groups=groups.only(np.flatnonzero(divided.peopled)))
        return divided

    def pooled(self) -> "EffectQuery":
        """Put all the groups together again."""
        return self if len(self.groups) == 1 else replace(self, groups=self.groups.pooled())

    def only(self, group: int) -> "EffectQuery":
        """Keep one group."""
        return replace(self, groups=self.groups.only([group]), is_part=len(self.groups) > 1)

    @property
    def name(self) -> str:
        """What a table calls the effect."""
        return "CATE" if self.is_part else "ATE"

    @property
    def words(self) -> tuple[str, str, str]:
        """The treated arm, the control arm, and what the effect is on."""
        treated, control, _ = self.contrast.words(self.spec.tree)
        return treated, control, self.family.subject(self.contrast)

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
        """The user's learner, if one was used, the confounders and the design."""
        return method.adjustment(self)

    @property
    def assumptions(self) -> list[str]:
        """What is assumed of gaps and of those who were lost."""
        return method.assumptions(self)

    @cached_property
    def has_outcome(self) -> np.ndarray:
        """Flag the records whose outcome counts as observed."""
        return self.sample.known | (self.contrast.unseen is None)

    @cached_property
    def cells(self) -> np.ndarray:
        """The (group, side, event or not) counts of rows with an outcome."""
        event, members = self.family.events(self.contrast), self.observed_members
        sides = [self.has_outcome & (self.sample.arm == arm) for arm in self.contrast.arms]
        counts = [[members.total(side & (event == had)) for had in (0, 1)] for side in sides]
        return np.moveaxis(np.array(counts, dtype=np.int64), -1, 0)

    def crude(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the two unadjusted risks or means, and draws of them; None for an empty arm."""
        if not self.cells[0].any(axis=1).all():
            return None
        sample, (records, counts) = self.sample, self.observed_members[0]
        mass = np.bincount(records, counts, len(sample.arm)) * self.has_outcome
        mass *= sample.design.row_weight
        value = self.family.observed(self.contrast, mass)
        sides = np.stack([sample.arm == arm for arm in self.contrast.arms])
        means = np.array([np.average(value, weights=mass * side) for side in sides])
        # With nothing to adjust by, the doubly robust estimate is the crude one.
        side, flat = np.where(sides.any(axis=0), sides[1], OTHER), np.ones(sides.shape)
        seen, predicted = self.has_outcome * 1.0, means[:, None] * flat
        outcomes = value * seen, seen, predicted, self.family.worth(self.contrast)
        evidence = Evidence(sample.design, side, flat, np.ones(2), *outcomes)
        estimator = Estimator(evidence, self.family.link, "all")
        drawn = draw_means([estimator], [self.observed_members], _CRUDE_SHAPE, _CRUDE_SEED)
        return means, drawn[:, :, 0]

    @cached_property
    def lacks_comparison(self) -> np.ndarray:
        """Flag the groups with an empty arm in a profile; on a thin table, with few comparisons."""
        return cautions.lacks_comparison(self)

    def cautions(self) -> list[Note]:
        """List the notes that need no draws, for all the groups together."""
        return list(self._cautions)

    @cached_property
    def _cautions(self) -> list[Note]:
        return cautions.cautions(self)

    def notes(self, risks: np.ndarray) -> list[Note]:
        """List what to know beside this query's (chain, draw, 2) `risks`."""
        other = self._other_risks
        return self.cautions() + ([] if other is None else disagreement(self, risks, other))

    def beside(self, risks: np.ndarray) -> dict[str, np.ndarray]:
        """Return the doubly robust risks beside the tree's; beside them, the tree's that differ."""
        other = self._other_risks
        if other is None or other.shape != risks.shape:
            return {}
        if not self.is_robust:
            return {"doubly_robust": other}
        return {"posterior": other} if disagree(risks, other) else {}

    @cached_property
    def _other_risks(self) -> np.ndarray | None:
        """The other kind of estimator's risks. A large tree gives only its first draws, or none."""
        if self.is_part or self.spec.prior_only or self.groups.pieces or self.refit:
            return None
        if self.is_robust and (self.contrast.beyond_tree or unfit_tree(self.sample)):
            return None
        other = replace(self, estimator="posterior" if self.is_robust else "doubly_robust")
        if self.is_robust:
            chains, draws = self.tree_draws.shape
            most = _DISPLAY_BUDGET // (chains * self.spec.tree.size(self.contrast.outcome))
            if most < draws and chains * most < _LEAST_DISPLAY_DRAWS:
                return None
            other = replace(other, most=most if most < draws else None)
        if (target := self.population.target) is not None and not target.suits_the_tree:
            return None
        return other.risks[:, :, 0] if other.peopled.all() else None
