"""Everything that can be read from a posterior."""

from collections.abc import Hashable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..base.checks import plural
from ..base.notes import Note, ranked
from ..inference import diagnostics
from ..inference.coded_posterior import CodedPosterior
from ..inference.effects.effect_query import posterior_notes, traces_of
from .arviz_export import to_arviz
from .effect_methods import EffectMethods
from .figures import Figures
from .posterior_display import posterior_html
from .robustness_methods import RobustnessMethods
from .stage_methods import StageMethods


class Findings(EffectMethods, RobustnessMethods, StageMethods):
    """A `Posterior` without the means to sample, save or report: what a report reads."""

    def __init__(self, coded: CodedPosterior) -> None:
        self._coded, self._spec = coded, coded.spec

    @property
    def seed(self) -> int:
        """The seed that reproduces these draws when given as `rng`."""
        return self._coded.samples.settings.seed

    @property
    def settings(self) -> dict[str, Any]:
        """The sampler's settings, as used: exact draws need no `tune` or `thin`."""
        return asdict(self._coded.samples.settings)

    @property
    def methods(self) -> dict[Hashable, str]:
        """For each learned variable, "exact" or "mcmc"."""
        return {
            self.order[depth]: "exact" if draws.exact else "mcmc"
            for depth, draws in self._coded.stagings.items()
        }

    @property
    def notes(self) -> list[Note]:
        """What to know before trusting the results: on data, positivity and convergence."""
        found = super().notes + posterior_notes(self._coded)
        found += [note for staging in self._coded.stagings.values() for note in staging.notes()]
        if not self._coded.is_exact:
            settings, variables = self._coded.samples.settings, self._coded.stagings
            exact = {depth: draws for depth, draws in variables.items() if draws.exact}
            independent = diagnostics.structure_traces(self._spec.tree, exact)
            table = self.diagnostics().drop(list(independent))
            found += diagnostics.convergence_notes(table, settings.chains, settings.draws)
        return ranked(found)

    @property
    def plot(self) -> Figures:
        """The figures: see `Figures`."""
        return Figures(self._coded)

    def traces(self) -> dict[str, np.ndarray]:
        """Return (chain, draw) arrays of each log posterior and stage count, and of the ATE."""
        return traces_of(self._coded)

    def diagnostics(self) -> pd.DataFrame:
        """Tabulate `r_hat`, `ess_bulk`, `ess_tail` and `mcse_mean` for each of `traces`.

        R-hat is NaN for one chain. R-hat and ESS are NaN for a constant trace.
        """
        return self._coded.remember("table", lambda: diagnostics.diagnose(self.traces())).copy()

    def acceptance(self) -> pd.DataFrame:
        """Tabulate how often each MCMC move changed the partition; empty for exact draws."""
        variables, stagings = self._coded.samples.variables, self._coded.stagings
        markov = {depth: variables[depth] for depth in variables if not stagings[depth].exact}
        return diagnostics.acceptance(self._spec.tree, markov)

    def to_arviz(self) -> Any:
        """Return the draws as an ArviZ `DataTree`: effects, stage counts and partitions."""
        return to_arviz(self._coded)

    @property
    def _extent(self) -> str:
        settings = self._coded.samples.settings
        learned = ", ".join(f"{name} ({method})" for name, method in self.methods.items())
        return (
            f"stages of {learned}; {plural(self.rows, 'row')}, "
            f"{plural(settings.chains, 'chain')} of {plural(settings.draws, 'draw')}"
        )

    def __repr__(self) -> str:
        return f"<Posterior: {self._extent}>"

    def _repr_html_(self) -> str:
        return posterior_html(self, self._coded, f"Posterior {self._extent}")
