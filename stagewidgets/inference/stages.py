"""A table of one variable's stages."""

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from ..base.checks import check_prob
from ..model.coded_tree import CodedTree
from ..model.counts import TreeCounts, pool
from ..model.wording import describe_contexts
from .scales import level_name


def stage_table(model: CodedTree, depth: int, prob: float) -> pd.DataFrame:
    """Describe each stage: contexts, rows, probabilities and covariates."""
    tail = (1 - check_prob(prob)) / 2
    tree, labels = model.tree, model.labels[depth]
    stages, sizes = np.unique(labels, return_counts=True)
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
    columns: dict[str, object] = {
        "contexts": [describe_contexts(tree, depth, contexts) for contexts in members],
        "n_contexts": sizes,
    }
    counts = None if model.counts is None else pool(labels, model.counts.at(depth))[stages]
    if counts is not None:
        columns["rows"] = counts.sum(axis=1)
    for level, label in enumerate(tree.levels[depth]):
        columns[f"P({label})"] = model.probabilities[depth][stages, level]
        if counts is not None and model.a and tree.width(depth) > 1:
            shape = counts[:, level] + model.a / tree.width(depth)
            rest = counts.sum(axis=1) + model.a - shape
            columns[f"P({label}) {level_name(prob)} lower"] = betaincinv(shape, rest, tail)
            columns[f"P({label}) {level_name(prob)} upper"] = betaincinv(shape, rest, 1 - tail)
    if model.counts is not None:
        means, sds = covariates_by_stage(model.counts, depth, labels)
        for j, name in enumerate(model.counts.table.covariates):
            columns[f"{name} mean"], columns[f"{name} sd"] = means[stages, j], sds[stages, j]
    return pd.DataFrame(columns, index=pd.Index(stages, name="stage"))


def covariates_by_stage(
    counts: TreeCounts, depth: int, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return (stage, covariate) means and sample sds in original units; NaN without rows."""
    rows = pool(labels, counts.rows(depth))[:, None].astype(float)
    moments = pool(labels, counts.moments(depth))
    mean = moments[..., 0] / np.where(rows > 0, rows, np.nan)
    spread = np.maximum(moments[..., 1] - rows * mean**2, 0)
    centre, unit = counts.table.scales.T
    return centre + unit * mean, unit * np.sqrt(spread / np.where(rows > 1, rows - 1, np.nan))
