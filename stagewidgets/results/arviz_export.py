"""A posterior as an ArviZ data tree."""

from typing import Any

import numpy as np

from ..inference.coded_posterior import CodedPosterior, open_question
from ..inference.effects.asking import ask, has_tree_effect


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
        words = (tree.describe(dict(enumerate(codes))) for codes in tree.codes(depth).tolist())
        coords[f"context_{name}"] = [text or "everyone" for text in words]
    if has_tree_effect(coded.spec) or not (open_question(coded.spec) or coded.spec.prior_only):
        arrays["ate"] = ask(coded).draws[..., 0]
        # Profiles of continuous confounders are only bands, with a row or two each.
        if has_tree_effect(coded.spec) and not coded.spec.table.bands:
            by_profile = ask(coded, by=None)
            arrays["cate"], dims["cate"] = by_profile.draws, ["profile"]
            coords["profile"] = list(by_profile.groups.words)
    groups = {"posterior": arrays, "sample_stats": {"lp": log_posterior.sum(axis=2)}}
    return from_dict(groups, coords=coords, dims=dims, check_conventions=False)
