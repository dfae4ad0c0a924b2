"""From a specification to what the sampler needs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import limits
from ...base.checks import check_choice, quoted
from ...errors import StagewidgetsError
from ...model.building import stage_labels
from ...model.constraints import check_allowed, merges_of
from ...model.prior import Prior
from ...model.specification import Specification
from ...sampler.problem import PartitionProblem
from ...sampler.settings import STARTS


def problem_of(spec: Specification, depth: int, method: str = "auto") -> PartitionProblem:
    """Return the distribution of one variable's partition, if it is within the limits."""
    prior, tree = spec.prior, spec.tree
    assert isinstance(prior, Prior)
    weights = np.array([prior.covariates[name] for name in spec.table.covariates])
    active = (weights > 0) & (spec.table.scales[:, 1] > 0)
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
    return PartitionProblem(
        counts=spec.evidence(depth),
        codes=tree.codes(depth),
        rows=spec.counts.rows(depth),
        moments=spec.counts.moments(depth)[:, active],
        weights=weights[active],
        kappa=prior.kappa,
        xi=prior.xi,
        a=prior.a,
        pairwise=pairwise,
        nig=(prior.m0, prior.kappa0, prior.alpha0, prior.beta0),
        possible=tree.possible(depth),
        merges=merges_of(prior, tree, spec.question, depth),
    )


def problems_of(spec: Specification, method: str) -> dict[int, PartitionProblem]:
    """Return the problem of each learned variable, by depth."""
    return {depth: problem_of(spec, depth, method) for depth in spec.learned}


def starts_of(spec: Specification, init: Any) -> dict[int, str | np.ndarray]:
    """Check where the user wants chains to start."""
    if init is None:
        return {}
    if isinstance(init, str):
        return dict.fromkeys(spec.learned, check_choice("init", init, STARTS))
    if not isinstance(init, Mapping):
        raise StagewidgetsError(
            f"init must be one of {', '.join(STARTS)}, or map variables to labels; got {init!r}."
        )
    given = {spec.learned_depth(name): start for name, start in init.items()}
    return {
        depth: check_choice("init", start, STARTS)
        if isinstance(start, str)
        else _allowed_labels(spec, depth, start)
        for depth, start in given.items()
    }


def _allowed_labels(spec: Specification, depth: int, start: Any) -> np.ndarray:
    labels = stage_labels(spec.tree, depth, start)
    check_allowed(spec.tree, depth, labels, problem_of(spec, depth).constraints)
    return labels
