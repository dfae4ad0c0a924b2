"""Comparing fits by how well they predict rows that they have not seen."""

from collections.abc import Hashable, Mapping
from itertools import combinations

import pandas as pd

from ..base.checks import listing, quoted
from ..errors import StagewidgetsError
from ..inference import scores
from ..inference.coded_posterior import CodedPosterior
from .posterior import Posterior
from .posterior.stages import coded_posterior

_CONSTANT = "constant"


def compare(fits: Mapping[Hashable, Posterior], variable: Hashable | None = None) -> pd.DataFrame:
    """Score several fits to the same rows, predicting each row from all the others.

    This judges prediction only. The best predictor need not adjust best for confounding.

    Parameters
    ----------
    fits : mapping of name to Posterior
        Under either prior, and with any predecessors. Loaded ones serve too.
    variable : name, optional
        What to predict from its predecessors; by default the outcome, or else the last learned.
        A measurement is predicted by its band, and a gap that was kept is a level like any other.

    Returns
    -------
    DataFrame
        A row a fit, and one for a "constant" that ignores the predecessors, best first. It has
        `log_score`, the mean log probability of a held-out row (higher is better), with its
        `se`; and the `difference` from the best, with the paired `difference_se`. Unless one
        fit has all the variables of the other, that last is an upper bound.

    Raises
    ------
    StagewidgetsError
        If the fits were made from different rows, or with `weights`, `clusters` or `strata`; or
        if the variable is an outcome with a `time`.
    """
    posteriors = _checked(fits)
    if variable is None:
        defaults = [c.spec.tree.names[c.spec.learned_depth(None)] for c in posteriors.values()]
        if len(set(defaults)) > 1:
            raise StagewidgetsError(
                f"These fits end in different variables: {listing(dict.fromkeys(defaults))}. "
                "Name the one to predict with variable=."
            )
        variable = defaults[0]
    depths = {name: coded.spec.tree.depth_of(variable) for name, coded in posteriors.items()}
    _check_collection(posteriors, depths)
    _check_rows(posteriors, depths)
    scored = {name: scores.held_out_scores(posteriors[name], d) for name, d in depths.items()}
    first = next(iter(depths))
    scored[_CONSTANT] = scores.constant_scores(scored[first].table, depths[first])
    ranked = sorted(scored, key=lambda name: -scored[name].mean)
    best = scored[ranked[0]]
    rows = [
        (
            of.mean,
            of.standard_error,
            of.mean - best.mean,
            scores.difference_error(of, best) * (of is not best),
        )
        for of in map(scored.__getitem__, ranked)
    ]
    index = pd.Index(ranked, name="fit", tupleize_cols=False)
    return pd.DataFrame(rows, index, ["log_score", "se", "difference", "difference_se"])


def _checked(fits: Mapping[Hashable, Posterior]) -> dict[Hashable, CodedPosterior]:
    named = isinstance(fits, Mapping) and all(isinstance(fit, Posterior) for fit in fits.values())
    if not named or not fits:
        raise StagewidgetsError(
            "compare needs names for results of fit, as in compare({'paper': one, 'rules': other})."
        )
    if _CONSTANT in fits:
        raise StagewidgetsError(f"{quoted(_CONSTANT)} names the baseline. Give that fit another.")
    posteriors = {name: coded_posterior(fit) for name, fit in fits.items()}
    for name, coded in posteriors.items():
        if coded.spec.prior_only:
            raise StagewidgetsError(
                f"{quoted(name)} was fitted with prior_only=True, so it has learned nothing to "
                "score. Leave it out."
            )
    return posteriors


def _check_collection(
    posteriors: Mapping[Hashable, CodedPosterior], depths: Mapping[Hashable, int]
) -> None:
    """Refuse what the tree ignores, as its scores would seem to allow for it."""
    for name, coded in posteriors.items():
        collection = coded.spec.table.collection
        design = ("weights", "clusters", "strata")
        if given := [f"{role}=" for role in design if getattr(collection, role) is not None]:
            raise StagewidgetsError(
                f"{quoted(name)} was fitted with {' and '.join(given)}, but compare scores rows "
                "as independent and of equal weight. To compare on those terms, fit without."
            )
        if collection.time is not None and depths[name] == coded.spec.question.outcome:
            raise StagewidgetsError(
                f"{quoted(name)} was fitted with time=, but compare cannot score an outcome that "
                "was censored. Name another with variable=, or fit without time=."
            )


def _check_rows(
    posteriors: Mapping[Hashable, CodedPosterior], depths: Mapping[Hashable, int]
) -> None:
    for one, other in combinations(posteriors, 2):
        first, second = posteriors[one].spec.table, posteriors[other].spec.table
        name = first.names[depths[one]]
        if first.rows != second.rows:
            why = f"they used {first.rows:,} and {second.rows:,}"
        elif set(first.levels[depths[one]]) != set(second.levels[depths[other]]):
            why = f"{quoted(name)} has different levels in them"
        elif not scores.same_rows(first, second):
            why = "their counts differ on the variables that they share"
        else:
            continue
        raise StagewidgetsError(
            f"{quoted(one)} and {quoted(other)} were fitted to different rows: {why}. Fit both "
            "to one table, first dropping the rows that either would drop for missing values."
        )
