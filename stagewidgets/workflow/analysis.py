"""An analysis that is checked and counted, but not yet sampled."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..base.checks import Seed, plural, resolve_seed
from ..data.reading import Source, as_frame
from ..data.table import tabulate
from ..errors import StagewidgetsError
from ..inference.coded_posterior import model_with
from ..inference.prior_summary import summarise_prior
from ..inference.problems import problems_of, starts_of
from ..model.prior import Prior
from ..model.specification import Specification
from ..results import html
from ..results.facts import AnalysisFacts
from ..results.prior import PriorSummary
from ..results.tree import StagedTree
from ..sampler.driver import Sampler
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
        return cls(posterior._spec)

    def event_tree(self) -> StagedTree:
        """Return the tree before any staging: a stage for each context, with its own counts."""
        return StagedTree._of(model_with(self._spec, {}))

    def with_contrast(
        self, treated: Any = None, control: Any = None, event: Any = None
    ) -> "Analysis":
        """Return the same analysis with these labels as its contrast."""
        question = self._spec.question.refine(self._spec.tree, treated, control, event)
        return Analysis(replace(self._spec, question=question))

    def with_prior(self, prior: Prior) -> "Analysis":
        """Return the same rows under another prior, whose covariates are among this one's."""
        return Analysis(self._spec.with_prior(_check_prior(prior)))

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
        problems, starts = problems_of(self._spec, method), starts_of(self._spec, init)
        return Run(self._spec, Sampler(problems, settings, starts=starts, keep_tune=keep_tune))

    def __repr__(self) -> str:
        return f"<Analysis: {' → '.join(map(str, self.order))}; {plural(self.rows, 'row')}>"

    def _repr_html_(self) -> str:
        title = f"Analysis of {plural(self.rows, 'row')}"
        return html.display(title, self.overview(), warnings=self.warnings)


def _check_prior(prior: Any) -> Prior:
    if not isinstance(prior, Prior):
        raise StagewidgetsError(f"prior must be a Prior, as in Prior(kappa=1); got {prior!r}.")
    return prior


def prepare(
    data: Source,
    order: Sequence[Hashable] | None = None,
    *,
    treatment: Hashable | None = None,
    outcome: Hashable | None = None,
    prior: Prior | None = None,
    learn: Any = None,
    treated: Any = None,
    control: Any = None,
    event: Any = None,
    counts: Hashable | None = None,
    missing: str = "drop",
    na_values: Sequence[str] | None = None,
    contexts: str = "all",
    prior_only: bool = False,
) -> Analysis:
    """Check and count the data without sampling: the first half of `fit`, with its arguments.

    Returns
    -------
    Analysis
        What `fit` would warn of is in its `warnings`.
    """
    frame, notices = as_frame(data, na_values)
    return prepare_frame(
        frame, notices, order, prior=prior, counts=counts, missing=missing, na_values=na_values,
        treatment=treatment, outcome=outcome, treated=treated, control=control, event=event,
        learn=learn, contexts=contexts, prior_only=bool(prior_only),
    )  # fmt: skip


def prepare_frame(
    frame: pd.DataFrame,
    notices: Sequence[str],
    order: Sequence[Hashable] | None,
    *,
    prior: Prior | None = None,
    counts: Hashable | None = None,
    missing: str = "drop",
    na_values: Sequence[str] | None = None,
    **choices: Any,
) -> Analysis:
    """Do `prepare`'s work on a table already read, keeping the notices from reading it."""
    prior = Prior() if prior is None else _check_prior(prior)
    covariates = list(prior.covariates)
    if order is None:
        order = [name for name in frame.columns if name not in (*covariates, counts)]
    table = tabulate(
        frame, order, covariates=covariates, counts=counts, missing=missing, na_values=na_values
    )
    table = replace(table, notices=(*notices, *table.notices))
    return Analysis(Specification.build(table, prior, **choices))
