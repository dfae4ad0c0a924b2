"""Retake the pictures of docs/figures.md: `python -m tests.plots.pictures`."""

from pathlib import Path

from matplotlib.figure import Figure

import stagewidgets as sw

IMAGES = Path(__file__).parents[2] / "docs" / "images"
DPI = 130


def main():
    stones = sw.fit(
        sw.datasets.kidney_stones(),
        treatment="treatment",
        outcome="success",
        treated="open surgery",
        order=["stone_size", "treatment", "success"],
        rng=0,
    )
    data = sw.datasets.nhefs(raw=True)
    nhefs = sw.fit(data, **data.attrs["question"], rng=0)
    graphs = {
        "risk-tree": stones.point_estimate().draw(colour="risk"),
        "compact-tree": nhefs.point_estimate().draw(variable="qsmk"),
    }
    for name, graph in graphs.items():
        (IMAGES / f"{name}.png").write_bytes(graph.to_bytes(dpi=DPI))
    nhefs.plot.coclustering("qsmk", ax=(figure := Figure()))
    figure.savefig(IMAGES / "stage-heatmap.png", dpi=DPI)


if __name__ == "__main__":
    main()
