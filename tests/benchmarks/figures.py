"""The report, and pictures of very large trees."""

import time
from functools import partial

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


def wide_drawings(rows=2_000_000):
    options = {"learn": ["y"], "prior": sw.RulePrior(max_depth=2), "draws": 10, "progress": False}
    post = sw.fit(binary_table(73, rows), **options)
    tree, contexts = post.point_estimate(), len(post.point_estimate().stages("y"))
    for kind in ("compact", "dag", "tree"):
        seconds = timed(partial(tree.to_svg, kind), repeats=3)
        report(f'draw("{kind}"), 74 variables and {contexts:,} contexts', f"{seconds:.2f} s")
