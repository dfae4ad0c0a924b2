"""The whole analysis as one self-contained page."""

import os
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from .._version import __version__
from ..base.checks import plural
from ..base.files import write_atomically
from ..errors import StagewidgetsError
from ..plots.canvas import to_bytes
from ..results import html
from ..results.conditional import MAX_PLOTTED
from ..results.findings import Findings

_DPI = 144
_MOST_ROWS = 256


def write_report(post: Findings, path: str | os.PathLike[str], title: str | None) -> Path:
    """Write the page."""
    return write_atomically(path, report_page(post, title).encode())


def report_page(post: Findings, title: str | None = None) -> str:
    """Build the page: no script, and nothing fetched."""
    if title is None:
        title = "A staged tree analysis"
        if post.treatment is not None:
            title = f"The effect of {post.treatment} on {post.outcome}"
    sections = {"Effects": _effects(post)} if post.treatment is not None else {}
    sections["Data"] = _data(post)
    tree = post.point_estimate()
    sections["The staged tree"] = [
        "The estimate with the least expected variation of information. Contexts of one "
        "variable that share a number and a colour share their probabilities.",
        html.figure(tree.to_svg()),
        "The same model as a chain event graph, and as its minimal DAG:",
        html.figure(tree.to_svg("ceg", legend=False)),
        html.figure(tree.to_svg("dag")),
    ]
    for variable in post.learned:
        if len(post.contexts(variable)) > 1:
            sections[f"Stages of {variable}"] = _stages(post, variable)
    sections["Sampling"] = _sampling(post)
    return str(
        html.render(
            "report",
            title=title,
            warnings=post.warnings,
            sections={name: html.blocks(parts, _MOST_ROWS) for name, parts in sections.items()},
            post=post,
            confounders=post.confounders,
            version=__version__,
        )
    )


def _picture(draw: Callable[..., Any], description: str, *arguments: Any) -> Markup:
    figure = Figure()
    draw(*arguments, ax=figure)
    return html.image(to_bytes(figure, "png", _DPI), figure.get_figwidth(), description)


def _effects(post: Findings) -> list[Any]:
    try:
        ate = post.ate()
    except StagewidgetsError as error:
        return [str(error)]
    parts = [ate.sentence(), ate.summary().rename_axis(None), _picture(ate.plot, ate.contrast)]
    profiles = len(post.overlap())
    if profiles > _MOST_ROWS:
        parts.append(f"There are {profiles:,} profiles, so effects are given by each variable.")
        return parts + [html.brief(post.cate(by=[name]).summary()) for name in post.confounders]
    if profiles > 1:
        cate = post.cate()
        parts += ["The effect in each profile:", html.brief(cate.summary())]
        parts.append(_picture(cate.plot, cate.contrast))
        if profiles <= MAX_PLOTTED:
            parts.append(_picture(cate.plot_distributions, "The distribution of each effect"))
    return parts


def _data(post: Findings) -> list[Any]:
    used = f"{plural(post.rows, 'row')} used; {post.dropped:,} left out for missing values."
    parts: list[Any] = [used, post.overview()]
    if post.treatment is not None:
        parts.append(_picture(post.plot.overlap, "Overlap of the arms"))
    return parts


def _stages(post: Findings, variable: Hashable) -> list[Any]:
    ball = post.credible_ball(variable)
    table = post.stage_table(variable)
    covariates = [f"{name} {what}" for name in post.prior.covariates for what in ("mean", "sd")]
    parts = [
        table.drop(columns=covariates),
        _picture(post.plot.coclustering, f"Co-clustering of {variable}", variable),
        f"The 95% credible ball has a radius of {ball.radius:.3f} bits. Its bounds:",
        _picture(ball.plot, "The credible ball's bounds"),
        "Independence statements, and how much of that ball they hold in:",
        html.table(post.independences(variable), index=False),
    ]
    if post.prior.covariates:
        parts.append(table[["colour", "rows", *covariates]])
        parts.append(_picture(post.plot.covariates, "Covariates by stage", variable))
    return parts


def _sampling(post: Findings) -> list[Any]:
    methods = ", ".join(f"{name}: {method}" for name, method in post.methods.items())
    settings = post.settings | {"method": methods, "moves": post.settings["moves"] or "default"}
    values = {"prior": repr(post.prior), **{name: str(value) for name, value in settings.items()}}
    parts: list[Any] = [pd.DataFrame({"value": values}).rename_axis("setting")]
    if "mcmc" in post.methods.values():
        return [*parts, post.diagnostics(), post.acceptance(), _picture(post.plot.trace, "Traces")]
    return [*parts, "The draws are exact and independent, so there is no convergence to check."]
