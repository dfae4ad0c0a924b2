"""The whole analysis as one widget."""

from collections.abc import Hashable, Sequence
from functools import partial
from inspect import signature
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import traitlets
from matplotlib.figure import Figure

from ..base.checks import check_choice
from ..errors import StagewidgetsError
from ..model.prior import Prior
from ..model.rule_prior import RulePrior, check_prior
from ..workflow.analysis import Analysis
from ..workflow.posterior import Posterior
from .kit import layout
from .kit.code import Recipe
from .kit.notices import Notice
from .kit.panel import Panel, as_pages
from .kit.plain import plain
from .pages.answer import AnswerPanel
from .pages.ball import BallExplorer
from .pages.data import OrderEditor
from .pages.data.review import DOUBTS
from .pages.effects import EffectExplorer
from .pages.export import ExportPanel
from .pages.for_whom import ForWhomExplorer
from .pages.prior import PriorEditor
from .pages.sampling import SamplerPanel
from .pages.sensitivity import SensitivityExplorer
from .pages.tree import TreeExplorer

_SET_ON_DATA = ("confounders", "missing", "na_values", "counts", "weights", "clusters", "horizon")
_SEED = 1  # so that everyone in a class gets the same answer


class _Origin(NamedTuple):
    recipe: Recipe
    prior: Prior | RulePrior


