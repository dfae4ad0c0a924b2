"""The result of `fit`. Its methods are filed by subject.

`effects` has the effects and balance, `robustness` their sensitivity, `stages` the tree's stages
and `sampling` the run. Those that an `Analysis` shares are in `results/facts.py`.
"""

import os
from pathlib import Path
from typing import Any, BinaryIO

from ...base.checks import check_count, plural
from ...base.files import write_atomically
from ...base.notes import Note, news, ranked, warn
from ...inference import diagnostics
from ...inference.coded_posterior import CodedPosterior, open_question
from ...inference.effects.asking import posterior_notes
from ...results import html, printed
from ...results.effect_stages import untitled
from ...results.facts import input_notes
from ...results.figures import Figures, is_scattered
from .. import storage
from ..finishing import run_to_end
from .effects import EffectMethods
from .robustness import RobustnessMethods
from .sampling import SamplingMethods
from .stages import StageMethods


class Posterior(EffectMethods, RobustnessMethods, StageMethods, SamplingMethods):
    """Draws of each learned variable's stages, and all that follows from them.

    Get one from `fit` or `load`. Where a method's `variable` is optional, it is the outcome,
    or without one the last learned variable.
    """

    def __init__(self, coded: CodedPosterior) -> None:
        self._coded, self._spec = coded, coded.spec

    @property
    def notes(self) -> list[Note]:
        """What to know before trusting the results: on data, positivity and convergence."""
        found = super().notes + posterior_notes(self._coded)
        found += [note for staging in self._coded.stagings.values() for note in staging.notes()]
        if not self._coded.is_exact:
            settings, variables = self._coded.samples.settings, self._coded.stagings
            exact = {depth: draws for depth, draws in variables.items() if draws.exact}
            independent = diagnostics.structure_traces(self._spec.tree, exact)
            table = self.diagnostics().drop(list(independent))
            found += diagnostics.convergence_notes(table, settings.chains, settings.draws)
        return ranked(found)

    @property
    def plot(self) -> Figures:
        """The figures: see `Figures`."""
        return Figures(self._coded)

    def sample_more(
        self, draws: int = 1000, *, progress: bool | None = None, threads: int | None = None
    ) -> "Posterior":
        """Return a new posterior with `draws` more in each chain, as if the run had been longer."""
        sampler = self._coded.sampler(check_count("draws", draws))
        run_to_end(sampler, progress, threads)
        longer = Posterior(CodedPosterior(self._spec, sampler.snapshot(), sampler.exact))
        warn(news(longer.notes, input_notes(self._spec)))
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
        from ..report import report_page

        page = report_page(
            self, title, treated=treated, control=control, event=event, population=population
        )
        return write_atomically(path, page.encode())

    @property
    def _extent(self) -> str:
        settings = self._coded.samples.settings
        learned = ", ".join(f"{name} ({method})" for name, method in self.methods.items())
        return (
            f"stages of {learned}; {plural(self.rows, 'row')}, "
            f"{plural(settings.chains, 'chain')} of {plural(settings.draws, 'draw')}"
        )

    def __repr__(self) -> str:
        return f"<Posterior: {self._extent}>"

    def _repr_html_(self) -> str:
        """Lay out the warnings, the effect or the reason that there is none, and the tree."""
        warnings, parts = self.warnings, list[str | html.Table]()
        reason = open_question(spec := self._spec)
        if spec.prior_only and (lacking := spec.question.beyond_tree(spec.tree)):
            reason = f"The prior alone gives no effect here, as {lacking}."
        if reason is None:
            ate = self.ate()
            # The warnings stand first and carry their advice, so the sentence need not repeat them.
            warnings = list(dict.fromkeys([*ate.warnings, *warnings]))
            parts += [printed.statement(ate, cautions=False), printed.effect_table(ate)]
            parts += self._beside_the_answer() if ate.estimator == "doubly_robust" else []
        elif self.treatment is not None:
            parts.append(reason)
        scattered = any(is_scattered(self._coded, depth) for depth in spec.learned)
        graph = self.plot.compact() if scattered else self.point_estimate().draw(leaves=False)
        parts.append(html.figure(graph.to_svg()))
        if reason is None and spec.question.outcome in spec.learned and self.is_thin:
            parts.append(html.note(printed.not_the_effect(self)))
        return html.display(f"Posterior {self._extent}", *parts, warnings=warnings)

    def _beside_the_answer(self) -> list[str]:
        """Show the risks over time, if there are times, and for whom the treatment works."""
        parts: list[str] = []
        if "time" in self.design:
            from matplotlib.figure import Figure

            from ...plots.canvas import to_bytes

            self.plot.curves(ax=(figure := Figure()))
            parts.append(
                html.image(to_bytes(figure, dpi=96), figure.get_figwidth(), "Risk over time")
            )
        if self.confounders:
            stages = self.effect_stages()
            parts.append(stages.sentence() if len(stages) > 1 else stages.headline())
            if len(stages) > 1:
                parts.append(html.figure(untitled(stages).to_svg()))
        return parts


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
