"""What a posterior says about effects."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from ...base.notes import news, warn
from ...inference.coded_posterior import CodedPosterior
from ...inference.effect_stages.profiles import ask_profiles
from ...inference.effect_stages.query import MAX_STAGES, ask_stages
from ...inference.effects.asking import Request, ask, posterior_notes
from ...inference.effects.balance import (
    balance_table,
    propensities_by_row,
    propensity_table,
    weighting_query,
)
from ...inference.effects.curves import Curves, curves_for
from ...inference.effects.notes import positivity
from ...inference.effects.notes.estimates import THIN, unfit_tree
from ...inference.effects.plans.query import ask_plans
from ...inference.effects.query import EffectQuery
from ...inference.effects.risk_table import risk_table
from ...results.conditional import ConditionalEffects
from ...results.effect import Effect
from ...results.effect_stages import EffectStages
from ...results.facts import AnalysisFacts, input_notes

_WARNED = ("no_comparison", "empty_paths", "margins", "beyond_range", "banded_target")


class EffectMethods(AnalysisFacts):
    """The methods of `Posterior` that give effects."""

    _coded: CodedPosterior

    @property
    def is_thin(self) -> bool:
        """Whether the profiles have too few rows for the tree alone to adjust for them.

        That is so if a confounder is continuous; or if there are more than 16 profiles, and over
        a tenth of the rows lie in profiles where a compared arm has fewer than 5.
        """
        return positivity.is_thin(self._spec)

    def ate(
        self,
        estimator: str | None = None,
        *,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        scale: str = "difference",
        population: Any = "all",
        where: Mapping[Hashable, Any] | None = None,
        learner: Any = None,
    ) -> Effect:
        """Return the average treatment effect.

        Parameters
        ----------
        estimator : {"doubly_robust", "posterior", "plugin"}, optional
            By default "doubly_robust" after ``fit(confounders=...)`` and on any thin table (see
            `is_thin`) or one with weights, clusters, gaps, times or a measured outcome; and
            "posterior" elsewhere. "doubly_robust" corrects predicted risks by the propensities:
            on those tables, or under a `RulePrior`, both are held-out predictions, and elsewhere
            the tree's. "posterior" draws the stage
            probabilities and the profiles' shares. "plugin" fixes them, as the paper does, so
            its intervals are too narrow.
        treated, control, event : label, optional
            The contrast; by default that of `fit`. `event` may list several levels.
        scale : {"difference", "risk_ratio", "odds_ratio", "ratio"}
            How the two averages are compared. A measured outcome has "difference" and "ratio".
        population : {"all", "treated", "control", "overlap"}, DataFrame, Series, mapping or array
            Whom to average over: the sample; one arm of it; the sample weighted toward those
            who might have had either arm; or a target population, given as its rows, as weights
            by profile, or as weights in context order. Its rows are matched on whole values.
        where : mapping, optional
            Keep only the profiles with these levels, as in ``{"age": ["mid", "old"]}``. A
            continuous confounder's levels are the labels of its bands.
        learner : scikit-learn classifier or regressor, optional
            Makes the held-out predictions, in place of the one given to `fit` or the built-in
            mixture. With one, the estimate is cross-fitted on any table.

        Returns
        -------
        Effect
        """
        request = Request(estimator, treated, control, event, scale, population, where, learner)
        query = ask(self._coded, request)
        _warn_of_tree(query)
        if not isinstance(population, str) or treated is not None or control is not None:
            known = positivity.positivity_notes(self._spec)
            if query.cross_fits and learner is None:
                known += posterior_notes(self._coded)
            cautions = [note for note in query.cautions() if note.kind in _WARNED]
            warn(news(cautions, known))
        return Effect(query)

    def cate(
        self,
        estimator: str | None = None,
        *,
        by: Any = None,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        scale: str = "difference",
        population: Any = "all",
        where: Mapping[Hashable, Any] | None = None,
        learner: Any = None,
    ) -> ConditionalEffects:
        """Return the effect in each profile of the variables before the treatment, or by group.

        Parameters
        ----------
        estimator : {"doubly_robust", "posterior", "plugin"}, optional
            With `by`, as in `ate`; "doubly_robust" leaves out groups without rows. Effects in
            single profiles come from the tree, by default as "posterior". But on a thin table the
            default follows `effect_stages`.
        by : name or list of names, optional
            Group by these variables only, averaging over the others as `population` has them.
            Besides the confounders, it may name any other column of the table that precedes the
            treatment; numbers are banded.
        treated, control, event, scale, population, where, learner
            As in `ate`.

        Returns
        -------
        ConditionalEffects
        """
        request = Request(estimator, treated, control, event, scale, population, where, learner)
        query = ask_profiles(self._coded, request) if by is None else ask(self._coded, request, by)
        _warn_of_tree(query)
        return ConditionalEffects(query)

    def effect_stages(
        self,
        *,
        by: Any = None,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        learner: Any = None,
        max_stages: int = MAX_STAGES,
        better: str | None = None,
    ) -> EffectStages:
        """Find whether the effect varies, and for whom it is larger.

        People with the same effect share a stage. The posterior weighs one effect for all
        against trees of rules and against a gradual change.

        Parameters
        ----------
        by : name or list of names, optional
            The only confounders that rules may name. The rest are still adjusted for.
        treated, control, event, learner
            As in `ate`.
        max_stages : int
            The most stages to show. It does not limit the posterior.
        better : {"higher", "lower"}, optional
            Which way the outcome is better, so that the picture can say benefit and harm.

        Returns
        -------
        EffectStages
        """
        request = Request(treated=treated, control=control, event=event, learner=learner)
        return EffectStages(ask_stages(self._coded, request, by, max_stages), better)

    def subgroups(
        self,
        confounders: Any = None,
        *,
        estimator: str | None = None,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        scale: str = "difference",
        population: Any = "all",
        where: Mapping[Hashable, Any] | None = None,
        learner: Any = None,
    ) -> ConditionalEffects:
        """Return the effect at each level of each confounder in turn, adjusted for the rest.

        Parameters
        ----------
        confounders : name or list of names, optional
            Which to go through; by default all.
        estimator, treated, control, event, scale, population, where, learner
            As in `ate`.

        Returns
        -------
        ConditionalEffects
            Indexed by confounder and level. Its `plot` is the forest plot of clinical papers.
        """
        request = Request(estimator, treated, control, event, scale, population, where, learner)
        query = ask(self._coded, request).by(confounders, in_turn=True)
        _warn_of_tree(query)
        return ConditionalEffects(query)

    def risks(
        self,
        estimator: str | None = None,
        *,
        population: Any = "all",
        where: Mapping[Hashable, Any] | None = None,
        learner: Any = None,
        prob: float = 0.95,
    ) -> pd.DataFrame:
        """Tabulate the risk of every level of the outcome, had everyone received each arm.

        Parameters
        ----------
        estimator, where, learner
            As in `ate`.
        population : "all", or a target population
            As in `ate`. Only those who can receive every arm are counted.
        prob : float
            The level of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            A row for each arm and level, or for a measured outcome each arm: `mean`, `sd`, `lower`,
            `upper`, and which `interval` and `estimator` these are.
        """
        request = Request(estimator, population=population, where=where, learner=learner)
        table, notes = risk_table(self._coded, request, prob)
        warn(news(notes, input_notes(self._spec)))
        return table

    def curves(
        self,
        times: Any = None,
        *,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        population: Any = "all",
        where: Mapping[Hashable, Any] | None = None,
        learner: Any = None,
        prob: float = 0.95,
    ) -> pd.DataFrame:
        """Tabulate two arms' risks over time, after ``fit(time=...)``; ``plot.curves`` draws them.

        At the horizon they are the risks of `ate`. Learners are not trained again for other times.

        Parameters
        ----------
        times : number or list of numbers, optional
            By default all that are drawn: up to about 100, to a little beyond the horizon.
        treated, control, event, population, where, learner
            As in `ate`.
        prob : float
            The level of the equal-tailed intervals, each of which is for its own time.

        Returns
        -------
        DataFrame
            A row for each arm and time: the adjusted risk's `mean`, `lower` and `upper`; the arm's
            own `crude` Kaplan–Meier or Aalen–Johansen risk; and its rows still `at_risk`.
        """
        request = Request(None, treated, control, event, "difference", population, where, learner)
        curves = curves_for(ask(self._coded, request), times, prob)
        warn(note for note in curves.notes if note.leads)
        return curves.table(only_ticks=times is not None)

    def plan_effect(
        self,
        plan: Mapping[Hashable, Any],
        other: Mapping[Hashable, Any],
        *,
        outcome: Hashable | None = None,
        event: Any = None,
        scale: str = "difference",
        where: Mapping[Hashable, Any] | None = None,
        estimator: str | None = None,
    ) -> Effect:
        """Return the effect of following one treatment plan rather than another.

        This is the g-formula: variables that a plan does not set follow the tree. It needs every
        common cause of a set variable and the outcome to come before that variable in the order.
        Where a plan takes a step that no row took, it warns.

        Parameters
        ----------
        plan, other : mapping
            For each variable to set, a level, or a function from a dict of the earlier
            variables' levels to a level: ``{"first": 1, "second": lambda past: past["ill"]}``.
            An empty plan lets everything take its course.
        outcome : name, optional
            By default that of `fit`, or else the last variable.
        event, scale
            As in `ate`.
        where : mapping, optional
            Keep only those with these levels of variables before the first that is set.
        estimator : {"doubly_robust", "posterior", "plugin"}, optional
            The first corrects the tree by the rows that followed each plan. It is the default
            under the rule prior, after `confounders=`, and with weights, clusters or strata;
            otherwise "posterior" is.

        Returns
        -------
        Effect
            Its `risk_treated` is the risk under `plan`, and `risk_control` that under `other`.
        """
        request = Request(estimator, event=event, scale=scale, where=where)
        query = ask_plans(self._coded, plan, other, outcome, request)
        warn(note for note in query.cautions() if note.kind != "left_out")
        return Effect(query)

    def balance(
        self,
        *,
        treated: Any = None,
        control: Any = None,
        population: str = "all",
        learner: Any = None,
    ) -> pd.DataFrame:
        """Tabulate how far the arms differ in each confounder, before and after weighting.

        The weights are those of the doubly robust estimate. Differences are in units of the
        arms' pooled, unweighted standard deviation; under 0.1 is commonly taken as balanced.

        Parameters
        ----------
        treated, control, learner
            As in `ate`.
        population : {"all", "treated", "control", "overlap"}
            Whom both arms are weighted to resemble.

        Returns
        -------
        DataFrame
            `mean_treated` and `mean_control` before weighting, and the standardised differences
            `before` and `after`. A continuous or binary confounder has one row, and any other a
            row for each level. ``attrs["rows"]`` and ``attrs["effective_rows"]`` hold each
            arm's rows, and how many equally weighted ones they are worth.
        """
        request = Request(treated=treated, control=control, population=population, learner=learner)
        return balance_table(weighting_query(self._coded, request))

    def propensities(
        self, *, treated: Any = None, control: Any = None, learner: Any = None, by_row: bool = False
    ) -> pd.DataFrame:
        """Tabulate the propensities that the doubly robust estimate uses, by arm.

        Parameters
        ----------
        treated, control, learner
            As in `ate`.
        by_row : bool
            Give a row for each of the table's, with its index, for ``data.join(...)``.

        Returns
        -------
        DataFrame
            A row for each distinct `propensity`, the chance of the treated arm given one of the
            two, with the `rows_treated` and `rows_control` that have it. With `by_row`, each
            row's `propensity` and its `weight` in the average effect; NaN if it was not compared.
        """
        request = Request(treated=treated, control=control, learner=learner)
        query = weighting_query(self._coded, request)
        return propensities_by_row(query) if by_row else propensity_table(query)


def curves_of(post: EffectMethods, **asked: Any) -> Curves:
    """Return all that ``plot.curves`` would draw, for a page that draws it itself."""
    return curves_for(ask(post._coded, Request(**asked)))  # noqa: SLF001


def _warn_of_tree(query: EffectQuery) -> None:
    if not query.is_robust and not query.spec.prior_only:
        warn([THIN] * query.thin + unfit_tree(query.sample))
