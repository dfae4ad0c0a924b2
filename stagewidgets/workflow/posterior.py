"""The result of `fit`."""

import os
from pathlib import Path
from typing import Any, BinaryIO

from ..base.checks import check_count
from ..base.files import write_atomically
from ..base.notes import as_warnings, news
from ..errors import warn
from ..inference.coded_posterior import CodedPosterior
from ..results.facts import input_notes
from ..results.findings import Findings
from . import storage
from .finishing import run_to_end


class Posterior(Findings):
    """Draws of each learned variable's stages, and all that follows from them.

    Get one from `fit` or `load`. Where a method's `variable` is optional, it is the outcome,
    or without one the last learned variable.
    """

    def sample_more(
        self, draws: int = 1000, *, progress: bool | None = None, threads: int | None = None
    ) -> "Posterior":
        """Return a new posterior with `draws` more in each chain, as if the run had been longer."""
        sampler = self._coded.sampler(check_count("draws", draws))
        run_to_end(sampler, progress, threads)
        longer = Posterior(CodedPosterior(self._spec, sampler.snapshot(), sampler.exact))
        warn(as_warnings(news(longer.notes, input_notes(self._spec))))
        return longer

    def save(self, path: str | os.PathLike[str] | BinaryIO) -> None:
        """Write everything to one file, for `load`. A failed write leaves an old file whole."""
        storage.save(self._coded, path)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        treated: Any = None,
        control: Any = None,
        event: Any = None,
        population: str | None = None,
    ) -> Path:
        """Write the whole analysis as one offline HTML page.

        Each numbered figure and table has links that save it as SVG, PDF or CSV.

        Parameters
        ----------
        path : path
            Where to write.
        title : str, optional
            By default the question.
        treated, control, event, population
            The effect to report, as in `ate`.

        Returns
        -------
        Path
        """
        from .report import report_page

        page = report_page(
            self, title, treated=treated, control=control, event=event, population=population
        )
        return write_atomically(path, page.encode())


def load(path: str | os.PathLike[str] | BinaryIO) -> Posterior:
    """Open a file that `Posterior.save` wrote.

    Parameters
    ----------
    path : path or binary file
        It holds no code, so opening it runs none.

    Returns
    -------
    Posterior
        With the same draws and effects, and able to sample more.
    """
    return Posterior(storage.load(path))
