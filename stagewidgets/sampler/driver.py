"""The resumable run: every chain of every variable, advanced together in chunks."""

import time
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ..base.checks import check_draw_memory, stream
from ..base.jit import available_threads
from .chain import Chain, Checkpoint, starting_point
from .exact import ExactPosterior
from .problem import PartitionProblem
from .settings import STARTS, Settings
from .state import kernel_arrays

_SAMPLING_STREAM = 0
_CHUNK_LABELS = 2**22


@dataclass(frozen=True, eq=False)
class Draws:
    """One variable's draws, with stages numbered by first appearance."""

    labels: np.ndarray  # (chain, draw, context)
    log_posterior: np.ndarray  # (chain, draw), up to a constant
    checkpoints: tuple[Checkpoint, ...] = ()  # none for exact draws

    @property
    def exact(self) -> bool:
        """Whether the draws are independent."""
        return not self.checkpoints


@dataclass(frozen=True, eq=False)
class Samples:
    """A run at one moment: its draws by variable, and how to go on."""

    settings: Settings  # `draws` is the number kept so far
    iteration: int
    variables: Mapping[int, Draws]


def label_type(contexts: int) -> np.dtype:
    """Return the smallest type for stage labels that users can still count with."""
    return np.dtype(np.int16 if contexts < 2**15 else np.int32)


