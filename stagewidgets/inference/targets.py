"""From a design to what the sampler needs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import limits
from .._checks import check_choice, quoted
from ..errors import StagewidgetsError
from ..model.building import stage_labels
from ..model.design import Design
from ..sampler.settings import STARTS
from ..sampler.target import Target


def target_of(design: Design, depth: int, method: str = "auto") -> Target:
    """Return the distribution of one variable's partition, if it is within the limits."""
    prior, tree = design.prior, design.tree
    weights = np.array([prior.covariates[name] for name in design.table.covariates])
    active = (weights > 0) & (design.table.scales[:, 1] > 0)
    pairwise = prior.covariate_form == "pairwise" and bool(active.any())
    has = f"{quoted(tree.names[depth])} has {tree.size(depth):,} contexts"
    if method == "exact" and tree.size(depth) > limits.MAX_EXACT_CONTEXTS:
        raise StagewidgetsError(
            f"{has}; the limit for method='exact' is {limits.MAX_EXACT_CONTEXTS}. "
            "Use method='auto' or 'mcmc'."
        )
    if pairwise and tree.size(depth) > limits.MAX_PAIRWISE_CONTEXTS:
        raise StagewidgetsError(
            f"{has}; the limit for covariate_form='pairwise' is "
            f"{limits.MAX_PAIRWISE_CONTEXTS:,}. Use covariate_form='pooled'."
        )
    return Target(
        counts=design.evidence(depth),
        codes=tree.codes(depth),
        rows=design.counts.rows(depth),
        moments=design.counts.moments(depth)[:, active],
        weights=weights[active],
        kappa=prior.kappa,
        xi=prior.xi,
        a=prior.a,
        pairwise=pairwise,
        nig=(prior.m0, prior.kappa0, prior.alpha0, prior.beta0),
    )


def targets_of(design: Design, method: str) -> dict[int, Target]:
    """Return the target of each learned variable, by depth."""
    return {depth: target_of(design, depth, method) for depth in design.learned}


def starts_of(design: Design, init: Any) -> dict[int, str | np.ndarray]:
    """Check where the user wants chains to start."""
    if init is None:
        return {}
    if isinstance(init, str):
        return dict.fromkeys(design.learned, check_choice("init", init, STARTS))
    if not isinstance(init, Mapping):
        raise StagewidgetsError(
            f"init must be one of {', '.join(STARTS)}, or map variables to labels; got {init!r}."
        )
    given = {design.learned_depth(name): start for name, start in init.items()}
    return {
        depth: check_choice("init", start, STARTS)
        if isinstance(start, str)
        else stage_labels(design.tree, depth, start)
        for depth, start in given.items()
    }
