"""What is shown while a run advances: traces, the current tree, the heatmap and diagnostics."""

import ipywidgets as w

from .... import partitions
from ....base.notes import Note
from ....workflow.posterior import Posterior
from ....workflow.run import Run
from ...kit import charts, layout, parts, result_charts
from ...kit.branches import Branch, words
from ...kit.notices import Notices, Remedies, notices_of
from ...kit.terms import explained
from ...kit.views import Chart, Heatmap, Picture

_SHORTEST_AXIS = 20


class Monitor:
    """The views of a run. `frame` is quick; `summarise` can take a while."""

    def __init__(self, warnings: Notices, remedies: Remedies) -> None:
        self.warnings, self._buttons = warnings, remedies
        self._traces = [Chart("log-posterior"), Chart("stage-count"), Chart("ate-trace")]
        self._tree, self._heatmap = Picture("current"), Heatmap("live")
        self._diagnostics = layout.text("diagnostics")
        self._progress, self._words = parts.FloatProgress(max=1), layout.text("status")
        self.status = [self._progress, self._words.add_class("sw-grow")]
        self.box: w.Widget = layout.columns(
            layout.column(*self._traces),
            self._tree,
            layout.column(self._heatmap, self._diagnostics),
        )

    def clear(self) -> None:
        """Forget the run before."""
        for view in (*self._traces, self._heatmap):
            view.spec = {}
        self._tree.svg = self._diagnostics.value = ""
        self._progress.value = 0

    def report(self, words: str, share: float | None = None) -> None:
        """Say what the run is doing, and perhaps how much of that is done."""
        if share is not None:
            self._progress.value = share
        self._words.value = layout.paragraph(words)

    def warn(self, notes: list[Note]) -> None:
        """Show a result's notes."""
        self.warnings.show(notices_of(notes, self._buttons))

    def frame(self, run: Run, branch: Branch | None) -> None:
        """Show the traces so far, and the first chain's latest tree."""
        self._progress.value = run.iteration / run.total
        if branch is None or not (traces := run.traces()):
            return
        name = branch.variable
        titles = {key: _trace_words(key) for key in (f"log_posterior[{name}]", f"stages[{name}]")}
        titles |= {"ate": "Risk difference, by the tree alone"} if "ate" in traces else {}
        # The axis grows in jumps, so that single steps can be seen, and it does not slide.
        end = _SHORTEST_AXIS
        while end < run.iteration:
            end *= 3
        for i, (chart, key) in enumerate(zip(self._traces, titles, strict=False)):
            last = i == len(titles) - 1
            chart.spec = charts.trace(traces[key], titles[key], run.tune, min(end, run.total), last)
        self._tree.title = f"Chain 0 at iteration {run.iteration:,}"
        self._tree.svg = branch.svg(run.current(), legend=False)

    def summarise(self, post: Posterior, branch: Branch) -> tuple[charts.Spec, str]:
        """Work out the heatmap and the diagnostics of the draws so far."""
        draws = post.partitions(branch.variable)[..., branch.contexts.index]
        title = f"Co-clustering in {draws.shape[0] * draws.shape[1]:,} draws"
        title += f", given {words(branch.given)}" if branch.given else ""
        heatmap = result_charts.heatmap(partitions.coclustering(draws), branch.contexts, title)
        if "mcmc" not in post.methods.values():
            note = (
                "These draws are exact and independent: no burn-in, and no R-hat or ESS to check."
            )
            return heatmap, layout.paragraph(note, "note")
        table = (
            post.diagnostics()[["r_hat", "ess_bulk", "ess_tail"]]
            .rename(index=_trace_words)
            .rename_axis("Trace")
        )
        note = layout.paragraph("A blank: the trace is constant, or too short to judge.", "note")
        blank = table["ess_bulk"].isna().any()
        return heatmap, layout.table(explained("Convergence, by [R-hat]"), table) + (
            note if blank else ""
        )

    def show_summary(self, summary: tuple[charts.Spec, str]) -> None:
        """Show what `summarise` found."""
        self._heatmap.spec, self._diagnostics.value = summary


def _trace_words(name: str) -> str:
    quantity, _, variable = name.removesuffix("]").partition("[")
    return f"{quantity.replace('_', ' ').capitalize()} of {variable}" if variable else "Effect"
