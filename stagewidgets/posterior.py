"""The result of `fit`."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from . import partitions, storage
from ._checks import check_count, check_number, plural
from ._progress import run_to_end
from .data.columns import find_names
from .errors import StagewidgetsError, warn
from .inference import diagnostics, positivity
from .inference.fitted import Fitted, model_with, open_question
from .inference.independence import Independences
from .inference.populations import select_contexts
from .results import html
from .results.arviz_export import to_arviz
from .results.ball import StageBall
from .results.conditional import ConditionalEffects
from .results.described import Described
from .results.effect import Effect
from .results.figures import Figures
from .results.tree import StagedTree


class Posterior(Described):
    """Draws of each learned variable's stages, and all that follows from them.

    Get one from `fit` or `load`. Where a method's `variable` is optional, it is the outcome,
    or without one the last learned variable.
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self._design = fitted, fitted.design

    @property
    def seed(self) -> int:
        """The seed that reproduces these draws when given as `rng`."""
        return self._fitted.samples.settings.seed

    @property
    def settings(self) -> dict[str, Any]:
        """The sampler's settings, as used: exact draws need no `tune` or `thin`."""
        return asdict(self._fitted.samples.settings)

    @property
    def methods(self) -> dict[Hashable, str]:
        """For each learned variable, "exact" or "mcmc"."""
        return {
            self.order[depth]: "exact" if draws.exact else "mcmc"
            for depth, draws in self._fitted.samples.variables.items()
        }

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the results: data, positivity and convergence."""
        found = super().warnings
        if not self._fitted.is_exact:
            settings, variables = self._fitted.samples.settings, self._fitted.samples.variables
            exact = {depth: draws for depth, draws in variables.items() if draws.exact}
            independent = diagnostics.structure_traces(self._design.tree, exact)
            table = self.diagnostics().drop(list(independent))
            found += diagnostics.convergence_warnings(table, settings.chains, settings.draws)
        return found

    @property
    def plot(self) -> Figures:
        """The figures: `coclustering`, `trace`, `overlap` and `covariates`."""
        return Figures(self._fitted)

    def partitions(self, variable: Hashable | None = None) -> np.ndarray:
        """Return the read-only (chain, draw, context) stages, numbered by first appearance."""
        return self._fitted.samples.variables[self._design.learned_depth(variable)].labels

    def coclustering(
        self, variable: Hashable | None = None, *, given: Mapping[Hashable, Any] | None = None
    ) -> pd.DataFrame:
        """Return the probability that each pair of contexts shares a stage.

        Parameters
        ----------
        variable : name, optional
            A learned variable.
        given : mapping, optional
            Keep only the contexts with these levels.

        Returns
        -------
        DataFrame
            Square, and indexed by the contexts' levels. With exact draws it has no Monte
            Carlo error.
        """
        depth, tree = self._design.learned_depth(variable), self._design.tree
        contexts = select_contexts(tree, depth, given, "given")[0]
        together = self._fitted.coclustering(depth, contexts if given else None)
        index = tree.context_index(depth)[contexts]
        return pd.DataFrame(together, index=index, columns=index, copy=False)

    def companions(self, variable: Hashable, context: Mapping[Any, Any]) -> pd.Series:
        """Return one context's row of `coclustering`, without building the matrix."""
        depth, tree = self._design.learned_depth(variable), self._design.tree
        row = self._fitted.companions(depth, tree.find_context(depth, context))
        return pd.Series(row, index=tree.context_index(depth), name="probability")

    def traces(self) -> dict[str, np.ndarray]:
        """Return (chain, draw) arrays of each log posterior and stage count, and of the ATE."""
        return self._fitted.traces()

    def diagnostics(self) -> pd.DataFrame:
        """Tabulate `r_hat`, `ess_bulk`, `ess_tail` and `mcse_mean` for each of `traces`.

        R-hat is NaN for one chain. R-hat and ESS are NaN for a constant trace.
        """
        return self._fitted.remember("table", lambda: diagnostics.diagnose(self.traces())).copy()

    def acceptance(self) -> pd.DataFrame:
        """Tabulate how often each MCMC move changed the partition; empty for exact draws."""
        return diagnostics.acceptance(self._design.tree, self._fitted.samples.variables)

    def ate(
        self,
        estimator: str = "posterior",
        *,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        scale: str = "difference",
        population: Any = "all",
        where: Mapping[Hashable, Any] | None = None,
    ) -> Effect:
        """Return the average treatment effect.

        Parameters
        ----------
        estimator : {"posterior", "plugin", "doubly_robust"}
            "posterior" draws the stage probabilities and the profiles' shares. "plugin" fixes
            them, as the paper does, so its intervals are too narrow. "doubly_robust" undoes
            the pull toward zero that comes from merging the arms, at some cost in noise.
        treated, control, event : label, optional
            The contrast; by default that of `fit`.
        scale : {"difference", "risk_ratio", "odds_ratio"}
            How the two average risks are compared.
        population : {"all", "treated", "control"}, DataFrame, Series, mapping or array
            Whom to average over: the sample, one arm of it, or a target population, given as
            its rows, as weights by profile, or as weights in context order.
        where : mapping, optional
            Keep only the profiles with these levels, as in ``{"age": ["mid", "old"]}``.

        Returns
        -------
        Effect
        """
        labels = (treated, control, event)
        query = self._fitted.query(estimator, labels, scale, population, where=where)
        if estimator == "doubly_robust" and not query.has_rows:
            raise StagewidgetsError(
                "The doubly robust estimate needs rows, and here there are none to use. "
                "Pass estimator='posterior'."
            )
        effect = Effect(query)
        if not isinstance(population, str) or treated is not None or control is not None:
            known = positivity.positivity_warnings(self._design)
            warn(message for message in effect.warnings if message not in known)
        return effect

    def cate(
        self,
        estimator: str = "posterior",
        *,
        by: Any = None,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        scale: str = "difference",
        population: Any = "all",
        where: Mapping[Hashable, Any] | None = None,
    ) -> ConditionalEffects:
        """Return the effect in each profile of the variables before the treatment.

        Parameters
        ----------
        estimator : {"posterior", "plugin"}
            As in `ate`.
        by : name or list of names, optional
            Group by these variables only, averaging over the others as `population` has them.
        treated, control, event, scale, population, where
            As in `ate`.

        Returns
        -------
        ConditionalEffects
        """
        if estimator == "doubly_robust":
            raise StagewidgetsError(
                "estimator='doubly_robust' is for the ATE only. Use 'posterior' or 'plugin' here, "
                "or ate('doubly_robust', where=...) for one large subgroup."
            )
        labels = (treated, control, event)
        return ConditionalEffects(
            self._fitted.query(estimator, labels, scale, population, by, where)
        )

    def point_estimate(
        self, loss: str = "vi", *, threshold: float = 0.5, max_stages: int | None = None
    ) -> StagedTree:
        """Return the staged tree with the least posterior expected loss.

        For a variable drawn exactly this is the exact optimum, whatever the seed. Otherwise,
        and under `max_stages`, SALSO searches the draws.

        Parameters
        ----------
        loss : {"vi", "binder", "threshold"}
            Variation of information or Binder's loss; or the older rule, which joins contexts
            whose probability of being apart is under `threshold`.
        threshold : float
            For ``loss="threshold"``.
        max_stages : int, optional
            The most stages that a variable may have, under "vi" or "binder".

        Returns
        -------
        StagedTree
            With posterior mean probabilities. Variables that were not learned keep a stage
            for each context.
        """
        stages = self._estimates(loss, threshold, max_stages)
        notes = [
            f"The stages of {self.order[depth]} are uncertain, so this estimate keeps more "
            "contexts apart than any draw does. See the co-clustering, or set max_stages=."
            for depth, labels in stages.items()
            if labels.max() > self._fitted.samples.variables[depth].labels.max()
        ]
        return StagedTree._of(model_with(self._design, stages), notes)

    def _estimates(self, loss: str, *options: Any) -> dict[int, np.ndarray]:
        return {d: self._fitted.estimate(d, loss, *options) for d in self._design.learned}

    def stage_table(
        self, variable: Hashable | None = None, *, loss: str = "vi", prob: float = 0.95
    ) -> pd.DataFrame:
        """Describe a variable's estimated stages; see `StagedTree.stage_table`."""
        name = self.order[self._design.learned_depth(variable)]
        return self.point_estimate(loss).stage_table(name, prob)

    def credible_ball(
        self, variable: Hashable | None = None, prob: float = 0.95, loss: str = "vi"
    ) -> StageBall:
        """Return the partitions nearest to the point estimate that hold `prob` of the draws.

        Parameters
        ----------
        variable : name, optional
            A learned variable.
        prob : float
            The level.
        loss : {"vi", "binder"}
            The distance, and the loss of the estimate at the centre.

        Returns
        -------
        StageBall
        """
        depth = self._design.learned_depth(variable)
        centre = self._fitted.estimate(depth, loss).copy()
        ball = partitions.credible_ball(self._fitted.flat(depth), centre, prob, loss)
        return StageBall(
            **vars(ball),
            _design=self._design,
            _depth=depth,
            _estimates=lambda: self._estimates(loss),
        )

    def independences(
        self,
        variable: Hashable | None = None,
        *,
        min_prob: float = 0.5,
        prob: float = 0.95,
        loss: str = "vi",
        limit: int = 100,
    ) -> pd.DataFrame:
        """List what a variable is probably independent of.

        Parameters
        ----------
        variable : name, optional
            A learned variable.
        min_prob : float
            List the most general statements that are at least this probable, and not their
            consequences, unless one is more probable by over 0.3. Plain independence of each
            single predecessor is listed however improbable, unless another statement implies it.
        prob, loss
            The credible ball that the column `ball` refers to.
        limit : int
            The most statements to list, besides those plain ones.

        Returns
        -------
        DataFrame
            `statement`, its `kind`, its `probability`, whether it holds in "all", "some" or
            "none" of the `ball`, and whether it `lacks_data` in a context that it covers.
        """
        if check_number("min_prob", min_prob, at_least=0) > 1:
            raise StagewidgetsError(f"min_prob must be from 0 to 1; got {min_prob!r}.")
        judge = self._judge(variable)
        patterns = judge.most_general(min_prob, check_count("limit", limit))
        return judge.table(patterns, self.credible_ball(variable, prob, loss).inside)

    def independence_probability(
        self, variable: Hashable, of: Any, given: Mapping[Hashable, Any] | None = None
    ) -> float:
        """Return the probability of one independence statement.

        Parameters
        ----------
        variable : name
            A learned variable.
        of : name or list of names
            The predecessors that it would not depend on.
        given : mapping, optional
            Levels at which other predecessors are fixed. The rest are conditioned on at
            each of their levels.

        Returns
        -------
        float
        """
        judge, tree = self._judge(variable), self._design.tree
        varied = find_names(of, tree.names, "of", "the ordered variables")
        return judge.probability(judge.pattern(varied, tree.condition(given or {}, "given")))

    def _judge(self, variable: Hashable | None) -> Independences:
        depth = self._design.learned_depth(variable)
        return Independences(self._design, depth, self._fitted.flat(depth))

    def sample_more(
        self, draws: int = 1000, *, progress: bool | None = None, threads: int | None = None
    ) -> "Posterior":
        """Return a new posterior with `draws` more in each chain, as if the run had been longer."""
        sampler = self._fitted.sampler(check_count("draws", draws))
        run_to_end(sampler, progress, threads)
        longer = Posterior(Fitted(self._design, sampler.snapshot(), sampler.exact))
        known = super().warnings
        warn(message for message in longer.warnings if message not in known)
        return longer

    def save(self, path: str | os.PathLike[str] | BinaryIO) -> None:
        """Write everything to one file, for `load`. A failed write leaves an old file whole."""
        storage.save(self._fitted, path)

    def to_arviz(self) -> Any:
        """Return the draws as an ArviZ `DataTree`: effects, stage counts and partitions."""
        return to_arviz(self._fitted)

    def report(self, path: str | os.PathLike[str], *, title: str | None = None) -> Path:
        """Write the whole analysis as one offline HTML page, and return its path."""
        from .report import write_report

        return write_report(self, path, title)

    @property
    def _extent(self) -> str:
        settings = self._fitted.samples.settings
        learned = ", ".join(f"{name} ({method})" for name, method in self.methods.items())
        return (
            f"stages of {learned}; {plural(self.rows, 'row')}, "
            f"{plural(settings.chains, 'chain')} of {plural(settings.draws, 'draw')}"
        )

    def __repr__(self) -> str:
        return f"<Posterior: {self._extent}>"

    def _repr_html_(self) -> str:
        parts: list[Any] = []
        if (reason := open_question(self._design)) is None:
            ate = self.ate()
            parts += [ate.sentence(), ate.summary().rename_axis(None)]
        elif self.treatment is not None:
            parts.append(reason)
        parts.append(html.figure(self.point_estimate().to_svg()))
        return html.display(f"Posterior {self._extent}", *parts, warnings=self.warnings)


def load(path: str | os.PathLike[str] | BinaryIO) -> Posterior:
    """Open a file that `Posterior.save` wrote.

    Parameters
    ----------
    path : path or binary file
        It holds no code, so opening it runs none.

    Returns
    -------
    Posterior
        With the same draws and effects, and able to sample more.
    """
    return Posterior(storage.load(path))
