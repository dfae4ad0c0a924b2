"""An analysis that is checked and counted, but not yet sampled."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from ..adjustment.user_learner import check_learner
from ..base.checks import Seed, plural, resolve_seed
from ..base.notes import Note
from ..data.columns import plain_name
from ..data.confounders import check_categorical, question_order
from ..data.missing import NaValues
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
    choices = dict(locals())
    return prepare_frame(*as_frame(choices.pop("data"), na_values), **choices)


def prepare_frame(
    frame: pd.DataFrame,
    notices: Sequence[Note],
    order: Sequence[Hashable] | None = None,
    *,
    confounders: Sequence[Hashable] | None = None,
    prior: Prior | RulePrior | None = None,
    **choices: Any,
) -> Analysis:
    """Do `prepare`'s work on a table already read, keeping the notices from reading it."""
    covariates = () if prior is None else tuple(check_prior(prior).covariates)
    counting = TableOptions(covariates, **_fields_of(TableOptions, choices))
    modelling = ModelOptions(**_fields_of(ModelOptions, choices))
    if modelling.learner is not None:
        check_learner(modelling.learner)
    columns = [plain_name(name) for name in frame.columns]
    if confounders is not None:
        if order is not None:
            raise StagewidgetsError(
                "Pass order= or confounders=, not both. With order=, every variable before the "
                "treatment is a confounder."
            )
        order = question_order(columns, confounders, modelling.treatment, modelling.outcome)
        for role, name in zip(("treatment", "outcome"), order[-2:], strict=True):
            check_categorical(frame.iloc[:, columns.index(name)], name, role, counting.na_values)
        modelling = replace(modelling, question_first=True)
        if counting.continuous is None:
            counting = replace(counting, continuous="auto")
    elif order is None:
        order = [name for name in columns if name not in (*covariates, counting.counts)]
    table = tabulate(frame, order, counting)
    table = replace(table, notices=(*notices, *table.notices))
    return Analysis(Specification.build(table, prior, modelling))


def _fields_of(options: type, choices: Mapping[str, Any]) -> dict[str, Any]:
    return {item.name: choices[item.name] for item in fields(options) if item.name in choices}
