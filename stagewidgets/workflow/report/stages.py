"""The sections on the tree: in full where it is small, and by its rules where it is not."""

from collections.abc import Hashable

from ...model.rule_prior import RulePrior
from ...plots.heatmap import GROUPED_FROM, MAX_GROUPS
from ...results import printed
from ...results.tree import StagedTree
from ..posterior import Posterior
from .parts import Part, Section, diagram, picture, tabled

_PRINTED_LEAVES = 64
_HEATMAP_CONTEXTS = 16
_DAG_VARIABLES = 24


def sections(post: Posterior) -> list[Section]:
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
        found.insert(0, Section("The staged tree", _whole_tree(post.point_estimate(), ruled)))
    elif len(sizes) <= _DAG_VARIABLES and (
        ruled or all(sizes[n] < GROUPED_FROM for n in variables)
    ):
        dag = diagram("The minimal DAG.", post.point_estimate().draw("dag"))
        found.append(Section("What depends on what", [dag]))
    return found


def _whole_tree(tree: StagedTree, ruled: bool) -> list[Part]:
    estimate = "The estimate with the least expected variation of information."
    return [
        f"{'The most probable rules.' if ruled else estimate} Contexts of one variable that "
        "share a mark and a colour share their probabilities.",
        diagram("The staged tree.", tree.draw("tree")),
        diagram("The same model as a chain event graph.", tree.draw("ceg", legend=False)),
        diagram("Its minimal DAG.", tree.draw("dag")),
    ]


def _compact(post: Posterior, name: Hashable) -> Part:
    return diagram(f"The stages of {name}, as a compact tree.", post.plot.compact(name))


def _coclustering(post: Posterior, name: Hashable) -> Part:
    caption = f"The chance that two contexts of {name} share a stage."
    return picture(caption, post.plot.coclustering, name)


def _rules(post: Posterior, name: Hashable, small: bool) -> list[Part]:
    text = f"The most probable rules sort the rows by their chance of each level of {name}."
    if name == post.outcome:
        text += f" {printed.not_the_effect(post)}"
    if name == post.treatment and not small:
        return [text, _compact(post, name)]
    parts: list[Part] = [
        text,
        tabled(f"The rules of {name}.", printed.stage_table(post, name, post.rules(name))),
        picture(f"What matters to {name}.", post.plot.relevance, name, data=post.relevance(name)),
        _compact(post, name),
    ]
    if small and len(post.contexts(name)) <= _HEATMAP_CONTEXTS and len(post.rules(name)) > 1:
        parts.append(_coclustering(post, name))
    return parts


def _stages(post: Posterior, name: Hashable, small: bool) -> list[Part]:
    if not small:
        counts = post.traces()[f"stages[{name}]"]
        text = f"The draws have {counts.min():,} to {counts.max():,} stages."
        parts: list[Part] = [text, _compact(post, name)]
        if counts.min() > MAX_GROUPS:  # the heatmap would be blank
            return parts
        parts.append(_coclustering(post, name))
    else:
        stages = printed.stage_table(post, name, post.stage_table(name))
        parts = [tabled(f"The stages of {name}.", stages), _coclustering(post, name)]
        if name != post.treatment:
            ball = post.credible_ball(name)
            caption = f"The bounds of the 95% credible ball, of radius {ball.radius:.3f} bits."
            parts.append(picture(caption, ball.plot))
        statements = printed.independence_table(post.independences(name))
        parts.append(tabled(f"Independences of {name}.", statements))
    caption = f"The covariates in each stage of {name}."
    if post.prior.covariates and small:
        table = printed.covariate_table(post.stage_table(name), post.prior.covariates)
        parts.append(tabled(caption, table))
    elif post.prior.covariates:
        parts.append(picture(caption, post.plot.covariates, name))
    return parts
