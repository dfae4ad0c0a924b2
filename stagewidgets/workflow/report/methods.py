"""A paper's paragraph on methods, written from what was run, and the works that it cites."""

from collections.abc import Mapping

from markupsafe import Markup

from ..._version import __version__
from ...adjustment.folds import FOLDS
from ...base.checks import plural
from ...inference.effects.comparison import in_words
from ...inference.effects.query import EffectQuery
from ...model.rule_prior import RulePrior
from .parts import Asked, Section

_WORKS = {
    "staged": "Cremaschi, Leonelli and Varando. Bayesian causal effect estimation for categorical "
    "data using staged tree models.",
    "robust": "Robins, Rotnitzky and Zhao (1994). Estimation of regression coefficients when some "
    "regressors are not always observed. Journal of the American Statistical Association 89, "
    "846–866.",
    "folds": "Chernozhukov, Chetverikov, Demirer, Duflo, Hansen, Newey and Robins (2018). "
    "Double/debiased machine learning for treatment and structural parameters. The Econometrics "
    "Journal 21, C1–C68.",
    "bootstrap": "Rubin (1981). The Bayesian bootstrap. The Annals of Statistics 9, 130–134.",
    "jackknife": "Krewski and Rao (1981). Inference from stratified samples: properties of the "
    "linearization, jackknife and balanced repeated replication methods. The Annals of Statistics "
    "9, 1010–1019.",
    "imputation": "van Buuren (2018). Flexible Imputation of Missing Data, second edition. "
    "Chapman and Hall/CRC.",
    "residuals": "Nie and Wager (2021). Quasi-oracle estimation of heterogeneous treatment "
    "effects. Biometrika 108, 299–319.",
    "omitted": "Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis (2022). Long story short: "
    "omitted variable bias in causal machine learning. NBER Working Paper 30302.",
    "e-value": "VanderWeele and Ding (2017). Sensitivity analysis in observational research: "
    "introducing the E-value. Annals of Internal Medicine 167, 268–274.",
}
_LEARNERS = {
    "average": "the plain average",
    "regression": "penalised regression",
    "shrunk regression": "shrunk regression",
    "boosting": "boosted trees",
    "cells": "cell means shrunk toward a regression",
    "rules": "rule trees",
    "log-linear": "log-linear regression",
}
_LEAST_WEIGHT = 0.005


