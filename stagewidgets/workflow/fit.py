"""From a table to a posterior, in one call."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..errors import warn

if TYPE_CHECKING:
    from ..base.checks import Seed
    from ..data.reading import Source
    from ..model.prior import Prior
    from .posterior import Posterior


def fit(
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

    Parameters
    ----------
    data : DataFrame or path
        The table. It is never modified.
    order : list of column names, optional
        The categorical variables, causes first. By default every column that is not a
        continuous covariate or the counts, from left to right.
    treatment, outcome : column name, optional
        Give both for effects. Everything before the treatment is adjusted for.
    prior : Prior, optional
        By default ``Prior(kappa=1, xi=0.25, a=1)``.
    learn : list of column names, optional
        The variables to stage. By default the treatment, the outcome and all between them,
        or without a treatment, all. The others keep a stage for each context.
    treated, control, event : label, optional
        The contrast. 0/1, booleans and yes/no words need none; other labels are never guessed.
    counts : column name, optional
        Frequencies, for an aggregated table.
    missing : {"drop", "category", "error"}
        Drop incomplete rows with a warning, make missing a level, or refuse.
    na_values : list of str, optional
        The texts that mean missing, besides a blank. By default ``NA`` and its kin.
    contexts : {"all", "observed"}
        "observed" keeps only the profiles that occur, with all their arms. It suits many
        confounders, and it changes the prior.
    prior_only : bool
        Leave the likelihood out, and so sample the prior.
    method : {"auto", "exact", "mcmc"}
        "auto" draws exactly for a variable with up to 16 contexts.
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
        Of dropped rows, profiles with an empty arm, and chains that have not converged.
    """
    from .analysis import prepare  # here, so that importing the package stays quick

    analysis = prepare(
        data, order, treatment=treatment, outcome=outcome, prior=prior, learn=learn,
        treated=treated, control=control, event=event, counts=counts, missing=missing,
        na_values=na_values, contexts=contexts, prior_only=prior_only,
    )  # fmt: skip
    run = analysis.start(
        method=method, draws=draws, tune=tune, thin=thin, chains=chains, moves=moves, init=init,
        rng=rng,
    )  # fmt: skip
    # What is wrong with the data is said before a long run, not after it.
    warn(said := analysis.warnings)
    posterior = run.finish(progress=progress, threads=threads)
    warn(message for message in posterior.warnings if message not in said)
    return posterior
