"""The manual's two plots of the paper's comparison of methods."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from stagewidgets.plots.palette import ACCENT, FAINT, MUTED, WARM

IMAGES = Path(__file__).parents[2] / "docs" / "images"
NAMES = {
    "staged": "staged: posterior",
    "staged_doubly_robust": "staged: doubly robust",
    "bhc": "BHC",
    "csbhc": "CS-BHC",
    "tabu": "tabu",
    "pc": "PC",
    "dag_average": "DAG average",
    "stratification": "stratification",
    "logistic": "logistic",
}
COLOURS = {0: ACCENT, 0.5: "#009e73", 0.8: WARM}


def save_comparison(cells):
    """Draw a table from `studies.paired_differences`."""
    errors = _dots(cells, "median_error", None, "median absolute error of the ATE, in points")
    errors.savefig(IMAGES / "comparison-errors.png", dpi=130)
    label = "mean absolute error minus the staged posterior's, in points, ± 2 standard errors"
    rivals = cells.query("method != 'staged'")
    _dots(rivals, "difference", "se", label).savefig(IMAGES / "comparison-paired.png", dpi=130)


def _dots(cells, value, se, label):
    """A panel a sample size, a row a method, and a dot for each kind of truth."""
    methods = [method for method in NAMES if method in set(cells["method"])]
    figure = Figure((8.5, 5.2), layout="constrained")
    axes = figure.subplots(1, cells["n"].nunique(), sharex=True, sharey=True)
    for ax, (n, panel) in zip(axes, cells.groupby("n"), strict=True):
        truths = panel.groupby(["q", "probabilities"])
        offsets = np.linspace(-0.33, 0.33, len(truths))
        for offset, ((q, drawn), rows) in zip(offsets, truths, strict=True):
            ax.errorbar(
                100 * rows[value],
                rows["method"].map(methods.index) + offset,
                xerr=200 * rows[se] if se else None,
                fmt="o",
                color=COLOURS[q],
                markerfacecolor="white" if drawn == "uniform" else COLOURS[q],
                markersize=4.5,
                elinewidth=0.9,
                label=f"q = {q:g}, {drawn}",
            )
        for row in range(1, len(methods)):
            ax.axhline(row - 0.5, color=FAINT, linewidth=0.6)
        ax.axvline(0, color=MUTED, linewidth=0.8)
        ax.set(title=f"n = {n:,}", ylim=(len(methods) - 0.5, -0.5))
        ax.set_yticks(range(len(methods)), [NAMES[method] for method in methods])
        ax.tick_params(axis="y", length=0)
        ax.spines[["left", "top", "right"]].set_visible(False)
    figure.supxlabel(label, fontsize="medium")
    legend = axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=3, frameon=False)
    return figure
