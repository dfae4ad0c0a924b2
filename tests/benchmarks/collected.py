"""Coverage on rows as they are collected: gaps, clusters, weights, sites and another population.

`python -m tests.benchmarks.collected results.jsonl` runs it.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from . import coverage
from .coverage import Case

ROWS = 1000
CONFOUNDERS = ["age", "marker", "sex", "smoker"]
QUESTION = {"treatment": "t", "outcome": "y", "confounders": CONFOUNDERS}


def people(rng, rows, age=55, spread=12):
    age = rng.normal(age, spread, rows).round()
    marker = np.exp(0.01 * (age - 55) + rng.normal(0, 0.5, rows)).round(2)
    smoker = rng.binomial(1, expit(-0.5 - 0.02 * (age - 55)))
    return pd.DataFrame(
        {"age": age, "marker": marker, "sex": rng.integers(2, size=rows), "smoker": smoker}
    )


def propensity(table, shift=0.0):
    old, marker = (table["age"] - 55) / 12, np.log(table["marker"])
    return expit(0.6 * old + 0.5 * marker + 0.5 * table["smoker"] - 0.3 * table["sex"] + shift)


def risk(table, treated, shift=0.0):
    """The treatment helps the old, and hardly the young."""
    old, marker = (table["age"] - 55) / 12, np.log(table["marker"])
    untreated = -0.9 + 0.8 * old + 0.6 * marker + 0.6 * table["smoker"] + shift
    return expit(untreated - treated * (0.5 + 0.4 * old))


def followed(rng, table, on_treatment=0.0, on_outcome=0.0):
    t = rng.binomial(1, propensity(table, on_treatment))
    return table.assign(t=t, y=rng.binomial(1, risk(table, t, on_outcome)))


def gain(table, shift=0.0):
    return float(np.mean(risk(table, 1, shift) - risk(table, 0, shift)))


@cache
def truth(mean=0.0, sd=0.0):
    """The effect in all people, whose log odds have a normal shift of their own."""
    rng = np.random.default_rng(0)
    return gain(people(rng, 2_000_000), rng.normal(mean, sd, 2_000_000))


def drop_out(seed):
    """A quarter of outcomes are lost: the old among the treated, and smokers among controls."""
    rng = np.random.default_rng(seed)
    table = followed(rng, people(rng, ROWS))
    leaves = np.where(table["t"], 0.06 * (table["age"] - 55) - 1.1, table["smoker"] - 1.9)
    table["y"] = table["y"].mask(rng.random(ROWS) < expit(leaves))
    return Case(table, QUESTION | {"missing": "model"}, truth())


def gaps(seed):
    """Age is blank in 30% of rows and smoking in 15%, by treatment and outcome."""
    rng = np.random.default_rng(seed)
    table = followed(rng, people(rng, ROWS))
    t, y = table["t"], table["y"]
    table["age"] = table["age"].mask(rng.random(ROWS) < 0.22 + 0.45 * t * y)
    table["smoker"] = table["smoker"].mask(rng.random(ROWS) < 0.08 + 0.2 * (1 - t) * (1 + y) / 2)
    return Case(table, QUESTION | {"missing": "model"}, truth())


def _wards(seed, wards):
    """Wards of unequal sizes are treated as a whole, and more often in towns."""
    rng = np.random.default_rng(seed)
    ward, town = rng.choice(wards, ROWS, p=rng.dirichlet([4] * wards)), np.arange(wards) % 2
    treated = np.zeros(wards, dtype=int)
    for kind, share in enumerate((0.4, 0.6)):
        treated[rng.choice(np.flatnonzero(town == kind), round(share * wards / 2), False)] = 1
    table = people(rng, ROWS).assign(ward=ward, town=town[ward], t=treated[ward])
    shift = 0.6 * (town - 0.5) + rng.normal(0, 0.6, wards)
    table["y"] = rng.binomial(1, risk(table, table["t"], shift[ward]))
    options = {"confounders": [*CONFOUNDERS, "town"], "clusters": "ward"}
    return Case(table, QUESTION | options, (truth(-0.3, 0.6) + truth(0.3, 0.6)) / 2)


def clusters_20(seed):
    return _wards(seed, 20)


def clusters_200(seed):
    return _wards(seed, 200)


def survey(seed):
    """Two districts in each of 15 strata, with their own risks and effects; the old oversampled."""
    rng, drawn = np.random.default_rng(seed), 3 * ROWS
    table, district = people(rng, drawn), rng.integers(30, size=drawn)
    level, by_arm = np.repeat([-0.4, 0, 0.4], 10), rng.normal(0, 0.4, (2, 30))
    table["t"] = rng.binomial(1, propensity(table, rng.normal(0, 0.3, 30)[district]))
    shift = level[district] + by_arm[table["t"], district]
    table["y"] = rng.binomial(1, risk(table, table["t"], shift))
    chance = (
        np.where(table["age"] > 60, 0.6, 0.2) * np.tile([0.7, 0.7, 1, 1, 1.3, 1.3], 5)[district]
    )
    table = table.assign(stratum=district // 2, district=district % 2, w=1000 / chance)
    options = {"weights": "w", "clusters": "district", "strata": "stratum"}
    effect = np.mean([truth(mean, 0.4) for mean in (-0.4, 0.0, 0.4)])
    return Case(table[rng.random(drawn) < chance], QUESTION | options, effect)


def case_control(seed):
    """Every case in a cohort, about 400, and one in fifteen of the rest."""
    rng = np.random.default_rng(seed)
    table = followed(rng, people(rng, 10 * ROWS), on_outcome=-2.5)
    table["w"] = np.where(table["y"], 1, 15)
    sample = table[rng.random(len(table)) < 1 / table["w"]]
    return Case(sample, QUESTION | {"weights": "w"}, truth(-2.5))


def _sites(seed, sites, rows):
    """Sites, written as five-digit numbers, that treat more where risks are higher."""
    rng = np.random.default_rng(seed)
    site, quality = rng.integers(sites, size=rows), rng.normal(0, 0.6, sites)
    table = followed(rng, people(rng, rows), quality[site], quality[site])
    table["zip"] = (10_000 + rng.choice(89_999, sites, replace=False))[site]
    effect = gain(people(rng, 200_000), np.resize(quality, 200_000))
    return Case(table, QUESTION | {"confounders": [*CONFOUNDERS, "zip"]}, effect)


def sites_40(seed):
    return _sites(seed, 40, ROWS)


def sites_1000(seed):
    return _sites(seed, 1000, 5 * ROWS)


def older_target(seed):
    """The effect among 500 other people, who are on average a standard deviation older."""
    rng = np.random.default_rng(seed)
    table, target = followed(rng, people(rng, ROWS)), people(rng, 500, 67, 7)
    return Case(table, QUESTION, gain(target), {"population": target})


DESIGNS = [
    *(drop_out, gaps, clusters_20, clusters_200, survey),
    *(case_control, sites_40, sites_1000, older_target),
]

if __name__ == "__main__":
    coverage.main(DESIGNS)
