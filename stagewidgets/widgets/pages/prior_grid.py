"""Refitting over a grid of priors."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import pandas as pd
import traitlets
from matplotlib.figure import Figure

from ...base.checks import Seed
from ...base.jit import announcing_compilation, available_threads
from ...base.notes import as_warnings
from ...errors import StagewidgetsError
from ...inference.effects.scales import decimals, written
from ...model.prior import Prior
from ...model.rule_prior import RulePrior
from ...plots.canvas import to_bytes
from ...results import html
from ...workflow.analysis import Analysis
from ...workflow.sensitivity import Sensitivity, refit_over_grid
from ..kit import layout, parts
from ..kit.panel import Panel, expect
from ..kit.terms import explained, spoken


class _Axis(NamedTuple):
    """A setting that a grid can vary. `words` may hold a term in brackets."""

    prior: type
    words: str
    typed: str
    whole: bool = False


_AXES = {
    "kappa": _Axis(Prior, "[κ]", "0.1 1 5"),
    "xi": _Axis(Prior, "[ξ]", "0 0.25 1"),
    "lam": _Axis(Prior, "λ, all covariates", ""),
    "split": _Axis(RulePrior, "the chance to split a [rule]", "0.2 0.5 0.8"),
    "min_rows": _Axis(RulePrior, "the fewest rows to split", "10 40", whole=True),
}
_ABOUT = (
    "Refit under several priors, to see how far the effect and the number of [stages] depend on "
    "yours. An empty field keeps the value on the Prior page."
)
_CROSS_FITTED = (
    "This effect comes from held-out predictions, in which the prior plays no part. It is the "
    "same under every prior; only the stages change."
)
_HEADINGS = {"split": "Chance to split", "min_rows": "Fewest rows to split", "lambda": "λ"}
_ENLARGED = 1.3  # brings the picture's smallest type up to that of the page


class PriorGrid(Panel):
    """The part of `SensitivityExplorer` that refits over a grid of priors."""

    analysis = traitlets.Instance(Analysis, allow_none=True)
    settings = traitlets.Dict()
    table = traitlets.Instance(Sensitivity, allow_none=True)

    def __init__(self, analysis: Any = None, *, rng: Seed = 0, **settings: Any) -> None:
        super().__init__()
        self.settings = settings | {"rng": rng}
        self._pool: ThreadPoolExecutor | None = None
        self._axes = {
            k: parts.Text(axis.typed, continuous_update=False) for k, axis in _AXES.items()
        }
        self._fields = {
            k: layout.field(explained(f"Values of {_AXES[k].words}"), c, "wide")
            for k, c in self._axes.items()
        }
        self._run, self._cancel = (
            layout.button("Refit", button_style="primary"),
            layout.button("Cancel"),
        )
        self._stale, self._result = layout.text("stale"), layout.text("grid")
        self._body.children = [
            layout.caption(_ABOUT),
            layout.strip(*self._fields.values(), self._run, self._cancel),
            self._stale,
            self._result,
        ]
        self._on(self.run, self._run)
        self._on(self.cancel, self._cancel)
        self._on(self._outdate, self, trait="analysis")
        self._on(self._outdate, self, trait="settings")
        self._on(self._outdate, *self._axes.values())
        self.analysis = expect(analysis, Analysis, "analysis", "fit or sw.prepare")
        self._outdate()

    def run(self) -> None:
        """Start the fits, and return at once."""
        if (analysis := self.analysis) is None:
            return
        grid = {
            name: _values(control.value, _AXES[name])
            for name, control in self._axes.items()
            if control.value.strip() and _applies(name, analysis)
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
        for name, box in self._fields.items():
            layout.show(box, self.analysis is not None and _applies(name, self.analysis))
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
                table, notes = refit_over_grid(
                    analysis, grid, settings, None, pool, False, abandoned
                )
            figure = Figure()
            table.heatmaps(ax=figure)
            inches = _ENLARGED * figure.get_figwidth()
            shown = (
                layout.messages("warning", as_warnings(notes))
                + layout.messages("info", [_CROSS_FITTED] * bool(table.attrs["cross_fitted"]))
                + html.image(to_bytes(figure), inches, "Heatmaps of the table below")
                + layout.table("Each prior", _in_words(table, analysis), index=False)
            )
            with self._lock:
                if not abandoned():
                    self._result.value = shown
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


def _applies(name: str, analysis: Analysis) -> bool:
    prior = analysis.prior
    return isinstance(prior, _AXES[name].prior) and (
        name != "lam" or bool(analysis.prior.covariates)
    )


def _values(typed: str, axis: _Axis) -> list[float]:
    what = f"The values of {spoken(explained(axis.words))}"
    values = layout.numbers_in(typed, what)
    if axis.whole and not all(value.is_integer() for value in values):
        raise StagewidgetsError(f"{what} must be whole numbers; got '{typed}'.")
    return [int(value) for value in values] if axis.whole else values


def _in_words(table: Sensitivity, analysis: Analysis) -> pd.DataFrame:
    """Give the grid's figures words for headings, and its effects in their unit."""
    shown = {
        _HEADINGS.get(name, name): ["learned" if pd.isna(x) else f"{x:g}" for x in table[name]]
        for name in ("kappa", "xi", "lambda", "split", "min_rows")
        if name in table
    }
    if "mean" in table:
        rows = table[["mean", "lower", "upper"]].to_numpy()
        factor, unit = table.attrs["factor"], table.attrs["unit"]
        digits = max(decimals(row, factor) for row in rows) + 1  # priors move it only a little
        effects = [written(row, "difference", digits, factor) for row in rows]
        shown[f"Effect{unit and f', in {unit}'}"] = [estimate for estimate, _, _ in effects]
        shown["95% interval"] = [f"{low} to {high}" for _, low, high in effects]
        shown["prob_positive"] = [f"{chance:.0%}" for chance in table["prob_positive"]]
    for name in analysis.learned:
        shown[f"Stages of {name}"] = [f"{mean:,.1f}" for mean in table[f"stages[{name}]"]]
    if table["r_hat"].notna().any():
        shown["r_hat"] = [f"{value:.3f}" for value in table["r_hat"]]
    return pd.DataFrame(shown)
