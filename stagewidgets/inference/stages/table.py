"""A table of one variable's stages."""

import numpy as np
import pandas as pd

from ...base.checks import check_prob
from ...model.coded_tree import CodedTree
from ...model.counts import TreeCounts, pool
from ...model.wording import describe_contexts, describe_rules
from ..effects.scales import level_name
from .readings import Mean, chance_of, readings, stage_figures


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
    if model.counts is not None:
        columns["rows"] = pool(labels, model.counts.rows(depth), stages[-1] + 1)[stages]
    figures = stage_figures(model, depth)
    plain = [chance_of(model, depth, level) for level in range(tree.width(depth))]
    own = [of for of in readings(model, depth) if of.column not in {p.column for p in plain}]
    for reading in (*own, *plain):
        columns[reading.column] = reading.value(figures)[stages]
        bounds = reading.bounds(figures, prob) if len(plain) > 1 else []
        for side, bound in zip(("lower", "upper"), bounds, strict=False):
            columns[f"{reading.column} {level_name(prob)} {side}"] = bound[stages]
        if isinstance(reading, Mean):
            columns["sd"] = reading.sd(figures)[stages]
    if model.counts is not None:
        means, sds = _covariates(model.counts, depth, labels, stages[-1] + 1)
        for j, name in enumerate(model.counts.table.covariates):
            columns[f"{name} mean"], columns[f"{name} sd"] = means[stages, j], sds[stages, j]
    return pd.DataFrame(columns, index=pd.Index(stages, name="stage"))


def rule_table(model: CodedTree, depth: int, prob: float) -> pd.DataFrame:
    """Describe each stage by its rule in words, its rows and its probabilities."""
    table = stage_table(model, depth, prob)
    return table.drop(columns="n_contexts").rename(columns={"contexts": "rule"})


def _covariates(
    counts: TreeCounts, depth: int, labels: np.ndarray, stages: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return (stage, covariate) means and sample sds in original units; NaN without rows."""
    rows = pool(labels, counts.rows(depth), stages)[:, None].astype(float)
    moments = pool(labels, counts.moments(depth), stages)
    mean = moments[..., 0] / np.where(rows > 0, rows, np.nan)
    spread = np.maximum(moments[..., 1] - rows * mean**2, 0)
    centre, unit = counts.table.scales.T
    return centre + unit * mean, unit * np.sqrt(spread / np.where(rows > 1, rows - 1, np.nan))
