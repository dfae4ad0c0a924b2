"""One run in the background: pacing it, drawing its frames, and handing over its draws."""

import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from ....base.checks import plural
from ....base.jit import announcing_compilation
from ....base.progress import reporting_progress
from ....workflow.analysis import Analysis
from ....workflow.posterior import Posterior
from ....workflow.run import Run
from ...kit.branches import Branch
from .monitor import Monitor

# Iterations in a frame, and seconds between frames.
PACES = {"full speed": (None, 0), "brisk": (30, 0.1), "slow": (2, 0.2), "crawl": (1, 0.8)}
_CHUNK_SECONDS = 0.03
_FRAME_SECONDS = 0.1
_SUMMARY_SECONDS = 0.4
_TIMED_SECONDS = 0.5
_UNITS = [("hour", 3600), ("minute", 60), ("second", 1)]


@dataclass(frozen=True)
class Host:
    """What a job needs of its panel. Everything is shown under `lock`."""

    lock: threading.RLock
    monitor: Monitor
    pace: Callable[[], str]
    branch: Callable[[Analysis], Branch | None]  # what to draw; None while nobody watches
    in_background: Callable[[Callable[[], Any]], None]
    settled: Callable[[str, str, Posterior | None], None]  # the state, its words, any result


@dataclass(eq=False)
class Job:
    """A run with what it was started from. Once abandoned, it shows and delivers nothing."""

    host: Host
    start: Callable[[], Run]
    analysis: Analysis
    settings: dict[str, Any]
    resumed: bool = False
    _run: Run | None = None
    _abandoned: bool = False
    _stopping: bool = False
    _halt: threading.Event = field(default_factory=threading.Event)
    _starting: threading.Lock = field(default_factory=threading.Lock)
    _summarising: threading.Lock = field(default_factory=threading.Lock)
    _summarised: int = 0

    @property
    def run(self) -> Run:
        """The run. Setting it up can take seconds, so the job's own thread is the first to ask."""
        with self._starting:
            if self._run is None:
                self._run = self.start()
            return self._run

    def go(self, single: bool = False) -> None:
        """Advance in the background: to the end, or by a single iteration."""
        self._halt.clear()
        self._stopping = False
        self.host.in_background(lambda: self._work(single))

    def halt(self, stopping: bool = False) -> None:
        """Pause after this chunk; or stop, which delivers the draws."""
        self._stopping |= stopping
        self._halt.set()

    def deliver(self) -> None:
        """Hand over the draws of a run that was paused, and is now stopped."""
        self.host.in_background(lambda: self._work(single=False))

    def abandon(self) -> None:
        """End the run, unseen."""
        self._abandoned = True
        self._halt.set()

    def redraw(self, idle: bool) -> None:
        """Show the run afresh. One that is `idle` draws no frame by itself."""
        self._summarised = 0
        if idle and self._run is not None:
            self._frame()
            self._summarise_later()

    def _work(self, single: bool) -> None:
        try:
            with announcing_compilation(self._report), reporting_progress(self._progress):
                self._advance(single)
                self._settle()
        except Exception:
            with self.host.lock:
                if not self._abandoned:
                    self.host.settled("idle", "The run failed.", None)
                    raise

    def _advance(self, single: bool) -> None:
        run, next_frame, next_summary = self.run, 0.0, 0.0
        clock, timed_pace = TimeLeft(), ""
        while run.iteration < run.total and not self._halt.is_set():
            pace = self.host.pace()
            iterations, delay = (1, 0) if single else PACES[pace]
            if pace != timed_pace:
                clock, timed_pace = TimeLeft(), pace
            with closing(run.steps(seconds=_CHUNK_SECONDS, iterations=iterations)) as steps:
                for iteration in steps:
                    if single or iteration == run.total or self._halt.is_set():
                        return
                    began = time.perf_counter()
                    if delay or began >= next_frame:
                        self._frame()
                        self._report(
                            f"Sampling: {_position(run)} {clock.words(began, iteration, run.total)}"
                        )
                        # At full speed, drawing takes no more than a quarter of the time.
                        next_frame = began + max(_FRAME_SECONDS, 4 * (time.perf_counter() - began))
                    if began >= next_summary:
                        self._summarise_later()
                        next_summary = began + _SUMMARY_SECONDS
                    if self._halt.wait(delay) or self.host.pace() != pace:
                        break

    def _settle(self) -> None:
        """Say how the run ended, and deliver its draws unless it is only paused."""
        run, host = self.run, self.host
        state = "done" if run.iteration == run.total else "stopped"
        with host.lock:
            if self._abandoned:
                return
            if state == "stopped" and not self._stopping:
                self.redraw(idle=True)
                host.settled("paused", f"Paused: {_position(run)}", None)
                return
            if not run.kept:
                host.settled(state, "Stopped in the burn-in, before any draw was kept.", None)
                return
            post = run.posterior()
            words = f"{state.capitalize()}: {_extent(post)}"
            self._report(f"{words} Summarising…")
        self._frame()
        self._summarise(post)
        # They need the diagnostics and any held-out predictions, which the posterior then keeps.
        notes = post.notes
        with host.lock:
            if not self._abandoned:
                host.monitor.warn(notes)
                host.monitor.report(words, run.iteration / run.total)
                host.settled(state, words, post)

    def _show(self, change: Callable[[], Any]) -> None:
        with self.host.lock:
            if not self._abandoned:
                change()

    def _report(self, words: str) -> None:
        self._show(lambda: self.host.monitor.report(words))

    def _progress(self, title: str, done: int, total: int) -> None:
        """Show long work that is not the sampler's, such as imputing; or end it, if abandoned."""
        if self._abandoned:
            raise InterruptedError
        self._show(lambda: self.host.monitor.report(f"{title}…", done / max(total, 1)))

    def _frame(self) -> None:
        self._show(lambda: self.host.monitor.frame(self.run, self.host.branch(self.analysis)))

    def _summarise_later(self) -> None:
        """Summarise on another thread, so that long diagnostics cannot hold up a Stop."""
        if self.run.kept and not self._summarising.locked() and self.host.branch(self.analysis):
            post = self.run.posterior()
            self.host.in_background(lambda: self._summarise(post))

    def _summarise(self, post: Posterior) -> None:
        with self._summarising:
            branch = None if self._abandoned else self.host.branch(self.analysis)
            if branch is not None and post.settings["draws"] > self._summarised:
                summary = self.host.monitor.summarise(post, branch)
                self._summarised = post.settings["draws"]
                self._show(lambda: self.host.monitor.show_summary(summary))


