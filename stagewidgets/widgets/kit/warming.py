"""Getting ready for a first Run while the user is still choosing."""

import threading
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...base.progress import reporting_progress
from ...model.rule_prior import RulePrior
from ...workflow.analysis import prepare_frame
from ...workflow.posterior import Posterior
from .hosts import in_kernel

_ROWS = 200


def warm_up() -> None:
    """Start `rehearse` in the background, once in a kernel's life. A script has no idle time."""
    if in_kernel():
        _start()


@cache
def _start() -> None:
    def quietly() -> None:
        # The user's own Run will meet any fault, and show it.
        with suppress(Exception), reporting_progress(lambda *_: None):
            rehearse()

    threading.Thread(target=quietly, name="stagewidgets-warming", daemon=True).start()


def rehearse() -> None:
    """Analyse a toy table in each way, which loads or compiles the kernels and the libraries.

    Going through the same calls as a real run gives the same types, and so the same kernels.
    """
    exact = _fit(["a", "b", "t", "y"])
    exact.ate()
    exact.point_estimate()
    ruled = _fit(None, confounders=["a", "b", "c", "x"], prior=RulePrior())
    ruled.ate().table()  # cross-fitted
    ruled.balance()
    ruled.effect_stages()
    chained = _fit(["a", "b", "c", "d", "t", "y"])  # too large to be exact
    chained.diagnostics()
    for post in (exact, ruled, chained):
        post.point_estimate().to_svg()
        post.coclustering()
        post.independences()
        post.relevance()
    _fit(None, outcome="x", confounders=["a", "gappy"], missing="model").ate()
    ruled.effect_stages().credible_ball()


def _fit(order: list[str] | None, **options: Any) -> Posterior:
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(2, size=(_ROWS, 6)), columns=list("abcdty"))
    table["y"] = table["t"] & (table["y"] | table["a"])  # a plain effect, so nothing warns
    table["x"] = rng.normal(size=_ROWS)
    table["gappy"] = table["b"].mask(table.index < 2)
    analysis = prepare_frame(table, [], order, treatment="t", **{"outcome": "y"} | options)
    run = analysis.start(draws=20, tune=20, chains=2, rng=0)
    # Not `finish`, which would write a notice of compiling under whichever cell ran last.
    for _ in run.steps():
        pass
    return run.posterior()
