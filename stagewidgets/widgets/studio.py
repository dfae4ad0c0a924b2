"""The whole analysis as one widget."""

from collections.abc import Hashable, Sequence
from functools import partial
from inspect import signature
from typing import Any
from weakref import WeakKeyDictionary

import traitlets
from matplotlib.figure import Figure

from ..base.checks import check_choice
from ..model.prior import Prior
from ..workflow.analysis import Analysis
from ..workflow.posterior import Posterior
from .kit import layout
from .kit.code import Recipe
from .kit.panel import Panel, expect
from .pages.ball import BallExplorer
from .pages.data import OrderEditor
from .pages.effects import EffectExplorer
from .pages.export import ExportPanel
from .pages.prior import PriorEditor
from .pages.sampling import SamplerPanel
from .pages.sensitivity import SensitivityExplorer
from .pages.tree import TreeExplorer


class Studio(Panel):
    """From a table to effects, in linked widgets.

    Parameters
    ----------
    data : DataFrame, path or Posterior, optional
        A table or a saved posterior; by default the kidney stones.
    order : list of column names, optional
    prior : Prior, optional
    large_type : bool
        Larger text, for a projector.
    **options
        First choices for the `OrderEditor` (such as `treatment` and `outcome`) and for the
        `SamplerPanel` (such as `method`, `draws` and `rng`).

    Attributes
    ----------
    posterior : Posterior or None
        The latest result.
    order_editor, prior_editor, sampler, tree, ball, effects, sensitivity, export
        The widgets that it is made of.
    """

    posterior = traitlets.Instance(Posterior, allow_none=True)

    def __init__(
        self,
        data: Any = None,
        order: Sequence[Hashable] | None = None,
        *,
        prior: Prior | None = None,
        large_type: bool = False,
        **options: Any,
    ) -> None:
        super().__init__()
        sampling = {
            name: options.pop(name)
            for name in signature(SamplerPanel).parameters
            if name in options
        }
        expect(prior, Prior, "prior", "Prior")
        if prior is not None:
            options.setdefault("covariates", list(prior.covariates))
        self.order_editor = OrderEditor(data, order, **options)
        self.sampler = SamplerPanel(**sampling)
        self.prior_editor = PriorEditor(self.order_editor.analysis, prior)
        self.tree, self.ball, self.effects = TreeExplorer(), BallExplorer(), EffectExplorer()
        self.sensitivity, self.export = SensitivityExplorer(), ExportPanel()
        self._pages: dict[str, Panel] = {
            "Data": self.order_editor, "Prior": self.prior_editor, "Sampling": self.sampler,
            "Tree": self.tree, "Credible ball": self.ball, "Effects": self.effects,
            "Sensitivity": self.sensitivity, "Export": self.export,
        }  # fmt: skip
        self._recipes: WeakKeyDictionary[Analysis, Recipe] = WeakKeyDictionary()
        self._opened: Posterior | None = None
        self._tabs = {title: layout.button(title) for title in self._pages}
        self._headline, self._blocked = layout.text("headline"), layout.text("blocked")
        self._headline.add_class("sw-grow")
        large = layout.checkbox("Large type", large_type)
        traitlets.link((large, "value"), (self, "large_type"))
        self._body.children = [
            layout.strip(self._headline, large, kind="bar"),
            self.sampler.lend_buttons(),  # they stay in view on every page
            self._blocked,
            layout.strip(*self._tabs.values(), kind="tabs"),
            *self._pages.values(),
        ]
        for title, tab in self._tabs.items():
            self._on(partial(self.show, title), tab)
        self._on(self._new_design, self.order_editor, trait="analysis")
        self._on(self._explain, self.order_editor, trait="problem")
        self._on(self._new_analysis, self.prior_editor, trait="prior")
        self._on(self._new_posterior, self.sampler, trait="posterior")
        self._on(self._follow_run, self.sampler, trait="state")
        self._on(self._follow_run, self.sampler, trait="error")
        traitlets.dlink((self.sampler, "settings"), (self.sensitivity, "settings"))
        self._on(lambda: self.effects.choose(self.tree.profile), self.tree, trait="selection")
        self.show("Data")
        self._new_design()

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
        self._page = check_choice("page", page, self._pages)
        # The old page goes before the new one comes.
        for title, panel in sorted(self._pages.items(), key=lambda item: item[0] == page):
            layout.show(panel, title == page)
            layout.set_class(self._tabs[title], "current", title == page)
            # The prior's picture is cheap, and loads the kernels before Run is pressed.
            panel.hidden = title not in (page, "Prior")
        self._explain()

    def wait(self, timeout: float | None = None) -> None:
        """Block until the run and all drawing are done, for scripts and tests."""
        for panel in (self.sampler, *self._pages.values()):
            panel.wait(timeout)

    def close(self) -> None:
        """End all threads, and remove the widget."""
        if hasattr(self, "sampler"):
            self.sampler.close()  # first, so that no result arrives while the rest go
        super().close()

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
        analysis = self.order_editor.analysis
        if analysis is not None:
            analysis = analysis.with_prior(self.prior_editor.prior)
            self._recipes[analysis] = self.order_editor.recipe
        self.sampler.analysis = self.sensitivity.analysis = analysis
        self._explain()

    def _explain(self) -> None:
        editor = self.order_editor
        words = [f"Run is off until the Data page is mended. {editor.problem}"]
        self._blocked.value = layout.messages(
            "error", words * bool(editor.problem and self._page != "Data")
        )
        self._headline.value = layout.headline(editor.title, " → ".join(map(str, editor.order)))

    def _follow_run(self) -> None:
        begun = self.sampler.state == "running" and self._page in ("Data", "Prior")
        if begun or self.sampler.error:
            self.show("Sampling")

    def _new_posterior(self) -> None:
        post, origin = self.sampler.posterior, self.sampler.origin
        for explorer in (self.effects, self.tree, self.ball, self.export):
            explorer.posterior = post
        recipe = origin and self._recipes.get(origin[0])
        self.export.code = recipe.code(post, origin[1]) if recipe and post and origin else ""
        self.posterior = post

    def _picture(self, figure: Figure) -> bytes | None:
        return (self.order_editor if self.posterior is None else self.tree).to_png()
