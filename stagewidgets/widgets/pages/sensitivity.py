"""Refitting over a grid of priors."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import ipywidgets as w
import traitlets
from matplotlib.figure import Figure

from ...base.checks import Seed
from ...base.jit import announcing_compilation, available_threads
from ...plots.canvas import to_bytes
from ...results import html
from ...workflow.analysis import Analysis
from ...workflow.sensitivity import Sensitivity, refit_over_grid
from ..kit import layout
from ..kit.panel import Panel, expect

_AXES = {"kappa": ("κ", "0.1 1 5"), "xi": ("ξ", "0 0.25 1"), "lam": ("λ, all covariates", "")}


class SensitivityExplorer(Panel):
    """Refit over a grid of priors, and see how the effect and the stages move.

    Parameters
    ----------
    analysis : Analysis, optional
        From `prepare`.
    rng : int, optional
    **settings
        The sampler's settings, as in `fit`.

    Attributes
    ----------
    analysis : Analysis or None
    settings : dict
        The sampler's settings for each fit.
    table : Sensitivity or None
        The latest result.
    """

    analysis = traitlets.Instance(Analysis, allow_none=True)
    settings = traitlets.Dict()
    table = traitlets.Instance(Sensitivity, allow_none=True)

    def __init__(self, analysis: Analysis | None = None, *, rng: Seed = 0, **settings: Any) -> None:
        super().__init__()
        self.settings = settings | {"rng": rng}
        self._pool: ThreadPoolExecutor | None = None
        self._axes = {k: w.Text(typed, continuous_update=False) for k, (_, typed) in _AXES.items()}
        self._fields = {
            k: layout.field(f"Values of {_AXES[k][0]}", c, "wide") for k, c in self._axes.items()
        }
        self._run, self._cancel = (
            layout.button("Refit", button_style="primary"),
            layout.button("Cancel"),
        )
        self._stale, self._result = layout.text("stale"), layout.text("grid")
        self._body.children = [
            layout.strip(*self._fields.values(), self._run, self._cancel),
            self._stale,
            self._result,
        ]
        self._on(self.run, self._run)
        self._on(self.cancel, self._cancel)
        self._on(self._outdate, self, trait="analysis")
        self._on(self._outdate, self, trait="settings")
        self._on(self._outdate, *self._axes.values())
        self.analysis = expect(analysis, Analysis, "analysis", "prepare")
        self._outdate()

    def run(self) -> None:
        """Start the fits, and return at once."""
        if (analysis := self.analysis) is None:
            return
        grid = {
            name: layout.numbers_in(control.value, f"The values of {_AXES[name][0]}")
            for name, control in self._axes.items()
            if control.value.strip() and (name != "lam" or analysis.prior.covariates)
        }
        self.cancel()
        pool = self._pool = ThreadPoolExecutor(available_threads(), "stagewidgets")
        self.error, self._cancel.disabled = "", False
        self._say("Refitting…")
        self._in_background(lambda: self._work(analysis, grid, dict(self.settings), pool))

    def cancel(self) -> None:
        """Abandon the fits."""
        # The next fit to see this raises, and `run_tasks` then cancels the rest.
        with self._lock:
            self._pool = None
            self._cancel.disabled = True
            self._say("")

    def close(self) -> None:
        """Abandon the fits, and remove the widget."""
        if getattr(self, "_pool", None) is not None:
            self.cancel()
        super().close()

    def _outdate(self) -> None:
        self.cancel()
        self._run.disabled = self.analysis is None
        layout.show(
            self._fields["lam"], self.analysis is not None and self.analysis.prior.covariates
        )
        words = "This grid is stale: an input has changed. Press Refit."
        self._stale.value = layout.messages("warning", [words] * (self.table is not None))

    def _work(
        self,
        analysis: Analysis,
        grid: dict[str, Any],
        settings: dict[str, Any],
        pool: ThreadPoolExecutor,
    ) -> None:
        def abandoned() -> bool:
            return pool is not self._pool

        try:
            with pool, announcing_compilation(self._say):
                table, warnings = refit_over_grid(
                    analysis, grid, settings, "posterior", pool, False, abandoned
                )
            figure = Figure()
            table.heatmaps(ax=figure)
            picture = html.image(to_bytes(figure), figure.get_figwidth(), "Heatmaps of the grid")
            shown = table.drop(columns=["a", "prob_zero", "prob_negative"], errors="ignore").dropna(
                axis=1, how="all"
            )
            with self._lock:
                if not abandoned():
                    self._result.value = (
                        layout.messages("warning", warnings)
                        + picture
                        + layout.table("Each prior", shown, index=False)
                    )
                    self._stale.value, self.table = "", table
        except Exception:
            if not abandoned():
                raise
        finally:
            if not abandoned():
                self.cancel()

    def _picture(self, figure: Figure) -> bytes | None:
        if self.table is None:
            return super()._picture(figure)
        self.table.heatmaps(ax=figure)
        return None
