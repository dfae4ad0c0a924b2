"""Leaving with the results: code, figures, tables, the report and the saved posterior."""

import io
import re
from collections.abc import Callable, Mapping
from functools import partial
from importlib.util import find_spec
from typing import Any

import traitlets
from markupsafe import Markup
from matplotlib.figure import Figure

from ...data.writing import table_bytes
from ...plots.canvas import to_bytes
from ...results.effect_stages import EffectStages
from ...results.graph import Graph
from ...workflow.posterior import Posterior
from ...workflow.report import report_page
from ..kit import branches, layout, parts
from ..kit.asking import arms_of
from ..kit.code import has_stages
from ..kit.panel import Explorer, small_picture
from ..kit.views import Download
from .effects.figures import ESTIMATORS

_PRINT_DPI = 300
_SENSITIVE = (
    "The saved posterior holds what was learned of each row, so it is as sensitive as the table. "
    "Share it only with those who may see that."
)


def _figures(
    post: Posterior, asked: Mapping[str, Any], prob: float, stages: Callable[[], EffectStages]
) -> dict[str, Callable[..., Any]]:
    """Name each figure. A maker draws on `ax`, or returns a `Graph`."""
    graphs = {
        "staged tree": "tree",
        "compact tree": "compact",
        "chain event graph": "ceg",
        "minimal DAG": "dag",
    }
    figures: dict[str, Callable[..., Any]] = {}
    plain = arms_of(asked, "event", "population")
    hidden = partial(post.unmeasured_confounder, **plain)
    if post.contrast is not None:
        figures["average effect"] = lambda ax: post.ate(**asked).plot(prob=prob, ax=ax)
        if has_stages(post):
            figures |= {
                "for whom: stages": lambda ax: stages().plot(prob=prob),
                "for whom: relevance": lambda ax: stages().plot_relevance(ax=ax),
                "for whom: co-clustering": lambda ax: stages().plot_coclustering(ax=ax),
                "for whom: credible ball": lambda ax: stages().credible_ball().plot(ax=ax),
                "for whom: held-out check": lambda ax: stages().check().plot(prob=prob, ax=ax),
            }
        if post.confounders:
            figures["subgroups"] = lambda ax: post.subgroups(**asked).plot(prob=prob, ax=ax)
            figures["balance"] = partial(post.plot.balance, **arms_of(asked, "population"))
            figures["propensities"] = partial(post.plot.propensities, **arms_of(asked))
            figures["leaving out a confounder"] = lambda ax: post.leave_one_out(**plain).plot(ax=ax)
            figures["an unmeasured confounder"] = lambda ax: hidden().plot(ax=ax)
        if "time" in post.design:
            options = arms_of(asked, "event", "population", "where")
            figures["risk over time"] = partial(post.plot.curves, **options, prob=prob)
        if not post.is_thin:
            figures["conditional effects"] = lambda ax: post.cate(**asked).plot(prob=prob, ax=ax)
            figures["their distributions"] = lambda ax: post.cate(**asked).plot_distributions(ax=ax)
            figures["overlap"] = post.plot.overlap
    for title, kind in graphs.items():
        figures[title] = lambda ax, kind=kind: post.point_estimate().draw(kind)
    for name in post.learned:
        figures[f"co-clustering of {name}"] = partial(post.plot.coclustering, name)
        figures[f"credible ball of {name}"] = lambda ax, name=name: post.credible_ball(name).plot(
            ax=ax
        )
        if name != post.order[0]:
            figures[f"relevance for {name}"] = partial(post.plot.relevance, name)
        if post.prior.covariates:
            figures[f"covariates by stage of {name}"] = partial(post.plot.covariates, name)
    return figures | {"traces": post.plot.trace}


def _tables(
    post: Posterior, asked: Mapping[str, Any], prob: float, stages: Callable[[], EffectStages]
) -> dict[str, Callable[[], Any]]:
    tables: dict[str, Callable[[], Any]] = {}
    if post.contrast is not None:
        tables["average effect"] = lambda: post.ate(**asked).summary(prob)
        if has_stages(post):
            tables |= {
                "for whom: stages": lambda: stages().rules(prob),
                "for whom: relevance": lambda: stages().relevance(),
                "for whom: co-clustering": lambda: stages().coclustering(),
                "for whom: credible ball": lambda: stages().credible_ball().summary(),
                "for whom: held-out check": lambda: stages().check().summary(prob),
            }
        if post.confounders:
            tables["subgroups"] = lambda: post.subgroups(**asked).summary(prob)
            tables["balance"] = partial(post.balance, **arms_of(asked, "population"))
            tables["baseline (Table 1)"] = lambda: post.baseline(**arms_of(asked)).printed()
            plain = arms_of(asked, "event", "population")
            tables["leaving out a confounder"] = partial(post.leave_one_out, **plain)
        if "time" in post.design:
            options = arms_of(asked, "event", "population", "where")
            tables["risk over time"] = partial(post.curves, **options, prob=prob)
        if not post.is_thin:
            tables["conditional effects"] = lambda: post.cate(**asked).summary(prob)
    for name in post.learned:
        tables[f"stages of {name}"] = partial(post.stage_table, name)
        tables[f"co-clustering of {name}"] = partial(post.coclustering, name)
        tables[f"independences of {name}"] = partial(post.independences, name)
        if name != post.order[0]:
            tables[f"relevance for {name}"] = partial(post.relevance, name)
    return tables | {"diagnostics": post.diagnostics}


