"""What a posterior says about its run."""

from collections.abc import Hashable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ...inference import diagnostics
from ...inference.coded_posterior import CodedPosterior
from ...inference.effects.asking import traces_of
from ...results.arviz_export import to_arviz
from ...results.facts import AnalysisFacts


class SamplingMethods(AnalysisFacts):
    """The methods of `Posterior` that describe the run."""

    _coded: CodedPosterior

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
