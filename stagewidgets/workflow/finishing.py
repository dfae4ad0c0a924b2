"""Running a sampler to its end, with a bar on long runs."""

from contextlib import closing
from itertools import chain

from ..base.checks import check_count
from ..base.jit import announcing_compilation, to_stderr
from ..base.notes import Note, warn
from ..base.progress import progress_bar
from ..inference.priors.drivers import Driver


def run_to_end(sampler: Driver, progress: bool | None, threads: int | None) -> None:
    """Advance until done. An interrupt stops early, and keeps the draws so far."""
    threads = None if threads is None else check_count("threads", threads)
    start = sampler.iteration
    try:
        with closing(sampler.steps(threads=threads)) as steps, announcing_compilation(to_stderr):
            # The first chunk loads or compiles the kernels, which would skew the bar's forecast.
            first = next(steps, start)
            with progress_bar(sampler.total - start, progress, "Sampling", " iterations") as bar:
                bar.miniters = 0  # show the time passing while the rule posterior is summed
                for iteration in chain([first], steps):
                    bar.update(iteration - start)
                    start = iteration
    except KeyboardInterrupt:
        if not sampler.kept:
            raise KeyboardInterrupt(
                "Interrupted during warm-up, before any draw was kept."
            ) from None
        text = f"Interrupted: kept {sampler.kept:,} of {sampler.settings.draws:,} draws a chain."
        warn([Note("interrupted", text)])
