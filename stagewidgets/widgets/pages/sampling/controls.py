"""The controls of a run."""

from functools import partial

import ipywidgets as w
import traitlets
from matplotlib.figure import Figure

from ....base.checks import Seed, resolve_seed
from ....errors import StagewidgetsError
from ....model.rule_prior import RulePrior
from ....sampler.settings import Settings
from ....workflow.analysis import Analysis
from ....workflow.posterior import Posterior
from ....workflow.run import Run
from ...kit import layout, parts
from ...kit.branches import Branch, BranchChooser
from ...kit.hosts import FOREGROUND_NOTICE, shows_threads
from ...kit.notices import Remedies
from ...kit.panel import Panel, expect, small_picture
from ...kit.views import Beacon
from ...kit.warming import warm_up
from .job import PACES, Host, Job
from .monitor import Monitor

_METHODS = [("exact if small, else MCMC", "auto"), ("MCMC", "mcmc"), ("exact", "exact")]
_CAPTIONS = ["Method", "Draws a chain", "Burn-in", "Thinning", "Chains", "Seed"]
_STALE = "These results are stale: an input has changed since they were drawn. Press Run."
_ELSEWHERE = "These results are of {}, not of the table that is open now. Press Run."
_SUPERSEDED = "A new run is under way. Until it ends, the results are those of the run before."
_EXACT = "The rule prior's draws are exact and independent, so there are no chains to watch."
_AT_REST = ("paused", "stopped", "done")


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
    settings : dict
        The sampler's settings, as arguments of `fit`.
    state : {"idle", "running", "paused", "stopped", "done"}
    stale : bool
        Whether the analysis or the settings have changed since `posterior` was drawn.
    fresh_run : bool
        Whether a run is under way that has nothing to do with `posterior`.
    """

    analysis = traitlets.Instance(Analysis, allow_none=True)
    posterior = traitlets.Instance(Posterior, allow_none=True)
    state = traitlets.Unicode("idle")
    stale = traitlets.Bool()
    fresh_run = traitlets.Bool(read_only=True)
    settings = traitlets.Dict(read_only=True)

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
        self._job: Job | None = None
        self._delivered: Job | None = None
        self._stepping, self._steps_owed = False, 0  # presses of Step that came during a step
        self._other_table = ""  # that of `posterior`, once another is open
        seed = resolve_seed(rng) % 10**6 if rng is None else resolve_seed(rng)  # short, to read out
        first = Settings(seed, method, draws, tune, thin, chains)
        self._controls = {
            "method": parts.Dropdown(options=_METHODS, value=method),
            **{k: parts.IntText(getattr(first, k)) for k in ("draws", "tune", "thin", "chains")},
            # As text, since a browser's numbers would round a long seed.
            "rng": parts.Text(str(seed), continuous_update=False),
        }
        self._pace = parts.Dropdown(options=list(PACES))
        layout.choose(self._pace, pace, "pace")
        self._chooser = BranchChooser()
        self._monitor = Monitor(self._new_notices("warnings"), self.lend_remedies())
        self._watched: tuple[Analysis, Branch] | None = None
        self._host = Host(
            self._lock,
            self._monitor,
            lambda: self._pace.value,
            self._branch,
            self._in_background,
            self._set_state,
        )
        actions = {
            "Run": self.run,
            "Pause": lambda: self.resume() if self.state == "paused" else self.pause(),
            "Step": self.step,
            "Stop": self.stop,
            "Sample more": self.sample_more,
        }
        self._beacon = Beacon()
        self._on(self._warm_up, self._beacon, trait="message")
        self._buttons = {label: layout.button(label) for label in actions}
        self._buttons["Run"].button_style = "primary"
        self._stale, self._exact = (
            layout.text("stale"),
            parts.HTML(layout.messages("info", [_EXACT])),
        )
        bar = layout.strip(*self._buttons.values(), *self._monitor.status, self._beacon, kind="bar")
        fields = [*map(layout.field, _CAPTIONS, self._controls.values(), self._controls)]
        fields += [layout.field("Pace", self._pace, "pace"), *self._chooser.fields]
        foreground = parts.HTML(
            "" if shows_threads() else layout.messages("info", [FOREGROUND_NOTICE])
        )
        self._body.children = [
            layout.column(bar, foreground, self._stale),
            layout.strip(*fields),
            self._exact,
            self._monitor.warnings,
            self._monitor.box,
        ]
        for label, action in actions.items():
            self._on(action, self._buttons[label])
        self._on(self._read_settings, *self._controls.values())
        self._on(self._read_settings, self, trait="analysis")
        self._on(lambda: self._in_background(self._redraw), self, trait="hidden")
        self._on(self._choose_branch, self._chooser.variable, self._chooser.part)
        layout.show(self._chooser.fields[0], False)
        self.analysis = expect(analysis, Analysis, "analysis", "prepare")
        self._read_settings()

    @property
    def origin(self) -> tuple[Analysis, bool] | None:
        """The analysis behind `posterior`, and whether that was taken up rather than drawn."""
        return None if (job := self._delivered) is None else (job.analysis, job.resumed)

    @property
    def is_gradual(self) -> bool:
        """Whether the next run is one to watch: it has chains, or is slowed down."""
        if (analysis := self.analysis) is None or isinstance(analysis.prior, RulePrior):
            return False
        method, large = self.settings["method"], isinstance(analysis.recommended_prior, RulePrior)
        return method == "mcmc" or (method == "auto" and large) or bool(self._pace.index)

    def lend_buttons(self) -> w.Widget:
        """Give up the run's buttons and status, for another widget to show."""
        bar, *self._body.children = self._body.children
        return bar

    def lend_remedies(self) -> Remedies:
        """Return the buttons that other widgets can put under a note on short chains."""
        return dict.fromkeys(("draws", "r_hat", "sample_more"), ("Sample more", self.sample_more))

    def leave_table(self, title: str) -> None:
        """End any run, as the table called `title` has made way for another. Results stay."""
        with self._lock:
            cut_short = self.state in ("running", "paused")
            if self._job is not None:
                self._job.abandon()
            self._job, self._other_table = None, self._other_table or title
            self._monitor.clear()
            self._monitor.warn([])
            self._set_state("idle", f"The run on {title} was ended." * cut_short)

    def run(self) -> None:
        """Start afresh, and return at once. A run in progress is abandoned."""
        self._launch(self._new_job())

    def pause(self) -> None:
        """Hold the run where it is."""
        self._steps_owed = 0
        if self._job is not None:
            self._job.halt()

    def resume(self) -> None:
        """Go on with a paused run."""
        with self._lock:
            if self.state == "paused" and self._job is not None:
                self._launch(self._job)

    def step(self) -> None:
        """Make one iteration: of the latest run, or of a new one if an input has changed."""
        with self._lock:
            job, state = self._job, self.state
            if state == "running":
                self._steps_owed += self._stepping
                return
            if job is None or state == "idle" or (state != "paused" and self._outdates(job)):
                job = self._new_job()
            elif state == "done":
                job.run.extend(1)
            self._launch(job, single=True)

    def stop(self) -> None:
        """End the run, and keep its draws."""
        if (job := self._job) is None or self.state not in ("running", "paused"):
            return
        self._steps_owed = 0
        job.halt(stopping=True)  # before the lock, which a frame being drawn may hold
        with self._lock:
            if self.state == "paused" and job is self._job:
                self._set_state("running", "Stopping…")
                job.deliver()

    def sample_more(self) -> None:
        """Add as many draws again as the settings ask for."""
        with self._lock:
            if self._job is not None and self.state in _AT_REST:
                self._job.run.extend(self._controls["draws"].value)
                self._job.settings["draws"] = self._controls["draws"].value
                self._launch(self._job)

    def close(self) -> None:
        """End the run and its threads, and remove the widget."""
        if job := getattr(self, "_job", None):
            job.abandon()
        super().close()

    def take_up(self, post: Posterior) -> None:
        """Take up a saved posterior of the present analysis as if it had just been drawn."""
        saved = post.settings | {"rng": str(post.seed)}
        for name, control in self._controls.items():
            control.value = saved[name]
        self._launch(self._new_job(post))

    def _warm_up(self, *message: object) -> None:
        # Compiling holds the interpreter, and would starve a page that is loading, or a run.
        if self._job is None:
            warm_up()

    def _read_settings(self) -> None:
        values = {name: control.value for name, control in self._controls.items()}
        seed = values["rng"].strip()
        rules = self.analysis is not None and isinstance(self.analysis.prior, RulePrior)
        for name in ("method", "tune", "thin"):
            self._controls[name].disabled = rules
        layout.show(self._exact, rules)
        values["method"] = "auto" if rules else values["method"]
        self.set_trait("settings", values | {"rng": int(seed) if seed.isdecimal() else seed})
        self._sync()

    def _outdates(self, job: Job) -> bool:
        return (job.analysis, job.settings) != (self.analysis, self.settings)

    def _new_job(self, resumed: Posterior | None = None) -> Job:
        if (analysis := self.analysis) is None:
            raise StagewidgetsError("There is nothing to sample yet. Finish the Data page first.")
        settings = dict(self.settings)
        if resumed is not None:
            return Job(self._host, partial(Run.resume, resumed), analysis, settings, True)
        # A bad setting is refused at once, and leaves the run before as it was.
        Settings(resolve_seed(settings["rng"]), **{k: settings[k] for k in settings if k != "rng"})
        start = partial(analysis.start, **settings, keep_tune=True)
        return Job(self._host, start, analysis, settings)

    def _branch(self, analysis: Analysis) -> Branch | None:
        with self._lock:
            watched = not self.hidden and not isinstance(analysis.prior, RulePrior)
            for box in (self._chooser.fields[0], self._monitor.box):
                layout.show(box, watched)
            if not watched:
                return None
            if self._watched is None or self._watched[0] is not analysis:
                with self._quietly():
                    self._chooser.offer(analysis)
                self._watched = analysis, self._chooser.branch(analysis)
            return self._watched[1]

    def _launch(self, job: Job, single: bool = False) -> None:
        with self._lock:
            if job is not self._job:
                if self._job is not None:
                    self._job.abandon()
                self._job = job
                self._monitor.clear()
            self.error, self._stepping = "", single
            self._monitor.warn([])
            self._set_state("running", "Sampling…")
            job.go(single)

    def _choose_branch(self) -> None:
        self._watched = None
        self._redraw()

    def _redraw(self) -> None:
        with self._lock:
            if self._job is not None and not self.hidden:
                self._job.redraw(idle=self.state != "running")

    def _set_state(self, state: str, words: str, result: Posterior | None = None) -> None:
        if result is not None:
            self._other_table = ""
            self._delivered, self.posterior = self._job, result
        self._monitor.report(words)
        self.state = state
        self._sync()
        if state == "idle" or not self._stepping:
            self._steps_owed = 0
        elif state in _AT_REST and self._steps_owed:
            self._steps_owed -= 1
            self.step()

    def _sync(self) -> None:
        """Enable the buttons that make sense, and say whether the results are stale."""
        with self._lock:
            state, ready, shown = self.state, self.analysis is not None, self._delivered
            enabled = {
                "Run": ready,
                "Pause": state in ("running", "paused"),
                # On during a step too: a button that goes off loses the keys pressed on it.
                "Step": state == "paused" or (ready and (self._stepping or state != "running")),
                "Stop": state in ("running", "paused"),
                "Sample more": state in _AT_REST,
            }
            for label, button in self._buttons.items():
                button.disabled = not enabled[label]
            self._buttons["Pause"].description = "Resume" if state == "paused" else "Pause"
            self.stale = shown is not None and self._outdates(shown)
            self.set_trait("fresh_run", self._job is not shown and state in ("running", "paused"))
            stale = _ELSEWHERE.format(self._other_table) if self._other_table else _STALE
            words = _SUPERSEDED * (shown is not None) if self.fresh_run else stale * self.stale
            self._stale.value = layout.messages("warning", filter(None, [words]))

    def _picture(self, figure: Figure) -> bytes | None:
        if self.posterior is not None:
            self.posterior.plot.trace(ax=figure)
            return None
        if self.analysis is None:
            return super()._picture(figure)
        return small_picture(self.analysis.event_tree(), edge_labels="count")