class Sampler:
    """Chains for several independent problems. Draws depend on the settings alone.

    Each chain owns a random stream, so neither the size of the chunks nor the number of
    threads changes them. With `keep_tune`, warm-up draws are recorded too.
    """

    def __init__(
        self,
        problems: Mapping[int, PartitionProblem],
        settings: Settings,
        *,
        starts: Mapping[int, str | np.ndarray] | None = None,
        resume: Samples | None = None,
        keep_tune: bool = False,
        exact: dict[int, ExactPosterior] | None = None,
    ) -> None:
        self._problems = problems
        self.exact = {} if exact is None else exact
        self._markov = [key for key, t in problems.items() if not settings.is_exact(t.size)]
        self.settings = settings if self._markov else replace(settings, tune=0, thin=1)
        self.tune_records = self.settings.tune // self.settings.thin if keep_tune else 0
        self.iteration = resume.iteration if resume else 0
        self._labels: dict[int, np.ndarray] = {}
        self._log_posterior: dict[int, np.ndarray] = {}
        self._exact_draws = 0
        self._allocate(self.settings.draws)
        self._chains: dict[tuple[int, int], Chain] = {}
        for key in self._markov:
            size, arrays = problems[key].size, kernel_arrays(problems[key])
            constraints = problems[key].constraints
            for chain in range(settings.chains):
                if resume:
                    start = resume.variables[key].checkpoints[chain]
                else:
                    kind = (starts or {}).get(key, STARTS[min(chain, len(STARTS) - 1)])
                    start = starting_point(constraints, kind, self._stream(key, chain))
                self._chains[key, chain] = Chain(arrays, settings.repeats(size), start)
        self._reached = dict.fromkeys(self._chains, self.iteration)
        if resume:
            kept = slice(self.tune_records, self.records)
            for key, draws in resume.variables.items():
                self._labels[key][:, kept] = draws.labels
                self._log_posterior[key][:, kept] = draws.log_posterior

    @property
    def total(self) -> int:
        """The number of iterations planned."""
        # A run stopped between two kept draws is already past the last of them.
        return max(self.settings.tune + self.settings.draws * self.settings.thin, self.iteration)

    @property
    def records(self) -> int:
        """The number of draws recorded in each chain, warm-up included."""
        return self._records_at(self.iteration)

    @property
    def kept(self) -> int:
        """The number of draws after warm-up in each chain."""
        return max(self.records - self.tune_records, 0)

    def plan(self, draws: int) -> None:
        """Change how many draws each chain keeps in the end."""
        settings = replace(self.settings, draws=max(draws, self.kept))
        self._allocate(settings.draws)
        self.settings = settings

    def recorded(self, key: int) -> Draws:
        """Return all of a variable's records so far, warm-up included."""
        records = self.records
        return Draws(self._labels[key][:, :records], self._log_posterior[key][:, :records])

    def snapshot(self) -> Samples:
        """Return the draws so far. Going on does not change them."""
        kept = slice(self.tune_records, self.records)
        variables = {}
        for key in self._problems:
            labels, log_posterior = self._labels[key][:, kept], self._log_posterior[key][:, kept]
            labels.flags.writeable = log_posterior.flags.writeable = False
            chains = [chain for (of, _), chain in self._chains.items() if of == key]
            variables[key] = Draws(labels, log_posterior, tuple(c.checkpoint() for c in chains))
        return Samples(replace(self.settings, draws=self.kept), self.iteration, variables)

    def steps(
        self, seconds: float = 0.25, iterations: int | None = None, threads: int | None = None
    ) -> Generator[int, None, None]:
        """Advance in chunks of `iterations`, or else of about `seconds`; yield after each."""
        self._draw_exact()
        widest = max((self._problems[key].size for key in self._markov), default=1)
        most = max(_CHUNK_LABELS // widest, 1)
        chunk = iterations or (1 if self._markov else self.total)
        # The largest go first, so that threads finish together.
        names = sorted(self._chains, key=lambda name: -self._problems[name[0]].size)
        try:
            # Kernels never run on the calling thread, where an interrupt could split a chunk.
            with ThreadPoolExecutor(threads or available_threads(), "stagewidgets") as pool:
                while self.iteration < self.total:
                    began, goal = time.perf_counter(), min(self.iteration + chunk, self.total)
                    for future in [pool.submit(self._advance, name, goal) for name in names]:
                        future.result()
                    self.iteration = goal
                    if iterations is None:
                        growth = min(seconds / (time.perf_counter() - began + 1e-9), 16)
                        chunk = min(max(int(chunk * growth), 1), most)
                    yield goal
        finally:
            goal = max(self._reached.values(), default=self.iteration)
            for name in names:
                self._advance(name, goal)
            self.iteration = goal

    def _stream(self, key: int, chain: int) -> np.random.Generator:
        return stream(self.settings.seed, _SAMPLING_STREAM, key, chain)

    def _records_at(self, iteration: int) -> int:
        return max((iteration - self.settings.tune) // self.settings.thin + self.tune_records, 0)

    def _allocate(self, draws: int) -> None:
        shape = (self.settings.chains, self.tune_records + draws)
        each = sum(t.size * label_type(t.size).itemsize + 8 for t in self._problems.values())
        check_draw_memory(
            shape[0] * shape[1] * each,
            f"{shape[0]:,} chains of {shape[1]:,} draws",
            "Ask for fewer draws or chains; thin= lengthens a run without storing more.",
        )
        for key, problem in self._problems.items():
            labels = np.zeros((*shape, problem.size), dtype=label_type(problem.size))
            log_posterior = np.zeros(shape)
            if key in self._labels:
                done = self.recorded(key)
                labels[:, : self.records] = done.labels
                log_posterior[:, : self.records] = done.log_posterior
            self._labels[key], self._log_posterior[key] = labels, log_posterior
        self._exact_draws = 0

    def _draw_exact(self) -> None:
        """Make all exact draws at once. A longer run repeats a shorter one's and adds more."""
        chains, draws, tune = self.settings.chains, self.settings.draws, self.tune_records
        if self._exact_draws == draws:
            return
        for key, problem in self._problems.items():
            if key in self._markov:
                continue
            if key not in self.exact:
                self.exact[key] = ExactPosterior(problem)
            uniforms = np.empty((chains, tune + draws, problem.size))
            for chain in range(chains):
                self._stream(key, chain).random(out=uniforms[chain, tune:])
                self._stream(key, chains + chain).random(out=uniforms[chain, :tune])
            labels, log_posterior = self.exact[key].draw(uniforms.reshape(-1, problem.size))
            new = slice(self.records, None)
            self._labels[key][:, new] = labels.reshape(uniforms.shape)[:, new]
            self._log_posterior[key][:, new] = log_posterior.reshape(chains, -1)[:, new]
        self._exact_draws = draws

    def _advance(self, name: tuple[int, int], goal: int) -> None:
        key, chain = name
        reached, tune, thin = self._reached[name], self.settings.tune, self.settings.thin
        if reached >= goal:
            return
        after_tune = np.arange(reached + 1, goal + 1) - tune
        recorded = (after_tune % thin == 0) & (after_tune > -self.tune_records * thin)
        rows = slice(self._records_at(reached), self._records_at(goal))
        labels, log_posterior = self._chains[name].advance(recorded)
        self._labels[key][chain, rows] = labels
        self._log_posterior[key][chain, rows] = log_posterior
        self._reached[name] = goal
