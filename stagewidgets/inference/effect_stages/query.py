"""A request for the stages of an effect, and the effect in each of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...adjustment.robust.estimate import Estimator, Members, draw_means
from ...adjustment.robust.evidence import Evidence
from ...adjustment.variation.grading import Grading
from ...adjustment.variation.posterior import Variation
from ...adjustment.variation.signal import read_signal
from ...adjustment.variation.staged import route
from ...base.checks import check_count, stream
from ...base.notes import MUCH
from ...data.columns import find_names
from ...errors import StagewidgetsError
from ..coded_posterior import CodedPosterior
from ..effects.asking import Request, ask, ask_about
from ..effects.notes import positivity
from ..effects.notes.cautions import by_propensities, without_comparison
from ..effects.query import EffectQuery
from .confounders import Confounder, confounders_of
from .rules import Node, Rule
from .uncertainty import spread_evenly

DRAWS = 4000
MAX_STAGES = 8
# How far the effect among people without a comparison may lie from others', in residual sds.
UNSEEN_SPREAD = 0.6
_STREAM = 40
_MOST_AVERAGED = 50_000


@dataclass(frozen=True, eq=False)
class StageQuery:
    """How one effect varies. Whatever is a list here has an entry for each imputation."""

    overall: EffectQuery  # as `ate` would answer it
    depths: tuple[int, ...]  # of the confounders that rules may name
    max_stages: int

    def stream(self, use: str) -> np.random.Generator:
        """Return random numbers of their own for one use."""
        return stream(self.overall.tree_draws.seed, _STREAM, *use.encode())

    @cached_property
    def robust(self) -> EffectQuery:
        """The overall effect from held-out predictions, which the tree's own draws are not."""
        if self.overall.is_robust and self.overall.cross_fits:
            return self.overall
        return replace(self.overall, estimator="doubly_robust", cross_fits=True)

    @cached_property
    def confounders(self) -> list[Confounder]:
        """All the confounders, in the order of the columns of `codes`."""
        return confounders_of(self.overall.sample)

    @property
    def gradings(self) -> list[Grading]:
        """How each is coded."""
        return [each.grading for each in self.confounders]

    @property
    def variables(self) -> list[int]:
        """The columns that rules may name."""
        return [j for j, each in enumerate(self.confounders) if each.depth in self.depths]

    @cached_property
    def codes(self) -> list[np.ndarray]:
        """The (record, confounder) codes."""
        sample, found = self.overall.sample, []
        for predictions in self.robust.predictions:
            found.append(np.empty((len(sample.arm), len(self.confounders)), np.int16))
            for j, each in enumerate(self.confounders):
                found[-1][:, j] = each.codes(sample, predictions.donors)
        return found

    @cached_property
    def counts(self) -> np.ndarray:
        """Each record's rows, if they can have both arms."""
        sample = self.overall.sample
        return sample.rows.counts * self.overall.groups.able[sample.profile]

    @cached_property
    def weight(self) -> np.ndarray:
        """The sampling weight of one row of each record."""
        return self.overall.sample.design.row_weight

    @cached_property
    def evidence(self) -> list[Evidence]:
        """The outcomes and their predictions, among those who can have both arms."""
        return [replace(each, seen=each.seen * (self.counts > 0)) for each in self.robust.evidence]

    @cached_property
    def variation(self) -> Variation:
        """The posterior."""
        rng = self.stream("fit")
        signal = read_signal(self.evidence, self.codes, self.gradings, self.variables, rng)
        return Variation(signal, self.gradings, self.max_stages, rng)

    @cached_property
    def root(self) -> Node:
        """The tree that is shown."""
        return Node.of(self.variation.tree, self.variation.signal.cuts)

    @cached_property
    def rules(self) -> list[Rule]:
        """Its stages."""
        return list(self.root.rules())

    def stage_of(self, codes: np.ndarray) -> np.ndarray:
        """Return the stage of each row of codes."""
        return next(route(self.variation.tree, self.variation.signal.cuts, codes))

    @cached_property
    def members(self) -> list[Members]:
        """Each stage's rows."""
        stages = [np.where(self.counts > 0, self.stage_of(codes), -1) for codes in self.codes]
        return [Members.of(stage, len(self.rules), self.counts) for stage in stages]

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sum, by stage, values that hold for each row of a record; average over imputations."""
        return np.mean([members.total(values) for members in self.members], axis=0)

    @cached_property
    def shares(self) -> np.ndarray:
        """Each stage's share of the population."""
        return self.total(self.weight) / (self.counts @ self.weight)

    @cached_property
    def lacking(self) -> np.ndarray:
        """Flag the records that have no comparison."""
        query = self.robust
        if by_propensities(query):
            return np.asarray(without_comparison(query)[1].any(axis=0))
        return positivity.empty_arm(query.spec, query.contrast.arms)[query.sample.profile]

    @cached_property
    def arm_rows(self) -> np.ndarray:
        """The (side, stage) rows."""
        return np.array(
            [self.total(self.overall.sample.arm == a) for a in self.overall.contrast.arms]
        )

    @cached_property
    def uncompared(self) -> np.ndarray:
        """The share of each stage that has no comparison."""
        shares = self.total(self.weight * self.lacking) / self.total(self.weight)
        return np.where(self.arm_rows.min(axis=0) < 1, 1.0, shares)

    @property
    def empty_arm(self) -> np.ndarray:
        """Flag the stages in which that share is large."""
        return self.uncompared > MUCH

    def robust_means(self, members: list[Members]) -> np.ndarray:
        """Draw (draw, group, side) doubly robust means, as if the groups had been given."""
        link, copies = self.overall.family.link, self.robust.evidence[: len(members)]
        estimators = [Estimator(each, link, "all") for each in copies]
        return draw_means(estimators, members, (1, DRAWS), self.overall.tree_draws.seed)[0]

    @cached_property
    def given_means(self) -> np.ndarray:
        """Those of the stages. A lone stage has the overall answer's own."""
        if len(self.rules) == 1:
            return self.overall.risks.reshape(-1, 1, 2)
        return self.robust_means(self.members)

    @cached_property
    def draws(self) -> np.ndarray:
        """The (draw, stage) effects in the population, allowing for the search.

        The posterior says how much of a stage's precision-weighted estimate was luck. That is
        taken off its doubly robust estimate, which is for the population, and whose further
        noise is kept.
        """
        given = self.given_means[..., 0] - self.given_means[..., 1]
        if len(self.rules) == 1:
            return given
        rng, (luck, information) = self.stream("stages"), self._luck()
        centre, ratio = given.mean(axis=0), given.var(axis=0) * information
        shared = np.minimum(ratio, 1)  # the slope of one estimate's error on the other's
        draws = centre - shared * luck + (given - centre) * np.sqrt(1 - shared**2 / ratio)
        # A slope pools the stages, and is too sure of them if the truth is a step. So no interval
        # is narrower than if its stage had been named beforehand.
        widening = np.maximum(given.std(axis=0) / draws.std(axis=0) - 1, 0)
        draws += widening * (draws - draws.mean(axis=0))
        unseen = UNSEEN_SPREAD * self.variation.signal.spread * self.uncompared
        draws += unseen * rng.standard_normal((DRAWS, 1))
        # The stages must average to the overall estimate; the least certain move most.
        give = self.shares * draws.var(axis=0)
        gap = self.robust.draws.mean() - self.shares @ draws.mean(axis=0)
        return self.bounded(draws + gap * give / (self.shares @ give))

    def _luck(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the precision-weighted estimates' (draw, stage) errors, and their information."""
        signal, rng = self.variation.signal, self.stream("luck")
        codes, weight, stage = signal.codes, signal.information, self.stage_of(signal.codes)
        information = np.maximum(np.bincount(stage, weight), 1e-300)
        plain = signal.centre + np.bincount(stage, signal.score) / information
        if len(codes) > _MOST_AVERAGED:
            chosen = spread_evenly(weight / information[stage], _MOST_AVERAGED, rng)
            codes, weight, stage = codes[chosen], np.ones(len(chosen)), stage[chosen]
        return plain - self.variation.averages(codes, stage, weight, DRAWS, rng), information

    def bounded(self, effects: np.ndarray) -> np.ndarray:
        """Keep effects within what they can be."""
        largest = self.overall.family.largest_effect
        return np.clip(effects, -largest, largest)

    @property
    def means(self) -> np.ndarray:
        """The (stage, side) risks or means whose difference is each stage's effect."""
        middle, half = self.given_means.mean(axis=(0, 2)), self.draws.mean(axis=0) / 2
        low, high = self.overall.family.limits
        middle = np.clip(middle, low + np.abs(half), high - np.abs(half))
        return np.column_stack([middle + half, middle - half])

    def people(self, size: int, use: str) -> np.ndarray:
        """Return the codes of some people who stand for the population."""
        mass = np.tile(self.counts * self.weight, len(self.codes))
        return self.variation.signal.codes[spread_evenly(mass, size, self.stream(use))]


def ask_stages(
    coded: CodedPosterior, request: Request, by: Any = None, max_stages: int = MAX_STAGES
) -> StageQuery:
    """Check a request."""
    if coded.spec.prior_only:
        raise StagewidgetsError(
            "A fit of the prior alone has no stages of the effect. Fit to the data."
        )
    return stages_of(ask(coded, request), by, max_stages)


def stages_of(effect: EffectQuery, by: Any = None, max_stages: int = MAX_STAGES) -> StageQuery:
    """Return the stages of a comparison's difference among everyone, whomever it was about."""
    contrast, tree = effect.contrast, effect.spec.tree
    overall = ask_about(effect.coded, Request(learner=effect.learner), contrast, contrast.arms)
    names, among = tree.names[: contrast.treatment], "the variables before the treatment"
    depths = tuple(range(len(names)) if by is None else sorted(find_names(by, names, "by", among)))
    query = StageQuery(overall, depths, check_count("max_stages", max_stages, 2))
    if not query.robust.peopled.all():
        raise StagewidgetsError(
            "No row can have both arms, so the effect has no stages. Compare other arms."
        )
    key = ("effect stages", contrast, query.robust.held_out, depths, query.max_stages)
    return effect.coded.remember(key, lambda: query)
