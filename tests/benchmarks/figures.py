"""The report, and pictures of very large trees."""

import time

import numpy as np

import stagewidgets as sw
from stagewidgets.workflow.report import report_page

from ..workflow.printing import printed_pages, real_fit
from .common import binary_table, report, timed


def reports():
    """Each report is the first thing asked of its posterior, so nothing is remembered for it."""
    for name in ("NHEFS", "heart catheter"):
        times = []
        for _ in range(4):
            post, began = real_fit(name), time.perf_counter()
            page = report_page(post)
            times.append(time.perf_counter() - began)
        figure = f"{np.median(times[1:]):.1f} s; {printed_pages(page)} pages"
        report(f"the report on {name}", figure, "10 s; 10 pages")

    frame = binary_table(73, 1_000_000)
    prior = sw.RulePrior(max_depth=2)
    tree = sw.fit(frame, treatment="t", outcome="y", prior=prior, draws=10).point_estimate()
    for kind in ("compact", "dag"):
        seconds = timed(lambda kind=kind: tree.to_svg(kind), repeats=3)
        report(f'draw("{kind}"), 74 variables and 2 million contexts', f"{seconds:.2f} s")