class Studio(Panel):
    """From a table to effects, in linked widgets.

    Parameters
    ----------
    data : DataFrame, path or Posterior, optional
        A table or a saved posterior; by default the kidney stones.
    order : list of column names, optional
    prior : Prior or RulePrior, optional
        By default the one that suits the tree.
    large_type : bool
        Larger text, for a projector.
    **options
        First choices for the `OrderEditor` (such as `treatment`, `outcome` and `confounders`)
        and for the `SamplerPanel` (such as `method`, `draws` and `rng`). The seed starts at 1.

    Attributes
    ----------
    posterior : Posterior or None
        The latest result.
    order_editor, prior_editor, sampler, answer, for_whom, tree, ball, effects, sensitivity, export
        The widgets that it is made of.
    """

    posterior = traitlets.Instance(Posterior, allow_none=True)

    def __init__(
        self,
        data: Any = None,
        order: Sequence[Hashable] | None = None,
        *,
        prior: Prior | RulePrior | None = None,
        large_type: bool = False,
        **options: Any,
    ) -> None:
        super().__init__()
        sampling = {
            name: options.pop(name)
            for name in signature(SamplerPanel).parameters
            if name in options
        }
        sampling.setdefault("rng", _SEED)
        if prior is not None:
            options.setdefault("covariates", list(check_prior(prior).covariates))
        elif sampling.get("method") == "mcmc":
            prior = Prior(covariates=options.get("covariates", ()))  # the one that has chains
        with as_pages():
            self.order_editor = OrderEditor(data, order, **options)
            self.prior_editor = PriorEditor(self.order_editor.analysis, prior, hidden=True)
            self.sampler, self.answer = SamplerPanel(**sampling), AnswerPanel()
            self.for_whom = ForWhomExplorer()
            self.tree, self.ball, self.effects = TreeExplorer(), BallExplorer(), EffectExplorer()
            self.sensitivity, self.export = SensitivityExplorer(), ExportPanel()
        self._pages: dict[str, Panel] = {
            "Data": self.order_editor,
            "Prior": self.prior_editor,
            "Sampling": self.sampler,
            "Answer": self.answer,
            "For whom": self.for_whom,
            "Tree": self.tree,
            "Credible ball": self.ball,
            "Effects": self.effects,
            "Sensitivity": self.sensitivity,
            "Export": self.export,
        }
        self._origins: WeakKeyDictionary[Analysis, _Origin] = WeakKeyDictionary()
        self._opened: Posterior | None = None
        self._leading = False  # whether the page follows the run, until the user turns it
        self._prior_problem, self._table = "", self.order_editor.table
        self._tabs = {title: layout.button(title) for title in self._pages}
        self._headline, self._blocked = layout.text("headline"), self._new_notices("blocked")
        self._link()
        self.show("Data")
        self._new_design()
        self._arrange(large_type)  # last, so that the browser is sent each part once, as it ends up

    def _arrange(self, large_type: bool) -> None:
        large = layout.checkbox("Large type", large_type)
        traitlets.link((large, "value"), (self, "large_type"))
        self._body.children = [
            layout.strip(self._headline.add_class("sw-grow"), large, kind="bar"),
            self.sampler.lend_buttons(),  # they stay in view on every page
            self._blocked,
            layout.strip(*self._tabs.values(), kind="tabs"),
            *self._pages.values(),
        ]

    def _link(self) -> None:
        for title, tab in self._tabs.items():
            self._on(partial(self.show, title), tab)
        self._on(self._new_design, self.order_editor, trait="analysis")
        self._on(self._explain, self.order_editor, trait="problem")
        self._on(self._explain, self.order_editor, trait="headline")
        self._on(self._new_analysis, self.prior_editor, trait="prior")
        self._on(self._new_posterior, self.sampler, trait="posterior")
        self._on(self._follow_run, self.sampler, trait="fresh_run")
        self._on(self._show_failure, self.sampler, trait="error")
        self._on(self._new_table, self.order_editor, trait="table")
        for asking in (self.effects, self.for_whom):
            self._on(lambda to=asking: to.ask(self.answer.asked), self.answer, trait="asked")
            self._on(lambda of=asking: self.answer.ask(of.asked), asking, trait="asked")
        self._on(self._write_code, self.for_whom, trait="options")
        self._on(self._write_code, self.answer, trait="asked")
        self._on(self._write_code, self.effects, trait="view")
        self._on(lambda: self.effects.choose(self.tree.profile), self.tree, trait="selection")
        traitlets.dlink((self.sampler, "settings"), (self.sensitivity, "settings"))
        to_data = ("Settle it on the Data page", partial(self.show, "Data"))
        settle = dict.fromkeys((*DOUBTS, *_SET_ON_DATA), to_data)
        for page in (self.answer, self.for_whom, self.effects, self.tree, self.ball):
            page.remedies = {**self.sampler.lend_remedies(), **settle}

    @property
    def code(self) -> str:
        """Python that reproduces `posterior`, seed included; empty before the first run."""
        return self.export.code

    @property
    def stale(self) -> bool:
        """Whether an input has changed since `posterior` was drawn."""
        return self.sampler.stale

    def run(self, wait: bool = False) -> None:
        """Press Run. With `wait`, return only when the results are there."""
        self.sampler.run()
        if wait:
            self.wait()

    def show(self, page: str) -> None:
        """Turn to a page, by the name on its tab."""
        self._leading = False
        self._turn_to(check_choice("page", page, self._pages))

    def wait(self, timeout: float | None = None) -> None:
        """Block until the run and all drawing are done, for scripts and tests."""
        for panel in (self.sampler, *self._pages.values()):
            panel.wait(timeout)

    def close(self) -> None:
        """End all threads, and remove the widget."""
        if hasattr(self, "sampler"):
            self.sampler.close()  # first, so that no result arrives while the rest go
        super().close()

    def _turn_to(self, page: str) -> None:
        self._page = page
        # The old page goes before the new one comes.
        for title, panel in sorted(self._pages.items(), key=lambda item: item[0] == page):
            layout.show(panel, title == page)
            layout.set_class(self._tabs[title], "current", title == page)
            panel.hidden = title != page
        self._explain()

    def _new_table(self) -> None:
        old, self._table = self._table, self.order_editor.table
        self.sampler.leave_table(old.title)

    def _new_design(self) -> None:
        editor = self.order_editor
        opened = editor.recipe.opened if editor.analysis is not None else None
        if opened is self._opened:
            opened = None  # already taken up
        with self._quietly():
            self.prior_editor.analysis = editor.analysis
            if opened is not None:
                self.prior_editor.prior = opened.prior
        self._new_analysis()
        if opened is not None:
            self._opened = opened
            self.sampler.take_up(opened)

    def _new_analysis(self) -> None:
        editor, analysis, self._prior_problem = self.order_editor, None, ""
        if editor.analysis is not None:
            origin = _Origin(editor.recipe, self.prior_editor.prior)
            # Choices that were changed and changed back are the same analysis, and not stale.
            analysis = next((a for a, known in self._origins.items() if known == origin), None)
            try:
                analysis = analysis or editor.analysis.with_prior(origin.prior)
                self._origins[analysis] = origin
            except StagewidgetsError as error:
                self._prior_problem = str(error)
        self.sampler.analysis = self.sensitivity.analysis = analysis
        self._explain()

    def _explain(self) -> None:
        """Name the table and the question, and say why Run is off, if it is."""
        editor = self.order_editor
        page, problem = (
            ("Data", editor.problem) if editor.problem else ("Prior", self._prior_problem)
        )
        way = {} if page == self._page else {f"Go to the {page} page": partial(self.show, page)}
        unsaid = problem and (way or page == "Prior")
        self._blocked.show(
            [Notice("warning", f"Run is off. {plain(problem)}", way)] if unsaid else []
        )
        self._headline.value = layout.headline(*editor.headline)

    def _follow_run(self) -> None:
        """Lead from a new run's start to its answer, by way of the traces if it has chains."""
        sampler, running = self.sampler, self.sampler.fresh_run
        self.answer.posterior = None if running else sampler.posterior
        self.answer.say_waiting("Working on the answer…" if running else None)
        last = "Tree" if sampler.analysis and sampler.analysis.treatment is None else "Answer"
        if running:
            self._leading = self._page in ("Data", "Prior", "Sampling", "Answer")
            self._pages[last].send_parts()  # now: a page that is still loading could miss them
            if self._leading and self._page != "Sampling":
                self._turn_to("Sampling" if sampler.is_gradual else last)
        elif self._leading and sampler.state == "done":
            self.show(last)

    def _show_failure(self) -> None:
        if self.sampler.error:
            self.show("Sampling")

    def _new_posterior(self) -> None:
        post = self.sampler.posterior
        for explorer in (self.answer, self.effects, self.tree, self.ball, self.export):
            explorer.posterior = post
        self.for_whom.posterior = self.sensitivity.posterior = post
        self._write_code()
        self.posterior = post

    def _write_code(self) -> None:
        post, (analysis, resumed) = self.sampler.posterior, self.sampler.origin or (None, False)
        origin = None if analysis is None else self._origins.get(analysis)
        asked, view = self.answer.asked, self.effects.view
        self.export.asked, self.export.view = asked, view
        self.sensitivity.asked = asked
        self.export.staging = staging = self.for_whom.options
        code = origin.recipe.code(post, resumed, asked, view, staging) if origin and post else ""
        self.export.code = code

    def _picture(self, figure: Figure) -> bytes | None:
        return (self.order_editor if self.posterior is None else self.tree).to_png()
