"""The sections on the tree: in full where it is small, and by its rules where it is not."""

from collections.abc import Hashable
from functools import partial

import pandas as pd

from ...model.rule_prior import RulePrior
from ...plots.heatmap import GROUPED_FROM, MAX_GROUPS
from ...results import html, printed
from ...results.findings import Findings
from ...results.tree import StagedTree
from .parts import Section, picture

_PRINTED_LEAVES = 64


def sections(post: Findings) -> list[Section]:
    """Return a section for each learned variable, the outcome first, and one on the whole tree."""
    sizes = post.overview()["contexts"].to_dict()
    variables = [name for name in post.learned if sizes[name] > 1]
    variables.sort(key=lambda name: name != post.outcome)
    ruled, last = isinstance(post.prior, RulePrior), post.order[-1]
    word, describe = ("Rules", _rules) if ruled else ("Stages", _stages)
    found = [
        Section(f"{word} of {name}", describe(post, name, sizes[name] < GROUPED_FROM))
        for name in variables
    ]
    if sizes[last] * len(post.levels[last]) <= _PRINTED_LEAVES:
        return [Section("The staged tree", _whole_tree(post.point_estimate(), ruled)), *found]
    if ruled or all(sizes[name] < GROUPED_FROM for name in variables):
        dag = html.figure(post.point_estimate().to_svg("dag"))
        found.append(Section("What depends on what", [dag]))
    return found


def _whole_tree(tree: StagedTree, ruled: bool) -> list[str | pd.DataFrame]:
    estimate = "The estimate with the least expected variation of information."
    return [
        f"{'The most probable rules.' if ruled else estimate} Contexts of one variable that "
        "share a mark and a colour share their probabilities.",
        html.figure(tree.to_svg("tree")),
        "The same model as a chain event graph, and as its minimal DAG:",
        html.figure(tree.to_svg("ceg", legend=False)),
        html.figure(tree.to_svg("dag")),
    ]


def _compact(post: Findings, name: Hashable) -> str:
    return html.figure(post.plot.compact(name).to_svg())


def _rules(post: Findings, name: Hashable, small: bool) -> list[str | pd.DataFrame]:
    text = f"The most probable rules sort the rows by their chance of each level of {name}."
    if name == post.outcome:
        text += f" {printed.not_the_effect(post)}"
    parts: list[str | pd.DataFrame] = [text]
    if small or name != post.treatment:
        parts.append(printed.stage_table(post, name, post.rules(name)))
    parts += [picture(post.plot.relevance, f"What matters to {name}", name), _compact(post, name)]
    if small:
        parts.append(picture(post.plot.coclustering, f"Co-clustering of {name}", name))
    return parts


def _stages(post: Findings, name: Hashable, small: bool) -> list[str | pd.DataFrame]:
    heatmap = partial(picture, post.plot.coclustering, f"Co-clustering of {name}", name)
    if not small:
        counts = post.traces()[f"stages[{name}]"]
        text = f"The draws have {counts.min():,} to {counts.max():,} stages."
        parts: list[str | pd.DataFrame] = [text, _compact(post, name)]
        if counts.min() > MAX_GROUPS:  # the heatmap would be blank
            return parts
        parts.append(heatmap())
    else:
        ball = post.credible_ball(name)
        parts = [
            printed.stage_table(post, name, post.stage_table(name)),
            heatmap(),
            f"The 95% credible ball has a radius of {ball.radius:.3f} bits. Its bounds:",
            picture(ball.plot, "The credible ball's bounds"),
            printed.independence_table(post.independences(name)),
        ]
    if post.prior.covariates:
        if small:
            parts.append(printed.covariate_table(post.stage_table(name), post.prior.covariates))
        parts.append(picture(post.plot.covariates, "Covariates by stage", name))
    return parts
