"""How often the regression refutes an independence that is true, and how often one that is not."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

import stagewidgets as sw
from stagewidgets.inference.contradictions import contradictions
from stagewidgets.inference.independence import VARIED
from stagewidgets.workflow.posterior.stages import coded_posterior

DESIGNS = ("rules", "additive", "proxies", "rare", "sites", "three levels", "wards")


def table(design, rows, seed):
    """Return correlated columns and y, with a test of whether y ignores column j in a context."""
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    x = (rng.normal(size=(rows, 8)) + rng.normal(size=(rows, 1)) > 0).astype(int)
    if design == "proxies":  # of an interaction, and of a cause
        x[:, 6] = (x[:, 0] & x[:, 1]) ^ (rng.random(rows) < 0.2)
        x[:, 7] = x[:, 2] ^ (rng.random(rows) < 0.1)
    if design == "sites":
        x[:, 7] = rng.integers(60, size=rows)
    ruled = design in ("rules", "proxies")
    if ruled:
        logit = np.where(x[:, 0], np.where(x[:, 1], 1.5, -1.0), np.where(x[:, 2], 0.5, -0.5))
    else:
        logit = x[:, :4] @ [1.5, 0.5, 0.5, -0.5] - (4.5 if design == "rare" else 1)
    ward = rng.integers(40, size=rows)
    if design == "wards":  # which differ in risk, and settle two columns
        logit = logit + rng.normal(size=40)[ward]
        x[:, 6], x[:, 7] = rng.integers(2, size=40)[ward], rng.integers(4, size=40)[ward]
    y = (rng.random(rows) < expit(logit)).astype(int)
    if design == "three levels":
        y *= rng.integers(1, 3, size=rows)

    def ignores(j, first):
        return j > 3 or (ruled and (j == 3 or (j, first) in ((1, 0), (2, 1))))

    return pd.DataFrame(x).add_prefix("x").assign(y=y, ward=ward), ignores


def errors(design, rows, seed):
    """Count one data set's false edges and refutations, and the true dependences that are drawn."""
    data, ignores = table(design, rows, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sw.StagewidgetsWarning)
        options = {"learn": "y", "draws": 100, "chains": 1, "rng": seed, "progress": False}
        if design == "wards":
            options |= {"treatment": "x0", "outcome": "y", "clusters": "ward"}
        post = sw.fit(data, list(data)[:9], prior=sw.RulePrior(max_depth=3), **options)
    coded = coded_posterior(post)
    verdicts = contradictions(coded, 8)
    true = [
        pattern
        for pattern in coded.stagings[8].independences().most_general(0.5, 100)
        if all(ignores(j, pattern[0]) for j in range(8) if pattern[j] == VARIED)
    ]
    causes, added = [j for j in range(8) if not ignores(j, None)], verdicts.additive()
    if design == "wards":  # the rules ignore them, and often name those two columns
        added = [j for j in range(8) if verdicts.depends_on(j)]
    named = (coded.estimate(8, "vi").boxes >= 0).any(axis=0)
    return {
        "any false edge": any(j not in causes for j in added),
        "true statements": len(true),
        "refuted": sum(map(verdicts.refutes, true)),
        "causes in the rules": named[causes].mean(),
        "with additive edges": np.mean([named[j] or j in added for j in causes]),
    }


def contradiction_rates(repeats=200, rows=2000):
    """False and true contradictions under the rule prior."""
    for design in DESIGNS:
        found = pd.DataFrame([errors(design, rows, seed) for seed in range(repeats)])
        edge, true, refuted, ruled, drawn = found.sum()
        print(
            f"| contradictions, {design}, {repeats} tables | a false edge in {edge / repeats:.1%}; "
            f"{refuted:.0f} of {true:.0f} true statements refuted; {drawn / repeats:.0%} of causes "
            f"drawn, {ruled / repeats:.0%} by the rules alone | a false edge in 2% |"
        )
