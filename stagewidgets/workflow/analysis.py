"""An analysis that is checked and counted, but not yet sampled."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from ..adjustment.learners.user import check_learner
from ..base.checks import Seed, plural, resolve_seed
from ..base.notes import Note
from ..data.cautions.question import oversight_notices
from ..data.columns import plain_name
from ..data.confounders import check_categorical, question_order
from ..data.na_values import NaValues
from ..data.options import Continuous, TableOptions
from ..data.reading import Source, as_frame
from ..data.table import tabulate
from ..errors import StagewidgetsError
from ..inference.coded_posterior import model_with
from ..inference.priors.drivers import start_driver
from ..inference.priors.summary import summarise_prior
from ..model.prior import Prior
from ..model.rule_prior import RulePrior, check_prior
from ..model.specification import ModelOptions, Specification, recommended_prior
from ..results import html
from ..results.facts import AnalysisFacts, specification
from ..results.prior import PriorSummary
from ..results.tree import StagedTree, staged_tree
from ..sampler.settings import Settings
from .posterior import Posterior
from .run import Run


class Analysis(AnalysisFacts):
    """Data, order, contrast and prior, from `prepare`: to inspect, and then to `start`."""

    def __init__(self, spec: Specification) -> None:
        self._spec = spec

    @classmethod
    def of(cls, posterior: Posterior) -> "Analysis":
        """Return the analysis behind a posterior, so that a saved one can be fitted anew."""
        return cls(specification(posterior))

    @property
    def recommended_prior(self) -> Prior | RulePrior:
        """The paper's prior while no learned variable has over 16 contexts; else the rule prior."""
        return recommended_prior(self._spec.table, self._spec.learned[-1])

    def event_tree(self) -> StagedTree:
        """Return the tree before any staging: a stage for each context, with its own counts."""
        return staged_tree(model_with(self._spec, {}))

    def with_contrast(
        self, treated: Any = None, control: Any = None, event: Any = None
    ) -> "Analysis":
        """Return the same analysis with these labels as its contrast."""
        question = self._spec.question.refine(self._spec.tree, treated, control, event)
        return Analysis(replace(self._spec, question=question))

    def with_prior(self, prior: Prior | RulePrior) -> "Analysis":
        """Return the same rows under another prior, whose covariates are among this one's."""
        return Analysis(self._spec.with_prior(check_prior(prior)))

    def require_contrast(self) -> None:
        """Raise the error that effects would, if the labels do not yet say what to compare."""
        self._spec.question.contrast(self._spec.tree)

    def prior_summary(self, variable: Hashable | None = None, *, rng: Seed = 0) -> PriorSummary:
        """Say what the prior, with its continuous covariates, implies for a variable's stages."""
        depth = self._spec.learned_depth(variable)
        return PriorSummary(**vars(summarise_prior(self._spec, depth, resolve_seed(rng))))

    def start(
        self,
        *,
        method: str = "auto",
        draws: int = 1000,
        tune: int = 1000,
        thin: int = 1,
        chains: int = 4,
        moves: Sequence[str] | Mapping[str, int] | None = None,
        init: str | Mapping[Any, Any] | None = None,
        rng: Seed = None,
        keep_tune: bool = False,
    ) -> Run:
        """Set up a run, without advancing it.

        Parameters
        ----------
        method, draws, tune, thin, chains, moves, init, rng
            As in `fit`.
        keep_tune : bool
            Record the warm-up too, for `Run.traces` and `Run.current`.

        Returns
        -------
        Run
        """
        settings = Settings(resolve_seed(rng), method, draws, tune, thin, chains, moves)  # type: ignore[arg-type]
        return Run(self._spec, start_driver(self._spec, settings, init, keep_tune))

    def __repr__(self) -> str:
        return f"<Analysis: {' → '.join(map(str, self.order))}; {plural(self.rows, 'row')}>"

    def _repr_html_(self) -> str:
        title = f"Analysis of {plural(self.rows, 'row')}"
        return html.display(title, self.overview(), warnings=self.warnings)


def prepare(
    data: Source,
    order: Sequence[Hashable] | None = None,
    *,
    treatment: Hashable | None = None,
    outcome: Hashable | None = None,
    confounders: Sequence[Hashable] | None = None,
    continuous: Continuous = None,
    learner: Any = None,
    prior: Prior | RulePrior | None = None,
    learn: Any = None,
    treated: Any = None,
    control: Any = None,
    event: Any = None,
    counts: Hashable | None = None,
    weights: Hashable | None = None,
    clusters: Hashable | None = None,
    strata: Hashable | None = None,
    time: Hashable | None = None,
    horizon: float | None = None,
    censored: Any = None,
    missing: str = "drop",
    na_values: NaValues = None,
    impossible: Sequence[Mapping[Any, Any]] | str | None = None,
    contexts: str | None = None,
    prior_only: bool = False,
) -> Analysis:
    """Check and count the data without sampling: the first half of `fit`, with its arguments.

    Returns
    -------
    Analysis
        What `fit` would warn of is in its `warnings`.
    """
    question_first = confounders is not None
    counting = TableOptions(
        covariates=() if prior is None else tuple(check_prior(prior).covariates),
        counts=counts,
        missing=missing,
        na_values=na_values,
        continuous="auto" if question_first and continuous is None else continuous,
        treatment=treatment,
        outcome=outcome,
        event=event,
        question_first=question_first,
        weights=weights,
        clusters=clusters,
        strata=strata,
        time=time,
        horizon=horizon,
        censored=censored,
    )
    modelling = ModelOptions(
        treatment=treatment,
        outcome=outcome,
        treated=treated,
        control=control,
        event=event,
        learn=learn,
        contexts=contexts,
        prior_only=prior_only,
        question_first=question_first,
        learner=None if learner is None else check_learner(learner),
        impossible=impossible,
    )
    frame, notices = (
        (data.frame, data.notices) if isinstance(data, _Read) else as_frame(data, na_values)
    )
    table = tabulate(frame, _variables(frame, order, confounders, counting), counting)
    oversights = oversight_notices(table, counting, order is not None or question_first)
    table = replace(table, notices=(*notices, *table.notices, *oversights))
    return Analysis(Specification.build(table, prior, modelling))


class _Read(NamedTuple):
    frame: pd.DataFrame
    notices: Sequence[Note]


def prepare_frame(
    frame: pd.DataFrame,
    notices: Sequence[Note],
    order: Sequence[Hashable] | None = None,
    **choices: Any,
) -> Analysis:
    """Do `prepare`'s work on a table already read, keeping the notices from reading it."""
    return prepare(_Read(frame, notices), order, **choices)


def _variables(
    frame: pd.DataFrame,
    order: Sequence[Hashable] | None,
    confounders: Sequence[Hashable] | None,
    options: TableOptions,
) -> Sequence[Hashable]:
    """Return the tree's variables, in order."""
    columns = [plain_name(name) for name in frame.columns]
    if confounders is None:
        others = (*options.covariates, options.counts, *options.design.values())
        roles = (options.treatment, options.outcome)
        return [n for n in columns if n not in others or n in roles] if order is None else order
    if order is not None:
        raise StagewidgetsError(
            "Pass order= or confounders=, not both. With order=, every variable before the "
            "treatment is a confounder."
        )
    order = question_order(columns, confounders, options.treatment, options.outcome)
    treatment = order[-2]
    check_categorical(
        frame.iloc[:, columns.index(treatment)], treatment, "treatment", options.na_values
    )
    return order
