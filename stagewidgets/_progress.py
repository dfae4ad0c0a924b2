"""Running a sampler to its end, with a bar on long runs."""

from contextlib import closing
from itertools import chain
from typing import Any

from ._checks import check_count
from ._jit import announcing_compilation, to_stderr
from .errors import warn
from .sampler.run import Sampler

_QUIET_SECONDS = 1.5


def progress_bar(total: int, progress: bool | None, title: str, unit: str) -> Any:
    """Return a bar that shows at once (True), on long runs (None) or never (False)."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # or even a hidden bar leaves a thread behind for good

    delay = 0 if progress else _QUIET_SECONDS
    return Bar(
        total=total, desc=title, unit=unit, disable=progress is False, delay=delay, miniters=1
    )


def run_to_end(sampler: Sampler, progress: bool | None, threads: int | None) -> None:
    """Advance until done. An interrupt stops early, and keeps the draws so far."""
    threads = None if threads is None else check_count("threads", threads)
    start = sampler.iteration
    try:
        with closing(sampler.steps(threads=threads)) as steps:
            # The first chunk loads or compiles the kernels, which would skew the bar's forecast.
            with announcing_compilation(to_stderr):
                first = next(steps, start)
            with progress_bar(sampler.total - start, progress, "Sampling", " iterations") as bar:
                for iteration in chain([first], steps):
                    bar.update(iteration - start)
                    start = iteration
    except KeyboardInterrupt:
        if not sampler.kept:
            raise KeyboardInterrupt(
                "Interrupted during warm-up, before any draw was kept."
            ) from None
        warn([f"Interrupted: kept {sampler.kept:,} of {sampler.settings.draws:,} draws a chain."])