def _file_name(title: str, ending: str) -> str:
    return re.sub(r"\W+", "-", title).strip("-") + f".{ending}"


class ExportPanel(Explorer):
    """Download the report, the saved posterior, and any figure or table.

    Parameters
    ----------
    posterior : Posterior, optional

    Attributes
    ----------
    code : str
        Python that reproduces the result, shown if it is set. The Studio sets it.
    asked : dict
        Arguments of `Posterior.ate` for the effects' figures and tables, as on the Answer page.
    view : dict
        Their `estimator`, `scale`, `where` and `prob`, as on the Effects page.
    staging : dict
        Further arguments of `Posterior.effect_stages`, as on the For whom page.
    """

    code = traitlets.Unicode()
    asked = traitlets.Dict()
    view = traitlets.Dict()
    staging = traitlets.Dict()

    def __init__(self, posterior: Posterior | None = None) -> None:
        super().__init__()
        self._figure, self._table = parts.Dropdown(), parts.Dropdown()
        self._figure_format = parts.Dropdown(options=["svg", "png", "pdf"])
        self._table_format = parts.Dropdown(
            options=["csv", "tsv", *["xlsx"] * bool(find_spec("xlsxwriter"))]
        )
        report = Download("Download the report", self._report)
        saved = Download("Save the posterior", self._saved)
        figure, table = (
            Download("Download figure", self._figure_file),
            Download("Download table", self._table_file),
        )
        self._script = Download("Download the code", lambda: ("analysis.py", self.code.encode()))
        for download in (report, saved, figure, table, self._script):
            self._on(partial(self._deliver, download), download, trait="message")
        self._code = layout.text("code")
        self._on(self._show_code, self, trait="code")
        self._show_code()
        self._following = layout.text("following")
        self._on(self._show_view, self, trait="view")
        self._begin(
            posterior,
            layout.strip(report, saved, self._script),
            layout.caption(_SENSITIVE),
            self._following,
            layout.strip(
                layout.field("Figure", self._figure, "which-figure"),
                layout.field("Figure format", self._figure_format),
                figure,
            ),
            layout.strip(
                layout.field("Table", self._table, "which-table"),
                layout.field("Table format", self._table_format),
                table,
            ),
            self._code,
        )

    def _offer_choices(self, post: Posterior) -> None:
        layout.offer(self._figure, [(name, name) for name in _figures(post, *self._wanted)])
        layout.offer(self._table, [(name, name) for name in _tables(post, *self._wanted)])

    @property
    def _wanted(self) -> tuple[dict[str, Any], float, Callable[[], EffectStages]]:
        """The arguments of `ate`, the intervals' probability, and a way to the effect's stages."""
        options = self.asked | self.view
        stages = partial(
            self._shown().effect_stages, **arms_of(self.asked, "event"), **self.staging
        )
        return options, options.pop("prob", 0.95), stages

    def _show_view(self) -> None:
        words = {
            "estimator": lambda name: f"the {ESTIMATORS[name]} estimate",
            "scale": lambda name: f"the {name.replace('_', ' ')}",
            "where": lambda levels: f"only {branches.words(levels)}",
            "prob": lambda prob: f"{prob:.0%} intervals",
        }
        chosen = "; ".join(words[name](value) for name, value in self.view.items())
        said = f"Effects in the figures and tables below are as on the Effects page: {chosen}. "
        said += (
            "The report is as on the Answer page, and the effect's stages as on the For whom page."
        )
        self._following.value = layout.messages("info", [said] * bool(chosen))

    def _show_code(self) -> None:
        layout.show(self._script, self.code)
        block = Markup("<b>The code that reproduces this result</b><pre tabindex='0'>{}</pre>")
        self._code.value = block.format(self.code) if self.code else ""

    def _deliver(self, download: Download, message: dict[str, Any], buffers: Any) -> None:
        self.error = ""
        self._in_background(partial(download.deliver, message))

    def _report(self) -> tuple[str, bytes]:
        return "report.html", report_page(self._shown(), **self.asked).encode()

    def _saved(self) -> tuple[str, bytes]:
        self._shown().save(file := io.BytesIO())
        return "posterior.stg", file.getvalue()

    def _figure_file(self) -> tuple[str, bytes]:
        title, ending, figure = self._figure.value, self._figure_format.value, Figure()
        drawn = _figures(self._shown(), *self._wanted)[title](ax=figure)
        content = (
            drawn.to_bytes(ending)
            if isinstance(drawn, Graph)
            else to_bytes(figure, ending, _PRINT_DPI)
        )
        return _file_name(title, ending), content

    def _table_file(self) -> tuple[str, bytes]:
        title, ending = self._table.value, self._table_format.value
        return _file_name(title, ending), table_bytes(
            _tables(self._shown(), *self._wanted)[title](), ending
        )

    def _picture(self, figure: Figure) -> bytes | None:
        return small_picture(self._shown().point_estimate())