class _Citations:
    """Numbers the works in the order in which they are cited."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def __call__(self, work: str) -> str:
        return f"[{self.numbers.setdefault(work, len(self.numbers) + 1)}]"


def section(asked: Asked) -> Section:
    """Describe how the effect was estimated."""
    post, query, cite = asked.post, asked.query, _Citations()
    prior = "a prior over rules" if isinstance(post.prior, RulePrior) else "a prior over partitions"
    tree = f"a Bayesian staged tree {{}}, under {prior}"
    said = [f"The estimand is the {query.description}."]
    if not query.is_robust:
        said.append(
            f"It was estimated from {tree.format(cite('staged'))}, by averaging the risks in each "
            "profile of the confounders over the posterior of the stages and their probabilities."
        )
        if not query.spec.prior_only:
            said.append(
                f"The doubly robust estimate corrects those risks by weighting {cite('robust')}."
            )
    else:
        said.append(
            f"It was estimated by augmented inverse probability weighting {cite('robust')}"
            f"{query.adjustment}."
        )
        if query.cross_fits:
            said += _learners(query, cite) + _unobserved(query, cite)
        else:
            said.append(
                f"Propensities and risks were the posterior means of {tree.format(cite('staged'))}."
            )
        said += _interval(query, cite)
    if asked.has_confounders:
        said.append(
            "Variation in the effect was sought in the residuals of outcome and treatment "
            f"{cite('residuals')}, by a posterior over one effect for all, trees of rules and "
            "gradual changes."
        )
    if not query.spec.prior_only:
        said.append(
            f"Unmeasured confounding was judged by a bound on the bias {cite('omitted')} and by "
            f"the E-value {cite('e-value')}."
        )
    if query.is_robust and query.cross_fits:
        said.append(
            f"The stages of single variables come from {tree.format(cite('staged'))}, which plays "
            "no part in the estimate."
        )
    draws = post.settings["chains"] * post.settings["draws"]
    said.append(
        f"Intervals are the central 95% of {plural(draws, 'draw')}, made by stagewidgets "
        f"{__version__} with seed {post.seed}."
    )
    works = Markup().join(Markup("<li>{}</li>").format(_WORKS[work]) for work in cite.numbers)
    return Section("Methods", [" ".join(said), Markup('<ol class="sw-note">{}</ol>').format(works)])


def _learners(query: EffectQuery, cite: _Citations) -> list[str]:
    held, design = query.held_out, query.sample.design
    whole = held.whole_clusters and design.cluster is not None
    folds = min(FOLDS, int(design.drawn.sum())) if whole else FOLDS
    dealt = f", averaged over {held.deals} random deals of the folds" * (held.deals > 1)
    dealt += ", dealt anew for each imputation" * (len(held.copies) > 1)
    mixtures = [
        f"{_target(query, name)}, {_mixture(weights)}" for name, weights in held.mixture.items()
    ]
    floors = in_words([f"{100 * x:.2g}%" for x in dict.fromkeys(query.assignments[0].floors)])
    return [
        f"Each row's propensity and outcomes were predicted by {folds}-fold cross-fitting "
        f"{cite('folds')}{', with clusters kept whole' * whole}{dealt}.",
        f"Learners were mixed by their held-out fit: for {'; for '.join(mixtures)}.",
        f"No propensity was taken as under {floors}.",
    ]


def _target(query: EffectQuery, name: str) -> str:
    tree, outcome = query.spec.tree, query.contrast.outcome
    words = {"treatment": "the treatment", "outcome": "the outcome"}
    words["observed"] = "whether the outcome was observed"
    if (censored := query.spec.question.censored) is not None:
        for level in range(tree.width(outcome)):
            ending = "censoring" if level == censored else tree.describe({outcome: level})
            words[f"ending {level}"] = f"the hazard of {ending}"
    return words.get(name, name)


def _mixture(weights: Mapping[str, float]) -> str:
    used = sorted(
        (name for name in weights if weights[name] >= _LEAST_WEIGHT), key=weights.__getitem__
    )
    if len(used) == 1:
        return f"{_LEARNERS.get(used[0], used[0])} alone"
    return in_words([f"{_LEARNERS.get(name, name)} ({weights[name]:.0%})" for name in used[::-1]])


def _unobserved(query: EffectQuery, cite: _Citations) -> list[str]:
    table, said = query.spec.table, []
    if table.dropped:
        said.append(f"Rows with missing values ({table.dropped:,}) were left out.")
    if query.sample.gaps:
        said.append(
            f"Missing confounders were imputed {len(query.predictions)} times by chained "
            "predictive mean matching, using the treatment and the outcome, and the results were "
            f"pooled by Rubin's rules {cite('imputation')}."
        )
    elif table.gaps.keys() & set(query.sample.confounders):
        said.append("Missing values of a confounder were a level of their own.")
    if not query.has_outcome.all():
        said.append(
            "Observed outcomes were weighted by the inverse of the chance of being observed."
        )
    if table.collection.time is not None:
        said.append(
            "Events were weighted by the inverse of the chance of being followed so long, and "
            "censored rows were given their predicted risk from then on."
        )
    return said


def _interval(query: EffectQuery, cite: _Citations) -> list[str]:
    if query.sample.design.is_independent:
        return [f"Uncertainty comes from the Bayesian bootstrap {cite('bootstrap')}."]
    unit = "row" if query.sample.design.cluster is None else "cluster"
    within = " within its stratum" * (query.sample.design.stratum is not None)
    return [
        f"Uncertainty comes from a t distribution with the variance of the jackknife "
        f"{cite('jackknife')}, which leaves out one {unit} at a time{within}."
    ]
