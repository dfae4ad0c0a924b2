"""A posterior as an ArviZ data tree."""

from typing import Any

import numpy as np

from ..inference.coded_posterior import CodedPosterior, open_question
from ..inference.effect_query import ask


def to_arviz(coded: CodedPosterior) -> Any:
    """Put users' names in coordinates where possible, as those may hold any text."""
    from arviz_base import from_dict

    tree, variables = coded.spec.tree, coded.stagings
    log_posterior = np.stack([draws.log_posterior for draws in variables.values()], axis=2)
    arrays = {
        "stages": np.stack([draws.stage_counts() for draws in variables.values()], axis=2),
        "log_posterior": log_posterior,
    }
    dims = {"stages": ["variable"], "log_posterior": ["variable"]}
    coords: dict[Any, Any] = {"variable": [str(tree.names[depth]) for depth in variables]}
    for depth, draws in variables.items():
        name = str(tree.names[depth]).replace("/", "_")  # a slash separates groups
        while f"partition_{name}" in arrays:
            name += "_"
        arrays[f"partition_{name}"] = draws.partitions().copy()
        dims[f"partition_{name}"] = [f"context_{name}"]
        coords[f"context_{name}"] = [tree.context_words(depth, i) for i in range(tree.size(depth))]
    if open_question(coded.spec) is None:
        by_profile = ask(coded, by=None)
        arrays |= {"ate": ask(coded).draws[..., 0], "cate": by_profile.draws}
        dims["cate"], coords["profile"] = ["profile"], list(by_profile.groups.words)
    groups = {"posterior": arrays, "sample_stats": {"lp": log_posterior.sum(axis=2)}}
    return from_dict(groups, coords=coords, dims=dims, check_conventions=False)
