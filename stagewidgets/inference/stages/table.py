"""A table of one variable's stages."""

import numpy as np
import pandas as pd

from ...base.checks import check_prob
from ...model.coded_tree import CodedTree
from ...model.counts import TreeCounts, pool
from ...model.rule_words import describe_rules
from ...model.wording import describe_contexts
from ..effects.scales import level_name
from .intervals import stage_intervals


def stage_table(model: CodedTree, depth: int, prob: float) -> pd.DataFrame:
    """Describe each stage: contexts, rows, probabilities and covariates."""
    prob, tree, labels = check_prob(prob), model.tree, model.labels[depth]
    if depth in model.boxes:  # a rule stands even if the tree holds none of its contexts
        bands = {} if model.counts is None else model.counts.table.bands
        stages = model.rules(depth)
        words = describe_rules(tree, model.boxes[depth][stages], bands)
        sizes = np.bincount(labels, minlength=stages[-1] + 1)[stages]
    else:
        stages, sizes = np.unique(labels, return_counts=True)
        members = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
        words = [describe_contexts(tree, depth, contexts) for contexts in members]
    columns: dict[str, object] = {"contexts": words, "n_contexts": sizes}
    bounds = {}
    if model.counts is not None:
        counts = pool(labels, model.counts.at(depth), stages[-1] + 1)[stages]
        columns["rows"] = counts.sum(axis=1)
        if model.a and tree.width(depth) > 1:
            bounds["lower"], bounds["upper"] = stage_intervals(
                counts, model.a, prob, model.possible(depth)[stages]
            )
    for level, label in enumerate(tree.levels[depth]):
        columns[f"P({label})"] = model.probabilities[depth][stages, level]
        for side, bound in bounds.items():
            columns[f"P({label}) {level_name(prob)} {side}"] = bound[:, level]
    if model.counts is not None:
        means, sds = covariates_by_stage(model.counts, depth, labels, stages[-1] + 1)
        for j, name in enumerate(model.counts.table.covariates):
            columns[f"{name} mean"], columns[f"{name} sd"] = means[stages, j], sds[stages, j]
    return pd.DataFrame(columns, index=pd.Index(stages, name="stage"))


def rule_table(model: CodedTree, depth: int, prob: float) -> pd.DataFrame:
    """Describe each stage by its rule in words, its rows and its probabilities."""
    table = stage_table(model, depth, prob)
    return table.drop(columns="n_contexts").rename(columns={"contexts": "rule"})


def covariates_by_stage(
    counts: TreeCounts, depth: int, labels: np.ndarray, stages: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return (stage, covariate) means and sample sds in original units; NaN without rows."""
    rows = pool(labels, counts.rows(depth), stages)[:, None].astype(float)
    moments = pool(labels, counts.moments(depth), stages)
    mean = moments[..., 0] / np.where(rows > 0, rows, np.nan)
    spread = np.maximum(moments[..., 1] - rows * mean**2, 0)
    centre, unit = counts.table.scales.T
    return centre + unit * mean, unit * np.sqrt(spread / np.where(rows > 1, rows - 1, np.nan))
