"""Running the sampler in the background, under the user's control."""

import threading
import time
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import ipywidgets as w
import traitlets
from matplotlib.figure import Figure

from .._checks import Seed, plural, resolve_seed
from .._jit import announcing_compilation
from ..analysis import Analysis
from ..errors import StagewidgetsError
from ..posterior import Posterior
from ..run import Run
from ..sampler.settings import Settings
from . import layout
from .branches import Branch, BranchChooser
from .monitor import Monitor
from .panel import Panel, expect

# Iterations in a frame, and seconds between frames.
_PACES = {"full speed": None, "brisk": (30, 0.1), "slow": (2, 0.2), "crawl": (1, 0.8)}
_CHUNK_SECONDS = 0.03
_FRAME_SECONDS = 0.1
_SUMMARY_SECONDS = 0.4


@dataclass(eq=False)
class _Job:
    """A run with what it was started from. Only the newest job may show anything."""

    run: Run
    analysis: Analysis
    settings: dict[str, Any]
    branch: Branch
    resumed: bool = False
    halt: threading.Event = field(default_factory=threading.Event)
    keep: bool = False  # whether a halt is a Stop, which delivers the draws, or a Pause
    summarising: threading.Lock = field(default_factory=threading.Lock)
    summarised: int = 0


class SamplerPanel(Panel):
    """Run, pause, step and stop the sampler, and watch it, while the notebook stays usable.

    Parameters
    ----------
    analysis : Analysis, optional
        From `prepare`.
    method, draws, tune, thin, chains, rng
        The first settings, as in `fit`.
    pace : {"full speed", "brisk", "slow", "crawl"}
        Slower paces let an audience watch.

    Attributes
    ----------
    analysis : Analysis or None
        What the next run samples.
    posterior : Posterior or None
        The latest result.
    state : {"idle", "running", "paused", "stopped", "done"}
    stale : bool
        Whether the analysis or the settings have changed since `posterior` was drawn.
    """

    analysis = traitlets.Instance(Analysis, allow_none=True)
    posterior = traitlets.Instance(Posterior, allow_none=True)
    state = traitlets.Unicode("idle")
    stale = traitlets.Bool()

    def __init__(
        self,
        analysis: Analysis | None = None,
        *,
        method: str = "auto",
        draws: int = 1000,
        tune: int = 1000,
        thin: int = 1,
        chains: int = 4,
        rng: Seed = None,
        pace: str = "full speed",
    ) -> None:
        super().__init__()
        self._job: _Job | None = None
        self._delivered: _Job | None = None
        first = Settings(
            resolve_seed(rng) if rng is not None else resolve_seed(None) % 10**6,
            method,
            draws,
            tune,
            thin,
            chains,
        )
        methods = [("exact if small, else MCMC", "auto"), ("MCMC", "mcmc"), ("exact", "exact")]
        self._controls = {
            "method": w.Dropdown(options=methods, value=method),
            **{
                name: w.IntText(getattr(first, name))
                for name in ("draws", "tune", "thin", "chains")
            },
            # As text, since a browser's numbers would round a long seed.
            "rng": w.Text(str(first.seed), continuous_update=False),
        }
        captions = ["Method", "Draws a chain", "Burn-in", "Thinning", "Chains", "Seed"]
        self._pace = w.Dropdown(options=list(_PACES))
        layout.choose(self._pace, pace, "pace")
        self._chooser, self._monitor = BranchChooser(), Monitor()
        actions = {
            "Run": self.run,
            "Pause": self._pause_or_resume,
            "Step": self.step,
            "Stop": self.stop,
            "Sample more": self.sample_more,
        }
        self._buttons = {label: layout.button(label) for label in actions}
        self._buttons["Run"].button_style = "primary"
        self._progress, self._status = w.FloatProgress(max=1), layout.text("status")
        self._status.add_class("sw-grow")
        self._stale, self._warnings = layout.text("stale"), layout.text("warnings")
        bar = layout.strip(*self._buttons.values(), self._progress, self._status, kind="bar")
        self._bar = layout.column(bar, self._stale)
        fields = map(layout.field, captions, self._controls.values(), self._controls)
        settings = layout.strip(
            *fields, layout.field("Pace", self._pace, "pace"), *self._chooser.fields
        )
        self._body.children = [self._bar, settings, self._warnings, self._monitor.box]
        for label, action in actions.items():
            self._on(action, self._buttons[label])
        self._on(self._sync, *self._controls.values())
        self._on(self._sync, self, trait="analysis")
        self._on(self._choose_branch, self._chooser.variable, self._chooser.part)
        layout.show(self._chooser.fields[0], False)
        self.analysis = expect(analysis, Analysis, "analysis", "prepare")
        self._sync()

    @property
    def settings(self) -> dict[str, Any]:
        """The sampler's settings, as arguments of `fit`."""
        values = {name: control.value for name, control in self._controls.items()}
        seed = values["rng"].strip()
        return values | {"rng": int(seed) if seed.isdecimal() else seed}

    def run(self) -> None:
        """Start afresh, and return at once. A run in progress is abandoned."""
        self._launch(self._new_job())

    def pause(self) -> None:
        """Hold the run where it is."""
        if self._job is not None:
            self._job.halt.set()

    def resume(self) -> None:
        """Go on with a paused run."""
        with self._lock:
            if self.state == "paused" and self._job is not None:
                self._launch(self._job)

    def step(self) -> None:
        """Make one iteration: of the paused run, or else of a new one."""
        with self._lock:
            if self.state != "running":
                paused = self._job if self.state == "paused" else None
                self._launch(paused or self._new_job(), single=True)

    def stop(self) -> None:
        """End the run, and keep its draws."""
        if (job := self._job) is None or self.state not in ("running", "paused"):
            return
        job.keep = True
        job.halt.set()  # before the lock, which a frame being drawn may hold
        with self._lock:
            if self.state == "paused" and job is self._job:
                self._set_state("running", "Stopping…")
                self._in_background(lambda: self._work(job, single=False))

    def sample_more(self) -> None:
        """Add as many draws again as the settings ask for."""
        with self._lock:
            if self._job is not None and self.state in ("stopped", "done"):
                self._job.run.extend(self._controls["draws"].value)
                self._job.settings["draws"] = self._controls["draws"].value
                self._launch(self._job)

    def close(self) -> None:
        """End the run and its threads, and remove the widget."""
        if getattr(self, "_job", None) is not None:
            self.pause()
            self._job = None
        super().close()

    def _open(self, post: Posterior) -> None:
        """Take up a saved posterior of the present analysis as if it had just been drawn."""
        assert self.analysis is not None
        saved = post.settings | {"rng": str(post.seed)}
        for name, control in self._controls.items():
            control.value = saved[name]
        self._launch(self._new_job(post))

    def _new_job(self, resumed: Posterior | None = None) -> _Job:
        if self.analysis is None:
            raise StagewidgetsError("There is nothing to sample yet. Mend the order first.")
        run = (
            Run.resume(resumed) if resumed else self.analysis.start(**self.settings, keep_tune=True)
        )
        with self._quietly():
            self._chooser.offer(self.analysis)
        layout.show(self._chooser.fields[0], True)
        return _Job(
            run, self.analysis, self.settings, self._chooser.branch(self.analysis), bool(resumed)
        )

    def _launch(self, job: _Job, single: bool = False) -> None:
        with self._lock:
            if job is not self._job:
                self.pause()
                self._job = job
                self._monitor.clear()
            self.error = self._warnings.value = ""
            job.halt.clear()
            job.keep = False
            self._set_state("running", "Sampling…")
            self._in_background(lambda: self._work(job, single))

    def _pause_or_resume(self) -> None:
        (self.resume if self.state == "paused" else self.pause)()

    def _choose_branch(self) -> None:
        with self._lock:
            if (job := self._job) is not None:
                with self._quietly():
                    self._chooser.offer(job.analysis)
                job.branch, job.summarised = self._chooser.branch(job.analysis), 0
                if self.state != "running":
                    self._frame(job)
                    self._summarise_later(job)

    def _work(self, job: _Job, single: bool) -> None:
        try:
            with announcing_compilation(lambda words: self._report(job, words)):
                self._advance(job, single)
                self._settle(job)
        except Exception:
            with self._lock:
                if job is self._job:
                    self._job = None
                    self._set_state("idle", "The run failed.")
                    raise

    def _advance(self, job: _Job, single: bool) -> None:
        run, next_frame, next_summary = job.run, 0.0, 0.0
        while run.iteration < run.total and not job.halt.is_set():
            name = self._pace.value
            iterations, delay = (1, 0) if single else _PACES[name] or (None, 0)
            with closing(run.steps(seconds=_CHUNK_SECONDS, iterations=iterations)) as steps:
                for iteration in steps:
                    if single or iteration == run.total or job.halt.is_set():
                        return
                    if (began := time.perf_counter()) >= next_frame:
                        self._frame(job)
                        self._report(job, f"Sampling: {_position(run)}")
                        # Drawing takes no more than a quarter of the time.
                        next_frame = began + max(
                            _FRAME_SECONDS, 4 * (time.perf_counter() - began)
                        ) * (not delay)
                    if began >= next_summary:
                        self._summarise_later(job)
                        next_summary = began + _SUMMARY_SECONDS
                    if job.halt.wait(delay) or self._pace.value != name:
                        break

    def _settle(self, job: _Job) -> None:
        """Say how the run ended, and deliver its draws unless it is only paused."""
        run = job.run
        ended = "Done" if run.iteration == run.total else "Stopped"
        with self._lock:
            if job is not self._job:
                return
            if ended == "Stopped" and not job.keep:
                self._frame(job)
                self._summarise_later(job)
                self._set_state("paused", f"Paused: {_position(run)}")
                return
            if not run.kept:
                self._set_state("stopped", "Stopped in the burn-in, before any draw was kept.")
                return
            post = run.posterior()
            words = f"{ended}: {_extent(post)}"
            self._report(job, f"{words} Summarising…")
        # What every explorer needs is worked out here, off the notebook's thread.
        self._frame(job)
        self._summarise(job, post)
        warnings = post.warnings
        post.point_estimate()
        with self._lock:
            if job is self._job:
                self._warnings.value = layout.messages("warning", warnings)
                self._delivered, self.posterior = job, post
                self._set_state(ended.lower(), words)

    def _frame(self, job: _Job) -> None:
        with self._lock:
            if job is self._job:
                self._progress.value = job.run.iteration / job.run.total
                self._monitor.frame(job.run, job.branch)

    def _summarise_later(self, job: _Job) -> None:
        if job.run.kept and not job.summarising.locked():
            post = job.run.posterior()
            self._in_background(lambda: self._summarise(job, post))

    def _summarise(self, job: _Job, post: Posterior) -> None:
        with job.summarising:
            if post.settings["draws"] > job.summarised and job is self._job:
                summary = self._monitor.summarise(post, job.branch)
                job.summarised = post.settings["draws"]
                with self._lock:
                    if job is self._job:
                        self._monitor.show_summary(summary)

    def _report(self, job: _Job, words: str) -> None:
        if job is self._job:
            self._status.value = layout.paragraph(words)

    def _set_state(self, state: str, words: str) -> None:
        self._status.value = layout.paragraph(words)
        self.state = state
        self._sync()

    def _sync(self) -> None:
        """Enable the buttons that make sense, and say whether the results are stale."""
        with self._lock:
            state, ready, shown = self.state, self.analysis is not None, self._delivered
            enabled = {
                "Run": ready,
                "Pause": state in ("running", "paused"),
                "Step": state == "paused" or (ready and state != "running"),
                "Stop": state in ("running", "paused"),
                "Sample more": state in ("stopped", "done"),
            }
            for label, button in self._buttons.items():
                button.disabled = not enabled[label]
            self._buttons["Pause"].description = "Resume" if state == "paused" else "Pause"
            changed = shown and (
                shown.analysis is not self.analysis or shown.settings != self.settings
            )
            self.stale = bool(changed)
            words = (
                "These results are stale: an input has changed since they were drawn. Press Run."
            )
            self._stale.value = layout.messages(
                "warning", [words] * (self.stale and state != "running")
            )

    def _picture(self, figure: Figure) -> bytes | None:
        post = self.posterior
        if post is None and self.analysis is not None:
            return (
                self.analysis.event_tree().draw(edge_labels="count", max_leaves=32).to_bytes(dpi=96)
            )
        if post is None:
            return super()._picture(figure)
        post.plot.trace(ax=figure)
        return None


def _position(run: Run) -> str:
    phase = ", exact draws" if run.exact else ", burn-in" if run.iteration <= run.tune else ""
    return f"iteration {run.iteration:,} of {run.total:,}{phase}."


def _extent(post: Posterior) -> str:
    exact = [str(name) for name, method in post.methods.items() if method == "exact"]
    how = "exact" if len(exact) == len(post.methods) else "MCMC"
    mixed = f", exact for {', '.join(exact)}" if exact and how == "MCMC" else ""
    chains, draws = post.settings["chains"], post.settings["draws"]
    return f"{plural(chains, 'chain')} of {plural(draws, f'{how} draw')}{mixed}."
