"""From a table to a posterior, in one call."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..base.notes import news, warn

if TYPE_CHECKING:
    from ..base.checks import Seed
    from ..data.na_values import NaValues
    from ..data.options import Continuous
    from ..data.reading import Source
    from ..model.prior import Prior
    from ..model.rule_prior import RulePrior
    from .posterior import Posterior


def fit(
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
    method: str = "auto",
    draws: int = 1000,
    tune: int = 1000,
    thin: int = 1,
    chains: int = 4,
    moves: Sequence[str] | Mapping[str, int] | None = None,
    init: str | Mapping[Any, Any] | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    threads: int | None = None,
) -> Posterior:
    """Sample the posterior of a staged tree.

    Ask a question with `treatment`, `outcome` and `confounders`, or give the `order` of all
    variables for the paper's model.

    Parameters
    ----------
    data : DataFrame or path
        The table; Polars and Arrow frames serve too. It is never modified.
    order : list of column names, optional
        The categorical variables, causes first. By default every column that is not a
        continuous covariate and has no other role, from left to right.
    treatment, outcome : column name, optional
        Give both for effects. Everything before the treatment is adjusted for. With
        `confounders`, an outcome of numbers with over 10 values is a measurement, unless `event`
        is given: its effect is on the mean, and the tree has bands of it.
    confounders : list of column names, optional
        Instead of `order`: what to adjust for, of any number and type, in any order. Effects
        are then doubly robust. Identifiers are refused.
    continuous : "auto", list or mapping, optional
        The confounders to cut into bands for the tree, and to use whole for adjustment. "auto",
        the default with `confounders`, takes numbers or dates with over 10 values, in four bands.
        A list names them all. A mapping overrides "auto" for some columns, each with True, False,
        a number of bands or a list of cuts. Either may name the outcome too.
    learner : scikit-learn classifier or regressor, optional
        In place of the default mixture of learners, for the doubly robust estimate. A classifier
        predicts the treatment and an outcome with levels; a regressor, a measured outcome.
    prior : Prior or RulePrior, optional
        By default ``Prior(kappa=1, xi=0.25, a=1)``; but with `confounders`, ``RulePrior()``
        beyond 16 contexts, so that draws are always exact.
    learn : list of column names, optional
        The variables to stage. By default the treatment, the outcome and all between them,
        or without a treatment, all. The others keep a stage for each context.
    treated, control, event : label, optional
        The contrast. 0/1, booleans and yes/no words need none; other labels are never guessed.
        `event` may list several levels, and then means any of them.
    counts : column name, optional
        Frequencies, for an aggregated table.
    weights : column name, optional
        Sampling weights, as of a survey. They weigh effects, not the tree.
    clusters, strata : column name, optional
        The groups in which rows were drawn or treated together, and the strata that they were
        drawn within. A cluster's label is read within its stratum. Strata with a single cluster
        are merged.
    time : column name, optional
        How long each row was followed, until the outcome or until it was lost. The effect is then
        on the risk by `horizon`, and outcome levels other than the event compete with it.
    horizon : float, optional
        In the unit of `time`. By default a round time to which every arm has enough follow-up.
    censored : label or list of labels, optional
        The outcome's level that means no event yet. 0, "no" and "censored" need not be named.
    missing : {"drop", "model", "category", "error"}
        "drop" leaves out incomplete rows, with a warning. "model" uses every row with a treatment:
        it weights for missing outcomes and imputes confounders. "category" makes missing a level,
        which for a confounder is biased; missing outcomes are still weighted for. "error" refuses.
    na_values : list or mapping, optional
        The texts, codes or labels that mean missing, besides a blank: in all columns, or by
        column. By default ``NA`` and its kin.
    impossible : list of mappings, or "unobserved", optional
        Paths that cannot occur, as in ``[{"class": "crew", "age": "child"}]``; a level may be a
        list. They leave the tree, and effects leave out whoever cannot receive both arms.
        "unobserved" means every branch without rows, but for those of the outcome and of the
        last variable.
    contexts : {"all", "observed"}, optional
        "observed" keeps only the profiles that occur, with all their arms. That changes the
        paper's prior, but not the rule prior. By default "all"; but with `confounders` or the
        rule prior, "observed" beyond 4,096 contexts.
    prior_only : bool
        Leave the likelihood out, and so sample the prior.
    method : {"auto", "exact", "mcmc"}
        "auto" draws exactly for a variable with up to 16 contexts. The rule prior is always
        drawn exactly.
    draws, tune, thin, chains : int
        Each chain warms up for `tune` iterations, then keeps every `thin`-th until it has
        `draws`. Exact draws need no warm-up or thinning.
    moves : list or mapping, optional
        What an MCMC iteration does: any of "gibbs", "split_merge" (the paper's) and
        "sequential", or how many times each. By default a Gibbs sweep and some sequentially
        allocated split-merge moves.
    init : {"singletons", "one", "random"} or mapping, optional
        Where chains start, or for each variable that or a partition. By default the first
        starts at singletons, the second at one stage and the rest at random.
    rng : int or Generator, optional
        The seed. The one used is in `Posterior.seed`.
    progress : bool, optional
        Show a bar always or never; by default, on long runs. An interrupt returns the draws
        so far.
    threads : int, optional
        By default, one for each core. It does not change the draws.

    Returns
    -------
    Posterior

    Raises
    ------
    StagewidgetsError
        For input that cannot be used.

    Warns
    -----
    StagewidgetsWarning
        Of dropped rows, people without a comparison, a prior that does not suit the table, and
        chains that have not converged.
    """
    from .analysis import prepare  # here, so that importing the package stays quick

    analysis = prepare(
        data,
        order,
        treatment=treatment,
        outcome=outcome,
        confounders=confounders,
        continuous=continuous,
        learner=learner,
        prior=prior,
        learn=learn,
        treated=treated,
        control=control,
        event=event,
        counts=counts,
        weights=weights,
        clusters=clusters,
        strata=strata,
        time=time,
        horizon=horizon,
        censored=censored,
        missing=missing,
        na_values=na_values,
        impossible=impossible,
        contexts=contexts,
        prior_only=prior_only,
    )
    run = analysis.start(
        method=method,
        draws=draws,
        tune=tune,
        thin=thin,
        chains=chains,
        moves=moves,
        init=init,
        rng=rng,
    )
    # What is wrong with the data or the prior is said before a long run, not after it.
    warn(run.notes)
    posterior = run.finish(progress=progress, threads=threads)
    warn(news(posterior.notes, run.notes))
    return posterior