class TimeLeft:
    """Judges a run's speed from its first frame on, so that compiling does not count."""

    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None

    def words(self, now: float, iteration: int, total: int) -> str:
        """Say how long the rest will take; nothing until the run has been timed for a while."""
        self._first = self._first or (now, iteration)
        seconds, iterations = now - self._first[0], iteration - self._first[1]
        if seconds < _TIMED_SECONDS or not iterations:
            return ""
        left = max(seconds / iterations * (total - iteration), 1)
        unit, size = next((u, s) for u, s in _UNITS if left >= 1.5 * s or s == 1)
        return f"About {plural(round(left / size), unit)} left."


def _position(run: Run) -> str:
    phase = ", exact draws" if run.exact else ", burn-in" if run.iteration <= run.tune else ""
    return f"iteration {run.iteration:,} of {run.total:,}{phase}."


def _extent(post: Posterior) -> str:
    exact = [str(name) for name, method in post.methods.items() if method == "exact"]
    how = "exact" if len(exact) == len(post.methods) else "MCMC"
    mixed = f", exact for {', '.join(exact)}" if exact and how == "MCMC" else ""
    chains, draws = post.settings["chains"], post.settings["draws"]
    return f"{plural(chains, 'chain')} of {plural(draws, f'{how} draw')}{mixed}."
