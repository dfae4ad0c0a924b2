"""A run that can be watched, stopped and continued."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..base.checks import check_count, check_number
from ..base.notes import Note, as_warnings, ranked
from ..errors import StagewidgetsError
from ..inference.coded_posterior import CodedPosterior, model_with
from ..inference.diagnostics import structure_traces
from ..inference.effects.asking import has_tree_effect
from ..inference.effects.rows.held_out import cross_fit_ahead
from ..inference.effects.tree.estimators import plugin_ate
from ..inference.priors.drivers import Driver, markov_depths, stagings_of
from ..inference.priors.staging import Staging
from ..inference.priors.suitability import duration_words, expected_seconds, prior_notes
from ..model.specification import Specification
from ..results.facts import input_notes, specification
from ..results.tree import StagedTree, staged_tree
from .finishing import run_to_end
from .posterior import Posterior
from .posterior.stages import coded_posterior


class Run:
    """Sampling in chunks, from `Analysis.start`. How it is chunked never changes the draws.

    Use it from one thread at a time.

    Examples
    --------
    >>> run = sw.prepare(data, order).start(method="mcmc", rng=1)  # doctest: +SKIP
    >>> for iteration in run.steps():  # doctest: +SKIP
    ...     print(iteration, "of", run.total)
    >>> post = run.posterior()  # doctest: +SKIP
    """

    def __init__(self, spec: Specification, sampler: Driver) -> None:
        self._spec, self._sampler = spec, sampler
        self._traces: dict[str, np.ndarray] = {}
        self._traced = 0

    @classmethod
    def resume(cls, posterior: Posterior) -> "Run":
        """Take up the run behind a posterior where it ended; `extend` it to go on."""
        return cls(specification(posterior), coded_posterior(posterior).sampler(0))

    @property
    def iteration(self) -> int:
        """The iterations made by each chain."""
        return self._sampler.iteration

    @property
    def total(self) -> int:
        """The iterations planned, warm-up included."""
        return self._sampler.total

    @property
    def tune(self) -> int:
        """The iterations of warm-up; 0 if all draws are exact."""
        return self._sampler.settings.tune

    @property
    def kept(self) -> int:
        """The draws kept so far in each chain."""
        return self._sampler.kept

    @property
    def exact(self) -> bool:
        """Whether every draw is exact and independent."""
        return not markov_depths(self._spec, self._sampler.settings)

    @property
    def notes(self) -> list[Note]:
        """What to know before running: the analysis's notes, and the time a long run takes."""
        found = input_notes(self._spec)
        for note in prior_notes(self._spec):
            time = duration_words(expected_seconds(self._spec, self._sampler.settings))
            advice = f"{note.advice} Expect this run to take about {time}."
            found[found.index(note)] = replace(note, advice=advice)
        return ranked(found)

    @property
    def warnings(self) -> list[str]:
        """The `notes` with their advice, as text, and without the housekeeping."""
        return as_warnings(self.notes)

    def steps(
        self, *, seconds: float = 0.1, iterations: int | None = None, threads: int | None = None
    ) -> Generator[int, None, None]:
        """Advance chunk by chunk. Leave the loop to stop, and call again to go on.

        Parameters
        ----------
        seconds : float
            About how long a chunk should take.
        iterations : int, optional
            A fixed length of chunk instead.
        threads : int, optional
            By default, one for each core.

        Yields
        ------
        int
            The iteration reached.
        """
        return self._sampler.steps(
            check_number("seconds", seconds, above=0),
            None if iterations is None else check_count("iterations", iterations),
            None if threads is None else check_count("threads", threads),
        )

    def finish(self, *, progress: bool | None = None, threads: int | None = None) -> Posterior:
        """Run to the end, or to an interrupt, and return the posterior."""
        run_to_end(self._sampler, progress, threads)
        coded = self._coded()
        cross_fit_ahead(coded, progress, threads)
        return Posterior(coded)

    def extend(self, draws: int) -> None:
        """Plan `draws` more in each chain than are kept now."""
        self._sampler.plan(self.kept + check_count("draws", draws))

    def posterior(self) -> Posterior:
        """Return the posterior of the draws so far."""
        return Posterior(self._coded())

    def _coded(self) -> CodedPosterior:
        if not self.kept:
            raise StagewidgetsError("No draws are kept yet. Let the run pass its warm-up.")
        return CodedPosterior(self._spec, self._sampler.snapshot(), self._sampler.exact)

    def current(self, chain: int = 0) -> StagedTree:
        """Return a chain's latest recorded draw as a tree."""
        if not self._sampler.records:
            raise StagewidgetsError("Nothing is recorded yet. Advance the run with steps().")
        stages = {depth: of.drawn(chain, -1) for depth, of in self._recorded().items()}
        return staged_tree(model_with(self._spec, stages))

    def traces(self) -> dict[str, pd.DataFrame]:
        """Return what was recorded so far: for each quantity, iterations by chains.

        The ATE here is the plug-in one, which depends on the partition alone.
        """
        sampler = self._sampler
        if sampler.records > self._traced:
            new = {depth: of.since(self._traced) for depth, of in self._recorded().items()}
            for name, trace in self._trace(new).items():
                earlier = self._traces.get(name, trace[:, :0])
                self._traces[name] = np.concatenate([earlier, trace], axis=1)
            self._traced = sampler.records
        position = np.arange(self._traced) + 1 - sampler.tune_records
        index = pd.Index(self.tune + position * sampler.settings.thin, name="iteration")
        return {name: pd.DataFrame(trace.T, index) for name, trace in self._traces.items()}

    def _recorded(self) -> dict[int, Staging]:
        variables = {depth: self._sampler.recorded(depth) for depth in self._spec.learned}
        return stagings_of(self._spec, variables, self._sampler.exact)

    def _trace(self, stagings: dict[int, Staging]) -> dict[str, np.ndarray]:
        spec = self._spec
        traces = structure_traces(spec.tree, stagings)
        if has_tree_effect(spec):
            traces["ate"] = plugin_ate(spec, stagings)
        return traces

    def __repr__(self) -> str:
        return f"<Run: iteration {self.iteration:,} of {self.total:,}>"
